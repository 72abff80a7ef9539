"""The ratios that must be small for a result to hold, found in the same way for every kernel.

The fast motion mixes a little of one level into another, by a coupling over its gap. Each entry of
that amplitude, at each order, is a condition. So is a slow term of V over a gap that it may close.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from functools import cache
from typing import NamedTuple, Protocol

from symmagnus.algebra.coefficients import Coefficient, scaled, total
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.checks.leading import ShorterProcesses
from symmagnus.expansion.series import within_budget
from symmagnus.kernels.kernel import Finished, Kernel, Working
from symmagnus.kernels.transitions import Rate, Transition
from symmagnus.operators.interface import Part
from symmagnus.operators.words import State

Near = Collection[State] | None
# A ratio, and its leading part.
_Pair = tuple[Transition, Transition]


class Condition(NamedTuple):
    """A ratio that must be small, over the gap of a process that takes some steps.

    It is the norm of the coefficients of its `parts`, of which there is one as a rule. `leading`
    has only the terms that are no correction to a shorter process, and may be empty.
    """

    parts: tuple[Transition, ...]
    leading: tuple[Transition, ...]
    gap: Rate
    steps: int


class Amplitudes(Protocol):
    """What a method knows of the fast motion that it has removed."""

    @property
    def check_budget(self) -> int:
        """How much work one stage of a check may take."""

    def direct(self) -> list[Working]:
        """Each fast term of V over its gap, whatever order it counts as."""

    def longer(self, order: int) -> list[Finished]:
        """The rest of the amplitudes of one order."""

    def other_ratios(self, steps: int, near: Near) -> Iterator[Transition]:
        """Any ratios of its own, each with the gap that it divides by."""


class Conditions:
    """The conditions of one derivation, by their number of steps.

    Those that *bear* on the result are the ones whose process the relevant levels, or the states
    of the sector, can reach and leave within the order.
    """

    def __init__(self, kernel: Kernel, method: Amplitudes, order: int) -> None:
        self._kernel, self._method, self._order = kernel, method, order
        self._of_steps, self._within = cache(self._found), cache(self._states_within)

    @property
    def most_steps(self) -> int:
        """The order; or less, where longer processes have no gap that a shorter one lacks."""
        return min(self._order, self._kernel.longest_process() or self._order)

    def of_steps(self, steps: int, *, is_bearing: bool) -> list[Condition]:
        """Raises `BudgetError` if they are too many to find."""
        is_filtered = is_bearing and bool(self._kernel.relevant or self._kernel.statement.sector)
        return self._of_steps(steps, is_filtered)[0]

    def _found(self, steps: int, is_bearing: bool) -> tuple[list[Condition], ShorterProcesses]:
        """The conditions of some steps, and a record of the processes up to that many."""
        kernel, method = self._kernel, self._method
        shorter = ShorterProcesses(kernel)
        if steps > 1:
            shorter.include(self._of_steps(steps - 1, is_bearing)[1])
        longer = method.longer(steps)
        with within_budget(kernel.ring.budget, method.check_budget, lambda: "it was not checked"):
            near = self._within(max(self._order - steps, 0) // 2) if is_bearing else None
            direct = self._direct(near) if steps <= 2 else []
            pairs: list[_Pair] = []
            if steps == 1:
                for of_one_order in direct:
                    pairs += shorter.with_new_parts(of_one_order)
            if steps == 2:
                fast = [transition for of_one_order in direct for transition in of_one_order]
                pairs += [(x, x) for x in (*self._rivals(fast, near), *self._changing(near))]
            pairs += [(x, x) for x in method.other_ratios(steps, near)]
            for term in longer:
                pairs += shorter.with_new_parts(self._fast(term, near))
            pairs = [pair for pair in pairs if not kernel.ring.is_zero(pair[0].coefficient)]
            if is_bearing and steps + 2 > self._order:
                pairs = [pair for pair in pairs if self._touches_sector(pair[0])]
            return self._merged(pairs, steps), shorter

    def _states_within(self, distance: int) -> Near:
        relevant = self._kernel.relevant
        if relevant is None or distance == 0:
            return relevant and set(relevant)
        return self._kernel.reached(self._within(distance - 1) or (), self._order)

    def _touches_sector(self, transition: Transition) -> bool:
        sector = self._kernel.statement.sector
        if not (sector and self._kernel.has_eigenbasis):
            return True
        sites = [site for site, _, _ in transition.changes]
        return any(sector.holds_near(state, sites) for state in (transition.end, transition.start))

    def _fast(self, term: Finished, near: Near) -> list[Transition]:
        return [x for x in self._kernel.transitions(term, near) if not x.is_slow]

    def _direct(self, near: Near) -> list[list[Transition]]:
        """Each fast coupling over its gap, by the order that it counts as."""
        finished = (self._kernel.finished(x, Part.FAST) for x in self._method.direct())
        return [self._fast(term, near) for term in finished]

    def _changing(self, near: Near) -> Iterator[Transition]:
        """The rate at which each of those changes, over its gap."""
        for operator in self._method.direct() if self._kernel.picture.has_envelopes else ():
            rate = operator.envelope_derivative().over_frequency()
            yield from self._fast(self._kernel.finished(rate, Part.FAST), near)

    def _rivals(self, fast: list[Transition], near: Near) -> Iterator[Transition]:
        """Each slow term of V, over the gaps of the fast couplings of the levels that it moves."""
        kernel, gaps = self._kernel, defaultdict[tuple[int, int], set[Rate]](set)
        for transition in fast:
            for level in _levels_changed(transition):
                gaps[level].add(kernel.upright(transition.gap))
        ends = {state for x in fast for state in (x.end, x.start)}
        around = ends if near or kernel.lists_every_transition else None
        slow = [x for x in kernel.couplings(self._order, around) if x.is_slow]
        for term in slow:
            levels = _levels_changed(term)
            if not kernel.has_eigenbasis:  # then a diagonal entry is like any other
                levels = levels or list(enumerate(term.end))
            for gap in sorted(set().union(*(gaps[level] for level in levels))):
                yield kernel.divided(term, gap)
        if kernel.has_eigenbasis and any(x.end == x.start for x in slow):
            yield from self._shifted_gaps(fast, ends)

    def _shifted_gaps(self, fast: list[Transition], ends: set[State]) -> Iterator[Transition]:
        """How far the slow diagonal of V moves the two ends of each fast coupling apart."""
        shifts: dict[State, dict[Frequency, Coefficient]] = defaultdict(lambda: defaultdict(dict))
        for x in self._kernel.couplings(self._order, ends):
            if x.is_slow and x.end == x.start:
                shifts[x.end][x.tone] = total([shifts[x.end][x.tone], x.coefficient])
        ring = self._kernel.ring
        for x in fast:
            upper, lower = shifts[x.end], shifts[x.start]
            # The widths of two levels add, where their shifts subtract.
            lower = lower | {STILL: ring.conjugate(lower[STILL])}
            for tone in sorted({*upper, *lower}):
                difference = ring.reduced(total([upper[tone], scaled(lower[tone], -1)]))
                shift = x._replace(coefficient=difference, for_every_n=None)
                yield self._kernel.divided(shift, self._kernel.upright(x.gap))

    def _merged(self, pairs: list[_Pair], steps: int) -> list[Condition]:
        """One condition for each distinct ratio, from pairs of a ratio and its leading part."""
        kernel = self._kernel
        groups: dict[Hashable, list[_Pair]] = defaultdict(list)
        for number, (whole, leading) in enumerate(pairs):
            gap = kernel.upright(whole.gap)
            if kernel.has_eigenbasis:
                groups[number, gap].append((whole, leading))
                continue
            joined = kernel.levels_joined(whole)
            groups[joined, gap].append((whole, leading))
            is_inside = joined == kernel.levels_joined(whole._replace(end=whole.start))
            if is_inside and whole.end != whole.start and not whole.tone:  # its mirror image too
                groups[joined, gap].append((whole, leading))
        distinct: dict[Hashable, Condition] = {}
        for group in groups.values():
            parts = tuple(whole for whole, _ in group)
            new = tuple(x for _, x in group if not kernel.ring.is_zero(x.coefficient))
            gap = kernel.upright(parts[0].gap)
            key = gap, *(str(x.coefficient) for x in parts), *(str(x.for_every_n) for x in new)
            distinct.setdefault(key, Condition(parts, new, gap, steps))
        return list(distinct.values())


def _levels_changed(transition: Transition) -> list[tuple[int, int]]:
    return [(site, level) for site, *levels in transition.changes for level in levels]
