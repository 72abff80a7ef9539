"""Which symbols are complex, and whether the Hamiltonian is Hermitian."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import sympy as sp

from symmagnus.algebra.atoms import Atoms
from symmagnus.algebra.conjugation import conjugate
from symmagnus.algebra.exact import ROUNDING
from symmagnus.algebra.names import nodes_in, variables_in
from symmagnus.algebra.probe import vanishes
from symmagnus.algebra.relations import ONE, Polynomial
from symmagnus.algebra.span import combination
from symmagnus.errors import ModelError, decay_advice
from symmagnus.model.statement import Statement
from symmagnus.notation.space import Space
from symmagnus.operators.words import Matrix

Key = TypeVar("Key")


def complex_atoms(
    H: Mapping[Key, sp.Expr], mirror_of: Callable[[Key], sp.Expr], time: sp.Symbol
) -> frozenset[sp.Expr]:
    """The symbols and envelopes that are complex. `mirror_of` gives a term's conjugate partner.

    Assumptions decide where there are any. A plain symbol is complex if H conjugates it or takes
    its modulus, unless it stands in a phase or a shape, or Hermiticity needs it to be real.
    """
    values = set(H.values())
    variables = variables_in(values)
    declared = {x for x in variables if not x.is_real and x.is_complex}
    calls = {node for node in nodes_in(values) if isinstance(node, sp.Function)}
    marks = {call for call in calls if isinstance(call, sp.conjugate | sp.Abs | sp.re | sp.im)}
    real = {time} | variables_in(argument for call in calls - marks for argument in call.args)
    plain = {x for x in variables_in(marks) - declared - real if not x.is_real}
    for key, value in H.items() if plain else ():
        mirror = mirror_of(key)
        for candidate in sp.ordered(variables_in([value]) & plain):
            # With the others real, does this entry still mirror its partner?
            alone = frozenset({candidate, *declared})
            image = conjugate(_without_bars(mirror, alone), alone)
            difference = [_without_bars(value, alone), -image]
            if sp.Add(*difference) != 0 and not vanishes(difference, alone, 1e-12):
                plain.remove(candidate)
    return frozenset(declared | plain)


def _without_bars(expr: sp.Expr, complex_: frozenset[sp.Expr]) -> sp.Expr:
    bars = expr.atoms(sp.conjugate)
    return expr.xreplace({bar: conjugate(bar.args[0], complex_) for bar in bars})


def without_needless_bars(
    H: dict[Key, sp.Expr], complex_: frozenset[sp.Expr]
) -> dict[Key, sp.Expr]:
    """H with the conjugates of real symbols resolved."""
    if not any(isinstance(node, sp.conjugate) for node in nodes_in(H.values())):
        return H
    return {position: _without_bars(value, complex_) for position, value in H.items()}


def lower_half(H: Matrix, atoms: Atoms, statement: Statement) -> dict[tuple[int, int], Polynomial]:
    """The entries on and below the diagonal, expanded, once those above are seen to mirror them."""
    expanded = {position: atoms.expand(value) for position, value in H.items()}
    sizes = (abs(weight) for polynomial in expanded.values() for weight in polynomial.values())
    tolerance = ROUNDING * max(sizes, default=0) if statement.is_rounded else 0
    half = {}
    for row, column in sorted({(max(position), min(position)) for position in H}):
        entry = expanded.get((row, column), {})
        mirror = atoms.conjugated(expanded.get((column, row), {}))
        if entry != mirror:
            difference = combination([(1, entry), (-1, mirror)])
            if max(map(abs, difference.values())) <= tolerance:
                entry = combination([(ONE / 2, entry), (ONE / 2, mirror)])
            elif not vanishes(
                [atoms.to_sympy({m: c}) for m, c in difference.items()], atoms.complex_atoms
            ):
                raise ModelError(
                    _not_hermitian(H, row, column, statement.space, atoms)
                    + statement.wording.suspect
                )
        if entry:
            half[row, column] = entry
    return half


def _not_hermitian(H: Matrix, row: int, column: int, space: Space, atoms: Atoms) -> str:
    ket, bra = space.labels[row], space.labels[column]
    lower, upper = H.get((row, column), 0), H.get((column, row), 0)
    if row != column:
        advice = (
            "correct one of the two" if lower and upper else "add + h.c., or correct one of the two"
        )
        return (
            f"H is not Hermitian: H[{bra}, {ket}] = {upper!s:.80} is not the conjugate of "
            f"H[{ket}, {bra}] = {lower!s:.80}; {advice}"
        )
    culprits = ", ".join(sorted(map(str, variables_in([H[row, row]]) & atoms.complex_atoms)))
    rate = sp.expand(sp.I * (lower - conjugate(lower, atoms.complex_atoms)))
    end = next((label for label in space.labels if label != ket), ket)
    cause = f"{culprits} is declared complex" if culprits else decay_advice(rate, f"|{end}><{ket}|")
    return f"H is not Hermitian: H[{ket}, {ket}] = {lower!s:.80} is not real; {cause}"
