"""Which terms of an amplitude are new, and which only correct those of a shorter process."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from typing import NamedTuple

from symmagnus.algebra.coefficients import Coefficient
from symmagnus.algebra.names import name_of, variables_in
from symmagnus.algebra.packed import Monomial
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.transitions import ForEveryN, Transition


class Ratio(NamedTuple):
    """An amplitude, whole and with only the terms that are no correction."""

    whole: Transition
    leading: Transition


class ShorterProcesses:
    """For each change of levels, the sets of parameters that have made it so far.

    A term that holds all of one set is a correction: g³ beside g, but not g² beside ε.
    """

    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self._parameters = kernel, cache(self._parameters_of)
        self.known: dict[Hashable, set[frozenset[str]]] = defaultdict(set)

    def include(self, other: "ShorterProcesses") -> None:
        for change, sets in other.known.items():
            self.known[change] |= sets

    def with_new_parts(self, amplitudes: Sequence[Transition]) -> list[Ratio]:
        """Each of some amplitudes of one order, with its new terms. They are known from then on."""
        changes = list(map(self._change, amplitudes))
        pairs = [Ratio(x, self._new_part(x, y)) for x, y in zip(amplitudes, changes, strict=True)]
        for transition, change in zip(amplitudes, changes, strict=True):
            sets = {self._parameters(monomial) for monomial, _ in transition.coefficient}
            self.known[change] |= sets
            self.known[abs(transition.gap)] |= sets
        return pairs

    def _change(self, transition: Transition) -> Hashable:
        """What a transition does, whatever the other subsystems and the quanta of its modes.

        A superoperator is known by its gap alone, as it may correct any process over that gap.
        """
        if transition.other_side:
            return abs(transition.gap)
        if transition.end < transition.start:
            end, start, tone = transition.start, transition.end, -transition.tone
            transition = Transition(end, start, tone)
        modes = self._kernel.space.untruncated
        changes = tuple(
            (site, after - before) if site in modes else (site, after, before)
            for site, after, before in transition.changes
        )
        return changes, transition.tone

    def _parameters_of(self, monomial: Monomial) -> frozenset[str]:
        atoms = self._kernel.ring.atoms
        return frozenset(map(name_of, variables_in(atoms.powers(monomial)) - {atoms.time}))

    def _new_part(self, transition: Transition, change: Hashable) -> Transition:
        shorter = self.known.get(change)
        if not shorter:
            return transition

        def new(coefficient: Coefficient) -> Coefficient:
            return {
                key: numerator
                for key, numerator in coefficient.items()
                if not any(old <= self._parameters(key[0]) for old in shorter)
            }

        general = transition.for_every_n
        return transition._replace(
            coefficient=new(transition.coefficient),
            for_every_n=general and ForEveryN(new(general.coefficient), general.ladders),
        )
