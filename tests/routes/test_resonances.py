"""A resonance is found at any order and any size, and its advice gives the right value."""

import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symmagnus as sm
from symmagnus.findings import Code
from symmagnus.results.fronts import derivation_of
from tests.oracle import numeric

pytestmark = pytest.mark.filterwarnings("error::symmagnus.AccuracyWarning")
Z = np.diag([1, -1])


def findings(model, order, **options):
    return derivation_of(sm.Effective(model, order, **options)).findings()


def on_a_mode(count, **keys):
    return sm.Model(
        "h/2 sum_i Z_i + w m† m + k sum_i X_i (m + m†)",
        subsystems={f"1..{count}": "qubit", "m": "oscillator"},
        values={"h": 0.001, "w": 1, "k": 0.05},
        **keys,
    )


@pytest.mark.parametrize("count", [2, 3, 4, 12])
def test_qubits_on_a_mode_warn_however_many_they_are(count):
    (finding,) = findings(on_a_mode(count), 2)
    assert finding.size == pytest.approx(2 * 0.05**2 / 0.002, rel=0.01)
    assert 'add "2 h" to slow' in finding.text


def test_with_that_gap_slow_four_qubits_have_their_exact_ground_energy():
    eff = sm.Effective(on_a_mode(4, slow=["2 h"]), 2)
    assert Code.RESONANCE not in [x.code for x in derivation_of(eff).findings()]
    H = eff.lambdify(sizes=1)(h=0.001, w=1, k=0.05)
    assert np.linalg.eigvalsh(H)[:2] == pytest.approx([-0.04003] * 2, abs=5e-5)


MASKED = "D |e><e| + d |f><f| + (g |e><g| + g |e><f| + epsilon |f><g| + h.c.)"
MASKED_VALUES = {"D": 1, "d": 0.001, "g": 0.05, "epsilon": 1e-5}


def test_a_tiny_direct_coupling_hides_no_condition():
    conditions = sm.effective(sm.Model(MASKED), 2).conditions
    sizes = [numeric(ratio, **MASKED_VALUES).real for ratio in conditions]
    assert max(sizes) == pytest.approx(2.5, rel=0.01)
    eff = sm.effective(sm.Model(MASKED, slow=["d"], values=MASKED_VALUES), 2)
    low, high, _ = np.linalg.eigvalsh(eff.lambdify()(**MASKED_VALUES))
    assert high - low == pytest.approx(0.005057, rel=0.01)


@pytest.mark.parametrize("steps", [3, 4, 5])
def test_a_long_process_is_found_behind_a_short_one(steps):
    ladder = " + ".join(f"0.1 |{k + 1}><{k}|" for k in range(steps))
    energies = " + ".join(f"|{k}><{k}|" for k in range(1, steps))
    last = f"|{steps}><{steps}|"
    H = f"{energies} + 1e-6 {last} + ({ladder} + 1e-9 |{steps}><0| + h.c.)"
    model = sm.Model(H, slow=[], blocks=[[0], [steps]])
    (finding,) = findings(model, steps)
    assert (finding.code, finding.levels) == (Code.RESONANCE, ("0", str(steps)))
    assert f"in {steps} steps" in finding.text


def test_a_process_that_cancels_at_its_leading_order_is_found_at_the_next():
    # The two paths from 0 to 1 cancel at order 2, but not once a coupling joins their middles.
    V = "0.1 (|2><0| + |2><1| + |3><0| + |3><1| + 3 |3><2| + h.c.)"
    model = sm.Model(f"1e-9 |1><1| + |2><2| - |3><3| + {V}")
    assert Code.RESONANCE not in [
        x.code for x in derivation_of(sm.Effective(model, 2)).checks.at_own_values()
    ]
    assert "in 3 steps" in findings(model, 3)[0].text


def pumping(**keys):
    return sm.Model(
        "d |x><x| + ((p + q e^{-i b t})/2 |x><u| + h.c.)",
        levels=["u", "v", "x"],
        jumps=["G/2 D[|u><x|]", "G/2 D[|v><x|]"],
        relevant=["u", "v"],
        values={"d": 0, "p": 0.05, "q": 0.05, "b": 0.0005, "G": 1},
        **keys,
    )


def test_a_slow_beat_under_decay_warns_and_its_advice_gives_the_pumping():
    (finding,) = findings(pumping(), 2)
    assert finding.code is Code.RESONANCE
    assert 'add "b" to slow' in finding.text
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert "|b" not in (verdict := sm.validate(sm.Effective(pumping(), 2)).verdict())
    assert "is 2.5, which is not small" in verdict
    eff = sm.effective(pumping(slow=["b"]), 2)
    rate = eff.rate("u", "v")

    def slope(t, pumped):
        return numeric(rate, d=0, p=0.05, q=0.05, b=0.0005, G=1, t=t).real * (1 - pumped)

    assert solve_ivp(slope, (0, 200), [0.0]).y[0, -1] == pytest.approx(0.624, abs=0.01)


KONDO = (
    r"\sum_{k\sigma} \epsilon_k c_{k\sigma}^\dagger c_{k\sigma}"
    r" + \sum_\sigma \epsilon_d d_\sigma^\dagger d_\sigma + U n_{d\uparrow} n_{d\downarrow}"
    r" + \sum_{k\sigma} V_k (c_{k\sigma}^\dagger d_\sigma + d_\sigma^\dagger c_{k\sigma})"
)


@pytest.mark.parametrize("count", [2, 3], ids=["matrices", "strings"])
def test_a_sector_says_which_of_its_terms_are_averaged_away(count):
    keys = {"subsystems": {f"c_1..{count}": "electron", "d": "electron"}, "sector": "n_d = 1"}
    (finding,) = findings(sm.Model(KONDO, **keys), 2)
    assert finding.code is Code.FAST_IN_SECTOR
    slow = finding.text.split("slow = [")[1].split("]")[0].replace('"', "").split(", ")
    eff = sm.effective(sm.Model(KONDO, slow=slow, **keys), 2)
    flip = eff.operator(2).coefficient(f"c_{count}_down† c_1_up S_plus_d")
    assert flip.has(eff.model.symbols["V_1"], eff.model.symbols[f"V_{count}"])
    assert findings(sm.Model(KONDO, slow=[], **keys), 2) == []


def test_a_resonance_inside_a_sector_is_found_at_the_values():
    values = {"epsilon_1": 0, "epsilon_2": 0.001, "epsilon_3": 0.3, "epsilon_d": -1, "U": 2}
    values |= {f"V_{k}": 0.05 for k in (1, 2, 3)}
    keys = {"subsystems": {"c_1..3": "electron", "d": "electron"}, "sector": "n_d = 1"}
    (finding,) = findings(sm.Model(KONDO, values=values, **keys), 2)
    assert 'add "epsilon_1 - epsilon_2" to slow' in finding.text


def test_a_search_that_outgrows_its_budget_says_so_and_a_larger_one_ends_that():
    H = " + ".join(f"E_{k} |{k}><{k}|" for k in range(6))
    H += " + g (" + " + ".join(f"|{k + 1}><{k}|" for k in range(5)) + " + h.c.) cos(w t)"
    values = {f"E_{k}": k + 0.11 * k * k for k in range(6)} | {"g": 0.001, "w": 0.37}
    model = sm.Model(H, values=values)
    (finding,) = findings(model, 2, max_terms=150)
    assert finding.code is Code.NOT_CHECKED
    assert "raise max_terms" in finding.text
    (finding,) = findings(model, 2)
    assert (finding.code, finding.levels) == (Code.NEXT_ORDERS, ("0", "1"))  # 1.11 is 3 × 0.37


def test_a_slow_term_on_another_subsystem_is_no_rival():
    H0 = "Z_1/2"
    model = sm.Model(f"{H0} + 0.02 X_1 + 0.8 X_2 + 5 Z_2", H0=H0, subsystems={"1..2": "qubit"})
    assert derivation_of(sm.Effective(model, 2)).checks.at_own_values() == []


def test_a_slow_term_that_closes_a_gap_is_one():
    model = sm.Model("Z_1/2 + 0.02 X_1 - 0.45 Z_1 Z_2", H0="Z_1/2", subsystems={"1..2": "qubit"})
    (finding,) = findings(model, 2)
    assert finding.size == pytest.approx(0.9)


def test_the_largest_condition_is_shown_first(cli, write):
    cat = "-a†^2 a^2 + 2.6 (a†^2 + a^2)"
    text = f'hamiltonian = "{cat} + eps_x (a + a†)"\nH0 = "{cat}"\norder = 1\n'
    _, output, _ = cli("derive", write(text + "subsystems = { a = { oscillator = 12 } }"))
    assert output.split("Holds where these are small:")[1].split()[:2] == ["|1191", "eps_x|"]


def test_conditions_with_values_are_shown_by_size(cli, write):
    H = "D |1><1| + E |2><2| + (a |1><0| + b |2><0| + h.c.)"
    _, output, _ = cli(
        "derive", write(f'hamiltonian = "{H}"\nvalues = {{D=1, E=3, a=0.001, b=0.1}}')
    )
    assert output.split("Holds where these are small:")[1].split()[:2] == ["|b/E|", "|a/D|"]


def test_terms_that_cancel_call_for_the_next_orders_which_mend_it():
    H = "|2><2| - |3><3| + 0.1 (|2><0| + 1.01 |3><0| + h.c.) + 0.02 (|2><1| + h.c.) + 0.3 |1><1|"
    model = sm.Model(H, relevant=[0, 1], slow=[])
    (finding,) = findings(model, 2)
    assert finding.code is Code.NEXT_ORDERS
    assert "derive a higher order" in finding.text
    assert sm.validate(sm.effective(model, 6)).verdict().startswith("Use order")
    assert findings(sm.Model(H, relevant=[0, 1], slow=[], span=[0, 500]), 2) == []


def test_below_a_files_own_order_only_the_command_line_speaks_of_the_next_ones(cli):
    sm.effective(sm.load("lambda_system"), 2)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        _, _, errors = cli("derive", "lambda_system", "--order", "2")
    assert "orders 3 and 4 are not negligible" in errors


def test_a_resonance_above_the_order_names_the_order_that_it_needs():
    keys = {"subsystems": {"q": "qubit", "a": "oscillator"}, "relevant": ["e,0"], "slow": []}
    H, values = "w a† a + v/2 sigma_z + g sigma_x (a + a†)", {"w": 1, "v": 2.9988, "g": 0.02}
    (finding,) = findings(sm.Model(H, values=values, **keys), 2)
    assert "derive order 3" in finding.text
    assert 'add "v - 3 w" to slow' in finding.text


def test_a_large_angle_names_its_term_and_the_advice_works():
    coupling, shift = r"2 pi c \vec I_1 \cdot \vec I_2", "pi s (I_1z - I_2z)"
    keys = {"subsystems": {"I_1..2": {"spin": 0.5}}, "values": {"c": 55, "s": 6}}

    def train(H, delay):
        steps = [delay, {"pulse": "pi (I_1x + I_2x)"}, delay]
        return sm.Model(H, sequence=[{"repeat": 2, "steps": steps}], **keys)

    (finding,) = findings(train(f"{coupling} + {shift}", {"duration": "1/(4 c)"}), 1)
    assert "the term of H with the coefficient pi c on I_1 and I_2" in finding.text
    model = train(shift, {"duration": "1/(4 c)", "pulse": f"({coupling})/(4 c)"})
    assert Code.LARGE_ANGLE not in [x.code for x in findings(model, 1)]
    difference = (np.kron(Z, np.eye(2)) - np.kron(np.eye(2), Z)) / 2
    found = sm.Effective(model, 1).lambdify()(c=55, s=6)
    assert np.linalg.eigvalsh(found) == pytest.approx(np.linalg.eigvalsh(12 * difference))


def test_a_driven_mode_has_jumps_with_no_pole_in_any_frame():
    model = sm.Model(
        "w a† a + v/2 sigma_z + g (a† sigma_- + h.c.) + E (a† exp(-i w t) + h.c.)",
        subsystems={"q": "qubit", "a": "oscillator"},
        jumps=["kappa D[a]"],
    )
    eff, values = sm.effective(model, 5), {"w": 1, "v": 2, "g": 0.02, "E": 0.03, "kappa": 0.02}
    for t in (0, 0.7):
        one = np.eye(8)
        H = eff.lambdify(sizes=4)(**values, t=t)
        L = -1j * (np.kron(one, H) - np.kron(H.T, one))
        for rate, jump in eff.jumps:
            c = numeric(jump.matrix(sizes=4), **values, t=t)
            loss = c.conj().T @ c
            gains = np.kron(c.conj(), c) - (np.kron(one, loss) + np.kron(loss.T, one)) / 2
            L += numeric(rate, **values, t=t) * gains
        low = [row * 8 + column for row in (0, 1, 4, 5) for column in (0, 1, 4, 5)]
        whole = numeric(eff.liouvillian(sizes=4), **values, t=t)
        assert abs(L - whole)[np.ix_(low, low)].max() < 1e-10


def test_a_resonance_on_a_lattice_names_its_sites():
    text = r"\sum_j (|1><1|_j + 0.1 (|1><0|_j |0><1|_{j+1} + h.c.)) + 0.01 |1><1|_1"
    (finding,) = findings(sm.Model(text, subsystems={"1..10": "qubit"}), 2)
    assert "(for |0><1|_1 |1><0|_2)" in finding.text


def test_a_resonance_between_dressed_states_names_their_levels():
    H0 = "|e><e| + |g><e| + |e><g| + 1.62 |f><f| + 5 |h><h|"
    (finding,) = findings(sm.Model(f"{H0} + 0.1 (|f><e| + h.c.)", H0=H0), 2)
    assert "made of e and g and f)" in finding.text


def driven_transmon():
    return sm.Model(
        "w a†a + A/2 a†a (a†a - 1) + Om cos(wd t)(a + a†)",
        subsystems={"a": {"oscillator": 10}},
        relevant=["0", "1"],
        values={"w": 3.97117, "A": -0.20753, "Om": 0.3, "wd": 1.3237},
    )


def test_the_next_orders_show_a_subharmonic_resonance():
    (finding,) = findings(driven_transmon(), 3)
    assert finding.code is Code.NEXT_ORDERS
    assert 'add "w - 3 wd" to slow' in finding.text


def test_next_orders_that_are_out_of_reach_name_the_largest_condition():
    (finding,) = findings(driven_transmon(), 3, max_terms=30_000)
    assert finding.code is Code.NOT_CHECKED
    assert "0.28 over the gap w - 3 wd = 7e-05 (at 0 and 1, in 3 steps)" in finding.text
