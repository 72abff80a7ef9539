"""Numbers from Python and NumPy as exact SymPy numbers."""

from decimal import Decimal
from fractions import Fraction
from numbers import Complex, Rational, Real
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from symmagnus.errors import ModelError

# What a few operations in double precision can add: 0.1 + 0.2 is 0.3 to within this.
_FEW_ROUNDINGS = Fraction(5, 10**16)
_TYPED_DIGITS = 13
# Relative to the largest number of a model, differences up to this may be rounding.
ROUNDING = fmpq(1, 2**46)


def inexact(value: Any) -> sp.Expr:
    """A number or expression as SymPy has it, floats and all. Text is not accepted."""
    if isinstance(value, np.floating):
        value = float(str(value))  # single precision holds 0.1 too, as its own nearest value
    if isinstance(value, bool | np.bool_):
        raise ModelError(f"{value} is not a number")
    if isinstance(value, sp.Expr):
        expr = value
    elif isinstance(value, Rational):
        expr = sp.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal) and value.is_finite():
        expr = sp.Rational(*value.as_integer_ratio())
    elif isinstance(value, Real | Decimal):
        expr = sp.Float(float(value))
    elif isinstance(value, Complex):
        expr = inexact(value.real) + sp.I * inexact(value.imag)
    else:
        raise ModelError(f"{value!r:.60} is neither a number nor a SymPy expression")
    if expr.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise ModelError(f"{expr} is not finite")
    return expr


def exact(value: Any) -> sp.Expr:
    """A number or expression with each float replaced by the rational that it stands for."""
    expr = inexact(value)
    return expr.xreplace({number: _rational(number) for number in expr.atoms(sp.Float)})


def is_rounded(expr: sp.Expr) -> bool:
    """Whether an expression holds a float that was computed, not typed."""
    return any(_typed(float(number)) is None for number in expr.atoms(sp.Float))


def with_surds(value: complex) -> sp.Expr:
    """A matrix element of a ladder or spin operator: 1.4142135623730951 is √2."""

    def part(x: float) -> sp.Expr:
        square = Fraction(x * x).limit_denominator(64)
        if 0 < square < 10**7 and abs(square - Fraction(x * x)) <= 4 * _FEW_ROUNDINGS * square:
            return sp.sqrt(sp.Rational(square.numerator, square.denominator)) * (1 if x > 0 else -1)
        return inexact(x) if x else sp.S.Zero

    return part(value.real) + sp.I * part(value.imag)


def _typed(number: float) -> Fraction | None:
    """The short decimal or simple fraction that a float stands for, if there is one."""
    value = Fraction(repr(number))
    for guess in (Fraction(f"{number:.{_TYPED_DIGITS}g}"), value.limit_denominator(1000)):
        is_short = len(str(guess.numerator).rstrip("0")) <= _TYPED_DIGITS + 1
        if is_short and abs(guess - value) <= _FEW_ROUNDINGS * abs(value):
            return guess
    return None


def _rational(number: sp.Float) -> sp.Rational:
    if number._prec > 53:
        return sp.Rational(str(number))
    value = Fraction(repr(float(number)))
    if value.denominator > 1:
        value = _typed(float(number)) or value
    return sp.Rational(value.numerator, value.denominator)
