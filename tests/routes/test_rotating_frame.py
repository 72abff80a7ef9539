"""The rotating frame is one and the same on every route, but for a constant."""

import numpy as np
import pytest
import sympy as sp

import symmagnus as sm
from symmagnus.kernels.dressed import is_sum_over_sites
from tests.oracle import numeric, same
from tests.routes.routes import ROUTES, Case

SPINS = {"S": {"spin": 0.5}, "I": {"spin": 0.5}}
Z = np.diag([0.5, -0.5])


def pumped_pair(driven, other):
    """A tone on one spin flips both, so that either could turn at it."""
    return Case(
        f"10 {driven}_z - {other}_z",
        f"0.1 {driven}_z {other}_x + 0.2 cos(9 t) {driven}_x",
        SPINS,
        f"{driven}_minus",
        options={"cutoff": 0.01},
    )


def rotation(result, sizes):
    """The diagonal of R, from order 0 in two frames."""
    lab, rotating = (result.operator(0, frame).matrix(sizes) for frame in ("lab", "rotating"))
    return numeric(lab - rotating).diagonal().real


@pytest.mark.parametrize("route", ["matrices", "strings", "decay"])
@pytest.mark.parametrize(("driven", "other"), ["SI", "IS"])
def test_the_driven_subsystem_turns(route, driven, other):
    result = sm.effective(ROUTES[route](pumped_pair(driven, other)), 2)
    factors = [Z, np.eye(2)] if driven == "S" else [np.eye(2), Z]
    expected = 9 * np.kron(*factors).diagonal()
    found = rotation(result, 1 if route == "strings" else None)
    np.testing.assert_allclose(found - found.mean(), expected, atol=1e-12)


@pytest.mark.parametrize(("driven", "other"), ["SI", "IS"])
def test_the_driven_subsystem_turns_in_floats(driven, other):
    qutip = pytest.importorskip("qutip")

    def on(name, axis):
        sizes = {"S": 2, "I": 2, "idle": 3}
        factors = [qutip.qeye(size) for size in sizes.values()]
        factors[list(sizes).index(name)] = qutip.jmat((sizes[name] - 1) / 2, axis)
        return qutip.tensor(factors)

    constant = 10 * on(driven, "z") - on(other, "z") + np.sqrt(500) * on("idle", "z")
    constant += 0.1 * on(driven, "z") * on(other, "x")
    drive = [0.2 * on(driven, "x"), sp.cos(9 * sp.Symbol("t"))]
    result = sm.effective(sm.Model([constant, drive], cutoff=0.01), 2)
    found = np.array(result.rotating_frame.diagonal(), float)[0]
    np.testing.assert_allclose(found - found.mean(), 9 * on(driven, "z").diag().real, atol=1e-12)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("field", ["W", "0.5"])
def test_a_frame_about_a_spin_lock_holds_no_coupling(count, field):
    """Rotary resonance at half the rotor's frequency flips the spins in pairs."""
    H0, tone = f"{field} sum_i I_x_i", "w" if field == "W" else "1"
    model = sm.Model(
        f"{H0} + d cos({tone} t) sum_{{i<j}} (3 I_z_i I_z_j - I_i . I_j)",
        H0=H0,
        subsystems={f"I_1..{count}": {"spin": 0.5}},
        slow=["2 W - w"] if field == "W" else [],
    )
    result = sm.effective(model, 1)
    ratio = sp.sympify(f"{tone} / (2 * {field})", model.symbols, rational=True)
    assert same(result.rotating_frame, ratio * model.H0)
    assert not result.hamiltonian("rotating").has(result.time)


def test_a_dressed_frame_leaves_an_idle_mode_alone():
    H0 = "0.5 sigma_x + 0.37 n"
    model = sm.Model(
        f"{H0} + g cos(t) sigma_z", H0=H0, subsystems={"q": "qubit", "a": {"oscillator": 3}}
    )
    R = numeric(sm.effective(model, 1).rotating_frame)
    expected = np.kron([[0, 0.5], [0.5, 0]], np.eye(3))
    np.testing.assert_allclose(R - np.trace(R) / 6 * np.eye(6), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("route", "term"),
    [("matrices", r"\|e><g\|"), ("strings", r"\|e><g\|_x"), ("decay", r"\|.><.\| rho \|.><.\|")],
)
def test_a_loop_names_its_terms(route, term):
    case = Case(
        "D |e><e| + 7 D |f><f|",
        "((g + h exp(-i d t)) exp(-i D t) |e><g| + k |f><g| + h.c.)",
        {"x": {"levels": ["g", "f", "e"]}},
        "|g><e|",
        options={"slow": ["d"]},
    )
    result = sm.effective(ROUTES[route](case), 1)
    with pytest.raises(sm.ModelError, match=rf"loop .*{term} at .* add up to -?d, not to zero"):
        result.operator(1, "rotating")


def test_a_coupling_is_told_from_a_sum_over_sites():
    generator, dims = np.random.default_rng(1), (2, 3, 2)
    A, B, C = (generator.normal(size=(size, size)) for size in dims)
    one, two = np.eye(2), np.eye(3)
    total = np.kron(np.kron(A, two), one) + np.kron(np.kron(one, B), one)
    assert is_sum_over_sites(total + np.kron(np.kron(one, two), C), dims)
    assert not is_sum_over_sites(total + 1e-6 * np.kron(np.kron(A, two), C), dims)
