"""The evolution that the derived forms predict at one point."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import numpy as np

from symmagnus.algebra.packed import Frequency
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.numeric import Numeric
from symmagnus.errors import ModelError
from symmagnus.numerics.numerical_range import dagger
from symmagnus.numerics.propagation import evolve
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.runtime.evaluation import Array

_STEP_TOLERANCE = 1e-9
_MOST_NUMBERS = 2**22
_MOST_STEPS = 2**21


class Compiled:
    """The numeric forms of one result, built once for any number of points."""

    def __init__(self, inner: Derivation) -> None:
        self.inner, self.picture, self.order = inner, inner.picture, inner.order
        self.diagonal, self.space = inner.picture.diagonal, inner.picture.space
        self.relevant = list(inner.statement.relevant or range(len(inner.labels)))
        self.hamiltonian = cache(lambda n, frame: inner.numeric("limit", range(n + 1), frame))
        self.term = cache(lambda n: inner.numeric("limit", [n], "lab"))
        self.motion = cache(lambda n: inner.numeric("limit", range(1, n + 1), "lab"))
        has_kick = inner.statement.stroboscopic is None
        self.kick = cache(
            lambda n: inner.numeric("kick", range(1, n + 1) if has_kick else (), "lab")
        )
        # The part of H₀ that does not move.
        self.energies = tuple(map(self.diagonal.frequencies.constant_part, self.diagonal.energies))

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.inner,)

    @cached_property
    def first_kick(self) -> Numeric | None:
        """K₀, the integral of a tone in H₀."""
        modulation, space = self.inner.statement.modulation, self.picture.space
        entries = modulation.kick.matrix(space.dims, space.fermions) if modulation else {}
        return (
            Numeric.of_matrix(space.dimension, {k: [x] for k, x in entries.items()})
            if entries
            else None
        )

    @cached_property
    def stages(self) -> list[list[int]]:
        """The orders, in runs that share one Hamiltonian since the later terms are zero."""
        stages: list[list[int]] = []
        for order in range(1, self.order + 1):
            if not stages or self.inner.method.series("limit")[order]:
                stages.append([])
            stages[-1].append(order)
        return stages

    @cached_property
    def centred(self) -> tuple[Frequency, ...]:
        """The lab frame, with the zero of energy at a relevant level, which saves precision."""
        return (self.energies[self.relevant[0]],) * len(self.energies)

    @cached_property
    def frame(self) -> tuple[Frequency, ...]:
        """The frame in which the effective Hamiltonian is simplest to propagate."""
        with suppress(ModelError):
            if not self.picture.has_envelopes:
                return tuple(rate + self.centred[0] for rate in self.inner.frame("rotating"))
        return self.energies

    def basis(self, point: Point) -> Array | None:
        """The map from the user's levels to those that a frame has rates for, if they differ."""
        return self.picture.transform.at(point.substitution)

    def rates(self, point: Point, frame: Sequence[Frequency]) -> Array:
        return np.array([self.frequency(point, rate - self.centred[0]) for rate in frame])

    def frequency(self, point: Point, frequency: Frequency) -> float:
        expr = self.inner.kernel.expr(frequency)
        return complex(expr.xreplace(point.substitution)).real


def _exponentials(generators: Array) -> Array:
    """exp(−iG) for a stack of Hermitian G."""
    if not np.isfinite(generators).all():
        return generators * np.nan
    values, vectors = np.linalg.eigh(generators)
    return vectors * np.exp(-1j * values)[..., None, :] @ dagger(vectors)


def _slices(count: int, size: int) -> Iterator[slice]:
    step = max(_MOST_NUMBERS // size**2, 1)
    return (slice(start, start + step) for start in range(0, count, step))


class Prediction:
    """U_eff in the centred lab frame, with or without its kick."""

    def __init__(
        self, compiled: Compiled, point: Point, start: float, times: Array, envelope_rate: float
    ) -> None:
        self._compiled, self._point, self._start, self._times = compiled, point, start, times
        self._rates, self._basis = compiled.rates(point, compiled.frame), compiled.basis(point)
        self._fewest_steps = max(256, int(2 * envelope_rate * (times.max() - start)))

    def columns(self, orders: Sequence[int], initial: Array) -> tuple[Array, dict[int, Array]]:
        """U_eff of one stage on some initial states: without a kick, and with each order's."""
        point, kicks = self._point, list(map(self._compiled.kick, orders))
        initial = self._modulation(self._start).conj() * initial
        dressed = (dagger(_exponentials(point.evaluate(K, self._start))) @ initial for K in kicks)
        evolved = self.evolved(orders[0], np.hstack([initial, *dressed]))
        plain, *kicked = np.split(evolved, len(orders) + 1, axis=-1)
        for K, states in zip(kicks, kicked, strict=True):
            for part in _slices(len(self._times), len(initial)):
                times = self._times[part] if point.varies(K) else 0
                states[part] = _exponentials(point.evaluate(K, times)) @ states[part]
        phases = self._modulation(self._times)
        return phases * plain, {n: phases * x for n, x in zip(orders, kicked, strict=True)}

    def _modulation(self, times: Array | float) -> Array:
        """e^{−iK₀}, as a column."""
        if (K := self._compiled.first_kick) is None:
            return np.ones(1)
        return np.exp(-1j * self._point.evaluate(K, times).diagonal(axis1=-2, axis2=-1))[..., None]

    def evolved(self, order: int, initial: Array) -> Array:
        H: Numeric = self._compiled.hamiltonian(order, self._compiled.frame)
        initial = self._turned(-self._start, initial)
        if self._point.varies(H):
            moved = _time_ordered(
                lambda t: self._point.evaluate(H, t),
                self._start,
                self._times,
                initial,
                self._fewest_steps,
            )
        else:
            moved = evolve(self._point.evaluate(H, 0), self._times - self._start, initial)
        return self._turned(self._times, moved)

    def _turned(self, times: Array | float, states: Array) -> Array:
        """By e^{−iRt}."""
        phases, W = np.exp(-1j * np.multiply.outer(times, self._rates))[..., None], self._basis
        return phases * states if W is None else dagger(W) @ (phases * (W @ states))


def _time_ordered(
    H: Callable[[Array], Array], start: float, times: Array, initial: Array, count: int
) -> Array:
    """Fourth-order Magnus steps, `count` at first, and halved until the result stands still."""
    previous = None
    while count <= _MOST_STEPS:
        regular = np.linspace(start, times.max(), count + 1)
        grid, position = np.unique(np.concatenate([regular, times]), return_inverse=True)
        result = _stepped(H, grid, initial, position[len(regular) :])
        if not np.isfinite(result).all():
            return result
        if previous is not None and abs(result - previous).max() < _STEP_TOLERANCE:
            return result
        count, previous = 2 * max(count, len(grid)), result
    raise ModelError("the effective Hamiltonian is too fast to follow; choose a shorter span")


def _stepped(H: Callable[[Array], Array], grid: Array, state: Array, wanted: Array) -> Array:
    kept = dict.fromkeys(wanted.tolist(), state)
    widths, middles = np.diff(grid), (grid[1:] + grid[:-1]) / 2
    for part in _slices(len(widths), len(state)):
        h = widths[part, None, None]
        early, late = (H(middles[part] + side * widths[part] / np.sqrt(12)) * h for side in (-1, 1))
        commutator = late @ early - early @ late
        steps = _exponentials((early + late) / 2 - 1j * commutator / np.sqrt(48))
        for index, step in enumerate(steps, start=part.start + 1):
            state = step @ state
            if index in kept:
                kept[index] = state
    return np.array([kept[index] for index in wanted.tolist()])
