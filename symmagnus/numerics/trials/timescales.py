"""The fast and slow scales of a model at one point, and the times that resolve both."""

from functools import cached_property

import numpy as np

from symmagnus.algebra.packed import Frequency
from symmagnus.checks.span import SLOW_PERIODS, turning_rate
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.envelopes import Envelopes
from symmagnus.emit.code.numeric import roughly
from symmagnus.errors import ModelError
from symmagnus.numerics.propagation import MOST_RADIANS, ExactEvolution
from symmagnus.numerics.trials.prediction import Compiled
from symmagnus.runtime.evaluation import Array

_SAMPLES_PER_PERIOD = 8
_BURST = 40
_PROBES = 257


class Timescales:
    """Rates are angular frequencies. `span` is the stretch of time that is looked at."""

    def __init__(
        self,
        compiled: Compiled,
        point: Point,
        exact: ExactEvolution,
        span: tuple[float, float] | None,
    ) -> None:
        self._compiled, self._point, self._exact = compiled, point, exact
        picture = compiled.picture
        self._energies = np.diag(compiled.rates(point, compiled.energies))
        if (W := compiled.basis(point)) is not None:
            self._energies = W.conj().T @ self._energies @ W
        self._relevant = compiled.relevant
        envelopes, stated = Envelopes(picture, point), picture.statement.requests.span
        span = span or point.span(stated) or envelopes.span()
        beats, expr = list(compiled.diagonal.processes(2)), compiled.inner.kernel.expr

        def sizes(frequency: Frequency) -> Array:
            value = expr(frequency).xreplace(point.substitution)
            if not value.has(point.time):
                return np.array([abs(complex(value))])
            start, end = span or (0, 0)
            return abs(roughly(value, point.time, np.linspace(start, end, _PROBES)))

        size = {w: sizes(w) for w in {abs(x.frequency) for x in beats}}
        self._fast = [size[abs(x.frequency)].min() for x in beats if x.steps == 1 and not x.is_slow]
        self._slow = [size[abs(x.frequency)].max() for x in beats if x.is_slow]
        self._beats = [x.max() for x in size.values()]
        self.span = span or self._slow_span()
        if not self.span[1] >= self.span[0]:
            raise ModelError(f"the span must end after it starts, not run {self.span}")
        self.envelope_rate, self._peaks = envelopes.features(*self.span)

    @cached_property
    def probes(self) -> Array:
        """Times at which to look for the largest value of something that varies."""
        if self._exact.is_constant:
            return np.array(self.span[:1])
        # Spaced by the golden ratio, so that they lock to no drive.
        spread = np.arange(_PROBES) * (np.sqrt(5) - 1) / 2 % 1
        width = 0.2 / self.envelope_rate if self.envelope_rate else 0
        near_peaks = np.add.outer(self._peaks, width * (spread[:33] - spread[:33] // 0.5)).ravel()
        return np.clip([*(self.span[0] + np.ptp(self.span) * spread), *near_peaks], *self.span)

    def _norm(self, times: Array) -> float:
        V = np.array([self._exact.hamiltonian(t) - self._energies for t in times])
        return float(abs(np.linalg.eigvalsh(V)).max())

    @cached_property
    def coupling(self) -> float:
        """The largest spectral norm of the Hamiltonian in the interaction picture."""
        return self._norm(self.probes)

    @cached_property
    def fastest(self) -> float:
        return max([0, *self._beats]) + 2 * self.coupling + 3 * self.envelope_rate

    def _effective_rate(self, times: Array) -> float:
        """How fast the effective terms move the relevant levels."""
        compiled, levels = self._compiled, self._relevant
        H = self._point.evaluate(compiled.motion(compiled.order), times)
        return turning_rate(H[:, levels][:, :, levels])

    @cached_property
    def tau_range(self) -> tuple[float, float]:
        """2π over the slowest fast frequency, and 2π over the fastest slow one."""
        slow = max(0, self._effective_rate(self.probes), *self._slow, self.envelope_rate)
        with np.errstate(divide="ignore"):
            low, high = 2 * np.pi / np.array([min([np.inf, *self._fast]), slow])
        return float(low), float(high)

    def _slow_span(self) -> tuple[float, float]:
        gap = min([x for x in self._fast if x] or [0])
        early = np.linspace(0, 10 / (gap or 1), 1 if self._exact.is_constant else 17)
        coupling = self._norm(early)
        # Where the orders derived so far do nothing, the next will go about as coupling²/gap.
        rate = self._effective_rate(early) or coupling**2 / max(gap, coupling, 1e-300)
        end = SLOW_PERIODS * 2 * np.pi / (rate or max([0, *self._beats]) or 1)
        if not (self._exact.is_constant or self._exact.is_repeated(end)):
            end = min(end, MOST_RADIANS / 10 / (max([0, *self._beats]) + 2 * coupling))
        return 0.0, end

    def times(self, most: int) -> Array:
        """Eight times for each fastest period: throughout, or in bursts if that is too many."""
        start, end = self.span
        step = 2 * np.pi / _SAMPLES_PER_PERIOD / self.fastest if self.fastest else np.inf
        if (end - start) / step < most:
            return np.linspace(start, end, max(int((end - start) / step) + 2, most // 8 + 1))
        # Unevenly spaced, so that the bursts lock to no frequency.
        count = most // _BURST
        offsets = (np.arange(count) + np.arange(count) ** 2 * np.sqrt(2) % 1 / 2) / (count - 1)
        firsts = start + np.minimum(offsets, 1) * (end - start - (_BURST - 1) * step)
        return np.unique(np.add.outer(firsts, step * np.arange(_BURST)))
