"""The exact product of a sequence's steps, beside its average Hamiltonian."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.linalg import schur
from scipy.optimize import linear_sum_assignment

from symmagnus.checks.span import FEWEST_CYCLES, SLOW_PERIODS
from symmagnus.errors import ModelError
from symmagnus.model.sequence import Repeat, Steps, each_step, length_of
from symmagnus.numerics.comparison import Comparison
from symmagnus.numerics.numerical_range import dagger
from symmagnus.numerics.propagation import evolve
from symmagnus.numerics.trials.closed import UnitaryTrial
from symmagnus.numerics.trials.prediction import Compiled
from symmagnus.numerics.trials.trial import Values, checked_times
from symmagnus.operators.words import OperatorSum
from symmagnus.runtime.evaluation import Array

_MOST_CYCLES = 10**6
_MOST_TIMES, _MOST_NUMBERS = 400, 2**23


class SequenceTrial(UnitaryTrial):
    """The exact product of a sequence's steps at one point, seen at whole cycles.

    Attributes
    ----------
    cycle, pulses
        The exact evolution over one cycle, and that of the pulses alone.
    action
        ∫‖H‖dt over a cycle. Below π the series is sure to converge.
    """

    def __init__(self, compiled: Compiled, values: Values, times: Any, most_times: int) -> None:
        super().__init__(compiled, values, times, most_times)
        self.compiled, self.relevant, inner = compiled, compiled.relevant, compiled.inner
        steps = inner.statement.sequence
        self.length = self.number(length_of(steps))
        if self.length <= 0 or any(self.number(x.duration) < 0 for x in each_step(steps)):
            raise ModelError("a duration is negative at these values, or the cycle takes no time")
        self._unit = np.eye(self.space.dimension, dtype=complex)
        self._H = self._matrix(inner.statement.H.operator or OperatorSum([]))
        self.cycle, self.pulses, self.action = self._product(steps)
        span = self.point.span(inner.statement.requests.span)
        if times is None:
            last = (span[1] - span[0]) / self.length if span else self._slow_cycles()
            fitting = _MOST_NUMBERS // (len(self._unit) * len(self.relevant))
            cycles = np.linspace(0, max(last, 1), max(min(most_times, _MOST_TIMES, fitting), 8))
        else:
            cycles = checked_times(times) / self.length
        self.cycles = np.round(cycles) if times is not None else np.unique(np.round(cycles))
        self.times = self.cycles * self.length

    def number(self, expr: Any) -> float:
        return complex(expr.xreplace(self.point.substitution)).real

    def _matrix(self, operator: OperatorSum, rule: Mapping[Any, Any] | None = None) -> Array:
        result, rule = 0 * self._unit, self.point.substitution | dict(rule or {})
        for position, value in operator.matrix(self.space.dims, self.space.fermions).items():
            result[position] = complex(value.xreplace(rule))
        return result

    def _product(self, steps: Steps) -> tuple[Array, Array, float]:
        statement = self.compiled.inner.statement
        errors = {statement.variables[name]: 0 for name in statement.scales.orders}
        U, U_c, action = self._unit, self._unit, 0.0
        for item in steps:
            if isinstance(item, Repeat):
                *block, size = self._product(item.steps)
                step, pulse = (np.linalg.matrix_power(x, item.times) for x in block)
                action += size * item.times
            else:
                P, ideal = (self._matrix(item.pulse, x) for x in (None, errors))
                G = P + self.number(item.duration) * (self._H + self._matrix(item.add))
                step, pulse = (evolve(x, np.ones(1), self._unit)[0] for x in (G, ideal))
                action += np.ptp(np.linalg.eigvalsh(G - ideal)) / 2
            U, U_c = step @ U, pulse @ U_c
        return U, U_c, action

    def _slow_cycles(self) -> float:
        spread = np.ptp(np.angle(np.linalg.eigvals(dagger(self.pulses) @ self.cycle)))
        wanted = SLOW_PERIODS * 2 * np.pi / spread if spread > 1e-13 else 0
        return float(np.clip(wanted, FEWEST_CYCLES, _MOST_CYCLES))

    def _repeated(self, U: Array) -> Array:
        if not np.isfinite(U).all():
            return np.full((len(self.times), len(U), len(self.relevant)), np.nan + 0j)
        triangle, modes = schur(U, output="complex")
        phases = np.exp(1j * np.multiply.outer(self.cycles, np.angle(np.diag(triangle))))
        return modes @ (phases[:, :, None] * dagger(modes)[:, self.relevant])

    def _propagated(self) -> Array:
        return self._repeated(self.cycle)

    def predicted_cycle(self, order: int) -> Array:
        H = self.point.evaluate(self.compiled.hamiltonian(order, "lab"), 0)
        return self.pulses @ evolve(H, np.array([self.length]), self._unit)[0]

    def best_prediction(self) -> Array:
        return self._repeated(self.predicted_cycle(self.compiled.order))

    def predictions(self) -> Iterator[tuple[Array, dict[int, Array]]]:
        for stage in self.compiled.stages:
            columns = self._repeated(self.predicted_cycle(stage[0]))
            yield columns, dict.fromkeys(stage, columns)

    def orders(self) -> dict[int, Comparison]:
        orders: dict[int, Comparison] = {}
        for columns, stage in self.predictions():
            error, phase = np.full(len(self.times), np.nan), np.nan
            if np.isfinite(columns).all():
                error = np.linalg.norm(columns - self.columns, 2, axis=(1, 2))
                ours, theirs = map(
                    np.linalg.eigvals, (self.predicted_cycle(min(stage)), self.cycle)
                )
                distance = abs(np.angle(np.divide.outer(ours, theirs)))
                phase = distance[linear_sum_assignment(distance)].max()
            populations, fidelity = abs(columns[:, :, 0]) ** 2, self.fidelity(columns)
            found = Comparison(fidelity, None, None, error, phase / self.length, populations)
            orders |= dict.fromkeys(stage, found)
        return orders
