"""A Hermitian V in strings, as the recursions take it. Slow and fast may cut a string in two."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from math import prod
from typing import NamedTuple

from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient
from symmagnus.algebra.packed import NO_ATOMS, NO_GAPS, STILL, Frequency
from symmagnus.errors import BudgetError, ModelError
from symmagnus.operators.interface import Part
from symmagnus.operators.roots import Suspects
from symmagnus.operators.strings.layout import Ladder, Ladders, String, ladder_on, pins, with_ladder
from symmagnus.operators.strings.operator import Algebra, Cut, Strings, Terms
from symmagnus.operators.strings.ring import Gap
from symmagnus.operators.strings.spectrum import Spectrum

_Pairs = Sequence[tuple[Strings, Strings]]
# Whether a gap is slow on all the levels that some ladders cover, or else which to set apart.
Verdict = Callable[[Gap, Ladders], bool | Suspects]

# Bloch's road multiplies terms that are far apart too, which a lattice cannot afford.
MOST_SUBSYSTEMS_FOR_BLOCH = 4
_MOST_STEPS_LISTED = 200_000


class Case(NamedTuple):
    """One state of a string's neighbours, and some levels of its modes."""

    mask: int
    levels: int
    ladders: Ladders
    gap: Gap
    is_slow: bool

    def gap_at(self, n: Mapping[int, int]) -> Frequency:
        """The gap with each mode at the level given."""
        return sum((w * prod(n[k] ** p for k, p in x) for x, w in self.gap.items()), STILL)


class HermitianStrings:
    """See `Perturbation`."""

    def __init__(
        self,
        algebra: Algebra,
        V: Callable[[int], Strings],
        spectrum: Spectrum,
        verdict: Verdict,
        *,
        has_envelopes: bool,
    ) -> None:
        self._algebra, self._layout, self._ring = algebra, algebra.layout, algebra.ring
        self._spectrum, self._verdict, self.has_envelopes = spectrum, verdict, has_envelopes
        self._V = cache(V)
        self._cases = cache(lambda string: list(self._all_cases(string)))
        self._cuts = cache(self._part_cuts)
        inverse = cache(self._inverse_cuts)
        algebra.inverse_gap = lambda string: inverse(spectrum.nearby(string))
        # For each order, the strings that products of V can make, whatever their coefficients.
        self._reached: list[set[String]] = [set()]
        self._orders: dict[tuple[Ladders, Frequency], int] = {}

    def V(self, order: int) -> Strings:
        return self._V(order) if order else Strings(self._algebra, {})

    def cases(self, string: String) -> list[Case]:
        return self._cases(self._spectrum.nearby(string))

    def _all_cases(self, string: String) -> Iterator[Case]:
        mask, ket, bra, ladders, tone = string
        for more, levels in self._spectrum.cases(string):
            pending = [ladders]
            while pending:
                own = pending.pop()
                gap = self._spectrum.gap((mask | more, ket | levels, bra | levels, own, tone))
                verdict = self._verdict(gap, own)
                if isinstance(verdict, bool):
                    yield Case(more, levels, own, gap, verdict)
                    continue
                mode, shift, _, holes = ladder_on(own, verdict.mode)
                rest = Ladder(mode, shift, None, tuple(sorted([*holes, *verdict.levels])))
                apart = (Ladder(mode, shift, level) for level in verdict.levels)
                pending += [with_ladder(own, x) for x in (rest, *apart)]

    def _weighted(self, weights: list[tuple[Case, Coefficient]]) -> list[Cut]:
        by_ladders: dict[Ladders, Terms] = defaultdict(dict)
        for case, weight in weights:
            by_ladders[case.ladders][case.mask, case.levels, case.levels, (), STILL] = weight
        return [
            Cut(mask, levels, ladders, pins(ladders), factor)
            for ladders, terms in by_ladders.items()
            for (mask, levels, *_), factor in Strings(self._algebra, terms).reduced().terms.items()
        ]

    def _part_cuts(self, string: String, is_slow: bool) -> list[Cut] | None:
        cases, one = self._cases(string), {(NO_ATOMS, NO_GAPS): self._ring.gaps.one}
        kept = [(case, one) for case in cases if case.is_slow == is_slow]
        return None if len(kept) == len(cases) else self._weighted(kept)

    def _inverse_cuts(self, string: String) -> list[Cut]:
        gaps, weights = self._ring.gaps, []
        for case in self._cases(string):
            if not case.is_slow:  # in a fast operator, the slow cases of its strings cancel
                number, below = gaps.of_gap(case.gap)
                weights.append((case, {(NO_ATOMS, below): gaps.one / number}))
        return self._weighted(weights)

    def _cut(self, operator: Strings, part: Part) -> Strings:
        if part is Part.ALL:
            return operator
        nearby = self._spectrum.nearby
        return operator.cut(lambda string: self._cuts(nearby(string), part is Part.SLOW))

    def _has_slow(self, string: String) -> bool:
        return self._cuts(self._spectrum.nearby(string), True) != []

    def part(self, operator: Strings, part: Part) -> Strings:
        return self._cut(operator, part).reduced()

    def commutators(self, seed: Strings, pairs: _Pairs, part: Part) -> Strings:
        # S is anti-Hermitian and W is Hermitian, so [S, W] = S W + h.c.
        only = self._has_slow if part is Part.SLOW else None
        half = (seed * fmpq(1, 2)).plus_products(pairs, only, is_commutator=True)
        whole = half.plus_adjoint()
        return whole if part is Part.ALL else self.part(whole, part)

    def products(self, seed: Strings, pairs: _Pairs, steps_left: int) -> Strings:
        self._explore(steps_left)

        @cache
        def can_return(ladders: Ladders, tone: Frequency) -> bool:
            shifts = _shifts(ladders)
            return self._orders.get((shifts, tone), steps_left + 1) <= steps_left or not (
                shifts or tone
            )

        def is_needed(string: String) -> bool:
            return can_return(*string[3:]) and (steps_left > 0 or string[1] == string[2])

        return seed.plus_products(pairs, is_needed).reduced()

    def only_shifts(self, order: int) -> bool:
        if self.has_envelopes or len(self._layout.levels) > MOST_SUBSYSTEMS_FOR_BLOCH:
            return False
        try:
            return self._explore(order) and not any(
                (string[1] != string[2] or string[3] or string[4]) and self._has_slow(string)
                for strings in self._reached[: order + 1]
                for string in strings
            )
        except ModelError:  # the commutators will meet it again, unless its coefficient is zero
            return False

    def gaps(self, order: int) -> Iterator[tuple[int, Case]]:
        """The gaps of products of V, each with the lowest order that has it."""
        for steps in range(1, order + 1):
            if not self._explore(steps):
                raise BudgetError(f"there are too many processes of {steps} steps to list")
            for string in sorted(self._reached[steps]):
                yield from ((steps, case) for case in self.cases(string))

    def _explore(self, order: int) -> bool:
        """False if there are too many strings to list."""
        while (n := len(self._reached)) <= order:
            steps = [{(*x[:3], _shifts(x[3]), x[4]) for x in self.V(k).terms} for k in range(n + 1)]
            pairs = [(self._reached[n - k], steps[k]) for k in range(1, n)]
            if sum(len(x) * len(y) for x, y in pairs) > _MOST_STEPS_LISTED:
                return False
            found = steps[n] | {
                (m | mask, k | ket & ~m, bra | b & ~mask, _shifts((*ladders, *more)), tone + step)
                for before, after in pairs
                for m, k, b, ladders, tone in before
                for mask, ket, bra, more, step in after
                if not (b ^ ket) & m & mask
            }
            self._reached.append(found)
            for string in found:
                self._orders.setdefault(string[3:], n)
        return True


@cache
def _shifts(ladders: Ladders) -> Ladders:
    """The net change of each mode."""
    totals: dict[int, int] = defaultdict(int)
    for ladder in ladders:
        totals[ladder.mode] += ladder.shift
    return tuple(Ladder(mode, totals[mode]) for mode in sorted(totals) if totals[mode])
