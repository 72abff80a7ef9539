"""What every kind of comparison with exact propagation has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from symmagnus.emit.code.binding import Point
from symmagnus.errors import ModelError
from symmagnus.notation.space import Space
from symmagnus.operators.words import State
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.runtime.arguments import check_plain
from symmagnus.runtime.evaluation import Array

Values = Mapping[Any, Any] | None
_TIMES_FOR_SIZES = 24


class Prepared(Protocol):
    """A result in numbers, on a space in which all has a size. It serves any number of points."""

    inner: Derivation
    space: Space


class Trial(ABC):
    """The exact evolution at one point, beside what each order of a result predicts.

    Attributes
    ----------
    times
        Where the two are compared.
    most_levels
        Up to how many levels the sizes of oscillators are chosen.
    names
        Of the three errors that `worst` gives.
    """

    times: Array
    point: Point
    most_levels = 300
    names = ("1 − F", "1 − F′, no kick", "1 − F, with the kick")

    def __init__(self, prepared: Any, values: Values, times: Any, most_times: int) -> None:
        self.inner: Derivation = prepared.inner
        self.space: Space = prepared.space
        self.point = self.inner.point(values)

    @staticmethod
    @abstractmethod
    def prepare(
        inner: Derivation, sizes: Mapping[int, int], relevant: Sequence[State] | None
    ) -> Prepared:
        """What its constructor takes, with sizes for the untruncated oscillators."""

    @classmethod
    @abstractmethod
    def worst(cls, prepared: Any, values: Values, times: Any) -> list[list[float]]:
        """For each order, 1 less the worst over time of each error in `names`. A pole gives nan."""

    @abstractmethod
    def evolutions(self) -> tuple[Array, Array]:
        """The exact states and the highest order's, by time, component and initial state."""

    def components_in(self, larger: Space) -> Array:
        """Where the components of its states stand among those of a larger space."""
        return np.array([larger.index[state] for state in self.space.states])

    def error(self) -> float:
        """How far the highest order is off."""
        exact, predicted = self.evolutions()
        return float(np.nan_to_num(np.linalg.norm(exact - predicted, axis=1).max()))

    def few_times(self) -> Array:
        """Enough of its times to see what a larger size changes."""
        return self.times[np.linspace(0, len(self.times) - 1, _TIMES_FOR_SIZES).astype(int)]

    @property
    def probes(self) -> Array:
        """Times at which to look for the largest value of something that varies."""
        return self.times


def checked_times(times: Any) -> Array:
    check_plain("times", times)
    try:
        array = np.atleast_1d(np.asarray(times, float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
        raise ModelError("times must be a list of finite numbers")
    return array
