"""A truncation that spoils a result is reported on every route, with the entries."""

import math
import warnings

import numpy as np
import pytest
import sympy as sp

import symmagnus as sm
from symmagnus.findings import Code
from symmagnus.results.fronts import derivation_of

RABI = "v n + W/2 sigma_z + g sigma_x (a + a†)"
ECHO = [{"duration": "tau"}, {"pulse": "pi/4 sigma_y"}, {"duration": "2 tau"}]
MODELS = {
    "matrices": (RABI, {}),
    "dressed": ("W/2 sigma_x + v n + g sigma_z (a + a†)", {"H0": "W/2 sigma_x + v n"}),
    "dressed together": (
        "n + sigma_z/2 + (a sigma_plus + h.c.)/4 + g (a + a†)",
        {"H0": "n + sigma_z/2 + (a sigma_plus + h.c.)/4"},
    ),
    "weak decay": (RABI, {"jumps": ["k D[sigma_minus]"]}),
    "sequence": (RABI, {"sequence": ECHO}),
}
VALUES = {"v": 1, "W": 1.7, "g": 0.1, "k": 0.01, "tau": 0.3}


def result(name, size, order=2):
    H, keys = MODELS[name]
    subsystems = {"q": "qubit", "a": {"oscillator": size}}
    return sm.Effective(sm.Model(H, subsystems=subsystems, **keys), order)


def entries(eff):
    H = eff.lambdify()(**{name: VALUES[name] for name in eff.model.symbols})
    return {(eff.levels[r], eff.levels[c]): x for (r, c), x in np.ndenumerate(H)}


@pytest.mark.parametrize("name", MODELS)
def test_every_entry_that_a_larger_size_changes_is_listed_with_a_size_that_is_enough(name):
    small = result(name, 4)
    spoiled, found = small.spoiled, entries(small)
    enough = entries(result(name, max(sizes["a"] for sizes in spoiled.values())))
    ample = entries(result(name, 9))
    changed = {pair for pair, x in found.items() if abs(x - ample[pair]) > 1e-10}
    assert changed
    assert changed <= spoiled.keys()
    assert ("1,0", "1,0") not in spoiled
    assert [enough[pair] for pair in found] == pytest.approx([ample[pair] for pair in found])
    row, column = min(changed)
    with pytest.warns(sm.AccuracyWarning, match=f"spoiled <{row}\\|H\\|{column}>"):
        small.entry(row, column)


def bose_ring(sites, size, **keys):
    return sm.Model(
        r"U/2 \sum_i n_i (n_i - 1) - J \sum_{\langle i,j \rangle} (b_i^\dagger b_j + h.c.)",
        subsystems={f"b_1..{sites}": {"oscillator": size}},
        periodic=True,
        **keys,
    )


def test_a_lattice_that_no_matrix_holds_reports_its_truncation():
    filled = ",".join("1" * 8)
    with pytest.warns(sm.AccuracyWarning, match=f"spoiled <{filled}.*4 levels of b_1"):
        eff = sm.effective(bose_ring(8, 3), 4)
    assert eff.spoiled[filled, filled] == {f"b_{k}": 4 for k in range(1, 9)}
    lone = "1,0,0,0,0,0,0,0"
    assert (lone, lone) not in eff.spoiled
    assert next(iter(eff.spoiled)) in eff.spoiled
    assert "some entries spoiled" in repr(eff)
    with pytest.warns(sm.AccuracyWarning, match="spoiled"):
        eff.entry(filled, filled, 4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        eff.entry(filled, filled, 2)


@pytest.mark.parametrize("keys", [{"sector": "n_i = 1"}, {"relevant": ["1" * 8]}])
def test_a_lattice_is_not_blamed_for_levels_that_its_states_do_not_reach(keys):
    assert derivation_of(sm.Effective(bose_ring(8, 3, **keys), 2)).findings() == []


def test_the_size_that_a_lattice_asks_for_gives_the_known_shift():
    eff = sm.Effective(bose_ring(8, 4, sector="n_i = 1"), 4)
    assert Code.SPOILED not in [x.code for x in derivation_of(eff).findings()]
    J, U = eff.model.symbols.values()
    assert sp.simplify(eff.entry("1" * 8, "1" * 8, 4) - 32 * J**4 / U**3) == 0


def test_a_truncated_mode_beside_an_untruncated_one_is_reported():
    subsystems = {"q": "qubit", "a": {"oscillator": 2}, "b": "oscillator"}
    eff = sm.Effective(
        sm.Model(f"{RABI.replace('v n', 'v a† a')} + u b† b", subsystems=subsystems), 2
    )
    assert eff.spoiled["0,1,5", "0,1,5"] == {"a": 3}
    assert ("0,0,5", "0,0,5") not in eff.spoiled


@pytest.mark.parametrize(
    ("H0", "V"),
    [
        ("a† a - 0.45 (a^2 + a†^2) + 2.5 sigma_z", "0.02 (a sigma_+ + h.c.)"),
        ("a† a + sigma_z (a + a†)", "0.01 sigma_x"),
    ],
)
def test_an_H0_that_is_diagonalised_after_the_truncation_spoils_everything(H0, V):
    subsystems = {"q": "qubit", "a": {"oscillator": 4}}
    with pytest.warns(sm.AccuracyWarning, match="H0 couples every level of a.*the lowest too"):
        eff = sm.effective(sm.Model(f"{H0} + {V}", H0=H0, subsystems=subsystems, span=[0, 1]), 1)
    assert eff.spoiled["1,0", "1,0"] == {"a": math.inf}
    with pytest.warns(sm.AccuracyWarning, match="H0 couples every level"):
        assert sm.validate(eff).verdict().startswith("The truncation is in doubt")


def test_a_vast_number_of_spoiled_entries_is_not_counted():
    flip = {"pulse": r"pi/2 \sum_i X_i"}
    model = sm.Model(
        r"w a†a + g \sum_i Z_i (a + a†)",
        sequence=[{"duration": "tau"}, flip] * 2,
        subsystems={"1..8": "qubit", "a": {"oscillator": 4}},
    )
    with pytest.warns(sm.AccuracyWarning, match=r"0,3> and others at order 2; 5 levels of a"):
        eff = sm.effective(model, 2)
    assert "many entries spoiled" in repr(eff)


def test_the_example_of_a_spoiled_entry_is_on_the_diagonal():
    model = sm.Model(
        "D a†a + w b†b + G (a + a†)(b + b†)",
        subsystems={"a": {"oscillator": 2}, "b": {"oscillator": 4}},
        jumps=["k D[a]"],
        relevant=[f"0,{n}" for n in range(4)],
    )
    with pytest.warns(sm.AccuracyWarning, match=r"spoiled <0,3\|H\|0,3>"):
        sm.effective(model, 2)
