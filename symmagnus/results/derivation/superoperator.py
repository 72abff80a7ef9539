"""A superoperator of a result, on numbers. Here ρ is stacked by rows."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from symmagnus.algebra.waves import Wave
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.numeric import Lowering, Numeric
from symmagnus.kernels.modal import ModalKernel
from symmagnus.operators.modal.operator import Modal
from symmagnus.operators.words import State
from symmagnus.runtime.arithmetic import Table
from symmagnus.runtime.evaluation import Array


class Superoperator:
    """A sum of terms of a result as a sparse matrix, from the kept levels to some `rows`."""

    def __init__(
        self, kept: ModalKernel, terms: Sequence[Modal], rows: Mapping[State, int]
    ) -> None:
        keys = {key: k for k, key in enumerate(dict.fromkeys(x for y in terms for x in y.terms))}
        lowering = Lowering(kept.ring, kept.picture.tau, has_poles=True)
        entries = [{(keys[x],): {Wave(x.tone): c} for x, c in term.terms.items()} for term in terms]
        self.numeric = Numeric(
            lowering.program, lowering.entries(entries), partial(Table, (len(keys),))
        )
        column = {rows[state]: k for k, state in enumerate(kept.states)}
        d, k = len(rows), len(column)
        elements = cache(lambda key: list(kept.elements(key, rows)))
        found = [
            (i * d + j, column[m] * k + column[n], number, np.sqrt(x * y))
            for key, number in keys.items()
            for (i, m, x), (j, n, y) in product(*map(elements, kept.open.liouville.sides(key)))
        ]
        table = np.array(found).reshape(-1, 4)
        self._positions, self._key, self._weight = (
            tuple(table[:, :2].T.astype(int)),
            table[:, 2].astype(int),
            table[:, 3],
        )
        self._shape = d * d, k * k
        self.pattern = self.of(np.ones(len(keys)))

    def of(self, values: Array) -> Any:
        return sparse.csr_array(
            (values[self._key] * self._weight + 0j, self._positions), self._shape
        )

    def at(self, point: Point, time: float) -> Any:
        return self.of(point.evaluate(self.numeric, time))

    def applied(self, point: Point, times: Array, columns: Array) -> Array:
        if not point.varies(self.numeric):
            return self.at(point, 0).toarray() @ columns
        values = point.evaluate(self.numeric, times)
        return np.array([self.of(x) @ y for x, y in zip(values, columns, strict=True)])
