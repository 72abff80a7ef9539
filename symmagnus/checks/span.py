"""From which states and for how long a result is followed, unless the model says."""

from itertools import product

import numpy as np

from symmagnus.kernels.kernel import Kernel
from symmagnus.operators.words import State
from symmagnus.runtime.evaluation import Array

SLOW_PERIODS = 3
FEWEST_CYCLES = 20
# So many lifetimes of the slowest fast level leave e⁻²⁰ of its coherence.
LIFETIMES_TO_SETTLE = 40
TRANSIENTS_FOLLOWED = 4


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


def turning_rate(H: Array) -> float:
    """How fast a stack of effective Hamiltonians moves its levels: apart, or else all together."""
    values = np.linalg.eigvalsh(np.nan_to_num(H))
    spread, size = np.ptp(values, axis=1).max(), abs(values).max()
    return float(spread if spread > 1e-6 * size else size)


def slow_time_under_decay(L: Array, followed: Array) -> float:
    """Three lifetimes or three slow periods, whichever are shorter.

    `L` has the columns of the Liouvillian that belong to the rows `followed`.
    """
    values = np.linalg.eigvals(L[followed])
    # The levels may also be left coherently, which those eigenvalues do not show.
    turning = max(abs(values.imag).max(), abs(L).max())
    return float(SLOW_PERIODS / (max(abs(values.real).max(), turning / (2 * np.pi)) or 1))
