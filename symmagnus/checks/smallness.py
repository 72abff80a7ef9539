"""How large the conditions are: at one point, or as far as a model's own numbers tell."""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from symmagnus.algebra.coefficients import Coefficient, Ring
from symmagnus.algebra.names import leaves, name_of, underived
from symmagnus.algebra.packed import NO_ATOMS, NO_GAPS
from symmagnus.algebra.waves import Wave
from symmagnus.checks.conditions import Condition
from symmagnus.checks.sidebands import dropped_sidebands
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.envelopes import Envelopes
from symmagnus.emit.code.numeric import Lowering, Numeric
from symmagnus.emit.formula.text import in_message
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding, warn
from symmagnus.kernels.transitions import Transition
from symmagnus.model.values import resolved
from symmagnus.picture.interaction import Picture
from symmagnus.runtime.arithmetic import Table
from symmagnus.runtime.evaluation import Array, quiet_poles

# The series for two levels diverges at 1/2.
NEAR_RESONANCE = 0.334
_TIMES = 257


class Weighed(NamedTuple):
    """A condition, with its largest size over some times."""

    size: float
    condition: Condition

    @property
    def is_large(self) -> bool:
        return self.size > NEAR_RESONANCE


def values_at(
    coefficients: Sequence[Coefficient], picture: Picture, point: Point, times: Array
) -> Array:
    """Some coefficients in numbers, by time and coefficient. A pole gives nan."""
    values = np.zeros((len(times), len(coefficients)), complex)
    places: dict[str, list[int]] = defaultdict(list)
    for place, coefficient in enumerate(coefficients):
        number = _as_number(coefficient, picture.ring)
        if number is None:
            places[str(coefficient)].append(place)  # a lattice has each many times
        else:
            values[:, place] = number
    distinct = [coefficients[first] for first, *_ in places.values()]
    lowering = Lowering(picture.ring, point.time, has_poles=True)
    outputs = lowering.entries([{(k,): {Wave(): x} for k, x in enumerate(distinct)}])
    if outputs:
        table = Numeric(lowering.program, outputs, partial(Table, (len(distinct),)))
        with quiet_poles():
            for same, value in zip(places.values(), point.evaluate(table, times).T, strict=True):
                values[:, same] = value[:, None]
    return values


def _as_number(coefficient: Coefficient, ring: Ring) -> complex | None:
    """The value of a coefficient that is a plain complex number, which needs no program."""
    number = 0j
    for (monomial, gaps), numerator in coefficient.items():
        if gaps != NO_GAPS or monomial not in (NO_ATOMS, ring.atoms.i):
            return None
        if not numerator.is_constant():
            return None
        number += sum(map(float, numerator.coeffs())) * (1 if monomial == NO_ATOMS else 1j)
    return number


class KnownValues:
    """What is known of a model's parameters, and so of the sizes of its conditions.

    Those with no value differ between the `points`, so that what hangs on them can be told.
    """

    def __init__(
        self,
        picture: Picture,
        points: Sequence[Point],
        times: Array,
        given: Mapping[sp.Expr, sp.Expr],
    ) -> None:
        self._picture, self.points, self.times, self.given = picture, points, times, given

    @classmethod
    def at(cls, picture: Picture, point: Point, times: Array) -> "KnownValues":
        return cls(picture, [point], times, point.substitution)

    @classmethod
    def of_model(cls, picture: Picture) -> "KnownValues | None":
        """Its own numbers and values; None if they fix no coupling, or cannot be evaluated."""
        statement = picture.statement
        if not _may_be_numbers(picture):
            return None
        # Values that cannot be evaluated are for validate to refuse; the formulas need none.
        with suppress(ModelError), quiet_poles():
            values = resolved(statement, statement.requests.values, may_lack=True)
            given = {x: values[name] for name, x in statement.variables.items() if name in values}
            seeds = [1] if len(given) == len(statement.variables) else [1, 2]
            points = [_filled(picture, values, seed) for seed in seeds]
            return cls(picture, points, telling_times(picture, points[0]), given)
        return None

    @property
    def is_complete(self) -> bool:
        return len(self.points) == 1

    def sizes(self, groups: Sequence[Sequence[Transition]]) -> Array:
        """The norm of the coefficients of each group of transitions, at its peak in time.

        It is inf at a pole, and nan where it hangs on a parameter that has no value.
        """
        if not groups:
            return np.zeros(0)
        first, *others = (self._sizes_at(point, groups) for point in self.points)
        for other in others:
            first[~np.isclose(first, other, rtol=1e-9, atol=0)] = np.nan
        return first

    def _sizes_at(self, point: Point, groups: Sequence[Sequence[Transition]]) -> Array:
        coefficients = [transition.coefficient for group in groups for transition in group]
        values = abs(values_at(coefficients, self._picture, point, self.times))
        firsts = np.cumsum([0, *map(len, groups[:-1])])
        norms = np.hypot.reduceat(values, firsts, axis=1)
        return np.where(np.isnan(norms), np.inf, norms).max(axis=0)

    def weighed(self, conditions: Sequence[Condition]) -> list[Weighed]:
        """Those of some conditions whose size is known, each with that size."""
        sizes = self.sizes([condition.parts for condition in conditions]).tolist()
        return [
            Weighed(size, condition)
            for size, condition in zip(sizes, conditions, strict=True)
            if size < np.inf or (size == np.inf and (self.is_complete or self._vanishes(condition)))
        ]

    def _vanishes(self, condition: Condition) -> bool:
        return self._picture.ring.frequencies.expr(condition.gap).xreplace(self.given) == 0

    def negative_under_root(self) -> Iterator[Finding]:
        for radicand in self._picture.nonnegative:
            if radicand.xreplace(self.given).is_negative:
                yield Finding(
                    Code.NEGATIVE_UNDER_ROOT,
                    f"{in_message(radicand)} is negative at the file's values, but stands under a "
                    "root or a logarithm that the formulas take to be real",
                )
                return

    def dropped_sidebands(self) -> list[Finding]:
        """What is found alike at every point does not hang on their arbitrary values."""
        statement = self._picture.statement
        first, *others = (list(dropped_sidebands(statement, x, self.times)) for x in self.points)
        return first if all(found == first for found in others) else []


def _may_be_numbers(picture: Picture) -> bool:
    """Whether some coupling is made only of numbers, symbols with values, and energies."""
    statement, atoms = picture.statement, picture.ring.atoms
    known = {
        *statement.requests.values,
        *map(name_of, leaves(sp.Tuple(*picture.ring.frequencies.axes))),
    }
    known.add(atoms.time.name)
    return bool(statement.modulation or statement.requests.values) or any(
        all(
            name_of(underived(leaf)) in known
            for base in atoms.powers(monomial)
            if not (isinstance(base, sp.exp) and base.has(sp.I))
            for leaf in leaves(base)
        )
        for monomial in picture.monomials
    )


def sidebands_missed(picture: Picture, point: Point) -> list[Finding]:
    if not picture.statement.modulation:
        return []
    return list(dropped_sidebands(picture.statement, point, telling_times(picture, point)))


def warn_of_sidebands(picture: Picture, point: Point) -> None:
    warn(sidebands_missed(picture, point))


def _filled(picture: Picture, values: Mapping[str, sp.Expr], seed: int) -> Point:
    """The values, with arbitrary ones for the symbols and envelopes that have none."""
    every, generator = dict(values), random.Random(seed)
    for name, leaf in picture.statement.variables.items():
        size = sp.Rational(generator.randrange(10**6, 2 * 10**6), 10**6)
        shape = 1 if leaf.is_Symbol else sp.sech(picture.time)
        every.setdefault(name, (-size if leaf.is_nonpositive else size) * shape)
    return Point(every, picture)


def telling_times(picture: Picture, point: Point) -> Array:
    """Times that show the peak of each envelope, and of its rate of change."""
    if picture.has_envelopes:
        with suppress(ModelError):  # a ramp with no span
            envelopes = Envelopes(picture, point)
            if span := point.span(picture.statement.requests.span) or envelopes.span():
                return np.append(np.linspace(*span, _TIMES), envelopes.features(*span)[1])
        shapes = [
            picture.ring.atoms.expr(m).xreplace(point.substitution) for m in picture.monomials
        ]
        waves = {x: sp.Dummy() for shape in shapes for x in shape.atoms(sp.cos, sp.sin)}
        if not any(shape.xreplace(waves).has(picture.time) for shape in shapes):  # all periodic
            return np.append(0, np.geomspace(1e-15, 1e9, 8 * _TIMES))
    return np.zeros(1)
