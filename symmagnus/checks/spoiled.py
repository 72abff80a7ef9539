"""What a truncation has spoiled in one result, as a warning and as a table of entries."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product

from symmagnus.checks.truncation import Sizes, Truncation
from symmagnus.errors import ModelError
from symmagnus.findings import Finding
from symmagnus.kernels.kernel import Kernel
from symmagnus.notation.space import Space
from symmagnus.operators.words import StatePair
from symmagnus.picture.interaction import Picture

_ENTRIES_SHOWN = 3
# Pulses on many qubits can spoil as many entries as the square of the number of states.
_MOST_COUNTED = 1000


class Spoiled:
    """The spoiled entries of a result. `given` is its model with the sizes that were stated."""

    def __init__(self, given: Picture, kernel: Kernel) -> None:
        self._statement, self._kernel = given.statement, kernel
        self.truncation = Truncation(given.statement, given.fast_jumps)

    def among(
        self, series: str, pairs: Iterable[StatePair] | None, order: int
    ) -> dict[StatePair, Sizes]:
        """Those of some entries, or with none those of the matrix, with the sizes they need."""
        return dict(self._each(series, pairs, order))

    def _each(
        self, series: str, pairs: Iterable[StatePair] | None, order: int
    ) -> Iterator[tuple[StatePair, Sizes]]:
        if not self.truncation.has_paths:
            return
        if pairs is None:
            pairs = self.truncation.pairs_among(self._kernel.states, order)
        for pair in pairs:
            if series == "limit" and not self._kernel.can_join(*pair):
                continue  # across a fast gap, an entry of the limit is zero at any size
            if sizes := self.truncation.needed(*pair, order):
                yield pair, sizes

    def finding(
        self, series: str, pairs: Iterable[StatePair] | None, order: int
    ) -> Iterator[Finding]:
        """A finding if any of some entries is spoiled; with none, if any at all is."""
        if pairs is None and not self._kernel.space.has_matrices:
            return self.truncation.finding_without_matrix(order, self._kernel.can_join)
        first = dict(islice(self._each(series, pairs, order), _MOST_COUNTED))
        return self.truncation.finding(first, order, is_complete=len(first) < _MOST_COUNTED)

    def in_words(self, series: str, order: int) -> str:
        """Such as "3 entries"; nothing if none is spoiled."""
        if not self._kernel.space.has_matrices:
            return "some entries" if any(self.finding(series, None, order)) else ""
        count = len(list(islice(self._each(series, None, order), _MOST_COUNTED)))
        if count == _MOST_COUNTED:
            return "many entries"
        return {0: "", 1: "1 entry"}.get(count, f"{count} entries")

    def findings(self, series: str, order: int) -> list[Finding]:
        """Those of the entries between the relevant levels, and of what no size can mend."""
        states = self._statement.states_of_interest
        pairs = None if states is None else self.truncation.pairs_among(states, order)
        return [*self.finding(series, pairs, order), *self.truncation.everywhere(order)]

    def by_label(self, series: str, order: int) -> Mapping[tuple[str, str], Sizes]:
        space = self._kernel.space
        if space.has_matrices:
            spoiled = self.among(series, None, order).items()
            return {(space.label(row), space.label(column)): x for (row, column), x in spoiled}
        if not any(self.finding(series, None, order)):
            return {}
        return SpoiledEntries(self, self._statement.space, series, order)


class SpoiledEntries(Mapping[tuple[str, str], Sizes]):
    """The spoiled entries of a model that no matrix holds, each worked out when it is asked for.

    Any entry can be looked up. Going through them all takes the lowest two levels of each
    untruncated oscillator, and on a lattice it takes as long as the lattice has states.
    """

    def __init__(self, spoiled: Spoiled, space: Space, series: str, order: int) -> None:
        self._spoiled, self._space, self._series, self._order = spoiled, space, series, order

    def __getitem__(self, labels: tuple[str, str]) -> Sizes:
        try:
            row, column = map(self._space.state_of, labels)
            return self._spoiled.among(self._series, [(row, column)], self._order)[row, column]
        except (ModelError, KeyError):
            raise KeyError(labels) from None

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for column in product(*(range(size or 2) for size in self._space.dims)):
            rows = self._spoiled.truncation.rows(column, self._order)
            pairs = [(row, column) for row in ([column] if rows is None else rows)]
            for row, _ in self._spoiled.among(self._series, pairs, self._order):
                yield self._space.label(row), self._space.label(column)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        first = ", ".join(f"{labels}: {self[labels]}" for labels in islice(self, _ENTRIES_SHOWN))
        return f"{{{first}, ...}}"
