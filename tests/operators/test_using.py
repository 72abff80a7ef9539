"""What a user does with an operator: coefficients, sectors, observables, sizes, SymPy, the CLI."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp
from sympy.physics.quantum.fermion import FermionOp
from sympy.physics.quantum.pauli import SigmaMinus, SigmaPlus, SigmaX, SigmaZ

import symmagnus as sm
from tests.oracle import numeric, propagator, same, slope

pytestmark = pytest.mark.filterwarnings(
    "error::symmagnus.errors.AccuracyWarning", "ignore:Truncation", "ignore:no term of the"
)

PARTS = {"q": "qubit", "a": "oscillator"}
RABI = "w a† a + (w + D)/2 sigma_z + g sigma_x (a + a†)"
ATOMS = {"levels": ["g", "r"]}


def jaynes_cummings(order=2):
    text = "w a† a + (w + D)/2 sigma_z + g (a sigma_plus + h.c.)"
    return sm.effective(sm.Model(text, subsystems=PARTS), order)


@pytest.mark.parametrize(
    ("asked", "share"),
    [("sigma_z a† a", 1), ("σz n", 1), ("a†a", 0), ("sigma_z", 0.5), ("1", 0.5), ("|e><e| a†a", 1),
     ("|g><g| n", -1), ("|e><e|", 1), ("2 sigma_z n", 0.5), (SigmaZ("q"), 0.5), ("sigma_x", 0)],
)  # fmt: skip
def test_the_words_of_a_coefficient_choose_its_basis(asked, share):
    eff = jaynes_cummings()
    D, g, _ = eff.model.symbols.values()
    assert same(eff.operator(2).coefficient(asked), share * g**2 / D)


def test_n_counts_powers_and_ladders_count_normal_order():
    H = sm.effective(sm.Model("w n + (a + a†)^4/100", subsystems={"a": "oscillator"}), 1).operator(
        1
    )
    assert [100 * H.coefficient(x) for x in ("n", "a† a", "n^2", "a†^2 a^2")] == [6, 12, 6, 6]


def test_a_cross_kerr_coefficient_is_a_difference_of_entries():
    text = "w n_a + v n_b + K/2 n_b (n_b - 1) + g (a + a†)(b + b†)"
    eff = sm.effective(sm.Model(text, subsystems={"a": "oscillator", "b": "oscillator"}), 2)
    E = {x: eff.entry(x, x) for x in ("00", "01", "10", "11")}
    assert same(eff.operator().coefficient("n_a n_b"), E["11"] - E["10"] - E["01"] + E["00"])
    with pytest.raises(sm.ModelError, match="no polynomial"):
        eff.operator().coefficient("n_b^2")


@pytest.mark.parametrize(
    ("asked", "message"),
    [("g n", "no parameter"), ("b", "no symbol b"), ("sigma_z + sigma_x", "different"),
     ("|1><1|_a", "entry"), ("a - a", "zero")],
)  # fmt: skip
def test_a_coefficient_that_has_no_meaning_is_refused(asked, message):
    with pytest.raises(sm.ModelError, match=message):
        jaynes_cummings().operator().coefficient(asked)


@pytest.mark.parametrize("kind", ["oscillator", {"oscillator": 9}])
@pytest.mark.parametrize("observable", ["a† a", "sigma_minus a", "sigma_z"])
def test_a_dressed_observable_is_right_in_the_true_eigenstates(kind, observable):
    eff = sm.effective(sm.Model(RABI, subsystems=PARTS | {"a": kind}), 2)
    dressed, errors = eff.dressed(observable), []
    cut = sm.Model(RABI, subsystems=PARTS | {"a": {"oscillator": 9}})
    bare = numeric(eff.dressed(observable, 0).matrix(9 if kind == "oscillator" else None))
    for g in (0.02, 0.01):
        values = {"w": 1, "D": 0.7, "g": g}
        _, vectors = np.linalg.eigh(numeric(cut.H, **values))
        vectors = vectors[:, abs(vectors).argmax(axis=1)[[0, 1, 9, 10]]]
        vectors *= np.sign(vectors[[0, 1, 9, 10], range(4)].real)
        labels = ["e,0", "e,1", "g,0", "g,1"]
        ours = numeric(sp.Matrix([[dressed.entry(x, y) for y in labels] for x in labels]), **values)
        errors.append(abs(ours - vectors.conj().T @ bare @ vectors).max())
    assert slope(errors) > 2.8


def test_a_finite_driven_model_is_dressed_too():
    model = sm.Model("D |1><1| + g cos(w t) (|0><1| + h.c.)")
    eff, errors = sm.effective(model, 2), []
    assert same(eff.dressed([[0, 0], [0, 1]]).to_sympy(), eff.dressed("|1><1|").matrix())
    for g in (0.02, 0.01):
        values = {"D": 1, "w": 0.3, "g": g}
        K = numeric(eff.kick(1) + eff.kick(2), t=0, **values)
        start = np.linalg.matrix_power(np.eye(2) - 1j * K / 2**20, 2**20)[:, 0]
        state = propagator(lambda t, x=values: numeric(model.H, t=t, **x), 0, 5) @ start
        predicted = numeric(eff.dressed("sigma_x").matrix(), t=5, **values)[0, 0]
        errors.append(abs(2 * (state[0].conj() * state[1]).real - predicted))
    assert slope(errors) > 2.8


def test_sympy_operators_go_in_and_come_out():
    (w, D), g, a = sp.symbols("w D", real=True), sp.Symbol("g"), BosonOp("a")
    V = g * a * SigmaPlus()
    eff = sm.effective(sm.Model(w * Dagger(a) * a + (w + D) / 2 * SigmaZ() + V + Dagger(V)), 2)
    expected = abs(g) ** 2 / D * (SigmaZ() * Dagger(a) * a + SigmaZ() / 2 + sp.S.Half)
    assert sp.expand(eff.operator(2).to_sympy() - expected) == 0
    assert eff.dressed(a, 1).to_sympy() == sp.conjugate(g) / D * SigmaMinus()


def test_sympy_fermions_and_named_qubits_survive_the_round_trip():
    (e, h, J), c, d = sp.symbols("e h J", real=True), FermionOp("c"), FermionOp("d")
    H = (
        e * Dagger(c) * c
        + h * (Dagger(d) * Dagger(c) + c * d) * SigmaX(1)
        + J * SigmaZ(1) * SigmaZ(2)
    )
    eff = sm.effective(sm.Model(H), 2)
    assert same(sm.Model(eff.operator().to_sympy()).H, eff.hamiltonian())


@pytest.mark.parametrize(
    ("text", "keys", "sector"),
    [
        (r"V \sum_i n_i n_{i+1} + \sum_i g_i X_i", {"1..4": ATOMS}, "n_i n_{i+1} = 0"),
        (
            r"\sum_i (V |e><e|_i |e><e|_{i+1} + g X_i)",
            {"1..4": "qubit"},
            "|e><e|_i |e><e|_{i+1} = 0",
        ),
        (
            "D |e><e| + w n + (g |e><g| a + h |e><f| + h.c.)",
            {"m": {"levels": ["e", "g", "f"]}, "a": "oscillator"},
            "|e><e| = 0",
        ),
        (RABI, PARTS, "n = 1"),
        (
            r"U n_{1,up} n_{1,down} + e n_1 + \sum_s (g c_{1,s}† c_{2,s} + h.c.) + (f c_1_up† "
            r"c_2_down + h.c.)",
            dict.fromkeys(["c_1_down", "c_2_up", "c_1_up", "c_2_down"], "fermion"),
            "n_1 = 1",
        ),
    ],
)
def test_a_projected_operator_has_the_same_entries_within_the_sector(text, keys, sector):
    eff = sm.effective(sm.Model(text, subsystems=keys, sector=sector), 2)
    printed = str(eff.operator(2))
    sized = {name: {"oscillator": 4} if x == "oscillator" else x for name, x in keys.items()}
    again = sm.Model(printed, 0, subsystems=sized, sector=sector)
    rows = list(again.relevant or range(len(again.levels)))
    values = {name: 0.3 + 0.37 * k for k, name in enumerate(eff.model.symbols)}
    whole = eff.operator(2).matrix(4 if "a" in keys else None)
    ours, theirs = (numeric(x.extract(rows, rows), **values) for x in (again.H, whole))
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "keys", "sector"),
    [
        ("w n + g sigma_x (a + a†) + w/2 sigma_z", PARTS, "n = 0"),
        (r"\sum_i (V n_i n_{i+1} + g X_i)", {"1..20": ATOMS}, "n_i n_{i+2} = 0"),
        (
            r"\sum_{i,s} (e n_{i,s} + g (c_{i,s}† c_{i+1,s} + h.c.)) + f c_1_up c_1_down + h.c.",
            {"c_1..4": "electron"},
            "n_i = 1",
        ),
    ],
)
def test_a_sector_that_the_result_leaves_warns(text, keys, sector):
    with pytest.warns(sm.AccuracyWarning, match="leads out of the sector"):
        sm.effective(sm.Model(text, subsystems=keys, sector=sector, slow=[]), 1)


@pytest.mark.parametrize("sector", ["n + |e><e| = 1", "n < 2", "n = -1", "sigma_x = 1", "n = g"])
def test_a_sector_that_cannot_be_treated_is_refused(sector):
    with pytest.raises(sm.ModelError, match="sector"):
        sm.Model(RABI, subsystems=PARTS, sector=sector)


def test_what_needs_a_matrix_says_how_to_get_one():
    eff = jaynes_cummings()
    for ask in (eff.hamiltonian, eff.lambdify, lambda: sm.window(eff.model, 2)):
        with pytest.raises(sm.ModelError, match=r"a is untruncated.*oscillator = 8"):
            ask()
    with pytest.raises(sm.ModelError, match="b is no untruncated oscillator"):
        eff.lambdify(sizes={"b": 3})
    H = eff.to_qutip({"w": 1, "D": 2, "g": 0.1}, sizes={"a": 3})
    assert H.dims == [[2, 3], [2, 3]]
    assert H[2, 2] == pytest.approx(2 + 1.5 + 3 * 0.01 / 2)  # the top level is not spoiled
    assert str(pickle.loads(pickle.dumps(eff)).operator()) == str(eff.operator())


def test_validate_picks_sizes_and_checks_given_ones():
    eff = sm.effective(sm.Model("n + g (a + a†)^4", subsystems={"a": "oscillator"}), 2)
    times = np.linspace(0, 100, 30)
    strong = sm.validate(eff, {"g": 2e-3}, times)
    assert 7 < strong.sizes["a"] < 30
    assert "enlarging them to" in strong.summary()
    large = sm.validate(eff, {"g": 2e-3}, times, sizes=30)
    assert strong.orders[2].error.max() == pytest.approx(large.orders[2].error.max(), rel=0.1)
    with pytest.warns(sm.AccuracyWarning, match="a = 3 are not enough"):
        sm.validate(eff, {"g": 2e-3}, times, sizes=3)


def test_a_driven_cavity_stands_still_in_the_rotating_frame():
    text = "w a† a + v/2 sigma_z + g (a sigma_plus + h.c.) + 2 F cos(u t) (a + a†)"
    eff = sm.effective(sm.Model(text, subsystems=PARTS, slow=["w - u"]), 2)
    F, _, u, _, w = eff.model.symbols.values()
    H = eff.operator(frame="rotating")
    assert (H.coefficient("a†"), H.coefficient("a† a")) == (F, w - u)
    values = {"w": 1, "u": 1.01, "v": 2, "g": 0.05, "F": 0.01}
    matrix = eff.lambdify("rotating", sizes=3)(**values)
    np.testing.assert_allclose(matrix, numeric(H.matrix(3), **values), atol=1e-14)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("w n + g a", {"subsystems": {"a": "oscillator"}}, "not Hermitian"),
        ("(w - i k) n", {"subsystems": {"a": "oscillator"}}, "decay"),
        ("w n + g (c + c†)", {"subsystems": {"c": "fermion"}}, "odd number"),
        (RABI, {"subsystems": PARTS, "blocks": [["e,0"]]}, "blocks"),
        (RABI, {"subsystems": PARTS, "H0": "g sigma_x"}, "not diagonal needs a matrix"),
        (
            "n + 2 sigma_z + sigma_x a†a/9",
            {"subsystems": PARTS, "relevant": ["e,0", "e,1"]},
            "cutoff",
        ),
    ],
)
def test_refused(text, keys, message):
    with pytest.raises(sm.ModelError, match=message):
        sm.Model(text, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"slow": ["D - 5 w"]}, "matches no frequency"),
        ({"slow": ["D", "w"]}, "nothing is fast"),
        ({"slow": ["D"], "relevant": ["e,0"]}, "level [g1],1 is outside the subspace"),
        ({"values": {"w": 1, "D": 0.1, "g": 0.1}}, "near resonance"),
    ],
)
def test_the_doubts_of_a_matrix_are_those_of_an_operator(keys, message):
    with pytest.warns(sm.AccuracyWarning, match=message):
        sm.effective(sm.Model(RABI, subsystems=PARTS, **keys), 2)


def test_the_command_line_prints_operators_unless_asked_for_entries(cli):
    assert "−(g²/ε) J_x²" in cli("derive", "molmer_sorensen")[1]
    assert "[(0,0,0), (0,0,0)]" in cli("derive", "molmer_sorensen", "--entries")[1]
    assert cli("derive", "jaynes_cummings", "--entries")[0] == 2
    assert "matrices only" in cli("derive", "jaynes_cummings", "--window")[2]
    assert "a (oscillator, untruncated)" in cli("show", "kerr_cat")[1]
    assert "Sizes: a = 5;" in cli("validate", "jaynes_cummings", "--size", "a=5")[1]
    orders = json.loads(cli("derive", "hubbard", "--json")[1])["operators"]["H_eff"]
    assert orders[2]["text"] == "(4 t^2/U) sum_i (S_i.S_{i+1} - 1/4)"


def test_a_truncated_model_with_no_formula_in_n_is_written_from_its_entries():
    text = "U/2 (n_a (n_a - 1) + n_b (n_b - 1)) + J (a† b + h.c.)"
    parts = {name: {"oscillator": 3} for name in "ab"}
    with pytest.warns(sm.AccuracyWarning, match="Truncation"):
        eff = sm.effective(sm.Model(text, subsystems=parts), 2)
    with pytest.warns(sm.AccuracyWarning, match="Truncation"):
        H = eff.operator()
    assert same(H.matrix(), eff.hamiltonian())
    assert same(sm.Model(str(H), 0, subsystems=parts).H, H.matrix())


def test_a_notebook_shows_the_operator():
    eff = jaynes_cummings()
    for shown in (eff, eff.operator(2)):
        assert r"\frac{g^{2}}{D} \, \sigma_z" in shown._repr_latex_()
    assert r"\mathrm{h.c.}" in eff.model._repr_latex_()
