"""Numeric matrices bound to their arguments: by name, or to one point with shaped envelopes."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from symmagnus.algebra.names import name_of, underived, variables_in
from symmagnus.emit.code.numeric import Numeric
from symmagnus.errors import ModelError
from symmagnus.model.inputs.reading import in_terms_of
from symmagnus.model.timing import check_time_dependence
from symmagnus.model.values import read_values, resolved
from symmagnus.picture.interaction import Picture
from symmagnus.runtime.evaluation import Array


def check_sign(leaf: sp.Expr, value: Array) -> None:
    """SymPy has simplified with a symbol's sign, as in √(x²) = x, so the other sign is wrong."""
    if (leaf.is_nonnegative and (value < 0).any()) or (leaf.is_nonpositive and (value > 0).any()):
        raise ModelError(f"{leaf} was declared with a sign, but was given a value of the other")


def check_roots(entries: Iterable[sp.Expr], values: Mapping[sp.Expr, sp.Expr]) -> None:
    for call in sp.ordered(set().union(*(entry.atoms(sp.Pow, sp.log) for entry in entries))):
        is_whole = call.is_Pow and call.exp.xreplace(values).is_integer
        if not is_whole and call.args[0].xreplace(values).is_negative:
            raise ModelError(f"{call} must be real, but {call.args[0]} is negative at these values")


def check_values(point: "Point") -> None:
    """Refuse values at which the model is no Hamiltonian, or no master equation."""
    statement = point.statement
    scalars = list((statement.H.entries or {}).values())
    if statement.jumps:
        scalars += statement.other_scalars
    check_roots(scalars, point.substitution)
    for jump in statement.jumps:
        if not jump.rate.xreplace(point.substitution).is_nonnegative:
            raise ModelError(f"the rate {jump.rate} is negative at these values")


class Point:
    """Numbers for a model's symbols, and shapes for its envelopes."""

    def __init__(
        self,
        values: Mapping[str, sp.Expr],
        picture: Picture,
        given: Mapping[str, sp.Expr] | None = None,
    ) -> None:
        """`given` has the same values as they were written, in terms of each other."""
        self.statement, self.time = picture.statement, picture.time
        self._complex_atoms = picture.ring.atoms.complex_atoms
        self._complex = set(map(name_of, self._complex_atoms))
        self._bind(values, given or values)

    def replaced(self, args: Mapping[str, Any]) -> "Point":
        """Return the point with other values for some names. What was written in them follows."""
        # A symbol as a key is taken as it is spelt.
        new = {sp.Symbol(name): value for name, value in args.items()}
        given = read_values(self.statement, new, "args", self._given)
        point = copy(self)
        Point._bind(point, resolved(self.statement, given), given)
        check_values(point)
        return point

    def _bind(self, values: Mapping[str, sp.Expr], given: Mapping[str, sp.Expr]) -> None:
        self.values, self._given = values, given
        self._shapes: dict[sp.Expr, Numeric | Array] = {}
        time, complex_atoms = self.time, self._complex_atoms
        self.substitution = {x: values[name] for name, x in self.statement.variables.items()}
        for leaf, value in self.substitution.items():
            check_time_dependence(value, time)
            sample = complex(value.xreplace({time: sp.Rational(5, 7)}))
            if leaf.is_Symbol and not np.isfinite(sample):
                raise ModelError(f"the value of {leaf} is beyond the range of floating point")
            if leaf not in complex_atoms and abs(sample.imag) > 1e-14 * abs(sample):
                raise ModelError(
                    f"{name_of(leaf)} is real, but was given the complex value {value}; "
                    f'list it in complex = ["{name_of(leaf)}"]'
                )
            if leaf.is_Symbol:
                check_sign(leaf, np.asarray(sample.real))

    def shapes(self) -> tuple[dict[str, sp.Expr], dict[str, complex]]:
        """Each value in terms of the time and of the names that were given a number; and those."""
        numbers = {name: complex(x) for name, x in self._given.items() if x.is_number}
        plain = {name: x if x.imag else x.real for name, x in numbers.items()}

        @cache
        def shape(name: str) -> sp.Expr:
            if name in numbers:
                is_complex = name in self._complex or numbers[name].imag
                return sp.Symbol(name, complex=True) if is_complex else sp.Symbol(name, real=True)
            inside = variables_in([self._given[name]]) - {self.time}
            rule = {x: self.time if x.name == self.time.name else shape(name_of(x)) for x in inside}
            return self._given[name].xreplace(rule)

        return {name: shape(name) for name in self.values}, plain

    def span(self, stated: tuple[sp.Expr, sp.Expr] | None) -> tuple[float, float] | None:
        """A span that may be written in the model's symbols, as two numbers."""
        if stated is None:
            return None
        symbols = {name: sp.Symbol(name) for name in self.values}
        numbers = {symbol: self.values[name] for name, symbol in symbols.items()}
        ends = [in_terms_of(end, symbols, "span").xreplace(numbers) for end in stated]
        if not all(end.is_number and end.is_real for end in ends):
            raise ModelError(f"the span must be two real numbers, not {ends}")
        return float(ends[0]), float(ends[1])

    def _argument(self, leaf: sp.Expr, times: Array) -> Array:
        if leaf == self.time:
            return times
        if leaf not in self._shapes:
            self._shapes[leaf] = self._shape(leaf)
        shape = self._shapes[leaf]
        return np.asarray(shape({self.time: times})) if isinstance(shape, Numeric) else shape

    def _shape(self, leaf: sp.Expr) -> Numeric | Array:
        if isinstance(leaf, sp.Derivative):
            value = self.substitution[leaf.expr].diff(self.time, leaf.derivative_count)
        else:
            value = self.substitution.get(leaf, self.values.get(name_of(leaf)))
        if not value.is_number:
            return Numeric.of(value)
        number = complex(value)
        return np.asarray(number if number.imag else number.real)

    def evaluate(self, matrix: Numeric, times: Any) -> Array:
        """The matrix at each time."""
        times = np.asarray(times, float)
        arguments = {leaf: self._argument(leaf, times) for leaf in matrix.variables}
        if self.varies(matrix):
            return matrix(arguments | {self.time: times})
        result = matrix(arguments)
        return np.broadcast_to(result, times.shape + result.shape)

    def varies(self, matrix: Numeric) -> bool:
        envelopes = map(underived, matrix.variables)
        return any(self.substitution.get(leaf, leaf).has(self.time) for leaf in envelopes)
