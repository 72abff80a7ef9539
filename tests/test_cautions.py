"""A limit that may not be the one that was meant comes with a warning, and no other does."""

import re

import pytest
import sympy as sp

import symmagnus as sm
from symmagnus.model.inputs.files import shipped_models

pytestmark = pytest.mark.filterwarnings("error::symmagnus.errors.AccuracyWarning")

QUARTIC = "w0 n + k/4 (a + a†)^4 + F cos(w t) (a + a†)"
MODE = "relevant = [0, 1]\n[subsystems]\na = { oscillator = 6 }"
TWO_LEVELS = "D |1><1| + g |1><0| + h.c."


@pytest.mark.parametrize("name", shipped_models())
def test_no_shipped_model_warns(name, cli):
    status, _, errors = cli("derive", name)
    assert (status, errors) == (0, "")


def test_beside_a_fast_symbol_a_number_is_slow(read):
    H = "w0 |1><1| + 2 cos((w0 + 3) t) (|0><1| + |1><0|)"
    rotating = sm.effective(read(H, 'fast = ["w0"]'), 1).hamiltonian("rotating")
    assert rotating == sp.Matrix([[0, 1], [1, -3]])


def test_a_cutoff_still_bounds_the_slow_numbers(read):
    H = "w0 |1><1| + 0.2 cos((w0 + 3) t) (|0><1| + |1><0|)"
    assert sm.effective(read(H, 'fast = ["w0"]\ncutoff = 1'), 1).term(1).is_zero_matrix


@pytest.mark.parametrize(
    ("text", "rest", "message"),
    [
        (QUARTIC, f'slow = ["w - w0"]\n{MODE}', "w - w0 matches no .* state an H0 without it"),
        ("w0 |1><1| + g cos(w t) sigma_x", 'slow = ["w - 7 w0"]', "the nearest is"),
        (TWO_LEVELS, 'slow = ["g"]', "g matches no frequency.*remove it"),
        (TWO_LEVELS, "slow = [0.1]", "1/10 matches no frequency"),
        (TWO_LEVELS, 'fast = ["D", "g"]', "fast lists g, which is in no gap"),
        ("D(t)/2 sigma_z + g sigma_x", "", r"nothing is fast.*state an H0 with a gap D\(t\)"),
        ("g sigma_x + h sigma_y", "", "nothing is fast.*no gap"),
        (TWO_LEVELS, 'slow = ["D"]', "nothing is fast.*check slow"),
        (TWO_LEVELS, "blocks = [[0, 1]]", "nothing is fast.*check blocks"),
    ],
)
def test_scales_that_do_nothing_warn(read, text, rest, message):
    with pytest.warns(sm.AccuracyWarning, match=message):
        sm.effective(read(text, rest), 1)


def test_the_advice_on_an_unmatched_entry_works(read):
    rest = f'H0 = "w0 n"\nslow = ["w - w0"]\n{MODE}'.replace("relevant = [0, 1]", "")
    eff = sm.effective(read(QUARTIC, rest), 1)
    assert eff.entry(1, 0, 1, "rotating") == eff.model.symbols["F"] / 2


def test_an_entry_that_only_a_higher_order_needs_does_not_warn():
    assert sm.effective(sm.load("lambda_system"), 1).term(1).is_zero_matrix


@pytest.mark.parametrize(
    ("text", "rest", "message"),
    [
        ("|1><1| + 6.25 sigma_x", "", r"the gap 1 \(at 0 and 1\).* is 6.25"),
        ("D |1><1| + 2 D e^{i phi} |1><0| + h.c.", "", r"the gap D \(.* is 2,"),
        (TWO_LEVELS, "[values]\nD = 1\ng = 3", "at the file's values, the gap D = 1 .* is 3,"),
        (TWO_LEVELS, "[values]\nD = 0\ng = 3", "the gap D = 0 .* nan"),
        (TWO_LEVELS + " + E |2><2| + k |2><0| + h.c.", "[values]\nD = 1\ng = 3", "D = 1"),
        ("D |1><1| + f(t) sigma_x", '[values]\nD = 1\nf = "2 exp(-(t - 900)^2/99)"', " is 2,"),
        ("D |1><1| + a t sigma_x", 'time = "t"\nspan = 50\n[values]\nD = 1\na = 0.1', " is 5,"),
        ("|1><1| + 0.001 |2><2| + 0.1 (|1><0| + |1><2| + h.c.)", "", "in 2 steps"),
    ],
)
def test_a_condition_that_is_known_to_be_large_warns(read, cli, tmp_path, text, rest, message):
    model = read(text, rest)
    with pytest.warns(sm.AccuracyWarning) as caught:
        sm.effective(model, 2)
    assert re.search(message, str(caught[0].message))
    assert re.search(message, cli("derive", tmp_path / "model.toml")[2])


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        ("D |1><1| + 100 sigma_x", ""),
        (TWO_LEVELS, "[values]\ng = 100"),
        (TWO_LEVELS, "[values]\nD = 4\ng = 0.5"),
        ("sqrt(a - 9) |1><1| + 100 sigma_x", ""),
        ("D |1><1| + a t sigma_x", 'time = "t"\n[values]\nD = 1\na = 0.1'),
        (
            "|1><1| + 0.1 sigma_x + 2 |2><2| + 5 |3><3| + 9 |3><2| + h.c.",
            "levels = 4\nrelevant = [0]",
        ),
    ],
)
def test_one_that_is_small_or_unknown_or_far_away_does_not(read, text, rest):
    assert sm.effective(read(text.replace("sigma_x", "(|0><1| + |1><0|)"), rest), 2).conditions


def test_validate_names_a_resonance_once(cli):
    assert cli("validate", "lambda_system", "--set", "delta=1.7")[2].count("Delta - delta/2") == 2


def test_a_periodic_shape_that_grows_large_warns_with_no_span():
    model = sm.Model("D |1><1| + g(t) sigma_x", values={"g": "5 sin(t/30)^2", "D": 1})
    with pytest.warns(sm.AccuracyWarning, match="near resonance"):
        sm.effective(model, 2)


@pytest.mark.parametrize("mode", ["oscillator", {"oscillator": 4}])
def test_a_drive_that_only_the_relevant_levels_make_slow(mode):
    text, keys = "w n + alpha/2 n (n - 1) + g cos(w t) (a + a†)", {"subsystems": {"a": mode}}
    with pytest.warns(sm.AccuracyWarning, match=r"drive at w counts as slow.*slow = \[\]"):
        eff = sm.effective(sm.Model(text, relevant=[0, 1], **keys), 1)
    with pytest.raises(sm.ModelError, match=r"no rotating frame.*slow = \[\]"):
        eff.pauli(frame="rotating")
    eff = sm.effective(sm.Model(text, relevant=[0, 1], slow=[], **keys), 1)
    assert eff.pauli(1, frame="rotating") == {"X": eff.model.symbols["g"] / 2}


def test_an_endless_resonance_that_the_relevant_levels_cause_says_so():
    text = r"\sum_i (w_i n_i + alpha/2 n_i (n_i - 1)) + J (a_1† a_2 + h.c.)"
    keys = {"subsystems": {"a_1..2": "oscillator"}, "relevant": ["0,0", "0,1", "1,0", "1,1"]}
    with pytest.raises(sm.ModelError, match=r"infinitely many.*slow = \[\]"):
        sm.effective(sm.Model(text, **keys), 2)
    assert sm.effective(sm.Model(text, slow=[], **keys), 2).pauli(2)["ZZ"] != 0
