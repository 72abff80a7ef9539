"""The search for a condition that is not small, and what to tell the user of one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from symmagnus.checks.conditions import Conditions, not_checked
from symmagnus.checks.smallness import KnownValues, Weighed
from symmagnus.emit.formula.text import how_to_make_slow, in_message
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Kernel

_MOST_GAPS_NAMED = 4


class Search(NamedTuple):
    """The conditions whose size is known, the largest first, and what is wrong with them."""

    weighed: list[Weighed]
    findings: list[Finding]


def search(kernel: Kernel, conditions: Conditions, known: KnownValues) -> Search:
    """Weigh ever longer processes, until one is not small.

    Those beyond it are left out, since they pass through it and are large for that reason alone.
    """
    weighed: list[Weighed] = []
    findings: list[Finding] = []
    for steps in range(1, conditions.most_steps + 1):
        try:
            of_steps = conditions.of_steps(steps, is_bearing=True)
        except ModelError as error:
            findings = [not_checked(steps, error)]
            break
        found = known.weighed(of_steps)
        weighed += found
        findings = list(resonances(kernel, found, known.given))
        if findings or not weighed:  # a longer process is known only if its first step is
            break
    return Search(sorted(weighed, key=lambda x: -x.size), findings)


def resonances(
    kernel: Kernel, weighed: Sequence[Weighed], values: Mapping[sp.Expr, sp.Expr]
) -> Iterator[Finding]:
    """A finding for each of the first few gaps whose conditions are not small."""
    largest: dict[object, Weighed] = {}
    for x in sorted(weighed, key=lambda x: -x.size):
        if x.is_large:
            largest.setdefault(x.condition.gap, x)
    for size, condition in list(largest.values())[:_MOST_GAPS_NAMED]:
        gap, transition = kernel.expr(condition.gap), condition.parts[0]
        words = gap_in_words(gap, values, kernel.place_in_words(transition), condition.steps)
        if size < np.inf:
            effect = f"a coupling over it is {size:.3g}, and the series needs that to be small"
        else:
            effect = "what divides by it is nan"
        if gap.has(sp.I):
            advice = "keep that level: give its jump fast = false"
        else:
            advice = how_to_make_slow(gap)
        yield Finding(
            Code.RESONANCE,
            f"{words} is near resonance: {effect}; if the gap is meant to be small, {advice}",
            tuple(kernel.labels_of(transition)),
            size,
        )


def gap_in_words(gap: sp.Expr, values: Mapping[sp.Expr, sp.Expr], place: str, steps: int) -> str:
    """Such as "the gap delta = 0.001 (at g and f, in 2 steps)"."""
    shown = [] if gap.is_number else [in_message(gap)]
    value = gap.xreplace(values)
    if value.is_number:
        number = complex(value)
        shown.append(f"{number if number.imag else number.real:.3g}")
    process = f"{place}, in {steps} steps" if steps > 1 else place
    return f"the gap {' = '.join(shown)} ({process})"
