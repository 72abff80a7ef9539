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
    """Those of one or two steps that bear on the result, and any that fails; the largest first."""
    found, _ = conditions.up_to(_STEPS_OF_CHIEF_RATIOS, is_bearing=True)
    known = [x for x in weighed if x.condition.steps <= _STEPS_OF_CHIEF_RATIOS or x.is_large]
    return _largest_first(kernel, found, known)


def worth_showing(weighed: Iterable[Weighed]) -> list[Weighed]:
    """Without the corrections to shorter processes, unless one is not small: then it is whole."""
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
    """The formulas of some conditions. Of multiples over one gap, only the largest is kept.

    Those whose size is `known` come first, by size: each direct coupling, and the largest of the
    others over each gap. Of the rest, the largest multiple of each shape comes before any second.
    """
    by_size: dict[object, Condition] = {}
    for _, condition in worth_showing(known):
        by_size.setdefault(id(condition) if condition.steps == 1 else (condition.gap,), condition)
    with_size = _formulas(kernel, by_size.values())
    weighed = {id(condition) for _, condition in known}
    conditions = [condition for condition in conditions if id(condition) not in weighed]
    by_shape: dict[sp.Expr, list[tuple[sp.Expr, Condition]]] = defaultdict(list)
    for ratio, condition in _formulas(kernel, conditions).items():
        by_shape[number_and_shape(ratio)[1]].append((ratio, condition))
    for multiples in by_shape.values():
        multiples.sort(key=lambda pair: -number_and_shape(pair[0])[0])
    in_turn = filter(None, chain.from_iterable(zip_longest(*by_shape.values())))
    kept: dict[object, sp.Expr] = {}
    for ratio, condition in [*with_size.items(), *in_turn]:
        kept.setdefault((number_and_shape(ratio)[1], condition.gap), ratio)
    return list(dict.fromkeys(kept.values()))
