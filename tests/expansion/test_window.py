import numpy as np
import pytest
import sympy as sp
from scipy.linalg import logm

import symmagnus as sm
from tests.oracle import (
    interaction_picture,
    magnus_terms,
    numeric,
    propagator,
    random_couplings,
    same,
    slope,
)

a, b, w, t = sp.symbols("a b w t", real=True)
VALUES = {"a": 1.1, "b": 0.37, "w": 0.83, "t": 0.6, "tau": 3.1}
SPECTRA = {
    "distinct": [0, a, b],
    "degenerate": [0, 0, a, a],
    "equally spaced": [0, a, 2 * a, 3 * a],
    "numeric": [0, sp.Rational(7, 10), sp.sqrt(2)],
    "no H0": [0, 0],
}


def assert_matches_the_oracle(H, energies, order):
    window = sm.window(sm.Model(H, H0=energies, time=t), order)
    function = sp.lambdify(t, H.xreplace({x: VALUES[x.name] for x in (a, b, w)}))
    V = interaction_picture(function, numeric(sp.Matrix(energies), **VALUES).ravel())
    centre, length = VALUES["t"], VALUES["tau"]
    expected = np.array(magnus_terms(V, centre - length / 2, centre + length / 2, order)) / length
    for n in range(1, order + 1):
        term = numeric(window.term(n, "interaction"), **VALUES)
        np.testing.assert_allclose(term, expected[n - 1], atol=1e-9)
    given = {name: VALUES[name] for name in (*window.model.symbols, "t", "tau")}
    np.testing.assert_allclose(window.lambdify("interaction")(**given), expected.sum(0), atol=1e-9)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SPECTRA)))
def test_random_constant_models_to_order_five(seed, name):
    energies = SPECTRA[name]
    V = random_couplings(np.random.default_rng(seed), len(energies), 0.6)
    V[0, 0] = sp.Rational(1, 7)
    assert_matches_the_oracle(sp.diag(*energies) + V, energies, 5)


def test_a_random_driven_model():
    generator = np.random.default_rng(7)
    drive = random_couplings(generator, 2) * sp.cos(w * t + 1) + sp.diag(0, sp.sin(w * t) / 3)
    assert_matches_the_oracle(sp.diag(0, a) + drive + random_couplings(generator, 2), [0, a], 3)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_envelopes_are_expanded_about_the_centre(order):
    f = sp.Function("f", real=True)(t)
    window = sm.window(sm.Model([[0, f], [f, 1]]), order).lambdify("interaction")
    errors = []
    for small in (0.02, 0.01):

        def H(time, small=small):
            return np.array([[0, 1], [1, 0]]) * small * np.exp(small * time) + np.diag([0, 1])

        exact = 1j * logm(propagator(interaction_picture(H, [0, 1]), -1.5, 1.5)) / 3
        rates = {"f_" + "d" * n + "ot": small ** (n + 1) for n in range(1, order)}
        errors.append(abs(window(f=small, t=0, tau=3, **rates) - exact).max())
    assert slope(errors) == pytest.approx(order + 1, abs=0.1)


def test_the_asymptote_is_the_limit_at_orders_one_and_two():
    model = sm.load("lambda_system")
    window, limit = sm.window(model, 2), sm.effective(model, 2)
    assert window.asymptote(1).is_zero_matrix
    assert window.asymptote(2) == limit.term(2)


def test_the_asymptote_shows_what_the_edges_leave():
    g = sp.Symbol("g", real=True)
    window = sm.window(sm.Model([[0, 0, g], [0, 0, 0], [g, 0, a]]), 5)
    x, angle = g**2 / a**2, a * window.tau
    assert same(window.asymptote(3)[2, 0], x * g * 2 * sp.cos(angle / 2))
    assert same(window.asymptote(4)[0, 0], x * g**2 / a * (5 + 4 * sp.cos(angle)) / 3)
    growing = sp.expand(window.asymptote(5)[2, 0]).coeff(window.tau)
    assert same(growing, -2 * x**2 * g * a * sp.sin(angle / 2) / 3)


def test_a_long_window_approaches_its_asymptote():
    window = sm.window(sm.load("lambda_system"), 4)
    values = {"Delta": 1, "delta": 1e-9, "Omega_0": 0.3, "Omega_1": 0.5j, "tau": 4000.3}
    lasting = sum(numeric(window.asymptote(n), **values) for n in range(1, 5))
    difference = window.lambdify()(**values) - lasting - numeric(window.term(0), **values)
    assert abs(difference).max() < 2e-4 < 0.01 < abs(lasting[2, :2]).max()


def test_time_and_tau_step_aside_for_parameters():
    hopping, tau = sp.symbols("t tau")
    window = sm.window(sm.Model([[0, hopping], [hopping, tau]]), 1)
    assert (window.time.name, window.tau.name) == ("t_c", "tau_w")
    assert window.term(1)[1, 0] == hopping * sp.sinc(tau * window.tau / 2)
