"""What is doubtful about an effective master equation."""

from collections.abc import Iterator, Sequence
from itertools import compress

from symmagnus.algebra.names import name_of, variables_in
from symmagnus.checks.scales import averaged_too_little, unused_entries
from symmagnus.checks.truncation import enough, spoiled_finding
from symmagnus.expansion.decay import MasterEquation
from symmagnus.findings import Code, Finding
from symmagnus.operators.words import State
from symmagnus.picture.couplings import Couplings
from symmagnus.picture.decay import Closed, DecayPicture


def scales_under_decay(
    picture: DecayPicture, equation: MasterEquation, order: int
) -> Iterator[Finding]:
    """The checks on slow and fast, where the jumps bring frequencies of their own."""
    closed, V = picture.closed, picture.no_jump.V(1)
    own = [picture.ring.real_part(picture.hilbert.frequency(key)) for key in V.terms]
    terms = (equation.generator(n) for n in range(1, order + 1))
    slow = [picture.liouville.modes.frequency(key) for term in terms for key in term.terms]
    yield from unused_entries(closed, order, own, slow)
    couplings = Couplings(
        are_all_slow=bool(V.hermitian_part()) and all(map(picture.is_slow_in_H, V.terms)),
        frequencies=own,
        # A term of V that leads to a fast decay may leave nothing that turns, so ask the result.
        slow_frequencies=slow,
    )
    yield from averaged_too_little(closed, couplings)
    fast = (x.rate for x in compress(closed.statement.jumps, closed.fast_jumps))
    for name in sorted(closed.statement.orders.keys() & set(map(name_of, variables_in(fast)))):
        text = f"orders: {name} is in a fast rate, which has no order; or say fast = false"
        yield Finding(Code.UNUSED_ENTRY, text)


def truncation_under_decay(
    given: Closed, picture: DecayPicture, ends: Sequence[State] | None, order: int
) -> Iterator[Finding]:
    """Whether the paths from some states, or from the relevant ones, reach a level that was cut.

    A step of H counts as two orders, there and back; a weak jump as one, and a fast one as none.
    """
    statement, space = given.statement, given.space
    cut = [k for k, x in enumerate(space.subsystems) if x.is_truncated]
    if not (cut and statement.operator) or statement.operator.is_displaced:
        return
    steps = [(statement.operator, 2)]
    steps += [
        (x.operator, 0 if is_fast else 1)
        for x, is_fast in zip(statement.jumps, given.fast_jumps, strict=True)
    ]
    starts = ends or statement.relevant_states or [picture.states[k] for k in picture.kept]
    costs, pending = dict.fromkeys(starts, 0), list(starts)
    while pending:
        state = pending.pop()
        for operator, cost in steps:
            for step in operator.neighbours(state):
                if costs[state] + cost < costs.get(step, order + 1):
                    costs[step] = costs[state] + cost
                    pending.append(step)
    needed = {
        space.subsystems[k].name: top + 1
        for k in cut
        if (top := max(x[k] for x in costs)) >= space.dims[k]
    }
    if not needed:
        return
    is_kept = any(x[k] == space.dims[k] - 1 for x in starts for k in cut)
    if ends or statement.relevant_states or not is_kept:
        yield spoiled_finding(f"the result at order {order}; {enough(needed)}")
    else:
        names = " and ".join(needed)
        yield spoiled_finding(
            f'the top levels of {names} at order {order}; an "oscillator" has no top'
        )
