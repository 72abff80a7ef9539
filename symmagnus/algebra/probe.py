"""Identities that no rewriting finds, found by evaluating at high precision.

cos²θ + sin²θ = 1 and a/(a + b) + b/(a + b) = 1 are invisible to polynomial arithmetic in atoms.
A missed one would let a zero gap pass for a finite one.
"""

import random
from collections.abc import Sequence
from typing import Any

import mpmath
import sympy as sp
from flint import fmpq, fmpz_mat

from symmagnus.algebra.names import leaves, underived

_DIGITS = 80
_POINTS = 6
_GROWING = (sp.exp, sp.cosh, sp.sinh)
_LARGEST = 1e4


def _sample(leaf: sp.Expr, point: int, complex_atoms: frozenset[sp.Expr]) -> sp.Expr:
    generator = random.Random(f"{leaf} {point}")

    def draw(signed: bool) -> sp.Expr:
        size = sp.Float(sp.Rational(generator.getrandbits(300), 2**300) + sp.S.Half, _DIGITS)
        return generator.choice([size, -size]) if signed else size

    if leaf.is_imaginary:
        return sp.I * draw(True)
    if underived(leaf) in complex_atoms:
        return draw(True) + sp.I * draw(True)
    if leaf.is_nonnegative or leaf.is_nonpositive:
        return draw(False) if leaf.is_nonnegative else -draw(False)
    # Points 0 and 1 take one sign throughout, so that |x| is never mistaken for x or -x.
    return (-1) ** point * draw(False) if point < 2 else draw(True)


def _on_a_branch(expr: sp.Expr, point: int) -> sp.Expr:
    """Give moduli and roots of sums either sign: |x − 5| is not 5 − x, though it is at x ≈ 1."""
    flipped = {}
    for node in expr.atoms(sp.Abs, sp.Pow) if point >= 2 else ():
        inner = node.args[0]
        if inner.is_number or not inner.has(sp.Add):
            continue
        if isinstance(node, sp.Abs):
            flipped[node] = random.Random(f"{inner.primitive()[1]} {point // 2}").choice([1, -1])
        elif node.exp.is_Rational and node.exp.q == 2:
            flipped[node] = 1
    return expr.xreplace({node: (-1) ** point * sign * node for node, sign in flipped.items()})


def _value(expr: sp.Expr, point: int, complex_atoms: frozenset[sp.Expr]) -> Any:
    """The value as an mpmath number, or None where the expression has none."""
    samples = {leaf: _sample(leaf, point, complex_atoms) for leaf in leaves(expr)}
    # Inner calls first.
    for call in sorted(expr.atoms(*_GROWING), key=lambda call: call.count(sp.Function)):
        if (abs(call.args[0].xreplace(samples).evalf()) > _LARGEST) is not sp.false:
            return None  # exp(exp(…)) would take all the memory there is
    parts = _on_a_branch(expr, point).xreplace(samples).evalf(_DIGITS).as_real_imag()
    if not all(part.is_Number and part.is_finite for part in parts):
        return None
    return mpmath.mpc(*(sp.Float(part, _DIGITS) for part in parts))


def vanishes(
    terms: Sequence[sp.Expr], complex_atoms: frozenset[sp.Expr], tolerance: float = 1e-65
) -> bool:
    """Whether a sum of terms is zero for all values of its symbols."""
    with mpmath.workdps(_DIGITS):
        for point in range(_POINTS):
            values = [_value(term, point, complex_atoms) for term in terms]
            if None in values or abs(sum(values)) > tolerance * sum(map(abs, values)):
                return False
    return True


def relations(terms: Sequence[sp.Expr], complex_atoms: frozenset[sp.Expr]) -> list[dict[int, fmpq]]:
    """The linear relations with small rational weights between terms, by lattice reduction."""
    size = len(terms)
    rows = [[int(i == j) for j in range(size)] for i in range(size)]
    with mpmath.workdps(_DIGITS):
        for point in range(max(_POINTS, size // 2)):
            values = [_value(term, point, complex_atoms) for term in terms]
            if None in values:
                return []
            for row, value in zip(rows, values, strict=True):
                row += [int(value.real * 10**60), int(value.imag * 10**60)]
    found = []
    for reduced in fmpz_mat(rows).lll().tolist():
        weights = {k: fmpq(weight) for k, weight in enumerate(reduced[:size]) if weight}
        if max(map(abs, reduced)) < 10**9 and vanishes(
            [int(weight.p) * terms[k] for k, weight in weights.items()], complex_atoms
        ):
            found.append(weights)
    return found
