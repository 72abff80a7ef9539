"""How one approximation fares beside the exact evolution."""

from dataclasses import dataclass

from symmagnus.numerics.fidelity import Fidelity
from symmagnus.runtime.evaluation import Array


@dataclass(frozen=True, repr=False)
class Comparison:
    """How one approximation fares at each time. Those with no kick have `None` for its parts.

    Attributes
    ----------
    fidelity
        F, L_m, F′ and F′_m of the effective Hamiltonian alone.
    kicked
        The same with the kick applied at both ends.
    leakage
        The largest leakage of any relevant state that the kick predicts.
    error
        The spectral norm of U − U_eff on the relevant states, with the kick if there is one.
    energy_error
        The largest error of the relevant energies or quasi-energies; nan where H has neither.
    populations
        Of each level, from the first relevant one, with the kick if there is one.
    """

    fidelity: Fidelity
    kicked: Fidelity | None
    leakage: Array | None
    error: Array
    energy_error: float
    populations: Array

    def __repr__(self) -> str:
        return f"<Comparison: error up to {self.error.max():.2g}, {self.fidelity!r}>"


@dataclass(frozen=True, repr=False)
class OpenComparison:
    """How one order of a master equation fares.

    Attributes
    ----------
    error, plain_error
        At each time, the worst state's trace distance, with and without the slip and embedding.
    eigenvalue_error
        The largest among the slow eigenvalues of the relevant levels; nan under a drive.
    populations
        Of each level, from the first relevant one, with the slip and the embedding.
    """

    error: Array
    plain_error: Array
    eigenvalue_error: float
    populations: Array
