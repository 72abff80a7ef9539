import numpy as np
import pytest
import sympy as sp

import symmagnus as sm
from tests.oracle import numeric, same

g, h, D, d, w, v, t = sp.symbols("g h D d w v t", real=True)


def transformed(H, R):
    turn = sp.diag(*(sp.exp(sp.I * rate * t) for rate in R.diagonal()))
    return turn * H * turn.H - R


@pytest.mark.parametrize("name", ["bloch_siegert", "lambda_lab_frame", "lambda_system"])
def test_frames_are_related_as_stated(name):
    eff = sm.effective(sm.load(name), 3)
    values = {name: 0.3 + k * k / 7 for k, name in enumerate([*eff.model.symbols, "t"])}
    for frame, R in (("rotating", eff.rotating_frame), ("interaction", eff.model.H0)):
        expected = numeric(transformed(eff.hamiltonian(), R), **values)
        np.testing.assert_allclose(numeric(eff.hamiltonian(frame), **values), expected, atol=1e-12)
    assert not eff.hamiltonian("rotating").has(eff.time)


def test_a_qubit_rotates_at_half_the_drive_each_way():
    eff = sm.effective(sm.load("bloch_siegert"), 1)
    omega = eff.model.symbols["omega"]
    assert eff.rotating_frame == sp.diag(omega / 2, -omega / 2)


def test_a_frame_adds_no_zz(read):
    model = read(
        "w1/2 sigma_z_1 + w2/2 sigma_z_2 + g cos(w t) sigma_x_1 sigma_x_2",
        'slow = ["w1 - w2 - w"]\n[subsystems]\n1 = "qubit"\n2 = "qubit"',
    )
    assert "ZZ" not in sm.effective(model, 1).pauli(frame="rotating")


def test_a_two_photon_drive_rotates_the_oscillator_at_half_its_frequency(read):
    model = read(
        "w0 n + g cos(w t) (a^2 + a†^2)", 'slow = ["2 w0 - w"]\n[subsystems]\na = {oscillator = 4}'
    )
    rates = sm.effective(model, 1).rotating_frame.diagonal()
    assert same(rates, sp.Matrix([range(4)]) * w / 2)


def test_a_loop_of_frequencies_is_named():
    H = sp.zeros(3)
    H[1, 0], H[2, 1], H[2, 0] = g * sp.exp(-sp.I * w * t), g * sp.exp(-sp.I * v * t), g
    eff = sm.effective(sm.Model(H + H.H, slow=[w, v]), 1)
    with pytest.raises(sm.ModelError, match=r"loop \|1><0\| at -w, \|2><0\| at 0, \|2><1\| at -v"):
        eff.hamiltonian("rotating")


def test_two_tones_on_one_transition_have_no_frame():
    coupling = g * sp.exp(sp.I * D * t) + h * sp.exp(sp.I * (D + d) * t)
    eff = sm.effective(sm.Model([[0, coupling], [coupling.conjugate(), D]], slow=[d]), 1)
    with pytest.raises(sm.ModelError, match=r"add up to -?d,"):
        eff.term(1, "rotating")
