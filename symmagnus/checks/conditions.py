"""The ratios that must be small for a result to hold, found in the same way for every kernel.

The fast motion mixes a little of one level into another, by a coupling over its gap. Each entry of
that amplitude, at each order, is a condition. So is a slow term of V over a gap that it may close.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from functools import cache
from typing import NamedTuple, Protocol

from symmagnus.checks.leading import Ratio, ShorterProcesses
from symmagnus.checks.slow_terms import slow_terms_over_gaps
from symmagnus.errors import BudgetError, ModelError
from symmagnus.expansion.series import within_budget
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Finished, Kernel, Working
from symmagnus.kernels.transitions import Rate, Transition
from symmagnus.operators.interface import Part
from symmagnus.operators.words import State

Near = Collection[State] | None


class Condition(NamedTuple):
    """A ratio that must be small, over the gap of a process that takes some steps.

    It is the norm of the coefficients of its `parts`, of which there is one as a rule. `leading`
    has only the terms that are no correction to a shorter process, and may be empty.
    """

    parts: tuple[Transition, ...]
    leading: tuple[Transition, ...]
    gap: Rate
    steps: int


class _Stage(NamedTuple):
    """The conditions of some steps, and a record of all the processes of up to that many."""

    conditions: list[Condition]
    processes: ShorterProcesses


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

    A condition *bears* on the result if, within the order, a path from the relevant levels or the
    sector can go out to its process, take it, and come back. `is_bearing` asks for those alone.
    """

    def __init__(self, kernel: Kernel, method: Amplitudes, order: int) -> None:
        self._kernel, self._method, self._order = kernel, method, order
        self._stage, self._within = cache(self._derive_stage), cache(self._states_within)

    @property
    def most_steps(self) -> int:
        """The order; or less, where longer processes have no gap that a shorter one lacks."""
        return min(self._order, self._kernel.longest_process() or self._order)

    def of_steps(self, steps: int, *, is_bearing: bool) -> list[Condition]:
        """The conditions of so many steps. Raises `ModelError` if they cannot all be found."""
        is_filtered = is_bearing and bool(self._kernel.relevant or self._kernel.statement.sector)
        return self._stage(steps, is_filtered).conditions

    def up_to(self, most_steps: int, *, is_bearing: bool) -> tuple[list[Condition], list[Finding]]:
        """The conditions, the shortest first; and a finding if the longer ones were not found."""
        found: list[Condition] = []
        for steps in range(1, min(most_steps, self.most_steps) + 1):
            try:
                found += self.of_steps(steps, is_bearing=is_bearing)
            except ModelError as error:
                return found, [not_checked(steps, error)]
        return found, []

    def _derive_stage(self, steps: int, is_bearing: bool) -> _Stage:
        kernel, method = self._kernel, self._method
        processes = ShorterProcesses(kernel)
        if steps > 1:
            processes.include(self._stage(steps - 1, is_bearing).processes)
        # The steps that the process leaves of the order are half for the way out, and half back.
        steps_out = max(self._order - steps, 0) // 2
        longer = method.longer(steps)
        with within_budget(kernel.ring.budget, method.check_budget, lambda: "it was not checked"):
            near = self._within(steps_out) if is_bearing else None
            ratios = self._of_couplings(steps, near, processes)
            ratios += [Ratio(x, x) for x in method.other_ratios(steps, near)]
            for term in longer:
                ratios += processes.with_new_parts(self._fast(term, near))
            ratios = [x for x in ratios if not kernel.ring.is_zero(x.whole.coefficient)]
            if is_bearing and steps_out == 0:
                ratios = [x for x in ratios if self._touches_sector(x.whole)]
            return _Stage(self._distinct(ratios, steps), processes)

    def _of_couplings(self, steps: int, near: Near, processes: ShorterProcesses) -> list[Ratio]:
        """The ratios that V itself gives.

        At one step they are its fast terms over their gaps. At two they are its slow terms, and the
        rates of its envelopes, over those same gaps.
        """
        if steps == 1:
            return [x for fast in self._direct(near) for x in processes.with_new_parts(fast)]
        if steps > 2:
            return []
        fast = [x for couplings in self._direct(near) for x in couplings]
        slow = slow_terms_over_gaps(self._kernel, self._order, fast, is_local=near is not None)
        return [Ratio(x, x) for x in (*slow, *self._changing(near))]

    def _states_within(self, distance: int) -> Near:
        """The states that so many terms of V reach from the relevant ones; None stands for all."""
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
        """The rate at which each fast coupling over its gap changes, over that gap once more."""
        for operator in self._method.direct() if self._kernel.picture.has_envelopes else ():
            rate = operator.envelope_derivative().over_frequency()
            yield from self._fast(self._kernel.finished(rate, Part.FAST), near)

    def _distinct(self, ratios: list[Ratio], steps: int) -> list[Condition]:
        """One condition for each ratio that differs from the others."""
        kernel, distinct = self._kernel, dict[Hashable, Condition]()
        groups = [[ratio] for ratio in ratios] if kernel.has_eigenbasis else self._by_levels(ratios)
        for group in groups:
            parts = tuple(ratio.whole for ratio in group)
            new = tuple(x.leading for x in group if not kernel.ring.is_zero(x.leading.coefficient))
            gap = kernel.upright(parts[0].gap)
            key = gap, *(str(x.coefficient) for x in parts), *(str(x.for_every_n) for x in new)
            distinct.setdefault(key, Condition(parts, new, gap, steps))
        return list(distinct.values())

    def _by_levels(self, ratios: list[Ratio]) -> list[list[Ratio]]:
        """The entries between each two eigenspaces of H₀, whose norm no basis changes."""
        kernel, groups = self._kernel, defaultdict[Hashable, list[Ratio]](list)
        for ratio in ratios:
            entry, joined = ratio.whole, kernel.levels_joined(ratio.whole)
            group = groups[joined, kernel.upright(entry.gap)]
            group.append(ratio)
            is_within_one = joined == kernel.levels_joined(entry._replace(end=entry.start))
            if is_within_one and entry.end != entry.start and not entry.tone:
                group.append(ratio)  # for its mirror image, which is in the same block
        return list(groups.values())


def not_checked(steps: int, error: ModelError) -> Finding:
    """The finding that the search for resonances stopped at processes of some steps."""
    processes = "couplings" if steps == 1 else f"processes of {steps} steps or more"
    cause = str(error)
    if isinstance(error, BudgetError):
        cause = (
            "that would outgrow its share of the budget; to have them checked, raise max_terms "
            "(--max-terms)"
        )
    return Finding(Code.NOT_CHECKED, f"the {processes} were not checked for resonances, as {cause}")
