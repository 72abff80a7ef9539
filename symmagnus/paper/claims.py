"""What the paper says of its method, each statement put to a test."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from symmagnus.numerics.baselines import adiabatic_elimination, markov_approximation
from symmagnus.paper import printed, referee
from symmagnus.paper.derived import PaperExpansions, equal
from symmagnus.paper.printed import Delta, delta, tau, x
from symmagnus.results.fronts import Window, derivation_of, effective
from symmagnus.results.model import Model
from symmagnus.results.ordered_integral import ordered_integral

_STRUCTURE_ORDER = 8


def _independent_of_eta(ours: PaperExpansions) -> bool:
    eta = sp.Symbol("eta", real=True)
    shifted = effective(Model(ours.H + eta * sp.eye(3), slow=[delta]), 4)
    is_ambiguous = adiabatic_elimination(ours.H, [0, 1], eta=eta).has(eta)
    return is_ambiguous and equal(shifted.hamiltonian() - eta * sp.eye(3), ours.limit.hamiltonian())


def _equals_elimination(ours: PaperExpansions) -> bool:
    eliminated = adiabatic_elimination(ours.resonant_model.H, [0, 1])
    return equal(ours.resonant_limit.term(2)[:2, :2], eliminated)


def _decouples_when_delta_is_fast(ours: PaperExpansions) -> bool:
    shifts = sp.diag(*ours.limit.term(2).diagonal())
    return equal(effective(Model(ours.H, slow=[]), 2).term(2), shifts)


def _splittings_to_second_order(ours: PaperExpansions) -> bool:
    H, small = ours.resonant_limit.hamiltonian(), sp.Dummy(positive=True)
    exact = [splitting.xreplace({1 + 4 * x: 1 + 4 * small}) for splitting in printed.splittings()]
    series = [sp.series(splitting, small, 0, 3).removeO().subs(small, x) for splitting in exact]
    # The dark state stays at zero, so the bright state is at the trace of the relevant block.
    block = [H[0, 0] * H[1, 1] - H[0, 1] * H[1, 0], -H[0, 0] - H[1, 1], H[2, 2]]
    return equal(block, [0, *series])


def _agrees_with_markov(ours: PaperExpansions) -> bool:
    def difference(scale: float) -> float:
        system = referee.Lambda(1.0, 0.0, scale * (0.3 + 0.1j), scale * 0.5)
        H = ours.resonant_limit.lambdify()(Delta=1, Omega_0=system.Omega_0, Omega_1=system.Omega_1)
        return float(abs(H[:2, :2] - markov_approximation(system.H0 + system.V, [0, 1])).max())

    power_of_x = np.log(difference(0.1) / difference(0.05)) / np.log(4)
    return bool(abs(power_of_x - 3) < 0.05)


def _odd_and_even(ours: PaperExpansions) -> bool:
    terms = derivation_of(Window(ours.model, _STRUCTURE_ORDER), Window).method.series("window")
    odd, even = {(2, 0), (2, 1)}, {(0, 0), (1, 0), (1, 1), (2, 2)}
    return all(
        {position for position, entry in terms[n].items() if entry} == (odd if n % 2 else even)
        for n in range(1, _STRUCTURE_ORDER + 1)
    )


def _no_odd_orders_in_the_limit(ours: PaperExpansions) -> bool:
    limit = effective(ours.model, _STRUCTURE_ORDER)
    return all(limit.term(n).is_zero_matrix for n in range(1, _STRUCTURE_ORDER, 2))


def _recursion_fails_on_resonance(_: PaperExpansions) -> bool:
    ours = ordered_integral([Delta, -Delta], tau).subs({Delta: 1.3, tau: 5})
    is_right = abs(complex(ours) - referee.ordered_integral([-1.3, 1.3], 5)) < 1e-10
    return is_right and printed.ordered_integral([-Delta, Delta], mended=True).has(sp.nan, sp.zoo)


CLAIMS: dict[str, Callable[[PaperExpansions], bool]] = {
    "H + eta gives the same result; adiabatic elimination does not": _independent_of_eta,
    "order 2 equals adiabatic elimination at delta = 0": _equals_elimination,
    "Omega_tilde is 0, and the shifts stay, when delta is fast": _decouples_when_delta_is_fast,
    "order 4 gives both splittings to x^2": _splittings_to_second_order,
    "order 4 and the Markov approximation first differ at x^3": _agrees_with_markov,
    "odd orders are like H^(1) and even ones like H^(2), to order 8": _odd_and_even,
    "(ours) the limit has no odd order, to order 8": _no_odd_orders_in_the_limit,
    "(ours) the recursion divides by zero for the Lambda system": _recursion_fails_on_resonance,
}
