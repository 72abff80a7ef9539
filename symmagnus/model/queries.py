"""Operators that a user asks about, read with the model's own names."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from symmagnus.algebra.exact import exact
from symmagnus.algebra.names import name_of, variables_in
from symmagnus.errors import ModelError, no_such_symbol
from symmagnus.model.inputs.arrays import cells_of, is_qutip, qutip_terms, summed
from symmagnus.model.inputs.qutip_dims import check_dims
from symmagnus.model.inputs.sympy_operators import is_quantum, operator_of, spellings_of
from symmagnus.model.statement import Statement
from symmagnus.notation.lexemes import located
from symmagnus.notation.meaning.reader import Reader, as_terms
from symmagnus.notation.meaning.sums import as_operator
from symmagnus.notation.names.scope import Scope
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.space import Space
from symmagnus.notation.syntax.text import Text
from symmagnus.operators.words import OperatorSum

Spellings = Mapping[int, set[str]]


def read_operator(
    given: Any, statement: Statement, space: Space, more: Mapping[str, str] = {}
) -> tuple[OperatorSum, Spellings]:
    """A constant operator, and its words. `space` has a matrix's sizes; `more` defines names."""
    spellings: Spellings = {}
    if isinstance(given, str):
        operator, spellings = _of_text(given, statement, more)
    elif is_quantum(given):
        operator, spellings = operator_of(given, space), spellings_of(given, space)
    elif isinstance(given, int | sp.Number):
        operator = as_operator(sp.S(given))
    else:
        operator = _of_matrix(given, space)
    known = statement.variables
    found = {x: name_of(x) for x in sp.ordered(variables_in(operator.scalars))}
    for name in found.values():
        if name not in known and not (statement.time and name == statement.time.name):
            raise no_such_symbol("the operator", name, known)
    is_constant = all(isinstance(known.get(x), sp.Symbol) for x in found.values())
    if operator.is_displaced or operator.divisors or not is_constant:
        raise ModelError("the operator must be constant, and a polynomial in a and a†")
    rule = {x: known[name] for x, name in found.items()}
    return operator.mapped(lambda c: exact(c.xreplace(rule))), spellings


def _of_text(
    source: str, statement: Statement, more: Mapping[str, str]
) -> tuple[OperatorSum, Spellings]:
    wording, time = statement.wording, statement.time
    vocabulary = Vocabulary(
        statement.space,
        time.name if time else None,
        symbols=dict(statement.variables),
        parameters=frozenset(statement.variables),
        sizes=statement.wording.sizes,
        is_periodic=wording.is_periodic,
    )
    defined = {**more, **wording.definitions}
    lexicon = vocabulary.lexicon(defined)
    if len(re.findall("=", wording.source)) > 1:
        vocabulary.abbreviations |= Text.of(wording.source, "hamiltonian", lexicon).definitions
    vocabulary.abbreviations |= {x: Text.of(defined[x], x, lexicon) for x in defined}
    text = Text.of(source, "the operator", lexicon)
    with located(text.source):
        value = as_terms(Reader(vocabulary).terms(text.right, Scope(text), is_whole=True))
    return as_operator(value), vocabulary.found.spellings


def _of_matrix(given: Any, space: Space) -> OperatorSum:
    if space.fermions:
        raise ModelError("with fermions, write the operator in c and c†, not as a matrix")
    if is_qutip(given):
        check_dims({"the operator": given}, space)
        own, terms = qutip_terms(given, "the operator")
        size, cells = own.dimension, summed(terms)
    else:
        size, cells = cells_of(given, "the operator")
    if size != len(space.states):
        raise ModelError(
            f"the operator has {size} rows, but the model has {space.dimension} levels"
        )
    states = space.states
    return OperatorSum.ketbras((states[r], states[c], exact(x)) for (r, c), x in cells.items())
