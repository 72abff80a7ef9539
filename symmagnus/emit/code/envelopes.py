"""Where a model's envelopes are large, and how fast they move, at one point."""

import numpy as np
import sympy as sp

from symmagnus.algebra.relations import raised
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.numeric import roughly
from symmagnus.errors import ModelError
from symmagnus.picture.interaction import Picture
from symmagnus.runtime.evaluation import Array

_EDGE = 1e-4
_SAMPLES = 2**16
_NEVER = 1e12


class Envelopes:
    """The envelopes as functions of time. They are sampled densely about each t₀ in a t − t₀."""

    def __init__(self, picture: Picture, point: Point) -> None:
        t = self._time = point.time
        powers = {
            raised(*x) for m in picture.monomials for x in picture.ring.atoms.powers(m).items()
        }
        shapes = {power.xreplace(point.substitution).doit() for power in powers}
        self._shapes = [shape for shape in sp.ordered(shapes) if shape.has(t)]
        sums = [x for shape in self._shapes for x in shape.atoms(sp.Add) if x.has(t)]
        roots = (-x.xreplace({t: sp.S.Zero}) / x.diff(t) for x in sums if x.diff(t).is_number)
        self._centres = sorted({0.0, *(float(root) for root in roots if root.is_real)})

    def _around_centres(self, distances: Array) -> Array:
        return np.unique(np.add.outer(self._centres, np.concatenate([-distances, [0], distances])))

    @np.errstate(invalid="ignore")  # one that overflows does not settle
    def span(self) -> tuple[float, float] | None:
        """The times from where the first envelope starts to move to where the last settles."""
        ends = []
        for shape in self._shapes:
            times = self._around_centres(np.geomspace(1e-20, _NEVER, _SAMPLES // 2))
            values = roughly(shape, self._time, times)
            edge = _EDGE * abs(values - values[0]).max()
            moving = times[(abs(values - values[0]) > edge) & (abs(values - values[-1]) > edge)]
            if not len(moving) or abs(moving).max() > _NEVER / 10:
                raise ModelError(
                    f"the envelope {shape} does not settle, so the times cannot be guessed; give "
                    "span = [start, end] in the model file, or --span (in Python, times)"
                )
            ends += [moving[0], moving[-1]]
        return (float(min(ends)), float(max(ends))) if ends else None

    def features(self, start: float, end: float) -> tuple[float, list[float]]:
        """The largest |f′|/max|f|, and the times at which each f and each f′ peaks."""
        rate, peaks = 0.0, []
        for shape in self._shapes if end > start else ():
            close = self._around_centres((end - start) * np.geomspace(1e-8, 1e-3, 200))
            times = np.union1d(
                np.linspace(start, end, _SAMPLES), close[(start < close) & (close < end)]
            )
            times = times[np.diff(times, prepend=-np.inf) > 1e-10 * (end - start)]
            values = roughly(shape, self._time, times)
            if not np.isfinite(values).all():
                raise ModelError(f"the envelope {shape} is not finite from {start:g} to {end:g}")
            slopes, size = abs(np.diff(values) / np.diff(times)), abs(values).max()
            rate = max(rate, slopes.max() / size if size else 0)
            peaks += [times[abs(values).argmax()], times[slopes.argmax()]]
        return rate, peaks
