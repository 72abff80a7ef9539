"""The exact evolution of a closed model beside the effective one, at one point."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import schur
from scipy.optimize import linear_sum_assignment

from symmagnus.errors import ModelError
from symmagnus.numerics.comparison import Comparison
from symmagnus.numerics.fidelity import Fidelity, largest_leakage
from symmagnus.numerics.propagation import ExactEvolution, evolve
from symmagnus.numerics.trials.prediction import Compiled, Prediction
from symmagnus.numerics.trials.timescales import Timescales
from symmagnus.numerics.trials.trial import Trial, Values, checked_times
from symmagnus.operators.floats.operator import block_of
from symmagnus.operators.words import State
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.runtime.evaluation import Array

_MOST_NUMBERS = 2**25
_MOST_TIMES_IN_A_SWEEP = 800


class UnitaryTrial(Trial):
    """What the trials of a closed model and of a sequence share."""

    relevant: list[int]

    @staticmethod
    def prepare(
        inner: Derivation, sizes: Mapping[int, int], relevant: Sequence[State] | None
    ) -> Compiled:
        names = {inner.given.space.subsystems[site].name: size for site, size in sizes.items()}
        return Compiled(inner.matrices(names or None, tuple(relevant) if relevant else None))

    @classmethod
    def worst(cls, prepared: Compiled, values: Values, times: Any) -> list[list[float]]:
        trial, rows = cls(prepared, values, times, _MOST_TIMES_IN_A_SWEEP), []
        for columns, kicked in trial.predictions():
            plain = [trial.fidelity(columns).worst(is_postselected=x) for x in (False, True)]
            for best in kicked.values():
                rows.append([*plain, trial.fidelity(best).worst(is_postselected=False)])
        return rows

    @cached_property
    def columns(self) -> Array:
        """The exact states, by time, level and relevant level that they start from."""
        return self._propagated()

    @abstractmethod
    def _propagated(self) -> Array: ...

    @abstractmethod
    def predictions(self) -> Iterator[tuple[Array, dict[int, Array]]]:
        """For each run of orders that share a Hamiltonian: the states, and those with each kick."""

    @abstractmethod
    def best_prediction(self) -> Array: ...

    def evolutions(self) -> tuple[Array, Array]:
        return self.columns, self._best

    @cached_property
    def _best(self) -> Array:
        return self.best_prediction()

    def fidelity(self, columns: Array) -> Fidelity:
        return Fidelity(self.columns, columns, self.relevant)


class ClosedTrial(UnitaryTrial):
    """See `Trial`. It follows the columns of U that start from the relevant levels."""

    def __init__(self, compiled: Compiled, values: Values, times: Any, most_times: int) -> None:
        super().__init__(compiled, values, times, most_times)
        size = len(compiled.inner.labels)
        self.compiled, point = compiled, self.point
        self.relevant = compiled.relevant
        statement, rule, every = compiled.inner.statement, point.substitution, slice(None)
        entries = {} if statement.H.floats else statement.exact_H
        H = {key: x.xreplace(rule).doit() for key, x in entries.items()}
        arrays = [
            (c.xreplace(rule).doit(), block_of(x, every, every)) for c, x in statement.H.floats
        ]
        zero = compiled.inner.kernel.expr(compiled.centred[0]).xreplace(rule)
        H |= {(k, k): H.get((k, k), 0) - zero for k in range(size)}
        self.exact = ExactEvolution(H, size, point.time, arrays)
        given = None if times is None else checked_times(times)
        span = None if given is None else (min(0.0, float(given.min())), float(given.max()))
        self.scales = Timescales(compiled, point, self.exact, span)
        width = size * (len(self.relevant) if self.exact.period is None else size)
        fitting = max(min(most_times, _MOST_NUMBERS // 4 // width), 80)
        self.times = self.scales.times(fitting) if given is None else given
        if len(self.times) * width > _MOST_NUMBERS:
            raise ModelError(
                f"{len(self.times)} propagators of {size} levels will not fit in memory; "
                "name fewer relevant levels, or fewer times"
            )
        self.start = self.scales.span[0]
        if (period := compiled.inner.method.period) is not None:
            self._at_whole_periods(period, is_given=given is not None)
        self._initial = np.eye(size, dtype=complex)[:, self.relevant]

    @property
    def probes(self) -> Array:
        return self.scales.probes

    def _at_whole_periods(self, period: sp.Expr, *, is_given: bool) -> None:
        ends = (self.compiled.inner.statement.stroboscopic, abs(period))
        first, step = (float(sp.S(x).xreplace(self.point.substitution)) for x in ends)
        self.start, times = (
            first + step * np.round((x - first) / step) for x in (self.start, self.times)
        )
        self.times = times if is_given else np.unique(times)

    def bound(self, order: int) -> float:
        """‖e^{iK} H e^{−iK} − H_eff‖ of a constant H. Times t, it bounds the error of U."""
        compiled, point = self.compiled, self.point
        K, H = (
            point.evaluate(x, 0)
            for x in (compiled.kick(order), compiled.hamiltonian(order, compiled.centred))
        )
        if not (np.isfinite(K).all() and np.isfinite(H).all()):
            return np.nan
        U = evolve(K, np.ones(1), np.eye(len(K)))[0]
        return float(np.linalg.norm(U.conj().T @ self.exact.constant @ U - H, 2))

    def _propagated(self) -> Array:
        return self.exact.columns(self.start, self.times, self.relevant, self.scales.fastest)

    def _prediction(self, times: Array) -> Prediction:
        return Prediction(self.compiled, self.point, self.start, times, self.scales.envelope_rate)

    def predictions(self) -> Iterator[tuple[Array, dict[int, Array]]]:
        prediction = self._prediction(self.times)
        return (prediction.columns(stage, self._initial) for stage in self.compiled.stages)

    def best_prediction(self, order: int | None = None) -> Array:
        order = order or self.compiled.order
        return self._prediction(self.times).columns([order], self._initial)[1][order]

    def orders(self) -> dict[int, Comparison]:
        orders: dict[int, Comparison] = {}
        for plain, kicked in self.predictions():
            fidelity, error = self.fidelity(plain), self._energy_error(min(kicked))
            orders |= {
                n: self._compared(fidelity, x, error, is_kicked=True) for n, x in kicked.items()
            }
        return orders

    def baseline(self, H: Array) -> Comparison:
        """Compare a constant Hamiltonian on the relevant levels alone."""
        columns = self._initial @ evolve(H, self.times - self.start, np.eye(len(H)))
        error = np.linalg.eigvalsh(H) - _energies(self.exact.constant, self.relevant)
        return self._compared(self.fidelity(columns), columns, abs(error).max(), is_kicked=False)

    def _compared(
        self, plain: Fidelity, best: Array, energy_error: float, *, is_kicked: bool
    ) -> Comparison:
        error = np.full(len(self.times), np.nan)
        if np.isfinite(best).all():
            error = np.linalg.norm(best - self.columns, 2, axis=(1, 2))
        return Comparison(
            plain,
            self.fidelity(best) if is_kicked else None,
            largest_leakage(best, self.relevant) if is_kicked else None,
            error,
            float(energy_error),
            abs(best[:, :, 0]) ** 2,
        )

    @cached_property
    def _one_period(self) -> Array:
        end, levels = np.array([self.start + (self.exact.period or 0)]), range(len(self._initial))
        return self.exact.columns(self.start, end, levels, self.scales.fastest)[0]

    def _energy_error(self, order: int) -> float:
        period, levels = self.exact.period, self.relevant
        if self.exact.is_constant:
            H = self.point.evaluate(self.compiled.hamiltonian(order, self.compiled.centred), 0)
            if not np.isfinite(H).all():
                return np.nan
            return abs(_energies(H, levels) - _energies(self.exact.constant, levels)).max()
        if period is None or not self.exact.is_repeated(np.ptp(self.scales.span)):
            return np.nan
        prediction = self._prediction(np.array([self.start + period]))
        U = prediction.evolved(order, np.eye(len(self._initial)))[0]
        if not np.isfinite(U).all():
            return np.nan
        ours, theirs = _multipliers(U, levels), _multipliers(self._one_period, range(len(U)))
        distance = abs(np.angle(np.divide.outer(ours, theirs)))
        return distance[linear_sum_assignment(distance)].max() / period


def _most_relevant(vectors: Array, levels: Sequence[int]) -> Array:
    weights = (abs(vectors[list(levels)]) ** 2).sum(axis=0)
    return np.sort(np.argsort(-weights)[: len(levels)])


def _energies(H: Array, levels: Sequence[int]) -> Array:
    values, vectors = np.linalg.eigh(H)
    return values[_most_relevant(vectors, levels)]


def _multipliers(U: Array, levels: Sequence[int]) -> Array:
    triangle, vectors = schur(U, output="complex")
    return np.diag(triangle)[_most_relevant(vectors, levels)]
