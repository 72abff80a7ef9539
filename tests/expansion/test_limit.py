import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symmagnus as sm
from symmagnus.expansion.limit import Limit
from symmagnus.operators.matrix.entries import completed, entries_of
from symmagnus.results.fronts import derivation_of
from symmagnus.results.model import dense
from tests.oracle import numeric, propagator, random_couplings, same, slope

D, E, d, g, w, t, eta = sp.symbols("D E d g w t eta", real=True)
VALUES = {"D": 1.0, "E": 2.37, "d": 0.11, "w": 1.61}
MODELS = {
    "two blocks, coupled within": ([0, d, D, D - d], [d]),
    "three blocks, with loops": ([0, 0, D, E], []),
    "equally spaced": ([0, D, 2 * D, 3 * D], []),
}


def random_model(name, seed=3):
    energies, slow = MODELS[name]
    V = random_couplings(np.random.default_rng(seed), len(energies))
    return sm.Model(sp.diag(*energies) + g * V, slow=slow)


def kicked_error(eff, order, strength, H, end):
    """The distance of e^{-iK(t)} U_eff e^{iK(0)} from the exact propagator."""
    values = {x: VALUES[x.name] for x in (D, E, d, w)} | {g: strength}
    slow = sum((eff.term(n) for n in range(1, order + 1)), eff.term(0)).xreplace(values)
    kick = sum((eff.kick(n) for n in range(2, order + 1)), eff.kick(1)).xreplace(values)
    slow, kick, exact = (sp.lambdify(t, x) for x in (slow, kick, H.xreplace(values)))
    predicted = expm(-1j * kick(end)) @ propagator(slow, 0, end) @ expm(1j * kick(0))
    return np.linalg.norm(predicted - propagator(exact, 0, end), 2)


@pytest.mark.parametrize("name", MODELS)
def test_the_error_falls_with_the_next_power_of_the_coupling(name):
    eff = sm.effective(random_model(name), 4)
    for order in range(1, 5):
        errors = [kicked_error(eff, order, x, eff.model.H, 7.0) for x in (0.02, 0.01)]
        assert slope(errors) == pytest.approx(order + 1, abs=0.15)


def test_the_error_falls_for_incommensurate_drives_too():
    generator = np.random.default_rng(5)
    tones = [sp.cos((D + d) * t + 1), sp.sin(w * t) ** 2, sp.cos(E * t) * sp.cos(w * t)]
    H = sum((g * random_couplings(generator, 2) * tone for tone in tones), sp.diag(0, D))
    eff = sm.effective(sm.Model(H, slow=[d]), 2)
    for order in (1, 2):
        errors = [kicked_error(eff, order, x, H, 7.0) for x in (0.01, 0.005)]
        assert slope(errors) == pytest.approx(order + 1, abs=0.15)


def test_the_high_frequency_expansion_is_van_vlecks():
    generator = np.random.default_rng(11)
    H = {0: random_couplings(generator, 3) + sp.diag(1, 0, -2)}
    for m in (1, 2):
        H[m] = random_couplings(generator, 3) + sp.I * random_couplings(generator, 3)
        H[-m] = H[m].H
    drive = sum((part * sp.exp(sp.I * m * w * t) for m, part in H.items()), sp.zeros(3))
    eff = sm.effective(sm.Model(drive, H0=0), 3)
    H = {m: np.array(H.get(m, sp.zeros(3)), complex) for m in range(-4, 5)}

    def comm(x, y):
        return x @ y - y @ x

    harmonics = [-2, -1, 1, 2]
    second = sum(comm(H[m], H[-m]) / (2 * m) for m in harmonics)
    third = sum(comm(H[-m], comm(H[0], H[m])) / (2 * m**2) for m in harmonics) + sum(
        comm(H[-n], comm(H[n - m], H[m])) / (3 * m * n)
        for m in harmonics
        for n in harmonics
        if n != m
    )
    for order, expected in enumerate([H[0], second / 2, third / 4], start=1):
        np.testing.assert_allclose(numeric(eff.term(order), w=2), expected, atol=1e-13)


def test_a_two_level_shift_is_the_series_of_the_eigenvalue():
    eff = sm.effective(sm.Model([[0, g], [g, D]]), 20)
    for n in range(1, 11):
        assert eff.term(2 * n)[1, 1] == (-1) ** (n + 1) * sp.catalan(n - 1) * D * (g / D) ** (2 * n)


def test_the_short_cut_for_separate_levels_equals_the_commutators():
    eff = sm.effective(random_model("equally spaced"), 5)
    for order in range(1, 6):
        inner = derivation_of(eff)
        general = entries_of(Limit(inner.picture.perturbation).hamiltonian(order))
        written = {
            position: inner.kernel.writer.write(entry) for position, entry in general.items()
        }
        assert dense(completed(inner.ring, written), len(inner.labels)) == eff.term(order)


@pytest.mark.parametrize("expand", [sm.effective, sm.window])
class TestInvariants:
    def test_hermitian(self, expand):
        H = numeric(
            expand(random_model("three blocks, with loops"), 3).hamiltonian(), **VALUES, g=1, tau=2
        )
        np.testing.assert_allclose(H, H.conj().T, atol=1e-14)
        assert abs(H.imag).max() > 0.01

    def test_a_shift_of_the_energy_changes_nothing(self, expand):
        model = random_model("two blocks, coupled within")
        plain, shifted = expand(model, 2), expand(sm.Model(model.H + eta * sp.eye(4), slow=[d]), 2)
        assert all(plain.term(n) == shifted.term(n) for n in (1, 2))

    def test_relabelling_permutes_the_result(self, expand):
        model, order = random_model("two blocks, coupled within"), [2, 0, 3, 1]
        permuted = expand(sm.Model(model.H[order, order], slow=[d]), 3).lambdify()
        values = {"D": 1, "d": 0.11, "g": 0.3, "tau": 2}
        expected = expand(model, 3).lambdify()(**values)[np.ix_(order, order)]
        np.testing.assert_allclose(permuted(**values), expected, atol=1e-14)

    def test_lower_orders_stay_as_the_order_rises(self, expand):
        model = sm.load("lambda_system")
        low, high = expand(model, 2), expand(sm.load("lambda_system"), 5)
        assert all(low.term(n) == high.term(n) for n in range(3))


def test_the_kick_is_fast_and_the_limit_slow():
    eff = sm.effective(random_model("two blocks, coupled within"), 3)
    for order in (1, 2, 3):
        assert eff.term(order)[2:, :2].is_zero_matrix
        assert eff.kick(order)[:2, :2].is_zero_matrix
        assert not eff.kick(order)[2:, :2].is_zero_matrix


def test_an_explicit_h0_leaves_the_rest_of_the_diagonal_in_v():
    eff = sm.effective(sm.Model([[0, g], [g, D + d]], H0=sp.diag(0, D)), 4)
    assert [eff.term(n)[1, 1] for n in range(4)] == [D, d, g**2 / D, -d * g**2 / D**2]


def test_explicit_envelopes_equal_unknown_ones():
    f, T = sp.Function("f")(t), sp.Symbol("T", positive=True)
    general = sm.effective(sm.Model([[0, f], [f, D]]), 4).term(4)
    for shape in (g * sp.exp(-((t - d) ** 2) / T**2), g * t, g * sp.sech(t / T), g / (1 + t**2)):
        explicit = sm.effective(sm.Model([[0, shape], [shape, D]], time=t), 4).term(4)
        values = {"g": 0.3, "D": 1.2, "d": 0.4, "T": 2, "t": 1.1}
        expected = numeric(general.subs(f, shape).doit(), **values)
        np.testing.assert_allclose(numeric(explicit, **values), expected, atol=1e-15)


def test_a_slow_phase_is_a_detuning():
    phase = sp.Function("phi", real=True)(t)
    eff = sm.effective(sm.Model([[0, g * sp.exp(-sp.I * phase)], [g * sp.exp(sp.I * phase), D]]), 3)
    assert same(eff.term(3)[0, 0], g**2 * phase.diff(t) / D**2)


def test_conditions_are_couplings_over_gaps():
    eff = sm.effective(sm.load("lambda_system"), 4)
    values = {"Delta": 1, "delta": 0.4, "Omega_0": 0.3j, "Omega_1": -0.5}
    assert [numeric(x, **values) for x in eff.conditions] == pytest.approx([0.3 / 2.4, 0.5 / 1.6])


def test_conditions_include_a_gap_that_only_two_steps_reach():
    eff = sm.effective(sm.Model([[0, 0, g], [0, d, g], [g, g, D]], slow=[]), 2)
    assert max(numeric(x, g=0.01, D=1, d=1e-4).real for x in eff.conditions) > 0.9


def test_the_budget_names_the_order_that_was_completed():
    with pytest.raises(sm.ModelError, match=r"budget of 200 terms.*completed to order [2-7]\b"):
        sm.effective(sm.load("lambda_system"), 30, max_terms=200)
