"""Whether the engine works on a model's matrix or on its operators. Both give the same result."""

from collections import defaultdict

from symmagnus.errors import ModelError
from symmagnus.notation.space import Space
from symmagnus.operators.words import OperatorSum, is_diagonal

# Up to here a matrix costs next to nothing.
_FEW_LEVELS = 64
# Past this many neighbours in H₀, strings cost as much as the matrix.
FEW_NEIGHBOURS = 4


def needs_strings(
    space: Space,
    H: OperatorSum,
    H0: OperatorSum | None,
    *,
    is_by_level: bool,
    prefers_matrix: bool,
) -> bool:
    """`is_by_level` says that blocks or H₀ were given level by level."""
    if any(sum(x.is_odd for _, x in word) % 2 for word in H.terms):
        raise ModelError("a term has an odd number of fermion operators, which no Hamiltonian has")
    if not space.has_matrices:
        if is_by_level:
            raise ModelError(
                "blocks, and an H0 that lists energies, need a matrix; write H0 as an operator "
                "and say what is slow, or give the model a size that a matrix can hold"
            )
        is_needed = True
    else:
        is_lattice = len(space.subsystems) > 3 and all(not x.is_boson for x in space.subsystems)
        is_needed = (
            is_lattice
            and space.dimension > _FEW_LEVELS
            and not (is_by_level or prefers_matrix or (H0 and not H0.is_diagonal()))
            and all(len(word) < len(space.subsystems) for word in H.terms)
            and most_neighbours(H0 or H.where(is_diagonal)) <= FEW_NEIGHBOURS
        )
    if is_needed and H0 and not H0.is_diagonal():
        raise ModelError(
            "an H0 that is not diagonal needs a matrix; give each oscillator a size, as in "
            "a = { oscillator = 4 }, or take fewer subsystems"
        )
    return is_needed


def most_neighbours(H0: OperatorSum) -> int:
    near: dict[int, set[int]] = defaultdict(set)
    for word in H0.terms:
        for site, _ in word:
            near[site] |= {other for other, _ in word}
    return max(map(len, near.values()), default=1) - 1
