"""Numbers from Python and NumPy as exact SymPy numbers."""

from decimal import Decimal
from fractions import Fraction
from math import isfinite, pi
from numbers import Complex, Rational, Real
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from symmagnus.algebra.nodes import check_nodes
from symmagnus.errors import ModelError

# What a few operations in double precision can add: 0.1 + 0.2 is 0.3 to within this.
_FEW_ROUNDINGS = Fraction(5, 10**16)
_TYPED_DIGITS = 13
_FACTOR_DIGITS = 7
_SHORT_DIGITS = 8
# Relative to the largest number of a model, differences up to this are surely rounding.
ROUNDING = fmpq(1, 2**46)
# Up to this they may be: 5000.1 − 5000 is off by 4e-12. It is safe to take such a gap as slow.
SUSPECTED_ROUNDING = fmpq(1, 10**10)
# Of a computed matrix, an entry below this share of the largest is rounding.
FLOAT_NOISE = 1e-13


def as_double(number: np.floating[Any]) -> float:
    """Return the double that a NumPy float stands for: 0.1 in single precision is 0.1 too.

    This must not go through `str`, whose digits depend on NumPy's print options.
    """
    if number.itemsize >= 8:
        return float(number)
    return float(np.format_float_scientific(number, unique=True))


def as_text(value: Any) -> str:
    """Return `str(value)`, but with digits that NumPy's print options do not change."""
    if isinstance(value, np.floating):
        return str(as_double(value))
    if isinstance(value, np.complexfloating):
        return str(complex(as_double(value.real), as_double(value.imag)))
    if isinstance(value, np.ndarray) and value.ndim == 0 and value.dtype.kind in "fc":
        return as_text(value[()])
    return str(value)


def inexact(value: Any) -> sp.Expr:
    """A number or expression as SymPy has it, floats and all. Text is not accepted."""
    if isinstance(value, np.floating):
        value = as_double(value)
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
    check_nodes(expr)
    return expr


def exact(value: Any) -> sp.Expr:
    """A number or expression with each float replaced by the exact number that it stands for."""
    expr = inexact(value)
    return expr.xreplace({number: _exact(number) for number in expr.atoms(sp.Float)})


def is_rounded(expr: sp.Expr) -> bool:
    """Whether an expression holds a float that was computed, not typed."""
    return any(_typed(float(number), _TYPED_DIGITS) is None for number in expr.atoms(sp.Float))


def is_computed(number: float) -> bool:
    """Whether a float is no short decimal, nor such a multiple of π or of a root."""
    is_typed = not isfinite(number) or number.is_integer() or _typed(number, _SHORT_DIGITS)
    return not is_typed and _exact(sp.Float(number)).is_Rational


def _typed(number: float, digits: int) -> sp.Rational | None:
    """The short decimal or simple fraction that a float stands for, if there is one."""
    if not isfinite(number):
        return None
    value = Fraction(repr(number))
    for guess in (Fraction(f"{number:.{digits}g}"), value.limit_denominator(1000)):
        is_short = len(str(abs(guess.numerator)).rstrip("0")) <= digits
        if is_short and abs(guess - value) <= _FEW_ROUNDINGS * abs(value):
            return sp.Rational(guess.numerator, guess.denominator)
    return None


def _exact(number: sp.Float) -> sp.Expr:
    """0.30000000000000004 is 3/10, 6.283185307179586 is 2π, and 1.4142135623730951 is √2."""
    if number._prec > 53:  # noqa: SLF001 (SymPy has no public way to ask)
        return sp.Rational(str(number))
    x = float(number)
    if abs(x) < 2**53 and x.is_integer():
        return sp.Integer(int(x))
    if (decimal := _typed(x, _TYPED_DIGITS)) is not None:
        return decimal
    if turns := _typed(x / pi, _FACTOR_DIGITS):
        return turns * sp.pi
    for unit, size in ((1, x), (sp.pi, x / pi)):
        if square := _typed(size * size, _FACTOR_DIGITS):
            return unit * sp.sqrt(square) * (1 if x > 0 else -1)
    return sp.Rational(repr(x))
