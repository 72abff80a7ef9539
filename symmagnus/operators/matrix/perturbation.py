"""A Hermitian V in matrix harmonics, as the recursions take it, and its processes."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient
from symmagnus.algebra.packed import Frequency
from symmagnus.operators.interface import Part
from symmagnus.operators.matrix.harmonics import Harmonics, Position, Selector

MatrixOperator = Harmonics[Frequency]
_Pairs = Sequence[tuple[MatrixOperator, MatrixOperator]]


class Process(NamedTuple):
    """A harmonic that products of V can make, with the fewest factors that do."""

    steps: int
    levels: Position
    frequency: Frequency
    is_slow: bool


class HermitianMatrices:
    """See `Perturbation`. `graded` gives the part of a coefficient that has one order."""

    def __init__(
        self,
        V: MatrixOperator,
        is_slow: Selector[Frequency],
        graded: Callable[[Coefficient, int], Coefficient],
        *,
        has_envelopes: bool,
    ) -> None:
        self._V, self._is_slow, self.has_envelopes = V, is_slow, has_envelopes
        self._by_order = cache(lambda order: V.mapped(lambda c, _: graded(c, order)))
        self._parts: dict[Part, Selector[Frequency] | None] = {
            Part.SLOW: is_slow,
            Part.FAST: lambda row, column, frequency: not is_slow(row, column, frequency),
            Part.ALL: None,
        }
        self._steps = {(*x.levels, x.frequency): 1 for x in V}
        self._by_steps = [list(self._steps)]

    def V(self, order: int) -> MatrixOperator:
        return self._by_order(order) if order else Harmonics(self._V.ring, {})

    def part(self, operator: MatrixOperator, part: Part) -> MatrixOperator:
        return operator.plus_products((), self._parts[part])

    def commutators(self, seed: MatrixOperator, pairs: _Pairs, part: Part) -> MatrixOperator:
        # S is anti-Hermitian and W is Hermitian, so [S, W] = S W + h.c.
        return (seed * fmpq(1, 2)).plus_products(pairs, self._parts[part]).plus_adjoint()

    def products(self, seed: MatrixOperator, pairs: _Pairs, steps_left: int) -> MatrixOperator:
        self._explore(steps_left)

        def can_return(row: int, column: int, frequency: Frequency) -> bool:
            steps_home = self._steps.get((row, column, frequency), steps_left + 1)
            return steps_home <= steps_left or self._is_slow(row, column, frequency)

        return seed.plus_products(pairs, can_return).reduced()

    def only_shifts(self, order: int) -> bool:
        return not self.has_envelopes and not any(
            x.is_slow and (x.frequency or x.levels[0] != x.levels[1]) for x in self.processes(order)
        )

    def processes(self, order: int) -> Iterator[Process]:
        for steps in range(1, order + 1):
            self._explore(steps)
            for row, column, frequency in self._by_steps[steps - 1]:
                is_slow = self._is_slow(row, column, frequency)
                yield Process(steps, (row, column), frequency, is_slow)

    def _explore(self, steps: int) -> None:
        while len(self._by_steps) < steps:
            reached = dict.fromkeys(
                (row, column, frequency + step)
                for row, middle, frequency in self._by_steps[-1]
                for column, step, _ in self._V.rows.get(middle, ())
            )
            self._V.ring.budget.check(len(self._steps) + len(reached))
            self._by_steps.append([key for key in reached if key not in self._steps])
            self._steps.update(dict.fromkeys(self._by_steps[-1], len(self._by_steps)))
