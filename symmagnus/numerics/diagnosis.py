"""Signs, at one point, that the expansion is not to be trusted."""

from collections.abc import Iterator

import numpy as np

from symmagnus.algebra.waves import Wave
from symmagnus.emit.numeric import NumericMatrix
from symmagnus.emit.text import PlainText, how_to_make_slow
from symmagnus.expansion.conditions import Condition, bearing_on
from symmagnus.numerics.comparison import Trial

# The series for two levels diverges at 1/2.
NEAR_RESONANCE = 1 / 3
_MOST_GAPS_NAMED = 4


def condition_values(trial: Trial) -> list[tuple[float, Condition]]:
    """The largest size over the span of each condition on the relevant levels, largest first."""
    eff = trial.compiled.eff
    sizes = []
    for condition in bearing_on(eff._conditions, eff._picture, eff.model.relevant, eff.order):
        entries = {(1, 0): {Wave(0): condition.ratio}}
        ratio = NumericMatrix(eff._picture.ring, 2, [entries], eff.model._tau, has_poles=True)
        values = abs(trial.point.evaluate(ratio, trial.scales.probes)[:, 1, 0])
        sizes.append((float(np.nan_to_num(values, nan=np.inf).max()), condition))
    return sorted(sizes, key=lambda pair: -pair[0])


def resonances(trial: Trial, sizes: list[tuple[float, Condition]]) -> Iterator[str]:
    compiled = trial.compiled
    named: set[int] = set()
    for size, condition in sorted(sizes, key=lambda pair: pair[1].steps):
        if size <= NEAR_RESONANCE or condition.gap in named or len(named) == _MOST_GAPS_NAMED:
            continue
        # A process that passes through a resonance already named is large for that reason alone.
        primes = {compiled.picture.ring.gaps.split(gap)[1] for gap in named} - {1}
        if any(below % prime == 0 for _, below in condition.ratio for prime in primes):
            continue
        named.add(condition.gap)
        gap = compiled.picture.ring.frequencies.expr(condition.gap)
        value = compiled.frequency(trial.point, condition.gap)
        levels = " and ".join(compiled.eff.model.levels[k] for k in sorted(set(condition.levels)))
        advice = f"if it is meant to be small, {how_to_make_slow(gap)}"
        process = f", in {condition.steps} steps" * (condition.steps > 1)
        effect = (
            f"a coupling over it is {size:.2g}" if size < np.inf else "what divides by it is nan"
        )
        name = f"the gap {PlainText()(gap)} = {value:.3g} (at {levels}{process})"
        yield f"{name} is near resonance: {effect}; {advice}"


def stalled_orders(trial: Trial) -> Iterator[str]:
    """Terms that are no smaller than those two orders before them."""
    compiled, levels = trial.compiled, trial.relevant
    sizes = {}
    for order in range(2, compiled.eff.order + 1):
        term = trial.point.evaluate(compiled.term(order), trial.scales.probes)
        sizes[order] = float(abs(term[:, levels][:, :, levels]).max())
    for order, size in sizes.items():
        if 0 < sizes.get(order - 2, 0) <= size:
            yield (
                f"the orders have stopped shrinking: order {order} reaches {size:.2g}, and order "
                f"{order - 2} only {sizes[order - 2]:.2g}; more orders will not help here"
            )
            return
