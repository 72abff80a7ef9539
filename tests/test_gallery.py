"""Each shipped model against its known result, and against exact propagation."""

from importlib import import_module

import numpy as np
import pytest
import sympy as sp
from scipy.special import j0, j1

import symmagnus as sm
from symmagnus.model.inputs.files import shipped_models
from symmagnus.results.model import picture_of
from tests.oracle import same

pytestmark = pytest.mark.filterwarnings("error::symmagnus.errors.AccuracyWarning")


def forms(name):
    return import_module(f"symmagnus.generated.{name}")


def derived(name):
    model = sm.load(name)
    return sm.effective(model, picture_of(model).statement.requests.order), model.symbols


@pytest.mark.parametrize("name", shipped_models())
def test_the_error_falls_with_the_order(name):
    eff, _ = derived(name)
    errors = [x.error.max() for x in sm.validate(eff).orders.values()]
    assert errors[-1] < 0.3
    assert errors[-1] < errors[0] / 5


AS_OPERATORS_ONLY = {"hubbard", "jaynes_cummings", "kerr_cat", "pxp"}
AS_OPERATORS_ONLY |= {"purcell", "sideband_cooling", "two_photon_loss"}


@pytest.mark.parametrize("name", sorted({*shipped_models()} - AS_OPERATORS_ONLY))
def test_the_generated_matrix_equals_the_lambdified_one(name):
    eff, _ = derived(name)
    generated = forms(name).H_eff
    names = generated.__wrapped__.__kwdefaults__ or generated.__annotations__.keys() - {"return"}
    generator = np.random.default_rng(0)
    values = {name: generator.uniform(0.5, 2, 20) for name in sorted(names)}
    np.testing.assert_allclose(generated(**values), eff.lambdify()(**values), rtol=1e-9)


def test_lambda_system():
    f, values = forms("lambda_system"), {"Delta": 1.3, "Omega_0": 0.3 + 0.1j, "Omega_1": -0.5j}
    D, O0, O1, d, tau = *values.values(), 0.4, 5.0
    x, raman = (abs(O0) ** 2 + abs(O1) ** 2) / (4 * D**2), O0 * np.conj(O1) / 2

    def sinc(z):
        return np.sin(z) / z

    for k, Omega in enumerate((O0, O1)):
        gap, own = D + (-1) ** k * d / 2, {"Delta": D, "delta": d, f"Omega_{k}": Omega}
        S = -(abs(Omega) ** 2) / (4 * gap)
        assert getattr(f, f"S_{k}")(**own) == pytest.approx(S)
        assert getattr(f, f"S_{k}_tau")(**own, tau=tau) == pytest.approx(S * (1 - sinc(gap * tau)))
        assert getattr(f, f"S4_{k}")(**values) == pytest.approx(x * abs(Omega) ** 2 / (4 * D))
    coupling = -raman * D / (D**2 - d**2 / 4)
    assert f.Omega_tilde(**values, delta=d) == pytest.approx(coupling)
    edges = sinc(d * tau / 2) - sinc(D * tau)
    assert f.Omega_tilde_tau(**values, delta=d, tau=tau) == pytest.approx(coupling * edges)
    assert f.Omega_tilde4(**values) == pytest.approx(x * raman / D)
    lengths = np.array([1, 5, 20])
    alphas, betas = (
        [-0.0156098209, -2.0239038493, -1.5800726978],
        [-0.0084024561, 2.5744432308, 2.0828407727],
    )
    np.testing.assert_allclose(f.alpha(Delta=1, tau=lengths), alphas, atol=1e-10)
    np.testing.assert_allclose(f.beta(Delta=1, tau=lengths), betas, atol=1e-10)


def test_bloch_siegert():
    eff, s = derived("bloch_siegert")
    b, w, w0 = s["b"], s["omega"], s["omega_0"]
    assert eff.pauli(1, "rotating") == {"X": b}
    assert eff.pauli(2, "rotating") == {"Z": b**2 / (w0 + w)}
    assert same(eff.pauli(3, "rotating")["X"], -(b**3) / (2 * w * (w0 + w)))


def test_tunnelling_is_renormalised_by_a_bessel_function():
    eff = sm.effective(sm.load("tunnelling"), 9)
    D, g, w = (eff.model.symbols[name] for name in ("D", "g", "omega"))
    linear = sp.expand(eff.pauli()["Z"]).coeff(D, 1)
    assert same(2 * linear, sp.series(sp.besselj(0, g / w), g, 0, 10).removeO())
    splitting = forms("tunnelling").splitting(D=1e-6, g=0.3, omega=1)
    assert splitting == pytest.approx(1e-6 * j0(0.3), rel=1e-6)


def test_shaped_pulse():
    eff, s = derived("shaped_pulse")
    f, D = s["f"], s["Delta"]
    assert same(eff.entry(0, 0), -(f**2) / D + (f**4 + f * f.diff(eff.time, 2)) / D**3)
    assert forms("shaped_pulse").shift(Delta=2, f=1, f_ddot=3) == -0.5 + 4 / 8


def test_dispersive_shift():
    eff, s = derived("dispersive_shift")
    g, alpha, gaps = s["g"], s["alpha"], (s["omega_q"] - s["omega_r"], s["omega_q"] + s["omega_r"])
    assert same(4 * eff.pauli()["ZZ"], 2 * g**2 * alpha * sum(1 / (x * (x + alpha)) for x in gaps))


def test_static_zz():
    eff, s = derived("static_zz")
    d, a1, a2 = s["omega_1"] - s["omega_2"], s["alpha_1"], s["alpha_2"]
    assert same(4 * eff.pauli()["ZZ"], 2 * s["J"] ** 2 * (a1 + a2) / ((d + a1) * (d - a2)))


def test_molmer_sorensen_is_the_same_for_each_phonon_number():
    eff, s = derived("molmer_sorensen")
    X, one = sp.Matrix([[0, 1], [1, 0]]), sp.eye(2)
    Jx = (sp.kronecker_product(X, one) + sp.kronecker_product(one, X)) / 2
    for n in range(3):
        assert eff.term(2)[n::4, n::4] == -(s["g"] ** 2) / s["epsilon"] * Jx**2
    assert all(ket.endswith(",3") for ket, _ in eff.spoiled)


def test_three_photon_rabi():
    eff, s = derived("three_photon_rabi")
    assert eff.entry("g,3", "e,0", 3) == -sp.sqrt(6) * s["g"] ** 3 / (4 * s["omega"] ** 2)


def test_the_lab_frame_adds_counter_rotating_shifts():
    shift = forms("lambda_lab_frame").S_0(E_2=10, omega_0=9, Omega_0=0.2)
    assert shift == pytest.approx(-0.01 * (1 / (10 - 9) + 1 / (10 + 9)))


def test_two_raman_paths_add():
    couplings = {"Omega_a0": 1, "Omega_a1": 2, "Omega_b0": 3, "Omega_b1": 4}
    rabi = forms("raman_two_paths").Omega_R(Delta_a=5, Delta_b=-7, **couplings)
    assert rabi == pytest.approx(-2 / 10 + 12 / 14)


def test_stirap_transfers_the_population():
    validation = sm.validate(derived("stirap")[0])
    assert validation.populations[-1, 1] > 0.9
    assert validation.orders[4].populations[-1] == pytest.approx(
        validation.populations[-1], abs=0.01
    )


def test_the_coefficients_of_operators():
    values = {"g": 0.05, "omega": 7, "omega_q": 6}
    assert forms("jaynes_cummings").chi(**values) == pytest.approx(-(0.05**2))
    assert forms("jaynes_cummings").kerr(**values) == pytest.approx(0.05**4)
    assert forms("kerr_cat").K(g_3=0.3, g_4=0.1, omega=2) == pytest.approx(0.9 / 6 - 0.15)
    assert forms("kerr_cat").epsilon_2(g_3=0.3, xi=2j) == pytest.approx(0.6j)
    assert forms("hubbard").J(t=0.1, U=2) == pytest.approx(0.02)
    assert forms("pxp").hopping(Omega=0.2, V=2) == pytest.approx(-0.005)


def test_the_lambda_system_scatters_from_its_bright_state():
    f, couplings = forms("lambda_decay"), {"Omega_0": 0.3j, "Omega_1": 0.4}
    rates = {"Delta": 2, "gamma_0": 1, "gamma_1": 2}
    assert f.Omega_tilde(**couplings, **rates) == pytest.approx(-4 * 0.12j / 25)
    assert f.raman(Omega_0=0.3j, **rates) == pytest.approx(2 * 0.09 / 25)
    assert (f.rate_1(**rates), f.rate_2(**rates)) == pytest.approx((1 / 25, 2 / 25))
    np.testing.assert_allclose(f.jump_2(**couplings), [[0, 0], [0.3j, 0.4]])


def test_the_forms_of_other_pictures():
    assert forms("xy4").phase(epsilon=0.1) == pytest.approx(0.01 * np.pi**2)
    assert forms("exact_rwa").h_y(f_dot=2, omega=4) == 1 / 16
    assert forms("parametric_gate").g_eff(A=3, g=0.1, omega=2) == pytest.approx(0.1 * j1(1.5))
    assert forms("tunnelling_bessel").splitting(D=2, g=5, omega=1) == pytest.approx(2 * j0(5))


def test_the_rates_of_oscillators():
    assert forms("purcell").gamma_P(g=0.1, kappa=3, omega=7, omega_q=5) == pytest.approx(0.0075)
    assert forms("two_photon_loss").kappa_2(g_2=0.1, kappa=2) == pytest.approx(0.02)
    f, ion = (
        forms("sideband_cooling"),
        {"Delta": 1, "nu": 1, "Omega": 0.1, "eta": 0.1, "gamma": 0.2},
    )
    phonons = f.A_plus(**ion) / (f.A_minus(**ion) - f.A_plus(**ion))
    assert phonons == pytest.approx((0.2 / 4) ** 2)
