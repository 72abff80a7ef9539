"""Signs that slow and fast were not divided as the user meant."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import sympy as sp

from symmagnus.algebra.packed import Frequency
from symmagnus.algebra.span import combination
from symmagnus.emit.formula.text import PlainText, in_message
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Finished, Kernel
from symmagnus.picture.interaction import Picture

# An entry may be there for a higher order than the one asked for.
_FEWEST_STEPS = 4
_MOST_PROCESSES = 200_000


def unused_entries(
    kernel: Kernel, order: int, motion: Callable[[], Sequence[Finished]]
) -> Iterator[Finding]:
    """The entries of `slow` and `fast` that change nothing.

    `motion` gives the terms of the result, to which jumps may bring frequencies that V has not.
    """
    picture, frequencies, text = kernel.picture, kernel.ring.frequencies, PlainText()
    statement = picture.statement
    if statement.H.floats or not (statement.scales.slow or statement.scales.fast):
        return
    own = [x for beat in picture.beats(1) for x in beat.gap.values()]
    if statement.scales.orders:
        own += [transition.gap for transition in kernel.couplings(order)]
    axes = {axis for frequency in own for axis in frequencies.vector(frequency)}
    for symbol in statement.scales.fast or ():
        if not any(frequencies.axes[axis].has(symbol) for axis in axes):
            yield Finding(
                Code.UNUSED_ENTRY,
                f"fast lists {text(symbol)}, which is in no gap and no drive frequency; list a "
                "symbol of the large energies, and see symmagnus show for the frequencies",
            )
    if not statement.scales.slow:
        return
    if statement.jumps:
        own += [transition.gap for term in motion() for transition in kernel.transitions(term)]
    steps = max(order, _FEWEST_STEPS)
    try:
        seen = _frequencies_until_matched(picture, own, steps)
    except ModelError:  # a higher order than was asked for may be resonant, or too large
        return
    for entry in _unmatched(picture, seen):
        yield Finding(
            Code.UNUSED_ENTRY,
            f"the slow entry {text(entry)} matches no frequency of up to {steps} steps, so it "
            f"changes nothing; {_nearest(entry, seen, picture)}",
        )


def _frequencies_until_matched(
    picture: Picture, direct: Sequence[Frequency], most_steps: int
) -> list[Frequency]:
    """Those of ever longer processes, for as long as some slow entry matches none of them."""
    longer = ((beat.steps, x) for beat in picture.beats(most_steps) for x in beat.gap.values())
    processes = chain(((1, x) for x in direct), longer)
    seen: dict[Frequency, None] = {}
    steps_done = 1
    for steps, frequency in islice(processes, _MOST_PROCESSES):
        if steps > steps_done:
            if not _unmatched(picture, seen):
                break
            steps_done = steps
        seen[picture.ring.frequencies.upright(frequency)] = None
    return list(seen)


def _unmatched(picture: Picture, seen: Iterable[Frequency]) -> list[sp.Expr]:
    return picture.stated_scales.unmatched(filter(picture.stated_scales.is_slow, seen))


def _nearest(entry: sp.Expr, seen: Iterable[Frequency], picture: Picture) -> str:
    frequencies = picture.ring.frequencies
    polynomial = frequencies.atoms.expand(entry)
    if entry.is_number or not frequencies.holds(polynomial) or not any(seen):
        return "remove it, and see symmagnus show for the frequencies"
    wanted = frequencies.locate(polynomial)
    differences = (
        (combination([(sign, frequencies.vector(w)), (-1, wanted)]), w * sign)
        for w in filter(None, seen)
        for sign in (1, -1)
    )
    rest, nearest = min(differences, key=lambda x: (len(x[0].keys() & wanted.keys()), len(x[0])))
    advice = f"the nearest is {PlainText()(frequencies.expr(nearest))}: list that instead"
    if rest.keys() & wanted.keys():
        return advice
    small = PlainText()(frequencies.to_sympy(rest))
    return f"{advice}, or, if {small} is small, state an H0 without it"


def averaged_too_little(kernel: Kernel, order: int, terms: Sequence[Finished]) -> Iterator[Finding]:
    """Either that nothing is fast, or that a drive is not. `terms` are those of the result."""
    if kernel.statement.sequence:  # in which nothing is meant to be fast
        return
    if _is_nothing_fast(kernel, order):
        yield _nothing_fast(kernel, order)
    elif kernel.statement.has_implied_scales:
        yield from _slow_drives(kernel, terms)


def _is_nothing_fast(kernel: Kernel, order: int) -> bool:
    """Whether H couples some levels, and neither a term of it nor a jump is fast."""
    picture = kernel.picture
    if any(picture.fast_jumps) or not picture.monomials:
        return False
    has_terms = False
    for transition in kernel.couplings(order):
        if not transition.is_slow:
            return False
        has_terms = True
    return has_terms


def _slow_drives(kernel: Kernel, terms: Sequence[Finished]) -> Iterator[Finding]:
    """A tone that only `relevant` makes slow, if some term of the result turns."""
    implied = [tone for tone in kernel.drives if kernel.is_slow_by_default(tone)]
    if implied and any(x.gap for term in terms for x in kernel.transitions(term)):
        yield Finding(
            Code.SLOW_DRIVE,
            f"the drive at {in_message(kernel.expr(implied[0]))} counts as slow, as the gaps "
            "between the relevant levels do, so it is not averaged and its counter-rotating terms "
            "stay; to average them, give slow = [], or list the detunings",
        )


def _nothing_fast(kernel: Kernel, order: int) -> Finding:
    """The finding that V has no fast part, with its likeliest cause."""
    statement, couplings = kernel.statement, list(kernel.couplings(order))
    if statement.jumps:
        return Finding(
            Code.NOTHING_FAST,
            "nothing is fast, and the result is the master equation itself: to eliminate a level "
            "that decays, name the others under relevant, or give its jump fast = true",
        )
    ring, diagonal = kernel.ring, [x.coefficient for x in couplings if x.end == x.start]
    if any(ring.reduced(ring.differentiated(coefficient)) for coefficient in diagonal):
        cause = (
            "H0 holds only the constant part of the diagonal unless it is stated, so state an H0 "
            "with a gap D(t) or a tone that is large"
        )
    elif not any(transition.gap for transition in couplings):
        cause = "the coupled levels have no gap in H0, so put the large terms on its diagonal"
    elif statement.scales.blocks:
        cause = "no term between the blocks is fast, so check blocks"
    elif statement.has_implied_scales:
        cause = (
            "the gaps between the relevant levels make every frequency slow, so list the slow "
            "ones under slow, which may be empty, or give blocks"
        )
    else:
        cause = "every frequency counts as slow, so check slow, fast and cutoff"
    return Finding(Code.NOTHING_FAST, f"nothing is fast, and the limit is H itself: {cause}")
