"""Terms that do not respect the relevant levels, a block or a sector.

Where a slow term leads out of a subspace, the part of the result within it is no effective
Hamiltonian. Where a fast term stays inside a sector, the result lacks it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symmagnus.algebra.span import Span
from symmagnus.checks.conditions import Condition
from symmagnus.emit.formula.text import PlainText, in_message
from symmagnus.expansion.projection import Projection
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Finished, Kernel
from symmagnus.kernels.transitions import Rate
from symmagnus.operators.strings.layout import UNIT
from symmagnus.operators.words import State

_MOST_LEVELS_NAMED = 4
_MOST_FREQUENCIES_NAMED = 8


class Leak(NamedTuple):
    """A term of one order of the result, from a level inside a subspace to one outside it."""

    inner: State
    outer: State
    order: int
    gap: Rate
    # Whether they are in different blocks; otherwise only one of them is relevant.
    is_across_blocks: bool


def _leaks(kernel: Kernel, terms: Sequence[Finished]) -> Iterator[Leak]:
    relevant, blocks = set(kernel.relevant or ()), kernel.blocks
    block_of = {state: number for number, block in enumerate(blocks) for state in block}
    listed = relevant | block_of.keys()

    def subspace(state: State) -> tuple[bool, int]:
        return state not in relevant, block_of.get(state, len(blocks))

    for order, term in enumerate(terms if listed else (), start=1):
        for x in kernel.transitions(term, listed):
            inner, outer = sorted((x.end, x.start), key=subspace)
            if subspace(inner) == subspace(outer) or kernel.ring.is_zero(x.coefficient):
                continue
            is_across = subspace(inner)[1] != subspace(outer)[1]
            for level in kernel.user_states(outer):
                yield Leak(kernel.user_states(inner)[0], level, order, x.gap, is_across)


def coupled_outside(kernel: Kernel, terms: Sequence[Finished]) -> Iterator[Finding]:
    """A finding for the first term, from order 1, that leaves the relevant levels or a block."""
    by_outer_level: dict[State, Leak] = {}
    for leak in _leaks(kernel, terms):
        by_outer_level.setdefault(leak.outer, leak)
    if not by_outer_level:
        return
    first = next(iter(by_outer_level.values()))
    inner, outer, *others = map(kernel.space.label, (first.inner, *by_outer_level))
    cause, advice = _cause_and_advice(kernel, first)
    if others:
        named = others[:_MOST_LEVELS_NAMED]
        if len(others) > len(named):
            named.append("...")
        cause += f" (so too {'; '.join(named)})"
    yield Finding(
        Code.COUPLED_OUTSIDE,
        f"level {outer} is outside the subspace of level {inner}, but stays coupled to it at order "
        f"{first.order}, {cause}. That block alone is not the effective Hamiltonian: {advice}",
        (inner, outer, *others),
    )


def _cause_and_advice(kernel: Kernel, leak: Leak) -> tuple[str, str]:
    statement, advice = kernel.picture.stated, "add it to relevant"
    if statement.sequence:
        return "as the pulses do not average that term away", advice
    if statement.scales.blocks:
        if not leak.is_across_blocks:
            return "as they are in one block", advice
        advice = "put the two in one block"
    if statement.jumps:
        advice += ", or make its decay fast"
    if not leak.gap:
        return "with no gap between them", advice
    takes_blocks = statement.has_matrix and not statement.jumps
    if takes_blocks and statement.has_implied_scales and kernel.is_slow_by_default(leak.gap):
        advice += ", or eliminate it by listing the relevant levels under blocks"
    else:
        advice += ", or make that frequency fast"
    gap = in_message(kernel.expr(kernel.upright(leak.gap)))
    return f"as their frequency {gap} counts as slow", advice


def leaves_sector(kernel: Kernel, terms: Sequence[Finished]) -> Iterator[Finding]:
    """The lowest order at which a result leads out of a sector that has too many states to list."""
    statement = kernel.statement
    if not statement.sector or statement.has_matrix:
        return
    term, advice = "a slow term", "widen the sector, or make that term fast"
    if statement.sequence:
        term, advice = "a term", "widen the sector, or choose pulses that average that term away"
    projection = Projection(statement.sector, kernel.algebra)
    for order, operator in enumerate(terms, start=1):
        _, outside = projection.split(kernel.as_strings(operator))
        if outside:
            yield Finding(
                Code.COUPLED_OUTSIDE,
                f"{term} of order {order} leads out of the sector, so that the part within it is "
                f"not the effective Hamiltonian; {advice}",
            )
            return


def sector_has_gaps(kernel: Kernel) -> bool:
    """Whether H₀ splits the states of a sector, in a model that does not say what is slow."""
    statement = kernel.statement
    if not statement.sector or statement.scales.names_frequencies or statement.relevant_states:
        return False
    if statement.sequence or statement.scales.blocks or not kernel.has_eigenbasis:
        return False
    H0 = kernel.as_strings(kernel.order_zero(kernel.lab_frame))
    inside = Projection(statement.sector, kernel.algebra)(H0)
    return any(string != UNIT for string in inside.terms)


def fast_in_sector(kernel: Kernel, conditions: Sequence[Condition]) -> Iterator[Finding]:
    """A finding for those of some conditions whose process joins two states of the sector."""
    sector, frequencies, span = kernel.statement.sector, kernel.ring.frequencies, Span()
    assert sector
    inside = []
    for condition in conditions:
        transition = condition.parts[0]
        sites = [site for site, _, _ in transition.changes]
        is_inside = all(sector.holds_near(x, sites) for x in (transition.end, transition.start))
        if is_inside and not transition.is_slow and span.add(frequencies.vector(condition.gap)):
            inside.append(condition)
    if not inside:
        return
    gaps = [kernel.expr(condition.gap) for condition in inside]
    listed = ", ".join(f'"{PlainText()(gap)}"' for gap in gaps[:_MOST_FREQUENCIES_NAMED])
    if len(gaps) > _MOST_FREQUENCIES_NAMED:
        listed += ", ..."
    yield Finding(
        Code.FAST_IN_SECTOR,
        f"a term of order {inside[0].steps} joins two states of the sector, but the result leaves "
        f"it out, as their gap {in_message(gaps[0])} counts as fast; to keep such terms, give "
        f"slow = [{listed}], and if those gaps are large, give slow = []",
    )
