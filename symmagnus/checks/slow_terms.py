"""The slow terms of V move the levels, and must not close the gap of a fast coupling."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from symmagnus.algebra.coefficients import Coefficient, scaled, total
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.transitions import Rate, Transition
from symmagnus.operators.words import State


def slow_terms_over_gaps(
    kernel: Kernel, order: int, fast: Sequence[Transition], *, is_local: bool
) -> Iterator[Transition]:
    """Each slow term of V, over the gaps of those of some fast couplings whose levels it moves.

    `is_local` says that the fast couplings are only those near some states.
    """
    gaps: dict[tuple[int, int], set[Rate]] = defaultdict(set)
    for transition in fast:
        for level in _levels_changed(transition):
            gaps[level].add(kernel.upright(transition.gap))
    ends = {state for transition in fast for state in (transition.end, transition.start)}
    near = None if kernel.samples_spectators and not is_local else ends
    slow = [transition for transition in kernel.couplings(order, near) if transition.is_slow]
    for term in slow:
        levels = _levels_changed(term)
        if not levels and not kernel.has_eigenbasis:  # then a diagonal entry is like any other
            levels = list(enumerate(term.end))
        for gap in sorted(set().union(*(gaps[level] for level in levels))):
            yield kernel.divided(term, gap)
    if kernel.has_eigenbasis and any(term.end == term.start for term in slow):
        yield from _shifted_gaps(kernel, order, fast, ends)


def _levels_changed(transition: Transition) -> list[tuple[int, int]]:
    """Each subsystem that it changes, once with its level after and once with that before."""
    return [(site, level) for site, *levels in transition.changes for level in levels]


def _shifted_gaps(
    kernel: Kernel, order: int, fast: Sequence[Transition], ends: set[State]
) -> Iterator[Transition]:
    """How far the slow diagonal of V moves the two ends of each fast coupling apart, by tone."""
    shifts: dict[State, dict[Frequency, Coefficient]] = defaultdict(dict)
    for term in kernel.couplings(order, ends):
        if term.is_slow and term.end == term.start:
            own = shifts[term.end]
            own[term.tone] = total([own.get(term.tone, {}), term.coefficient])
    for coupling in fast:
        upper, lower = shifts[coupling.end], dict(shifts[coupling.start])
        # The widths of two levels add, where their shifts subtract.
        lower[STILL] = kernel.ring.conjugate(lower.get(STILL, {}))
        for tone in sorted({*upper, *lower}):
            difference = total([upper.get(tone, {}), scaled(lower.get(tone, {}), -1)])
            shift = coupling._replace(coefficient=kernel.ring.reduced(difference), for_every_n=None)
            yield kernel.divided(shift, kernel.upright(coupling.gap))
