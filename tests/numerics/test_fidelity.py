import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import symmagnus as sm

DETUNED = {"Delta": 1, "delta": 0.3, "Omega_0": 0.3, "Omega_1": 0.5}
RESONANT = {"Delta": 1, "delta": 0, "Omega_0": 0.3, "Omega_1": 0.3}


def unitary(generator, size, strength):
    A = generator.normal(size=(size, size)) + 1j * generator.normal(size=(size, size))
    return expm(1j * strength * (A + A.conj().T))


def searched(M, B, generator):
    """The least |<M>|²/<B> from many random starts, and its state."""

    def state(x):
        return (x[::2] + 1j * x[1::2]) / np.linalg.norm(x)

    def ratio(x):
        psi = state(x)
        return abs(psi.conj() @ M @ psi) ** 2 / (psi.conj() @ B @ psi).real

    runs = (minimize(ratio, generator.normal(size=2 * len(M)), tol=1e-11) for _ in range(6))
    best = min(runs, key=lambda run: run.fun)
    return best.fun, state(best.x)


@pytest.mark.parametrize("strength", [0.01, 0.1, 0.25, 2])
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_minima_are_global(size, strength):
    generator, relevant = np.random.default_rng(size), list(range(1, size + 1))
    U, U_eff = (unitary(generator, size + 2, strength) for _ in range(2))
    block = np.ix_(relevant, relevant)
    M, B = (U.conj().T @ U_eff)[block], U[block].conj().T @ U[block]
    found = sm.fidelity(U, U_eff, relevant)
    F, psi = searched(M, np.eye(size), generator)
    assert found.subspace == pytest.approx(F, abs=1e-9)
    assert found.postselected == pytest.approx(searched(M, B, generator)[0], abs=1e-9)
    if F > 1e-6:
        assert found.leakage == pytest.approx(1 - (psi.conj() @ B @ psi).real, abs=1e-5)
    assert found.corrected == found.subspace + found.leakage


@pytest.mark.parametrize("size", [2, 3, 5])
def test_pure_phase_errors(size):
    angles = np.linspace(0, 3, 31)
    U = np.array([np.diag(np.exp(1j * np.linspace(0, angle, size))) for angle in angles])
    found = sm.fidelity(U, np.eye(size), range(size))
    np.testing.assert_allclose(found.subspace, np.cos(angles / 2) ** 2, atol=1e-12)
    np.testing.assert_allclose(found.postselected, np.cos(angles / 2) ** 2, atol=1e-12)


def test_stacks_keep_their_shape():
    generator = np.random.default_rng(0)
    U = np.array([unitary(generator, 3, 0.1) for _ in range(6)]).reshape(2, 3, 3, 3)
    found = sm.fidelity(U, np.eye(2), [0, 2])
    assert found.postselected.shape == (2, 3)
    assert found.subspace[1, 2] == pytest.approx(sm.fidelity(U[1, 2], np.eye(3), [0, 2]).subspace)


def test_a_state_that_leaks_entirely():
    found = sm.fidelity(np.eye(3)[[0, 2, 1]], np.eye(3), [0, 1])
    assert (found.subspace, found.leakage) == pytest.approx((0, 1))


@pytest.mark.parametrize(
    ("values", "method", "expected"),
    [
        (DETUNED, "adiabatic elimination", (0.261513, 0.068663, 0.279569)),
        (DETUNED, 2, (0.844427, 0.090288, 0.917074)),
        (DETUNED, 4, (0.880536, 0.115016, 0.984790)),
        (DETUNED, "Markov", (0.883384, 0.116049, 0.996825)),
        (RESONANT, 2, (0.856279, 0.143721, 0.967858)),
        (RESONANT, 4, (0.856279, 0.143721, 0.997800)),
    ],
)
def test_reference_values(values, method, expected):
    validation = sm.validate(sm.effective(sm.load("lambda_system"), 4), values, [200])
    found = (validation.orders | validation.baselines)[method].fidelity
    numbers = (found.subspace[0], found.leakage[0], found.postselected[0])
    assert numbers == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("U_eff", "relevant"), [(np.eye(4), [0, 1]), (np.eye(3), [0, 3]), (np.eye(3), [])]
)
def test_shapes_that_do_not_fit_are_refused(U_eff, relevant):
    with pytest.raises(sm.ModelError):
        sm.fidelity(np.eye(3), U_eff, relevant)
