"""The paths of a model that lead through a level that a truncation has cut off."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from math import ceil
from typing import NamedTuple

from symmagnus.model.sequence import each_step
from symmagnus.model.statement import Statement
from symmagnus.operators.words import OperatorSum, State, Word, is_diagonal

_MOST_STATES_WALKED = 20_000


class Hop(NamedTuple):
    """A product of operators that changes the state, and the orders that it costs a path."""

    word: Word
    cost: int

    def shift(self, site: int) -> int:
        return sum(local.shift for own, local in self.word if own == site)

    def image(self, state: State) -> State | None:
        """The state that it leads to, beyond any truncation too; None if it does not act."""
        levels = list(state)
        for site, local in self.word:
            level = local.image(state[site])
            if level is None:
                return None
            levels[site] = level
        return tuple(levels)


def _operators(
    statement: Statement, fast_jumps: Sequence[bool]
) -> Iterator[tuple[OperatorSum, int]]:
    """Each operator of a model with its cost. What is treated exactly is free."""
    if statement.H.operator:
        # Under decay a path comes back by a jump, but both sides of ρ must go out.
        yield statement.H.operator, 2 if statement.jumps else 1
    if statement.H0.operator:
        yield statement.H0.operator, 0
    elif statement.H0.mixing:
        states = statement.space.states
        entries = ((states[r], states[c], x) for (r, c), x in statement.H0.mixing.items())
        yield OperatorSum.ketbras(entries), 0
    for jump, is_fast in zip(statement.jumps, fast_jumps, strict=True):
        yield jump.operator, 0 if is_fast else 1
    for step in each_step(statement.sequence):
        yield step.pulse, 0
        yield step.add, 1


class CutPaths:
    """Walks from a state as far as an order allows, and sees how high one oscillator gets."""

    def __init__(self, statement: Statement, fast_jumps: Sequence[bool]) -> None:
        self._dims, self._must_return = statement.space.dims, not statement.jumps
        costs: dict[Word, int] = {}
        self._linked: dict[int, set[int]] = defaultdict(set)
        for operator, cost in _operators(statement, fast_jumps):
            for word in operator.terms:
                if not is_diagonal(word):
                    costs[word] = min(cost, costs.get(word, cost))
                for site, _ in word:
                    self._linked[site].update(other for other, _ in word)
        self._hops = [Hop(word, cost) for word, cost in costs.items()]
        self._near, self.stride = cache(self._hops_near), cache(self._stride)
        self.highest = cache(self._highest)

    def _stride(self, site: int) -> tuple[int, int]:
        """The most levels by which one hop moves a subsystem, and the least that one costs."""
        own = [hop for hop in self._hops if hop.shift(site)]
        longest = max((abs(hop.shift(site)) for hop in own), default=0)
        return longest, min((hop.cost for hop in own), default=0)

    def _hops_near(self, site: int, order: int) -> list[Hop]:
        """The hops that a connected process can hold, beside the two that go out and come back."""
        if not self._must_return or any(hop.cost == 0 for hop in self._hops):
            return self._hops
        sites = {site}
        for _ in range(order - 1):
            sites = sites.union(*(self._linked[other] for other in sites))
        return [hop for hop in self._hops if any(other in sites for other, _ in hop.word)]

    def _cost_to_finish(self, site: int, level: int, has_left: bool) -> int:
        """The least that a path at some level must still spend, to have been cut and be back."""
        (longest, cheapest), size = self.stride(site), self._dims[site]
        if has_left:
            hops = ceil(max(level - size + 1, 0) / longest) if self._must_return else 0
        else:
            hops = ceil((size - level) / longest) + (1 if self._must_return else 0)
        return hops * cheapest

    def _highest(self, start: State, site: int, order: int) -> dict[State, int] | None:
        """For each end of a path that goes above the top of an oscillator, how high it gets.

        It is None if there are too many paths to follow, as when a free hop can climb for ever.
        """
        size, longest = self._dims[site], self.stride(site)[0]
        if not longest:
            return {}
        ceiling = 2 * sum(self._dims) + (order + 1) * longest
        ends: dict[State, int] = {}
        seen: set[tuple[State, int]] = set()
        # The cheapest first, and of those the highest, so that an endless climb shows at once.
        pending = [(0, 1 - size, start)]
        while pending:
            spent, minus_top, state = heappop(pending)
            top = -minus_top
            if (state, top) in seen:
                continue
            seen.add((state, top))
            if top > ceiling or len(seen) > _MOST_STATES_WALKED:
                return None
            if top >= size:
                ends[state] = max(top, ends.get(state, 0))
            if spent + self._cost_to_finish(site, state[site], top >= size) > order:
                continue
            for hop in self._near(site, order):
                if spent + hop.cost > order or (after := hop.image(state)) is None:
                    continue
                higher, cost = max(top, after[site]), spent + hop.cost
                if cost + self._cost_to_finish(site, after[site], higher >= size) <= order:
                    heappush(pending, (cost, -higher, after))
        return ends
