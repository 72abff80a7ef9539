"""Which entries of a result feel that an oscillator was cut short."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from symmagnus.findings import Code, Finding
from symmagnus.model.statement import Statement
from symmagnus.operators.words import State

Sizes = dict[str, int]


def spoiled_entries(statement: Statement, order: int) -> dict[tuple[int, int], Sizes]:
    """The entries that a path of up to `order` steps reaches by way of a level that was cut off.

    Each comes with the oscillator sizes that would hold all of its paths.
    """
    space, operator = statement.space, statement.operator
    if operator is None or all(not part.is_boson for part in space.subsystems):
        return {}
    if operator.is_displaced:  # then no size is enough, and the derivation says so
        return {}

    @cache
    def neighbours(state: State) -> set[State]:
        return set(operator.neighbours(state))

    def widened(highest: State, state: State) -> State:
        return tuple(map(max, highest, state))

    spoiled = {}
    for column, start in enumerate(space.states):
        # For each state reached so far, the highest level of each subsystem on the way to it.
        reached = {start: start}
        changed = dict(reached)
        for _ in range(order):
            latest, changed = changed, {}
            for state, highest in latest.items():
                for step in neighbours(state):
                    top = widened(widened(highest, step), reached.get(step, step))
                    if reached.get(step) != top:
                        reached[step] = changed[step] = top
        for state, highest in reached.items():
            if state in space.index and highest not in space.index:
                spoiled[space.index[state], column] = {
                    part.name: top + 1
                    for part, top in zip(space.subsystems, highest, strict=True)
                    if top >= len(part.labels)
                }
    return spoiled


def spoiled_among(
    spoiled: Mapping[tuple[int, int], Sizes],
    positions: Iterable[tuple[int, int]] | None,
    labels: Sequence[str],
    order: int,
) -> Iterator[Finding]:
    """One finding for those of some positions, or of all, that are spoiled; none if none is."""
    found = sorted(spoiled.keys() if positions is None else spoiled.keys() & set(positions))
    if not found:
        return
    names = sorted({name for position in found for name in spoiled[position]})
    needed = {name: max(spoiled[position].get(name, 0) for position in found) for name in names}
    row, column = found[0]
    entries = f"<{labels[row]}|H|{labels[column]}>"
    if len(found) > 1:
        entries += f" and {len(found) - 1} more"
    levels = sorted({level for position in found for level in position})
    yield spoiled_finding(
        f"{entries} at order {order}; {enough(needed)}", [labels[level] for level in levels]
    )


def spoiled_tops(statement: Statement, order: int) -> Iterator[Finding]:
    """A general finding, for a route that does not know which entries a truncation reaches."""
    cut = [x.name for x in statement.space.subsystems if x.is_truncated]
    if cut and order > 1:
        yield spoiled_finding(f"the top levels of {' and '.join(cut)} from order 2")


def truncated_everywhere(statement: Statement, order: int) -> Iterator[Finding]:
    """No size is enough for a function such as exp(a† − a), which couples every level."""
    if order > 1 and statement.operator and statement.operator.is_displaced:
        yield Finding(
            Code.TRUNCATED_EVERYWHERE,
            "a function of a and a† couples every level, so from order 2 each entry feels the "
            "truncation a little; enlarge the oscillator to see how much",
        )


def spoiled_finding(what: str, levels: Sequence[str] = ()) -> Finding:
    return Finding(Code.SPOILED, f"Truncation has spoiled {what}.", tuple(levels))


def enough(needed: Sizes) -> str:
    sizes = " and ".join(f"{size} levels of {name}" for name, size in needed.items())
    return f"{sizes} would be enough"
