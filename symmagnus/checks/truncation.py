"""Which entries of a result feel that an oscillator was cut short."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from math import inf

from symmagnus.checks.cut_paths import CutPaths
from symmagnus.findings import Code, Finding
from symmagnus.model.statement import Statement
from symmagnus.operators.words import State, StatePair

# For some oscillators by name, how many levels would be enough: a whole number, or infinity.
Sizes = dict[str, float]

_MOST_NAMED = 3


class Truncation:
    """Finds the spoiled entries: those that a path reaches by way of a level that was cut off.

    It reads the model as stated, and so is the same for every kernel.
    """

    def __init__(self, statement: Statement, fast_jumps: Sequence[bool]) -> None:
        self._statement, self._space, self._fast_jumps = statement, statement.space, fast_jumps
        operator = statement.H.operator
        self._is_displaced = bool(operator and operator.is_displaced)
        parts = enumerate(self._space.subsystems)
        self._cut = [site for site, part in parts if part.is_truncated] if operator else []

    @cached_property
    def _paths(self) -> CutPaths:
        return CutPaths(self._statement, self._fast_jumps)

    @property
    def has_paths(self) -> bool:
        """Whether any entry can be singled out. A function such as exp(a† − a) spoils them all."""
        return bool(self._cut) and not self._is_displaced

    @cached_property
    def _endless(self) -> list[int]:
        """The oscillators that H₀ or a pulse leads up without end."""
        free = [site for site in self._cut if self._paths.stride(site)[1] == 0]
        return [
            site
            for site in free
            if self._paths.stride(site)[0]
            and any(self._paths.highest(state, site, 0) is None for state in self.samples())
        ]

    def samples(self) -> list[State]:
        """States with like subsystems at like levels, the lowest first, within the sector."""
        space, sector = self._space, self._statement.sector
        allowed = sector.levels if sector else {}
        # An untruncated oscillator holds one quantum, so that it can give as well as take.
        choices = [allowed.get(k, range(size) or [1]) for k, size in enumerate(space.dims)]
        heights = max((space.dims[site] for site in self._cut), default=1)
        others = max((x for k, x in enumerate(space.dims) if k not in self._cut), default=1)
        found: dict[State, None] = {}
        for height, other in product(range(heights), range(others or 1)):
            wanted = (height if site in self._cut else other for site in range(len(choices)))
            state = tuple(x[min(n, len(x) - 1)] for x, n in zip(choices, wanted, strict=True))
            found[state] = None
        return list(found)

    def needed(self, row: State, column: State, order: int) -> Sizes:
        """The sizes that would hold all the paths of one entry; none if it has them already."""
        if order == 0 or not self.has_paths:
            return {}
        tops = {site: self._top(row, column, site, order) for site in self._cut}
        parts, dims = self._space.subsystems, self._space.dims
        return {parts[site].name: top + 1 for site, top in tops.items() if top >= dims[site]}

    def _top(self, row: State, column: State, site: int, order: int) -> float:
        """The highest level of one oscillator on the paths of an entry, if that is cut off."""
        if site in self._endless:
            return inf
        walks = [self._paths.highest(column, site, order)]
        if self._statement.jumps:
            walks.append(self._paths.highest(row, site, order))
        finished = [ends for ends in walks if ends is not None]
        if len(finished) < len(walks):  # a bound, from a path that goes straight up and down
            return (row[site] + column[site] + order * self._paths.stride(site)[0]) // 2
        if self._statement.jumps:  # a jump may end any path, so each one from either level counts
            return max((top for ends in finished for top in ends.values()), default=0)
        return finished[0].get(row, 0)

    def rows(self, column: State, order: int) -> list[State] | None:
        """The only rows that can be spoiled in a column; None if any can be."""
        if order == 0 or not self.has_paths:
            return []
        if self._statement.jumps or self._endless:
            return None
        found: set[State] = set()
        for site in self._cut:
            ends = self._paths.highest(column, site, order)
            if ends is None:
                return None
            found.update(ends)
        dims = self._space.dims
        return sorted(row for row in found if all(row[k] < dims[k] for k in self._cut))

    def pairs_among(self, states: Sequence[State], order: int) -> Iterator[StatePair]:
        """The entries between some states that are worth asking `needed` about."""
        listed = set(states)
        for column in states if self.has_paths else ():
            rows = self.rows(column, order)
            for row in states if rows is None else rows:
                if row in listed:
                    yield row, column

    def everywhere(self, order: int) -> Iterator[Finding]:
        """A finding if no size is enough, so that every entry is off by an unknown amount."""
        if self._cut and self._is_displaced and order > 1:
            yield Finding(
                Code.TRUNCATED_EVERYWHERE,
                "a function of a and a† couples every level, so from order 2 each entry feels the "
                "truncation a little; enlarge the oscillator to see how much",
            )
        yield from self.before_diagonalising()

    def before_diagonalising(self) -> Iterator[Finding]:
        """A finding if what is treated exactly reaches the top of an oscillator from any level."""
        if self.has_paths and self._endless:
            names = " and ".join(self._space.subsystems[site].name for site in self._endless)
            cause, advice = "H0", "leave that term out of H0"
            if self._statement.sequence:
                cause, advice = "a pulse", "write that term under add"
            yield Finding(
                Code.TRUNCATED_EVERYWHERE,
                f"{cause} couples every level of {names}, and is diagonalised after the "
                "truncation, so every entry and every energy feels it, the lowest too; enlarge "
                f"{names} until what you need stands still, or {advice}",
            )

    def finding(
        self, spoiled: Mapping[StatePair, Sizes], order: int, *, is_complete: bool = True
    ) -> Iterator[Finding]:
        """One finding for some spoiled entries. They may be examples, and not all there are."""
        if not spoiled:
            return
        needed: Sizes = {}
        for sizes in spoiled.values():
            for name, size in sizes.items():
                needed[name] = max(size, needed.get(name, 0))
        if inf in needed.values():
            yield from self.everywhere(order)
            return
        # One off the diagonal may be zero at any size, and would be a poor example.
        diagonal = [(row, column) for row, column in spoiled if row == column]
        row, column = map(self._space.label, min(diagonal or spoiled))
        entries = f"<{row}|H|{column}>"
        if not is_complete:
            entries += " and others"
        elif len(spoiled) > 1:
            entries += f" and {len(spoiled) - 1} more"
        states = sorted({state for pair in spoiled for state in pair})
        yield Finding(
            Code.SPOILED,
            f"Truncation has spoiled {entries} at order {order}; {_enough(needed)}"
            f"{'' if is_complete else ' for that one'}.",
            tuple(map(self._space.label, states)),
        )

    def finding_without_matrix(
        self, order: int, can_join: Callable[[State, State], bool]
    ) -> Iterator[Finding]:
        """The lowest of some sample entries that is spoiled, where there are too many to list."""
        if not self.has_paths:
            return
        for state in self.samples():
            if can_join(state, state) and (sizes := self.needed(state, state, order)):
                yield from self.finding({(state, state): sizes}, order, is_complete=False)
                return
        fixed = self._statement.sector.levels if self._statement.sector else {}
        moved = [site for site in self._cut if self._paths.stride(site)[0] and site not in fixed]
        if moved and order > 1:
            names = _listed([self._space.subsystems[site].name for site in moved])
            yield Finding(Code.SPOILED, f"Truncation has spoiled the top levels of {names}.")


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"
    return " and ".join(names)


def _enough(needed: Sizes) -> str:
    if len(needed) > _MOST_NAMED:
        return f"{max(needed.values())} levels of {_listed(sorted(needed))} would be enough"
    sizes = " and ".join(f"{needed[name]} levels of {name}" for name in sorted(needed))
    return f"{sizes} would be enough"
