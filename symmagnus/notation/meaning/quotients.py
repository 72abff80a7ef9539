"""Division by a diagonal operator, such as the Δ + α (n + |e⟩⟨e|) of a printed result."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import sympy as sp

from symmagnus.algebra.conjugation import not_real
from symmagnus.algebra.exact import exact
from symmagnus.errors import ModelError
from symmagnus.limits import check_terms
from symmagnus.notation import scalars
from symmagnus.notation.meaning.sums import is_hermitian, multiplied
from symmagnus.notation.names.scope import Value
from symmagnus.notation.space import Space
from symmagnus.operators import divisors
from symmagnus.operators.words import Local, OperatorSum, Word, is_partial, word_of

# Each state of the other subsystems in a divisor costs about as much as this many terms.
_COST_OF_A_STATE = 200


def reciprocal(divisor: OperatorSum, space: Space) -> OperatorSum:
    """One over a diagonal operator, with a term for each state of what is not an oscillator.

    Its poles are left alone, since a later factor may exclude them.
    """
    _check_divisor(divisor, space)
    if not is_hermitian(divisor):
        # The divisor of a word is real, so that its adjoint is the same.
        mirror = divisor.adjoint()
        square = mirror.times(divisor).mapped(sp.expand)
        return mirror.times(_real_reciprocal(square, space))
    return _real_reciprocal(divisor, space)


def _check_divisor(divisor: OperatorSum, space: Space) -> None:
    if not divisor.is_diagonal():
        raise ModelError(
            "a divisor cannot be an operator that changes a level; only one that is diagonal, "
            "such as Delta + alpha n, is read"
        )
    for word in divisor.terms:
        has_ketbra = any(space.subsystems[site].is_boson and not x.is_ladder for site, x in word)
        if has_ketbra or is_partial(word):
            raise ModelError(
                "a divisor must be a polynomial in the n of each oscillator; write it as one "
                "fraction, with any ket-bra or condition of the oscillator outside"
            )


def _real_reciprocal(divisor: OperatorSum, space: Space) -> OperatorSum:
    sites = sorted(site for site in divisor.sites if not space.subsystems[site].is_boson)
    check_terms(_COST_OF_A_STATE * sp.prod(space.dims[site] for site in sites))
    terms: list[tuple[Word, sp.Expr]] = []
    for levels in product(*(range(space.dims[site]) for site in sites)):
        state = dict(zip(sites, levels, strict=True))
        polynomial = sp.Add(*(c * _value(word, state) for word, c in divisor.terms.items()))
        scalar, own = divisors.factored(_as_real(exact(polynomial)))
        factors = [(site, Local.ketbra(n, n)) for site, n in state.items()]
        if own != 1:
            factors.append((divisors.sites_in(own)[0], Local(True, 0, 0, divisor=own)))
        terms.append((word_of(factors), scalars.power(scalar, sp.S.NegativeOne)))
    return OperatorSum(terms)


def _as_real(polynomial: sp.Expr) -> sp.Expr:
    """Refuse complex symbols unless they stand in moduli, so that every factor is real too."""
    held = {modulus: sp.Dummy(real=True) for modulus in polynomial.atoms(sp.Abs)}
    if names := sorted(map(str, not_real(polynomial.xreplace(held)))):
        raise ModelError(
            f"a divisor that is an operator may hold the complex {names[0]} only in a modulus, "
            f"as in |{names[0]}|^2"
        )
    return polynomial


def _value(word: Word, state: dict[int, int]) -> sp.Expr:
    """What a diagonal word is in one state of the other subsystems, as a polynomial in each n."""
    factors = []
    for site, local in word:
        if local.is_ladder:
            factors += [divisors.number(site) - k for k in range(local.left)]
        elif local.left != state[site]:
            return sp.S.Zero
    return sp.Mul(*factors)


def check_commutes(numerator: Value, divisor: OperatorSum) -> None:
    """Refuse a†/(n + 1), which does not say on which side the divisor stands."""
    if changed_sites(numerator) & divisor.sites:
        raise ModelError(
            "this divisor does not commute with what it divides; write it as a factor in its "
            "place, as in a† (1/(n + 1)) or (1/(n + 1)) a†"
        )


def changed_sites(operator: Value) -> set[int]:
    """The subsystems whose level some term changes."""
    if not isinstance(operator, OperatorSum):
        return set()
    factors = (factor for word in operator.terms for factor in word)
    return {site for site, local in factors if local.shift or local.is_displaced}


def multiplied_outwards(values: Sequence[Value]) -> Value:
    """A product, worked out from its first factor that has a divisor.

    Only then does each ladder operator meet the pole that it excludes: a† a (1/n) is zero on the
    vacuum, while n (1/n) is 0/0 there.
    """
    operators = [x for x in values if isinstance(x, OperatorSum)]
    start = next((k for k, x in enumerate(operators) if x.divisors), 0)
    if start == 0:
        return multiplied(values)
    result = reduce(OperatorSum.times, operators[start:])
    for operator in reversed(operators[:start]):
        result = operator.times(result)
    return multiplied([*(x for x in values if not isinstance(x, OperatorSum)), result])
