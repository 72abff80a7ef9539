"""What is doubtful about a lattice: a ring that is too short."""

from collections.abc import Iterator

from symmagnus.findings import Code, Finding
from symmagnus.model.statement import Statement


def small_ring(statement: Statement, order: int) -> Iterator[Finding]:
    """A process that goes all the way round is no part of a long ring's result."""
    labels = [part.family[1] for part in statement.space.subsystems]
    size = len({label for label in labels if label.isdigit()})
    if not (statement.wording.is_periodic and statement.H.operator and size > 2):
        return
    longest_bond = 0
    for word in statement.H.operator.terms:
        places = [int(labels[site]) for site, _ in word if labels[site].isdigit()]
        for distance in (abs(x - y) for x in places for y in places):
            longest_bond = max(longest_bond, min(distance, size - distance))
    reach = order * longest_bond
    if reach >= size:
        yield Finding(
            Code.SMALL_RING,
            f"at order {order}, a process may go all the way round this ring of {size}; for the "
            f"coefficients of a long ring, take at least {reach + 1} sites",
        )
