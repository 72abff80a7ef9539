"""The engine's entries as functions on NumPy arrays, with no detour through SymPy's printers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, reduce
from operator import mul
from typing import Any

import sympy as sp
from flint import fmpq

from symmagnus import runtime as fn
from symmagnus.algebra.atoms import raised
from symmagnus.algebra.coefficients import Coefficient, Ring
from symmagnus.algebra.names import leaves
from symmagnus.algebra.primes import factors
from symmagnus.algebra.span import Vector
from symmagnus.algebra.waves import Entries, Wave
from symmagnus.emit.printer import LEAF
from symmagnus.emit.python import runtime_name
from symmagnus.emit.text import PlainText
from symmagnus.runtime.evaluation import CHUNK, Array, evaluate

# A term of a numerator: its weight, and the variables that it holds with their powers.
_Term = tuple[fmpq, tuple[tuple[int, int], ...]]
_Plan = dict[int, dict[int, list[_Term]]]

_MOST_NUMBERS_HELD = 2**24


def _product(values: Iterable[Any]) -> Any:
    present = [value for value in values if type(value) is not int or value != 1]
    return reduce(mul, present) if present else 1


def _weighted(weight: fmpq, value: Any) -> Any:
    if type(value) is int:
        return fn.ratio(int(weight.p) * value, int(weight.q))
    scaled = value if weight.p == 1 else value * int(weight.p)
    return scaled if weight.q == 1 else scaled / int(weight.q)


def interpreter(values: Mapping[sp.Expr, Any]) -> Callable[[sp.Expr], Any]:
    """Evaluates SymPy expressions in the runtime's arithmetic."""

    @cache
    def value(expr: sp.Expr) -> Any:
        if isinstance(expr, LEAF):
            return values[expr]
        if expr.is_Rational:
            return fn.ratio(expr.p, expr.q)
        if expr.is_Add:
            return fn.total(*map(value, expr.args))
        if expr.is_Mul:
            return _product(map(value, expr.args))
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q <= 2:
            return (
                value(expr.base) if expr.exp.q == 1 else fn.sqrt(value(expr.base))
            ) ** expr.exp.p
        if expr.is_Pow:
            return fn.power(value(expr.base), value(expr.exp))
        if expr is sp.I or expr is sp.E:
            return 1j * fn.ratio(1, 1) if expr is sp.I else fn.exp(1)
        name = type(expr).__name__ if expr.args else str(expr)
        return getattr(fn, runtime_name(name))(*map(value, expr.args))

    return value


def evaluate_expression(expr: sp.Expr, arguments: Mapping[sp.Expr, Array]) -> Any:
    order = list(arguments)

    def body(**numbers: Any) -> Any:
        return interpreter(dict(zip(order, numbers.values(), strict=True)))(expr)

    return evaluate(body, {f"x{k}": array for k, array in enumerate(arguments.values())})


class NumericMatrix:
    """The sum of some Hermitian terms, as a function of the leaves in `variables`."""

    def __init__(
        self, ring: Ring, size: int, terms: Sequence[Entries], tau: sp.Symbol, *, has_poles: bool
    ) -> None:
        self._ring, self._size, self._tau, self._has_poles = ring, size, tau, has_poles
        self._entries: dict[tuple[int, int], list[tuple[Wave, _Plan]]] = {}
        for term in terms:
            for position, entry in term.items():
                plans = [(wave, plan) for wave, c in entry.items() if (plan := self._plan(c))]
                if plans:
                    self._entries.setdefault(position, []).extend(plans)
        parts = [part for entry in self._entries.values() for part in entry]
        monomials = {monomial for _, plan in parts for monomial in plan}
        denominators = {d for _, plan in parts for fractions in plan.values() for d in fractions}
        self._chunk = max(
            64, min(CHUNK, _MOST_NUMBERS_HELD // (len(monomials) + len(denominators) + 1))
        )
        self.variables = self._variables(parts, monomials, denominators)

    def _plan(self, coefficient: Coefficient) -> _Plan:
        ring = self._ring
        return {
            monomial: {
                denominator: [
                    (weight, tuple((k + 1, int(n)) for k, n in enumerate(degrees) if n))
                    for degrees, weight in numerator.terms()
                ]
                for denominator, numerator in true.items()
            }
            for monomial, fractions in ring.by_monomial(coefficient).items()
            if (true := ring.gaps.cancelled(fractions))
        }

    def _variables(
        self, parts: list[tuple[Wave, _Plan]], monomials: set[int], denominators: set[int]
    ) -> set[sp.Expr]:
        ring, gaps = self._ring, self._ring.gaps
        waves = {wave for wave, _ in parts}
        numerators = (terms for _, plan in parts for f in plan.values() for terms in f.values())
        coordinates = {k for terms in numerators for _, powers in terms for k, _ in powers}
        vectors = [gaps.coordinates.basis[k] for k in coordinates]
        vectors += map(gaps.vector, {prime for d in denominators for prime, _ in factors(d)})
        vectors += [
            ring.frequencies.vector(w) for wave in waves for w in (wave.frequency, wave.beat)
        ]
        exprs = {ring.frequencies.axes[axis] for vector in vectors for axis in vector}
        exprs |= {base for monomial in monomials for base in ring.atoms.powers(monomial)}
        exprs |= {ring.atoms.time for wave in waves if wave.frequency}
        exprs |= {self._tau for wave in waves if wave.beat or wave.power > 0}
        return set().union(*map(leaves, exprs))

    def __call__(self, arguments: Mapping[sp.Expr, Array]) -> Array:
        """The matrix at each point. Arguments that it does not depend on still broadcast."""
        order = list(arguments)

        def body(**numbers: Any) -> Any:
            point = _Point(
                self._ring, dict(zip(order, numbers.values(), strict=True)), self._has_poles
            )
            entries = {
                position: fn.total(
                    *(
                        _product([point.wave(wave, self._tau), point.plan(plan)])
                        for wave, plan in entry
                    )
                )
                for position, entry in self._entries.items()
            }
            return fn.hermitian(self._size, entries)

        named = {f"x{k}": array for k, array in enumerate(arguments.values())}
        result: Array = evaluate(body, named, is_long=True, chunk=self._chunk)
        return result


class _GapName:
    """Prints a gap only if it vanishes."""

    def __init__(self, ring: Ring, prime: int) -> None:
        self._ring, self._prime = ring, prime

    def __str__(self) -> str:
        return PlainText()(self._ring.gaps.expr(self._prime))


class _Point:
    """The values of a ring's gaps and monomials at some points, each worked out once."""

    def __init__(self, ring: Ring, values: Mapping[sp.Expr, Any], has_poles: bool) -> None:
        self._ring, self._has_poles = ring, has_poles
        self._value = interpreter(values)
        self._powers: dict[tuple[int, int], Any] = {}
        self._denominators: dict[int, Any] = {1: 1}
        self._monomials: dict[int, Any] = {}
        self._waves: dict[Wave, Any] = {}

    def _terms(self, vector: Vector) -> list[Any]:
        axes = self._ring.frequencies.axes
        return [_weighted(c, self._value(axes[axis])) for axis, c in sorted(vector.items())]

    def _power(self, key: tuple[int, int]) -> Any:
        if key not in self._powers:
            k, n = key
            basis = self._ring.gaps.coordinates.basis
            self._powers[key] = (
                self._power((k, 1)) ** n if n > 1 else fn.total(*self._terms(basis[k]))
            )
        return self._powers[key]

    def _denominator(self, denominator: int) -> Any:
        if denominator not in self._denominators:
            prime, power = factors(denominator)[-1]
            if prime == denominator:
                terms = self._terms(self._ring.gaps.vector(prime))
                name: Any = _GapName(self._ring, prime)
                value = fn.gap(name, *terms) if self._has_poles else fn.total(*terms)
            else:
                rest = self._denominator(denominator // prime**power)
                value = _product([rest, self._denominator(prime) ** power])
            self._denominators[denominator] = value
        return self._denominators[denominator]

    def _monomial(self, monomial: int) -> Any:
        if monomial not in self._monomials:
            self._monomials[monomial] = _product(
                self._value(base) ** int(n.p) if n.q == 1 else self._value(raised(base, n))
                for base, n in self._ring.atoms.powers(monomial).items()
            )
        return self._monomials[monomial]

    def _fraction(self, denominator: int, terms: list[_Term]) -> Any:
        numerator = fn.total(*(_weighted(c, _product(map(self._power, p))) for c, p in terms))
        return numerator if denominator == 1 else numerator / self._denominator(denominator)

    def plan(self, plan: _Plan) -> Any:
        return fn.total(
            *(
                _product([self._monomial(m), fn.total(*map(self._fraction, f, f.values()))])
                for m, f in plan.items()
            )
        )

    def wave(self, wave: Wave, tau: sp.Symbol) -> Any:
        if wave not in self._waves:
            vector, parts = self._ring.frequencies.vector, []
            if wave.frequency:
                rate = fn.total(*self._terms(vector(wave.frequency)))
                parts.append(fn.exp(rate * self._value(self._ring.atoms.time) * 1j))
            if wave.beat:
                rate = fn.total(*self._terms(vector(wave.beat)))
                parts.append(getattr(fn, wave.shape.__name__)(rate * self._value(tau) / 2))
            if wave.power > 0:
                parts.append(self._value(tau) ** wave.power)
            self._waves[wave] = _product(parts)
        return self._waves[wave]
