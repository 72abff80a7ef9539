import numpy as np
import pytest
import qutip as qt
import sympy as sp

import symmagnus as sm

w0, w, g, t = sp.symbols("w0 w g t", real=True)
OPTIONS = {"atol": 1e-11, "rtol": 1e-10, "nsteps": 10**6}


def overlaps(full, effective, state, times):
    runs = (qt.sesolve(H, state, times, options=OPTIONS).states for H in (full, effective))
    return np.array([abs(a.overlap(b)) for a, b in zip(*runs, strict=True)])


def test_a_dispersive_qubit_evolves_as_under_the_full_model():
    a, sz = qt.tensor(qt.qeye(2), qt.destroy(5)), qt.tensor(qt.sigmaz(), qt.qeye(5))
    coupling = qt.tensor(qt.sigmax(), qt.qeye(5)) * (a + a.dag())
    eff = sm.effective(sm.Model([[sz / 2, w0], [a.dag() * a, w], [coupling, g]], slow=[]), 4)
    assert eff.model.H[2, 6] == sp.sqrt(2) * g
    H = eff.to_qutip({"w0": 1, "w": 2, g: 0.02})
    assert isinstance(H, qt.Qobj)
    assert H.dims == [[2, 5], [2, 5]]
    bare = sz / 2 + 2 * a.dag() * a
    state = qt.tensor(qt.basis(2, 0) + qt.basis(2, 1), qt.basis(5, 1)).unit()
    times = np.linspace(0, 2000, 6)
    assert overlaps(bare + 0.02 * coupling, H, state, times).min() > 0.998
    assert overlaps(bare + 0.02 * coupling, bare, state, times).min() < 0.9


def test_a_driven_qubit_becomes_a_qobjevo():
    model = sm.Model([[qt.sigmaz(), w0 / 2], [qt.sigmax(), 2 * g * sp.cos(w * t)]], slow=[w0 - w])
    eff, values = sm.effective(model, 3), {"w0": 1, "w": 1, "g": 0.03}
    H = eff.to_qutip(values)
    assert isinstance(H, qt.QobjEvo)
    assert isinstance(eff.to_qutip(values, "rotating"), qt.Qobj)
    full = [qt.sigmaz() / 2, [qt.sigmax(), lambda time: 0.06 * np.cos(time)]]
    assert overlaps(full, H, qt.basis(2, 1), np.linspace(0, 60, 7)).min() > 0.999


def test_a_python_function_is_refused_as_a_coefficient():
    with pytest.raises(sm.ModelError, match="give it in SymPy"):
        sm.Model([qt.sigmaz(), [qt.sigmax(), np.cos]])
