"""Average Hamiltonians, against known results and against the product of their steps."""

import json
import re
import runpy
import tomllib

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symmagnus as sm
from symmagnus.errors import AccuracyWarning
from symmagnus.results.model import picture_of
from tests.oracle import numeric, random_couplings, same, slope

pytestmark = pytest.mark.filterwarnings("ignore:the sequence is not cyclic")

X, Y, Z = sp.Matrix([[0, 1], [1, 0]]), sp.Matrix([[0, -sp.I], [sp.I, 0]]), sp.diag(1, -1)
DIPOLAR = "sum_{i<j} d_ij (3 I_z_i I_z_j - I_i . I_j)"


def derived(H, sequence, order, names="", **options):
    eff = sm.effective(sm.Model(H, sequence=sequence, **options), order)
    return eff, *(eff.model.symbols[name] for name in names.split())


def commutator(A, B):
    return A @ B - B @ A


def wahuha():
    x, y, wait = "pi/2 sum_i I_x_i", "pi/2 sum_i I_y_i", {"duration": "tau"}
    pulses = [{"pulse": p} for p in (x, f"-{y}", y, f"-{x}")]
    return [
        wait,
        pulses[0],
        wait,
        pulses[1],
        {"duration": "2 tau"},
        pulses[2],
        wait,
        pulses[3],
        wait,
    ]


def test_two_steps_give_the_trotter_error():
    A, B = (random_couplings(np.random.default_rng(k), 3) for k in (0, 1))
    eff, T = derived("0", [{"duration": "T/2", "add": x} for x in (A, B)], 3, "T")
    assert eff.term(1) == (A + B) / 2
    assert same(eff.term(2), -sp.I * T / 8 * commutator(B, A))
    third = commutator(A, commutator(A, B)) + commutator(B, commutator(B, A))
    assert same(eff.term(3), -(T**2) / 96 * third)


def test_an_echo_with_a_finite_pulse_is_not_cyclic():
    steps = [{"duration": "tau"}, {"pulse": "pi/2 sigma_x", "duration": "t_p"}, {"duration": "tau"}]
    with pytest.warns(AccuracyWarning, match="not cyclic"):
        eff, delta, tau, width = derived("delta/2 sigma_z", steps, 1, "delta tau t_p")
    assert same(eff.term(1), delta * width / (sp.pi * (2 * tau + width)) * Y)
    assert eff.pulses == -sp.I * X


def test_wahuha_scales_the_shift_and_removes_the_dipolar_coupling():
    spins = {"subsystems": {"I_1..3": {"spin": 0.5}}}
    shift = derived("delta sum_i I_z_i", wahuha(), 1, **spins)[0].operator()
    assert {str(shift.coefficient(f"I_{x}_2")) for x in "xyz"} == {"delta/3"}
    (eff,) = derived(DIPOLAR, wahuha(), 4, **spins)
    assert "Orders 1, 2 and 4 vanish" in repr(eff)
    point = {"d_12": 1, "d_13": 0.3, "d_23": -0.7, "tau": 0.2}
    D = {x: numeric(sm.Model(DIPOLAR.replace("_z", f"_{x}"), **spins).H, **point) for x in "xyz"}
    expected = 0.2**2 / 18 * commutator(D["z"] - D["x"], commutator(D["x"], D["y"]))
    np.testing.assert_allclose(numeric(eff.term(3), **point), expected, atol=1e-15)


def test_the_cost_on_a_ring_is_linear_in_its_sites():
    def products(count):
        model = sm.Model(
            "J sum_i I_z_i I_z_{i+1} + h sum_i I_z_i",
            sequence=wahuha(),
            subsystems={f"I_1..{count}": {"spin": 0.5}},
            periodic=True,
        )
        assert "Σ" in str(sm.effective(model, 2).operator())
        return picture_of(model).ring.budget.products

    assert products(24) == 3 * products(8) > 0


def test_xy4_and_bb1_with_a_pulse_error():
    eff = sm.effective(sm.load("xy4"), 3)
    e, tau = eff.model.symbols["epsilon"], eff.model.symbols["tau"]
    assert same(4 * tau * eff.term(2), sp.pi**2 * e**2 / 2 * Z)
    assert same(4 * tau * eff.term(3), sp.pi**3 * e**3 / 4 * (X + Y))
    phi = "(-1/4 sigma_x + sqrt(15)/4 sigma_y)"
    axes = ["sigma_x/2", f"{phi}/2", "(11/16 sigma_x - 3 sqrt(15)/16 sigma_y)", f"{phi}/2"]
    steps = [{"pulse": f"pi (1 + epsilon) {x}", "duration": "T/4"} for x in axes]
    eff, e, T = derived("0", steps, 3, "epsilon T", orders={"epsilon": 1})
    assert "Orders 1 and 2 vanish" in repr(eff)
    assert same(T * eff.term(3), sp.pi**3 * e**3 * (5 * X + sp.sqrt(15) * Y) / 64)


def test_a_square_drive_renormalises_by_a_sinc():
    parts = [("A T/8", "T/4"), ("-A T/4", "T/2"), ("A T/8", "T/4")]
    steps = [{"pulse": f"({x}) sigma_x", "duration": y} for x, y in parts]
    eff, A, D, T = derived("D/2 sigma_z", steps, 1, "A D T")
    assert eff.pauli() == {"Z": 2 * D * sp.sin(A * T / 4) / (A * T)}
    assert eff.lambdify()(A=0, D=2, T=1)[0, 0] == pytest.approx(1)


def product_of(steps, H, **values):
    U = U_c = np.eye(len(H))
    for step in steps:
        if "repeat" in step:
            step, pulse = (
                np.linalg.matrix_power(x, step["repeat"])
                for x in product_of(step["steps"], H, **values)
            )
        else:
            P, A, d = (
                numeric(sp.S(step.get(x, 0)), **values) for x in ("pulse", "add", "duration")
            )
            step, pulse = expm(-1j * (P + d * (H + A))), expm(-1j * (P + 0 * H))
        U, U_c = step @ U, pulse @ U_c
    return U, U_c


a, b, theta, phi = sp.symbols("a b theta phi", real=True)
S_x = sp.Matrix([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / sp.sqrt(2)
BRIGHT = sp.Matrix([[0, 0, theta], [0, 0, phi], [theta, phi, 1]])
FLIP = sp.pi / 2 * sp.diag(X, 1)
DENSE = random_couplings(np.random.default_rng(3), 3) + sp.diag(1, 0, 0)


@pytest.mark.parametrize(
    ("steps", "order"),
    [
        (
            [{"duration": a}, {"pulse": theta * S_x, "duration": b}, {"duration": a, "add": DENSE}],
            3,
        ),
        (
            [{"pulse": sp.diag(theta * (sp.cos(phi) * X + sp.sin(phi) * Y), 0)}, {"duration": a}]
            * 2,
            4,
        ),
        ([{"pulse": sp.diag(theta * X + phi * Z, 0), "duration": a}, {"duration": b}], 2),
        ([{"pulse": BRIGHT}, {"duration": a}, {"pulse": -BRIGHT}, {"duration": b}], 2),
        ([{"duration": b}, {"pulse": DENSE}, {"duration": a}], 3),
        ([{"pulse": FLIP}, {"repeat": 3, "steps": [{"duration": a}, {"pulse": FLIP / 2}]}], 4),
        (
            [
                {"pulse": FLIP / 2, "duration": b},
                {
                    "repeat": 5,
                    "steps": [{"pulse": FLIP}, {"duration": a}, {"pulse": -FLIP}, {"duration": b}],
                },
            ],
            4,
        ),
    ],
    ids=["spin 1", "phase", "tilted", "three levels", "numeric", "repeated", "cyclic block"],
)
def test_the_error_of_a_cycle_falls_with_the_power_n_plus_1(steps, order):
    H = random_couplings(np.random.default_rng(0), 3) + sp.diag(0, 1, -1) / 2
    eff = sm.effective(sm.Model(H, sequence=steps), order)
    length = sum(
        x.get("duration", 0)
        + x.get("repeat", 0) * sum(y.get("duration", 0) for y in x.get("steps", ()))
        for x in steps
    )
    errors = []
    for size in (0.01, 0.005):
        values = {"a": size, "b": 0.7 * size, "theta": 1.1, "phi": 0.6}
        U, U_c = product_of(steps, numeric(H), **values)
        np.testing.assert_allclose(numeric(eff.pulses, **values), U_c, atol=1e-13)
        own = {name: values[name] for name in eff.model.symbols}
        ours = U_c @ expm(-1j * numeric(length, **values) * eff.lambdify()(**own))
        errors.append(np.linalg.norm(ours - U, 2))
        assert sm.validate(eff, own).cycle_errors[order] == pytest.approx(errors[-1], abs=1e-13)
    assert slope(errors) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize(
    ("H", "pulse", "subsystems"),
    [
        ("h sum_i sigma_x_i", "theta sum_{<i,j>} sigma_z_i sigma_z_j", {"1..4": "qubit"}),
        ("h sigma_z_1", "theta (sigma_x_1 + sigma_z_1 sigma_z_2) + sigma_y_3", {"1..3": "qubit"}),
        ("h (c_1† c_2 + h.c.) + h n_3", "theta (c_1† c_3 + h.c.)", {"c_1..3": "fermion"}),
        ("h a† a + h sigma_z (a + a†)", "theta sigma_x", {"q": "qubit", "a": "oscillator"}),
    ],
    ids=["kicked Ising", "overlapping", "fermions", "oscillator"],
)
def test_pulses_on_several_subsystems(H, pulse, subsystems):
    steps = [{"duration": 1}, {"pulse": pulse, "duration": 1}, {"pulse": f"-({pulse})"}]
    eff = sm.effective(sm.Model(H, sequence=steps, subsystems=subsystems), 2)
    sizes = 8 if "a" in subsystems else None
    runs = [
        sm.validate(eff, {"h": h, "theta": 0.9}, [0, 2, 4], sizes=sizes) for h in (0.004, 0.002)
    ]
    assert slope([run.cycle_errors[2] for run in runs]) == pytest.approx(3, abs=0.05)


def test_a_cyclic_block_is_repeated_for_free():
    block = [
        {"duration": "a"},
        {"pulse": "pi/2 sigma_x"},
        {"duration": "b"},
        {"pulse": "pi/2 sigma_x"},
    ]
    once, many = (
        derived("g sigma_z + h sigma_x", [{"repeat": "N", "steps": block}], 3, sizes={"N": n})[0]
        for n in (1, 40_000)
    )
    assert same(once.hamiltonian(), many.hamiltonian())


def test_qutip_operators():
    qt = pytest.importorskip("qutip")
    steps = [{"duration": 0.5}, {"pulse": np.pi / 2 * qt.sigmax()}] * 2
    eff = sm.effective(sm.Model(qt.sigmaz() + 0.1 * qt.sigmax(), sequence=steps), 1)
    assert "is cyclic" in repr(eff)
    assert eff.to_qutip() == 0.1 * qt.sigmax()


def test_the_commands(cli, write, tmp_path):
    path = write(
        'hamiltonian = "delta/2 sigma_z"\n'
        'sequence = [{ repeat = 3, steps = [{ duration = "tau" }, { pulse = "pi/2 sigma_x" }] }]\n'
        "[values]\ndelta = 0.1\ntau = 1\n[forms]\nleft = 'limit(1)[Z]'"
    )
    _, out, errors = cli("derive", path, "--out", tmp_path)
    assert "    repeat 3\n      duration τ\n      pulse (π/2) σx" in out
    assert "Order 2 vanishes.\n  U_c = i σx" in out
    assert "not cyclic" in errors
    assert runpy.run_path(str(tmp_path / "model.py"))["left"](delta=6) == pytest.approx(1)
    assert json.loads(cli("derive", path, "--json")[1])["notes"][1] == "Order 2 vanishes."
    assert "pulse (π/2) σx" in cli("show", path)[1]
    assert "error in a cycle" in cli("validate", path, "--plot", tmp_path / "plot.png")[1]
    assert "100%" in cli("validate", "xy4", "--sweep", "epsilon=0:0.001:3", "--span", 100)[1]


def test_the_plot_draws_the_steps():
    figure = sm.validate(sm.effective(sm.load("wahuha"), 3)).plot()
    assert [bar.get_x() for bar in figure.axes[0].patches] == pytest.approx([0.05, 0.1, 0.2, 0.25])


@pytest.mark.parametrize(
    ("wave", "shape"),
    [
        ("A sign(cos(w t)) sigma_x", np.cos),
        (r"A \operatorname{sgn}[\sin(w t)] \sigma_x", np.sin),
        ("sign(cos w t) * A sigma_x", np.cos),
    ],
)
def test_a_square_wave_is_answered_with_its_sequence(wave, shape):
    with pytest.raises(sm.ModelError) as refusal:
        sm.Model(f"D sigma_z + {wave}")
    advice = tomllib.loads(re.search(r"sequence = \[.*\]", str(refusal.value))[0])
    H = sm.effective(sm.Model("D sigma_z", **advice), 4).lambdify()(A=0.02, D=0.01, w=1)
    U = np.eye(2)
    for t in (np.arange(4) + 0.5) * np.pi / 2:
        U = expm(-0.5j * np.pi * numeric(0.01 * Z + 0.02 * np.sign(shape(t)) * X)) @ U
    np.testing.assert_allclose(expm(-2j * np.pi * H), U, atol=1e-6)


def test_a_square_wave_in_sympy_too():
    w, t = sp.symbols("w t", real=True)
    with pytest.raises(sm.ModelError, match=r"sequence = \[\{ duration = 'pi/\(2 w\)'"):
        sm.Model(Z + sp.sign(sp.cos(w * t)) * X)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([], "list of steps"),
        (["tau"], "each step is a table"),
        ([{"durations": 1}], "did you mean duration"),
        ([{"repeat": 2, "duration": 1}], "repeat and steps"),
        ([{"repeat": "N", "steps": [{"duration": 1}]}], "whole number"),
        ([{"duration": -1}], "cannot be -1"),
        ([{"pulse": "pi sigma_x"}], "takes no time"),
        ([{"duration": 1}, {"add": "sigma_x"}], "needs a duration"),
        ([{"duration": 1, "pulse": "pi/2"}], "holds no operator"),
        ([{"duration": 1, "pulse": "sigma_plus"}], "not Hermitian"),
        ([{"duration": 1, "add": "cos(w t) sigma_x"}], "drive or an envelope"),
        ([{"duration": 1, "pulse": "a† a"}], "needs a size"),
        ([{"repeat": 5000, "steps": [{"duration": 1}, {"pulse": "sigma_x"}]}], "over 2,000 steps"),
    ],
)
def test_refusals(steps, message):
    with pytest.raises(sm.ModelError, match=message):
        derived("g sigma_z (a + a†)", steps, 1, subsystems={"q": "qubit", "a": "oscillator"})


@pytest.mark.parametrize(
    "axis", ["cos(phi) sigma_x + sin(phi) sigma_y", "exp(-i phi) sigma_plus + h.c."]
)
def test_an_error_in_the_phase_of_a_pulse_is_expanded_about_that_pulse(axis):
    wait = {"duration": 1}
    steps = [wait, {"pulse": "pi/2 sigma_x"}, wait, {"pulse": f"pi/2 ({axis})"}]
    eff, phi = derived("d (sigma_z + sigma_x)", steps, 3, "phi", orders={"phi": 1})
    assert eff.pulses == -sp.eye(2)
    assert abs(phi) in eff.conditions
    x, y, z = (np.array(m, complex) for m in (X, Y, Z))

    def error(s):
        free, tilted = expm(-1j * s * (z + x)), np.cos(s) * x + np.sin(s) * y
        exact = expm(-0.5j * np.pi * tilted) @ free @ expm(-0.5j * np.pi * x) @ free
        return abs(exact + expm(-2j * eff.lambdify()(d=s, phi=s))).max()

    assert error(0.02) / error(0.01) > 15


@pytest.mark.filterwarnings("error")
def test_pulses_in_floating_point_undo_each_other():
    pulse = np.pi / 2 * np.array(np.cos(0.3) * X + np.sin(0.3) * Y, complex)
    eff, _ = derived("d sigma_z", [{"duration": 1}, {"pulse": pulse}] * 2, 1, "d")
    assert "is cyclic" in repr(eff)
    assert abs(eff.lambdify()(d=1)).max() < 1e-13


def test_a_large_angle_at_the_values_is_warned_of():
    echo = [{"duration": "tau"}, {"pulse": "pi/2 sigma_x"}] * 2
    with pytest.warns(AccuracyWarning, match=r"coefficient w/2 turns by the angle .* = 10, and"):
        derived("w/2 sigma_z + g sigma_x", echo, 2, values={"w": 10, "g": 1, "tau": 1})
