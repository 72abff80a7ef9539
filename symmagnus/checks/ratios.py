"""The conditions as formulas, and which of them to show first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, zip_longest

import sympy as sp

from symmagnus.checks.conditions import Condition, Conditions
from symmagnus.checks.smallness import Weighed
from symmagnus.findings import warn
from symmagnus.kernels.kernel import Kernel

_MOST_LISTED = 200
_STEPS_OF_CHIEF_RATIOS = 2


def all_ratios(kernel: Kernel, conditions: Conditions, weighed: Sequence[Weighed]) -> list[sp.Expr]:
    """The leading part of each condition, the shortest first; then any that is known to fail."""
    found, unchecked = conditions.up_to(conditions.most_steps, is_bearing=False)
    warn(unchecked, stacklevel=5)
    # A lattice may have a different one for every bond.
    written = _formulas(kernel, found, len(found) if kernel.statement.has_matrix else _MOST_LISTED)
    written |= _formulas(kernel, (x.condition for x in worth_showing(weighed) if x.is_large))
    if kernel.statement.H.floats:  # which have one for every entry of an array
        return _largest_multiples(written)
    return list(written)


def chief_ratios(
    kernel: Kernel, conditions: Conditions, weighed: Sequence[Weighed]
) -> list[sp.Expr]:
    """The bearing conditions of one or two steps, and any that fails; the largest first."""
    found, _ = conditions.up_to(_STEPS_OF_CHIEF_RATIOS, is_bearing=True)
    known = [x for x in weighed if x.condition.steps <= _STEPS_OF_CHIEF_RATIOS or x.is_large]
    return _largest_first(kernel, found, known)


def worth_showing(weighed: Iterable[Weighed]) -> list[Weighed]:
    """Some conditions, less those that only correct a shorter process. A large one stays whole."""
    shown = []
    for x in weighed:
        if x.is_large:
            shown.append(x._replace(condition=x.condition._replace(leading=x.condition.parts)))
        elif x.condition.leading:
            shown.append(x)
    return shown


def _formulas(
    kernel: Kernel, conditions: Iterable[Condition], most: int = _MOST_LISTED
) -> dict[sp.Expr, Condition]:
    """The distinct formulas of the leading parts of the first conditions, up to a number."""
    written: dict[str, sp.Expr] = {}
    found: dict[sp.Expr, Condition] = {}
    for condition in (x for x in conditions if x.leading):
        if len(found) == most:
            break
        key = str([part.for_every_n or part.coefficient for part in condition.leading])
        if key not in written:
            written[key] = kernel.ratio(condition.leading)
        found.setdefault(written[key], condition)
    return found


def number_and_shape(ratio: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The number in a ratio, and the rest of it, which its multiples share."""
    number, shape = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(ratio):
        inside = factor.args[0] if isinstance(factor, sp.Abs) else factor
        own, rest = inside.as_independent(*inside.free_symbols, as_Add=False)
        number, shape = number * abs(own), shape * rest
    return number, shape


def _largest_multiples(written: Mapping[sp.Expr, Condition]) -> list[sp.Expr]:
    """Of the formulas of each length that differ only by a number, the largest."""
    multiples: dict[object, list[sp.Expr]] = defaultdict(list)
    for ratio, condition in written.items():
        multiples[condition.steps, number_and_shape(ratio)[1]].append(ratio)
    return [max(x, key=lambda ratio: number_and_shape(ratio)[0]) for x in multiples.values()]


def _largest_first(
    kernel: Kernel, conditions: Sequence[Condition], known: Sequence[Weighed]
) -> list[sp.Expr]:
    """The formulas of some conditions: first those whose size is `known`, and then the rest.

    Of multiples of one formula over one gap, only the first is kept, which is the largest.
    """
    weighed = {id(condition) for _, condition in known}
    unknown = [condition for condition in conditions if id(condition) not in weighed]
    kept: dict[object, sp.Expr] = {}
    for ratio, condition in [*_by_size(kernel, known), *_by_shape(kernel, unknown)]:
        _, shape = number_and_shape(ratio)
        kept.setdefault((shape, condition.gap), ratio)
    return list(dict.fromkeys(kept.values()))


def _by_size(kernel: Kernel, known: Sequence[Weighed]) -> list[tuple[sp.Expr, Condition]]:
    """Each direct coupling and, over each gap, the largest longer process. `known` is sorted."""
    chosen, gaps_seen = [], set()
    for _, condition in worth_showing(known):
        if condition.steps == 1:
            chosen.append(condition)
        elif condition.gap not in gaps_seen:
            gaps_seen.add(condition.gap)
            chosen.append(condition)
    return list(_formulas(kernel, chosen).items())


def _by_shape(kernel: Kernel, conditions: Sequence[Condition]) -> list[tuple[sp.Expr, Condition]]:
    """The largest multiple of each formula, then the second largest of each, and so on."""
    multiples: dict[sp.Expr, list[tuple[sp.Expr, Condition]]] = defaultdict(list)
    for ratio, condition in _formulas(kernel, conditions).items():
        _, shape = number_and_shape(ratio)
        multiples[shape].append((ratio, condition))
    for alike in multiples.values():
        alike.sort(key=lambda pair: -number_and_shape(pair[0])[0])
    return [pair for pair in chain.from_iterable(zip_longest(*multiples.values())) if pair]
