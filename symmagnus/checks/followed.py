"""The states from which a result is followed, to see how good it is."""

from itertools import product

from symmagnus.kernels.kernel import Kernel
from symmagnus.operators.words import State


def followed_states(kernel: Kernel) -> tuple[State, ...]:
    """The relevant states, or else all that are kept and in the sector.

    The untruncated oscillators then hold at most one quantum between them. Raises `ModelError` if
    they are more than a matrix holds.
    """
    statement, space, sector = kernel.statement, kernel.space, kernel.statement.sector
    if statement.relevant_states:
        return statement.relevant_states
    space.resized(dict.fromkeys(space.untruncated, 1)).check_size()
    fixed = sector.levels if sector else {}
    free = [site for site in space.untruncated if site not in fixed]
    levels = (fixed.get(site, range(size or 1)) for site, size in enumerate(space.dims))
    states = []
    for state in product(*levels):
        if kernel.keeps(state) and (not sector or sector.holds(state)):
            states += [state, *((*state[:site], 1, *state[site + 1 :]) for site in free)]
    return tuple(sorted(states))
