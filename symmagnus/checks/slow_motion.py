"""The motion that the terms of a result give at one point, from the states that are followed."""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np
import sympy as sp

from symmagnus.checks.smallness import values_at
from symmagnus.checks.span import (
    SLOW_PERIODS,
    followed_states,
    slow_time_under_decay,
    turning_rate,
)
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.numeric import roughly
from symmagnus.errors import BudgetError
from symmagnus.kernels.kernel import Finished, Kernel
from symmagnus.kernels.transitions import Rate, Transition
from symmagnus.operators.words import State
from symmagnus.runtime.evaluation import Array

_STEPS = 96
_MOST_COMPONENTS = 150
# How often the states are widened by those that slow terms lead to. A mode may have no end.
_WIDENINGS = 2


def gaps_at(kernel: Kernel, gaps: Sequence[Rate], point: Point, times: Array) -> Array:
    """Some gaps in numbers, by time and gap."""
    values = {}
    for gap in set(gaps):
        expr = sp.S(kernel.expr(gap).xreplace(point.substitution))
        is_moving = expr.has(point.time)
        values[gap] = (
            roughly(expr, point.time, times) if is_moving else [complex(expr)] * len(times)
        )
    return np.array([values[gap] for gap in gaps], complex).reshape(len(gaps), len(times)).T


class SlowMotion:
    """The generator of the effective evolution as small matrices, in the interaction picture.

    It acts on the amplitudes of some states, or with jumps on the entries of ρ between them.
    `terms` go by order, from 1. It raises `BudgetError` if there are too many states.
    """

    def __init__(self, kernel: Kernel, terms: Sequence[Finished], point: Point) -> None:
        self._kernel, self._point, self._is_open = kernel, point, bool(kernel.statement.jumps)
        followed, W = followed_states(kernel), kernel.picture.transform.at(point.substitution)
        if W is None:
            self.starts = list(followed)
            columns = np.eye(len(followed))
        else:
            columns = W[:, [kernel.space.index[state] for state in followed]]
            rows = np.flatnonzero(abs(columns).sum(axis=1))
            self.starts, columns = [(int(row),) for row in rows], columns[rows]
        states, self._transitions = self._widened(terms)
        self._index = {x: k for k, x in enumerate(self._components(states))}
        self._followed = np.array([self._index[x] for x in self._components(self.starts)])
        if self._is_open:
            columns = np.eye(len(self._followed))
        self._initial = np.zeros((len(self._index), columns.shape[1]), complex)
        self._initial[self._followed] = columns

    def _components(self, states: Sequence[State]) -> list[Hashable]:
        return list(product(states, repeat=2)) if self._is_open else list(states)

    def _widened(self, terms: Sequence[Finished]) -> tuple[list[State], list[list[Transition]]]:
        """The states that the terms lead to, and the transitions of each order among them."""
        states, most = set(self.starts), _MOST_COMPONENTS ** (0.5 if self._is_open else 1)
        if len(states) > most:
            raise BudgetError("there are too many states to follow")
        widenings = 0
        while True:
            found = [list(self._kernel.transitions(term, states)) for term in terms]
            wider = states.union(*(_states_of(x) for of_order in found for x in of_order))
            if wider == states or len(wider) > most or widenings == _WIDENINGS:
                inside = [[x for x in of_order if _states_of(x) <= states] for of_order in found]
                return sorted(states), inside
            states, widenings = wider, widenings + 1

    def _generator(self, orders: slice, times: Array, step: float = 0) -> Array:
        """The sum of some orders at each time. With a `step`, its mean over so long about it."""
        transitions = [x for of_order in self._transitions[orders] for x in of_order]
        coefficients = [x.coefficient for x in transitions]
        picture = self._kernel.picture
        sampled = times if picture.has_envelopes else times[:1]
        values = values_at(coefficients, picture, self._point, sampled)
        gaps = gaps_at(self._kernel, [x.gap for x in transitions], self._point, times).real
        phases = gaps * times[:, None]
        if step:  # a gap may move
            phases = phases[0] + step * (np.cumsum(gaps, axis=0) - (gaps + gaps[0]) / 2)
        values = values * np.exp(1j * phases) * np.sinc(gaps * step / (2 * np.pi))
        H = np.zeros((len(times), len(self._index), len(self._index)), complex)
        for x, value in zip(transitions, values.T, strict=True):
            if x.other_side:
                other_end, other_start = x.other_side
                H[:, self._index[x.end, other_end], self._index[x.start, other_start]] += value
                continue
            row, column = self._index[x.end], self._index[x.start]
            H[:, row, column] += value
            if row != column or x.tone:
                H[:, column, row] += value.conj()
        return H

    def slow_time(self, order: int, times: Array) -> float:
        """The time that the orders up to one are followed for; infinite if they do nothing."""
        H = self._generator(slice(order), times)
        if self._is_open:
            L = np.nan_to_num(-1j * H[0][:, self._followed])
            return slow_time_under_decay(L, self._followed) if L.any() else np.inf
        rate = turning_rate(self._initial.conj().T @ H @ self._initial)
        return SLOW_PERIODS * 2 * np.pi / rate if rate else np.inf

    def angle(self, lowest: int, span: tuple[float, float]) -> float:
        """A bound on how far the orders from one up can move a state over a span."""
        H = self._generator(slice(lowest - 1, None), *_steps(span))
        return float(abs(H).sum(axis=1).max(axis=1).mean() * (span[1] - span[0]))

    def change(self, order: int, span: tuple[float, float]) -> float:
        """The most that the orders above one change the evolution: an infidelity, or a distance."""
        times, step = _steps(span)
        rest = self._generator(slice(order, None), times, step)
        if not np.isfinite(rest).all():
            return np.inf
        from scipy.linalg import expm

        H = self._generator(slice(order), times, step)
        ours, better, worst = self._initial, self._initial, 0.0
        for low, high in zip(expm(-1j * step * H), expm(-1j * step * (H + rest)), strict=True):
            ours, better = low @ ours, high @ better
            if self._is_open:
                worst = max(worst, np.linalg.norm(ours - better, axis=0).max())
            else:
                worst = max(worst, _infidelity(ours.conj().T @ better))
        return float(min(worst, 1))


def _steps(span: tuple[float, float]) -> tuple[Array, float]:
    """The middles of equal steps over a span, and their length."""
    step = (span[1] - span[0]) / _STEPS
    return span[0] + step * (np.arange(_STEPS) + 0.5), step


def _states_of(transition: Transition) -> set[State]:
    return {transition.end, transition.start, *(transition.other_side or ())}


def _infidelity(overlap: Array) -> float:
    """About that of the worst state: from what is lost, and from the spread of the phases."""
    values = np.linalg.eigvals(overlap)
    spread = np.ptp(np.angle(values * values[0].conj()))
    return float(1 - (abs(values).min() * np.cos(min(spread, np.pi) / 2)) ** 2)
