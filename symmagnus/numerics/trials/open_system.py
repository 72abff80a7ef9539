"""An effective master equation, its slip and its embedding, as sparse matrices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from symmagnus.errors import ModelError
from symmagnus.operators.modal.operator import Modal
from symmagnus.operators.words import State
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.results.derivation.superoperator import Superoperator
from symmagnus.results.jumps import kept_levels
from symmagnus.runtime.evaluation import Array


class OpenSystem:
    """A result with a size for every oscillator, built once for any number of points."""

    def __init__(
        self, inner: Derivation, sizes: Mapping[int, int], relevant: Sequence[State]
    ) -> None:
        self.inner, self.sizes, self.relevant = inner, dict(sizes), list(relevant)
        self.space = inner.given.space.resized(sizes)
        decay = inner.decay
        names = {self.space.subsystems[site].name: sizes[site] for site in decay.open.modes}
        self.matrices = kept_levels(inner, names or None)
        for state in relevant:
            if state not in self.space.index:
                raise ModelError(f"the relevant level {self.space.label(state)} needs larger sizes")
        self.kept = self.matrices.index
        self.generator = cache(self._generator)
        self.slip = cache(lambda n: self._series(decay.equation.slip, n, self.kept))
        self.embedding = cache(
            lambda n: self._series(decay.equation.embedding, n, self.space.index)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenSystem, (self.inner, self.sizes, self.relevant)

    def _generator(self, order: int, frame: str) -> Superoperator:
        R = self.inner.frame(frame)
        terms = [self.inner.decay.generator(n, R) for n in range(order + 1)]
        return Superoperator(self.matrices, terms, self.kept)

    def _series(
        self, term: Callable[[int], Modal], order: int, rows: Mapping[State, int]
    ) -> Superoperator:
        with self.inner.budgeted("its slip was not completed"):
            return Superoperator(self.matrices, [term(n) for n in range(order + 1)], rows)

    @cached_property
    def frame(self) -> str:
        """The one in which the effective equation is simplest to follow."""
        try:
            self.inner.frame("rotating")
        except ModelError:
            return "interaction"
        return "interaction" if self.inner.picture.has_envelopes else "rotating"

    @cached_property
    def H(self) -> Any:
        return replace(self.inner.statement, space=self.space).exact_H

    def initial(self, rows: Mapping[State, int]) -> Array:
        """Each |i⟩⟨j| of the relevant levels, as a column."""
        modes = [rows[i] * len(rows) + rows[j] for i, j in product(self.relevant, repeat=2)]
        columns = np.zeros((len(rows) ** 2, len(modes)), complex)
        columns[modes, range(len(modes))] = 1
        return columns
