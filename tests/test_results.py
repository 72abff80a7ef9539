import inspect
import pickle
import warnings

import numpy as np
import pytest
import sympy as sp

import symmagnus as sm
from symmagnus.algebra.budget import Budget
from tests.oracle import numeric, same

RABI = "w0/2 sigma_z + w n + g sigma_x (a + a†)"


def rabi(read, size):
    return read(RABI, f'slow = []\n[subsystems]\nq = "qubit"\na = {{ oscillator = {size} }}')


def test_results_are_in_the_callers_own_symbols():
    g, D = sp.Symbol("g"), sp.Symbol("Delta", positive=True)
    assert sm.effective(sm.Model(sp.Matrix([[0, g], [g, D]])), 2).term(2)[0, 0] == -(g**2) / D


def test_lambdify_broadcasts_and_takes_any_symbol():
    eff = sm.effective(sm.load("lambda_system"), 4)
    values = {"Delta": 1.0, "Omega_0": 0.3j, "Omega_1": 0.5}
    H = eff.lambdify()(**values, delta=np.linspace(0, 0.3, 40), t=np.zeros((2, 1)))
    assert H.shape == (2, 40, 3, 3)
    np.testing.assert_allclose(H[1, -1], numeric(eff.hamiltonian(), **values, delta=0.3))
    assert list(inspect.signature(eff.lambdify()).parameters) == sorted(eff.model.symbols)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"g": 1}, "no value for D"),
        ({"g": 1, "D": 1, "gg": 1}, "did you mean g"),
        ({"g": 1, "D": 1j}, "D is real"),
        ({"g": 1, "D": "one"}, "must be a number"),
        ({"g": [1, 2], "D": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_lambdify_names_a_bad_argument(values, message):
    with pytest.raises(sm.ModelError, match=message):
        sm.effective(sm.Model([[0, "g"], ["g", "D"]]), 2).lambdify()(**values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda eff: eff.term(3), "orders 0 to 2"),
        (lambda eff: eff.kick(0), "orders 1 to 2"),
        (lambda eff: eff.term(2, "rotate"), "did you mean rotating"),
        (lambda eff: eff.entry("e", 0), "unknown level 'e'"),
        (lambda eff: sm.effective(eff.model, 0), "from 1 to 100"),
        (lambda eff: sm.effective(eff.model, 2.5), "whole number"),
        (lambda eff: sm.effective(eff.model.H, 2), "expected a Model"),
    ],
)
def test_a_bad_request_is_named(call, message):
    with pytest.raises(sm.ModelError, match=message):
        call(sm.effective(sm.load("lambda_system"), 2))


def test_pauli_strings_rebuild_the_matrix():
    generator = np.random.default_rng(2)
    lower = np.tril(generator.integers(-5, 5, (4, 4)) + 1j * generator.integers(-5, 5, (4, 4)))
    H = lower + lower.conj().T
    paulis = {
        "I": np.eye(2),
        "X": [[0, 1], [1, 0]],
        "Y": [[0, -1j], [1j, 0]],
        "Z": np.diag([1, -1]),
    }
    strings = sm.effective(sm.Model(H, H0=0), 1).pauli()
    total = sum(complex(c) * np.kron(paulis[x], paulis[y]) for (x, y), c in strings.items())
    np.testing.assert_allclose(total, H)


@pytest.mark.parametrize("order", [2, 4])
def test_exactly_the_entries_that_change_with_the_size_are_flagged(read, order):
    with pytest.warns(sm.AccuracyWarning, match=f"{4 + order // 2} levels of a would be enough"):
        small = sm.effective(rabi(read, 4), order)
    with warnings.catch_warnings(action="ignore"):
        large = sm.effective(rabi(read, 8), order)
        changed = {
            (label, label)
            for label in small.model.levels
            if not same(small.entry(label, label), large.entry(label, label))
        }
    assert changed == set(small.spoiled)
    with pytest.warns(sm.AccuracyWarning, match="<1,3|H|1,3>"):
        small.entry("g,3", "g,3")


def test_results_pickle():
    eff = sm.effective(sm.load("stirap"), 3)
    assert pickle.loads(pickle.dumps(eff)).term(3) == eff.term(3)


def test_a_notebook_shows_maths_and_abridges_large_results():
    eff = sm.effective(sm.load("lambda_system"), 2)
    assert r"\frac{|\Omega_{0}|^{2}}" in eff._repr_latex_()
    assert r"\operatorname{sinc}" in sm.window(eff.model, 1)._repr_latex_()
    assert repr(eff).startswith("<Effective to order 2 of <Model 'Lambda system': 3 levels")
    large = sm.Model(np.diag(np.arange(60.0) ** 2) + np.eye(60, k=1) + np.eye(60, k=-1))
    assert "first 8 of 60" in large._repr_latex_()
    assert "more entries" in sm.effective(large, 4)._repr_latex_()
    assert len(sm.effective(large, 4)._repr_latex_()) < 3000


def test_an_interrupted_derivation_resumes_at_the_right_order(monkeypatch):
    window, fresh = (sm.window(sm.load("lambda_system"), 4) for _ in range(2))

    def interrupt(*_):
        raise KeyboardInterrupt

    window.asymptote(2)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Budget, "spend", interrupt)
        window.asymptote(3)
    assert window.asymptote(3) == fresh.asymptote(3)
