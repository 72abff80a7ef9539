"""Whether the orders that were not asked for matter, at a model's own values.

Every condition can be small and the result still be of no use: its terms may nearly cancel, or a
longer process may be resonant. So two more orders are derived where that costs little, and the
motion with them is compared with the motion without.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np

from symmagnus.checks.conditions import Amplitudes
from symmagnus.checks.resonances import gap_in_words
from symmagnus.checks.slow_motion import SlowMotion, gaps_at
from symmagnus.checks.smallness import NEAR_RESONANCE, KnownValues, Weighed, values_at
from symmagnus.checks.span import SLOW_PERIODS
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.envelopes import Envelopes
from symmagnus.emit.formula.text import how_to_make_slow
from symmagnus.errors import ModelError
from symmagnus.expansion.series import Series
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Finished, Kernel
from symmagnus.kernels.transitions import Transition
from symmagnus.operators.interface import Part
from symmagnus.operators.words import State
from symmagnus.runtime.evaluation import Array

ORDERS_AHEAD = 2
# Somewhat less than the error at which validate gives a result up, as this is an estimate. The
# angles are those that make such an error: an infidelity, and with jumps a distance.
_TOO_MUCH = 0.06
_ANGLE_TOO_MUCH, _ANGLE_TOO_MUCH_UNDER_DECAY = 0.5, 0.06
# An order is about this many times the square of the largest condition, beside the last but one.
_GROWTH = 3
# Of a process that the kick does not have: the mixing that loses so much, and its angle in a span.
_MIXING_TOO_MUCH, _ANGLE_THAT_SHOWS = 0.12, 0.2
_TIMES = 17
_ORDERS_OF_SHIFTS = 4


class Derived(Amplitudes, Protocol):
    """What is needed of a method."""

    kernel: Kernel
    order: int

    def series(self, name: str) -> Series[Finished]: ...
    def motion(self) -> Sequence[Finished]: ...
    def shortest_span(self, point: Point) -> float: ...
    def small_parameter(self) -> float: ...


def next_orders(further: Derived, known: KnownValues) -> list[Finding]:
    """What a method that goes `ORDERS_AHEAD` shows. Raises `BudgetError` if it costs too much."""
    kernel, (point,), order = further.kernel, known.points, further.order - ORDERS_AHEAD
    motion = SlowMotion(kernel, further.motion(), point)
    span = _span(further, motion, point, order)
    if span is None:
        return []
    if resonance := list(_hidden_resonance(further, motion.starts, known, span)):
        return resonance
    if motion.angle(order + 1, span) < _tolerated_angle(kernel) / 2:
        return []
    change = motion.change(order, span)
    if change <= _TOO_MUCH:
        return []
    measure = "a distance" if kernel.statement.jumps else "an infidelity"
    text = (
        f"orders {order + 1} and {order + 2} are not negligible: from t = {span[0]:.3g} to "
        f"{span[1]:.3g} they change the evolution by {measure} of about {change:.2g}; derive a "
        "higher order, or give a shorter span"
    )
    return [Finding(Code.NEXT_ORDERS, text, size=change)]


def not_looked_ahead(
    method: Derived, known: KnownValues, weighed: Sequence[Weighed]
) -> list[Finding]:
    """A finding that the next orders were not derived, unless they are sure enough to be small.

    They are guessed from the largest condition: beside the last two orders where those can be
    followed, and otherwise beside the leading one. `weighed` has the largest first.
    """
    kernel, (point,), order = method.kernel, known.points, method.order
    largest, where = method.small_parameter(), ""
    if weighed and weighed[0].size > largest:
        largest, condition = weighed[0]
        gap, place = kernel.expr(condition.gap), kernel.place_in_words(condition.parts[0])
        where = f" over {gap_in_words(gap, known.given, place, condition.steps)}"
    angle = SLOW_PERIODS * 2 * np.pi * largest ** max(order - order % 2, 1)
    if order > 1 and angle < _tolerated_angle(kernel) and not kernel.statement.H.floats:
        with suppress(ModelError):
            motion = SlowMotion(kernel, method.motion(), point)
            if span := _span(method, motion, point, order):
                angle = _GROWTH * largest**2 * motion.angle(max(order - 1, 2), span)
    if angle < _tolerated_angle(kernel):
        return []
    text = (
        f"it was not checked whether the orders above {order} matter, as that would cost too "
        f"much, and with a condition of {largest:.2g}{where} they may; validate will tell"
    )
    return [Finding(Code.NOT_CHECKED, text, size=largest)]


def _tolerated_angle(kernel: Kernel) -> float:
    return _ANGLE_TOO_MUCH_UNDER_DECAY if kernel.statement.jumps else _ANGLE_TOO_MUCH


def _span(
    method: Derived, motion: SlowMotion, point: Point, order: int
) -> tuple[float, float] | None:
    """The one that validate takes by default for a result of some order; None if it has none."""
    picture = method.kernel.picture
    try:
        span = point.span(picture.statement.requests.span)
        if not span and picture.has_envelopes:
            span = Envelopes(picture, point).span()
    except ModelError:  # an envelope that never settles
        return None
    if span:
        return span
    # Where the orders of the result do nothing, the further ones set the time.
    for highest in (order, method.order):
        end = motion.slow_time(highest, np.zeros(1))
        if np.isfinite(end):
            return 0, max(end, method.shortest_span(point))
    return None


def _hidden_resonance(
    further: Derived, starts: Sequence[State], known: KnownValues, span: tuple[float, float]
) -> Iterator[Finding]:
    """The shortest process that mixes two levels over their gap as the shifts have left it."""
    kernel, (point,), order = further.kernel, known.points, further.order - ORDERS_AHEAD
    terms = [(1, kernel.finished(x, Part.FAST)) for x in further.direct()]
    terms += [(n, term) for n in range(1, further.order + 1) for term in further.longer(n)]
    found = [(n, x) for n, term in terms for x in kernel.transitions(term, set(starts))]
    fast = [(steps, x) for steps, x in found if not x.is_slow]
    times = np.linspace(*span, _TIMES if kernel.picture.has_envelopes else 1)
    ratios = values_at([x.coefficient for _, x in fast], kernel.picture, point, times)
    gaps = gaps_at(kernel, [x.gap for _, x in fast], point, times)
    couplings = np.nan_to_num(abs(ratios * gaps), nan=np.inf)
    (showing,) = np.nonzero(couplings.max(axis=0) * np.ptp(span) > _ANGLE_THAT_SHOWS)
    if not len(showing):
        return
    shifted = gaps[:, showing] + _shifts(further, [fast[k][1] for k in showing], point, times)
    sizes = (couplings[:, showing] / np.maximum(abs(shifted), 1e-300)).max(axis=0)
    candidates = [(*fast[k], float(size)) for k, size in zip(showing, sizes, strict=True)]
    for steps, transition, size in sorted(candidates, key=lambda x: (x[0], -x[2])):
        if size > (NEAR_RESONANCE if steps <= order else _MIXING_TOO_MUCH):
            yield _resonance(further, transition, steps, size, known)
            return


def _shifts(
    further: Derived, transitions: Sequence[Transition], point: Point, times: Array
) -> Array:
    """By time, how far the result moves the two ends of each transition apart."""
    kernel = further.kernel
    ends = {state for x in transitions for state in (x.end, x.start) if kernel.keeps(state)}
    terms = (
        further.series("limit").up_to(min(further.order, _ORDERS_OF_SHIFTS))
        if kernel.has_eigenbasis
        else []
    )
    every = (x for term in terms for x in kernel.transitions(term, ends))
    diagonal = [x for x in every if x.end == x.start and not x.tone]
    values = values_at([x.coefficient for x in diagonal], kernel.picture, point, times)
    shift: dict[State, Array] = defaultdict(lambda: np.zeros(len(times)))
    for x, value in zip(diagonal, np.nan_to_num(values.real.T), strict=True):
        shift[x.end] = shift[x.end] + value
    differences = []
    for x in transitions:
        other_end, other_start = x.other_side or (x.end, x.end)
        differences.append(shift[x.end] - shift[x.start] - shift[other_end] + shift[other_start])
    return np.array(differences).T


def _resonance(
    further: Derived, transition: Transition, steps: int, size: float, known: KnownValues
) -> Finding:
    kernel, order = further.kernel, further.order - ORDERS_AHEAD
    gap, labels = kernel.expr(kernel.upright(transition.gap)), kernel.labels_of(transition)
    words = gap_in_words(gap, known.given, kernel.place_in_words(transition), steps)
    advice = how_to_make_slow(gap)
    effect = f"with the shifts of its levels, a coupling over it is {size:.3g}"
    if steps <= order:
        text = (
            f"{words} is near resonance: {effect}, and the series needs that to be small; {advice}"
        )
        return Finding(Code.RESONANCE, text, tuple(labels), size)
    text = (
        f"{words} is near resonance: {effect}, but order {order} has no such process; derive order "
        f"{steps}, and if it warns of that gap, {advice}"
    )
    return Finding(Code.NEXT_ORDERS, text, tuple(labels), size)
