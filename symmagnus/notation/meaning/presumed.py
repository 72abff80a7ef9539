"""Names such as n_1, which are as often a mean occupation as the number of the oscillator a_1.

In a divisor, or beside a ladder operator of its own mode, such a name is presumed to be the
operator, as it is in a printed result. It is a parameter after all if the text makes no sense so.
Either way a warning says which, unless the text shows it elsewhere. A star that is presumed to be
a conjugate is withdrawn in the same way.
"""

from collections.abc import Iterable, Mapping

import sympy as sp

from symmagnus.notation.meaning.quotients import changed_sites
from symmagnus.notation.meaning.sums import is_hermitian, multiplied
from symmagnus.notation.names.scope import Value
from symmagnus.notation.names.vocabulary import Use, Vocabulary
from symmagnus.operators.poles import first_pole
from symmagnus.operators.words import OperatorSum, Word


def is_mode_number(use: Use, vocabulary: Vocabulary) -> bool:
    """Whether a name that may be a parameter is the n of a labelled oscillator."""
    parts = vocabulary.space.subsystems
    return use.name.startswith("n") and all(parts[k].is_boson for k in use.sites)


def stands_beside_a_ladder(use: Use, factors: Iterable[Value], vocabulary: Vocabulary) -> bool:
    """Whether it is the n of an oscillator whose level its product changes, as in a†_1 n_1 a_2."""
    if not is_mode_number(use, vocabulary):
        return False
    return bool(use.sites & changed_sites(multiplied(list(factors))))


def may_divide(uses: Iterable[Use], vocabulary: Vocabulary) -> bool:
    """Whether some operators stay operators in a divisor. An N or an X there is a parameter."""
    found, named = vocabulary.found, [use for use in uses if use.name]
    numbers = {use.name for use in named if is_mode_number(use, vocabulary)}
    others = {use.name for use in named} - numbers - found.operators
    found.parameters |= others
    if not others:
        found.presumed |= numbers
    return not others


def withdraw(vocabulary: Vocabulary) -> None:
    """Give up all that was presumed, for the next reading of the text."""
    vocabulary.found.withdrawn |= _in_doubt(vocabulary)


def _in_doubt(vocabulary: Vocabulary) -> set[str]:
    found = vocabulary.found
    return (found.presumed - found.operators) | {f"{name}*" for name in found.starred}


def check_presumed(
    terms: Mapping[Word, sp.Expr], vocabulary: Vocabulary, *, is_hamiltonian: bool
) -> None:
    """Withdraw the presumed names if they give an operator a pole, or leave H not Hermitian."""
    if not _in_doubt(vocabulary):
        return
    has_pole = first_pole(terms, vocabulary.space.dims) is not None
    if has_pole or (is_hamiltonian and not is_hermitian(OperatorSum(terms.items()))):
        withdraw(vocabulary)


def doubts(vocabulary: Vocabulary) -> list[str]:
    """A warning for each name that was presumed to be an operator, whatever came of it."""
    found, parts, sentences = vocabulary.found, vocabulary.space.subsystems, []
    withdrawn = {name for name in vocabulary.withdrawn if not name.endswith("*")}
    for name in sorted((found.presumed - found.operators) | withdrawn):
        mode = parts[vocabulary.operators.meanings(name)[0].site].name
        reading = "a parameter" if name in vocabulary.withdrawn else f"the number of {mode}"
        sentences.append(
            f"{name} is read as {reading}; to be sure, write n_{mode} for the operator, or list "
            f'the parameter in real = ["{name}"]'
        )
    return sentences
