"""The transitions of a sum of strings, which has far more entries than can be listed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count, product
from math import prod
from typing import NamedTuple

from symmagnus.algebra.coefficients import total
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.waves import Wave
from symmagnus.kernels.transitions import ForEveryN, Transition
from symmagnus.operators.conversions import element
from symmagnus.operators.strings.layout import Ladder, Ladders, String, ladder_on
from symmagnus.operators.strings.operator import Strings, Terms
from symmagnus.operators.words import State
from symmagnus.picture.strings import StringPicture

# If its spectators have more states, a change is looked at in those that its strings name.
_MOST_SPECTATOR_STATES = 32


class _Change(NamedTuple):
    """What some strings all change. It is itself a string, and has the fields of one."""

    mask: int
    ket: int
    bra: int
    ladders: Ladders
    tone: Frequency


class StringTransitions:
    """Groups the strings by what they change, and adds up each group in some states.

    A change is the levels flipped, the shift of each mode, and the tone. The other subsystems
    that its coefficient or its gap depends on are its spectators.
    """

    def __init__(self, picture: StringPicture) -> None:
        self._picture, self._layout = picture, picture.algebra.layout
        self._sites = range(len(self._layout.levels))
        self._every_field = sum(map(self._layout.field, self._sites))

    def of(self, operator: Strings, near: Collection[State] | None) -> Iterator[Transition]:
        packed = {state: self._packed(state) for state in sorted(near or ())}
        for change, terms in self._groups(operator).items():
            adjoint, _ = self._layout.adjoint(change)
            is_first_of_pair = _rank(change) >= _rank(_Change(*adjoint))
            if near is None:
                starts = list(self._typical_starts(change, terms)) if is_first_of_pair else []
            else:
                starts = [state for state, x in packed.items() if x & change.mask == change.bra]
            for start in starts:
                end = self._end(change, start)
                if min(end) >= 0 and (is_first_of_pair or end not in packed):
                    yield from self._between(change, terms, end, start)

    def _packed(self, state: State) -> int:
        return self._layout.packed((k, n) for k, n in enumerate(state) if self._layout.levels[k])

    def _groups(self, operator: Strings) -> dict[_Change, Terms]:
        groups: dict[_Change, Terms] = defaultdict(dict)
        for string, coefficient in operator.terms.items():
            _, ket, bra, ladders, tone = string
            flips = self._layout.marks(ket ^ bra) * self._layout.full
            shifts = tuple(Ladder(x.mode, x.shift) for x in ladders if x.shift)
            groups[_Change(flips, ket & flips, bra & flips, shifts, tone)][string] = coefficient
        return groups

    def _end(self, change: _Change, start: State) -> State:
        end = list(start)
        for site, ket, _ in self._layout.factors(change):
            end[site] = ket
        for ladder in change.ladders:
            end[self._layout.modes[ladder.mode]] += ladder.shift
        return tuple(end)

    def _typical_starts(self, change: _Change, terms: Terms) -> Iterator[State]:
        """Each state of the spectators, with the modes low, and all else at its first level."""
        layout = self._layout
        lowered = [
            max(-ladder_on(change.ladders, mode).shift, 0) for mode in range(len(layout.modes))
        ]
        for levels, numbers in product(self._spectators(change, terms), self._low_numbers(terms)):
            state = [0] * len(self._sites)
            for site in layout.sites(levels):
                state[site] = layout.at(levels, site)
            for site, number, taken in zip(layout.modes, numbers, lowered, strict=True):
                state[site] = number + taken
            yield tuple(state)

    def _spectators(self, change: _Change, terms: Terms) -> list[int]:
        """The packed states of the finite subsystems in which to look at a change."""
        layout, spectrum = self._layout, self._picture.spectrum
        sites = {site for mask, *_ in terms for site in layout.sites(mask & ~change.mask)}
        listed = sorted(sites.union(spectrum.neighbours(change)))
        if prod(len(layout.levels[site]) for site in listed) <= _MOST_SPECTATOR_STATES:
            choices = product(*(layout.levels[site] for site in listed))
            return [change.bra | layout.packed(zip(listed, x, strict=True)) for x in choices]
        named = []
        for string in terms:
            _, _, bra, _, _ = string
            named += [bra | levels for _, levels in spectrum.cases(string)]
        return list(dict.fromkeys(named))

    def _low_numbers(self, terms: Terms) -> list[tuple[int, ...]]:
        """The lowest n at which each string acts, and one quantum in each mode that it holds."""
        modes, found = range(len(self._layout.modes)), dict[tuple[int, ...], None]()
        for (_, _, _, own, _), coefficient in terms.items():
            ladders = [ladder_on(own, mode) for mode in modes]
            lowest = tuple(next(filter(ladder.holds, count())) for ladder in ladders)
            found[lowest] = None
            in_coefficient = self._picture.algebra.ring.modes(coefficient)
            for mode, ladder in enumerate(ladders):
                if lowest[mode] == 0 and (ladder.shift or in_coefficient >> mode & 1):
                    found[(*lowest[:mode], 1, *lowest[mode + 1 :])] = None
        return list(found)

    def _between(
        self, change: _Change, terms: Terms, end: State, start: State
    ) -> Iterator[Transition]:
        """The transition that some strings make between two states, if any of them acts there."""
        layout, picture, tone = self._layout, self._picture, change.tone
        ket, bra = self._packed(end), self._packed(start)
        pinned = tuple(
            Ladder(mode, end[site] - start[site], min(end[site], start[site]))
            for mode, site in enumerate(layout.modes)
        )
        acting = {x: coefficient for x, coefficient in terms.items() if _acts(x, bra, pinned)}
        if not acting:
            return
        picture.ring.budget.products += len(acting)
        picture.ring.budget.check(0)
        gap = picture.spectrum.gap((self._every_field, ket, bra, pinned, tone)).get((), STILL)
        entry = element(Strings(picture.algebra, acting), end, start)[Wave(tone)]
        ladders, *others = {own for _, _, _, own, _ in acting}
        general = None if others else ForEveryN(total(acting.values()), ladders)
        yield Transition(end, start, tone, gap, picture.scales.is_slow(gap), entry, general)


def _acts(string: String, levels: int, pinned: Ladders) -> bool:
    """Whether a string acts on some packed levels, with each mode at its pinned number."""
    mask, _, bra, ladders, _ = string
    return levels & mask == bra and all(x.holds(pinned[x.mode].level or 0) for x in ladders)


def _rank(change: _Change) -> tuple[list[int], int, int]:
    """Of a change and its adjoint, one has the higher rank."""
    return [ladder.shift for ladder in change.ladders], change.ket, change.tone
