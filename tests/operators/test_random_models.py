"""Seeded random mixes of oscillators, spins, levels and fermions, against the matrix engine."""

import random

import numpy as np
import pytest

import symmagnus as sm
from symmagnus.emit.operator.spelling import LatexOperators, PlainOperators
from symmagnus.results.fronts import derivation_of

pytestmark = pytest.mark.filterwarnings("ignore::symmagnus.errors.AccuracyWarning")

# For each kind: its subsystems, energies, a number that others may couple to, and its couplings.
KINDS = {
    "qubit": (
        {"q": "qubit"},
        "w_q/2 sigma_z_q",
        "sigma_z_q",
        ["sigma_plus_q", "sigma_x_q", "sigma_z_q"],
    ),
    "atom": (
        {"m": {"levels": ["u", "v", "w"]}},
        "E_v |v><v|_m + E_w |w><w|_m",
        "|w><w|_m",
        ["|v><u|_m", "|w><v|_m", "|u><u|_m"],
    ),
    "spin": ({"S": {"spin": 1}}, "B S_z + D S_z^2", "S_z", ["S_plus", "S_x", "S_z"]),
    "fermions": (
        {"c": "fermion", "d": "fermion", "f": "fermion"},
        "e_c n_c + e_d n_d + U n_c n_f",
        "n_d",
        ["c† f", "d† c†", "f† d", "n_c"],
    ),
}
MODES = ["a", "a†", "(a + a†)", "a^2", "n_a"]
DRIVES = ["", "", "exp(-i w t)", "f_0(t)"]


def random_model(seed):
    generator = random.Random(seed)
    kinds = [KINDS[x] for x in generator.sample(sorted(KINDS), 1 + (seed % 3 == 0))]
    H0 = ["w_a n_a", *(kind[1] for kind in kinds)]
    H0 += generator.choice([[], ["K/2 n_a (n_a - 1)"], [f"chi n_a {kinds[0][2]}"]])
    H0 += [f"Z_0 {kinds[0][2]} {kinds[1][2]}"] if len(kinds) > 1 else []
    V = [
        f"g_{k} {generator.choice(kind[3])} {generator.choice(MODES)} {generator.choice(DRIVES)}"
        for k, kind in enumerate(kinds * 2)
    ][:3]
    subsystems = {name: x for kind in kinds for name, x in kind[0].items()}
    slow = generator.choice([[], [], ["w_a"], ["w_a - w"]])
    text = " + ".join(H0) + " + (" + " + ".join(V) + " + h.c.)"
    options = {"H0": " + ".join(H0), "slow": [x for x in slow if "w t" in text or "-" not in x]}
    return text, subsystems, options | {"complex": ["g_0"] * ("a†" in V[0] or "a^2" in V[0])}


def values_for(model, seed):
    generator = np.random.default_rng(seed)
    names = [*model.symbols, "t"] + ["f_0_dot"] * ("f_0" in model.symbols)
    return {name: generator.uniform(0.5, 3) * (0.2 if name[0] == "g" else 1) for name in names}


def low_block(H, size, count):
    """Between the lowest levels of the last subsystem."""
    rows = [row for row in range(len(H)) if row % size < count]
    return H[np.ix_(rows, rows)]


def both(text, subsystems, options, order, size):
    kinds = ("oscillator", {"oscillator": size})
    models = (sm.Model(text, subsystems=subsystems | {"a": x}, **options) for x in kinds)
    return [sm.effective(model, order) for model in models]


@pytest.mark.parametrize("seed", range(24))
def test_every_unspoiled_entry_agrees_with_the_matrix_engine(seed):
    text, subsystems, options = random_model(seed)
    order, count = 2 + bool(seed % 3), 3
    size = count + 2 * order
    free, truncated = both(text, subsystems, options, order, size)
    values = values_for(free.model, seed)
    values |= {"f_0_ddot": 0.4} if order > 2 and "f_0" in values else {}
    ours = free.lambdify(sizes=count)(**values)
    np.testing.assert_allclose(
        ours, low_block(truncated.lambdify()(**values), size, count), atol=1e-9
    )
    kicks = []
    for eff, sizes in ((free, count), (truncated, None)):
        inner = derivation_of(eff).matrices(sizes)
        point = inner.point({k: x for k, x in values.items() if k in free.model.symbols})
        kicks.append(point.evaluate(inner.numeric("kick", range(1, 3), "lab"), 0.7))
    np.testing.assert_allclose(kicks[0], low_block(kicks[1], size, count), atol=1e-9)


@pytest.mark.parametrize("seed", range(24, 48))
@pytest.mark.parametrize("speller", [PlainOperators, LatexOperators])
def test_what_is_printed_reads_back_as_the_same_operator(seed, speller):
    text, subsystems, options = random_model(seed)
    model = sm.Model(text, subsystems=subsystems | {"a": "oscillator"}, **options)
    eff, values = sm.effective(model, 2), values_for(model, seed)
    printed = speller().operator(eff.operator()._tree).replace(r"\allowbreak", "")
    again = sm.Model(printed, 0, subsystems=subsystems | {"a": {"oscillator": 4}})
    rule = {x: values[x.name] for x in {*again.H.free_symbols, *again.symbols.values()}}
    theirs = np.array(again.H.xreplace(rule), complex)
    np.testing.assert_allclose(theirs, eff.lambdify(sizes=4)(**values), atol=1e-9)


@pytest.mark.parametrize(
    ("H0", "V", "options"),
    [
        ("alpha/2 n (n + 1)", "g (a + a†)", {}),
        ("alpha/2 n (n - 1)", "g (a + a†)", {}),
        ("alpha/2 n (n - 5)", "g (a + a†) + h (a^2 + a†^2)", {}),
        ("alpha n^3 - 7 alpha n", "g (a + a†)", {}),
        ("d n + alpha/2 n (n - 3)", "g (a + a†)", {"slow": ["d"]}),
        ("1.5 n - 0.15 n (n - 1)", "g (a + a†)", {}),
        ("1.4 n - 0.15 n (n - 1)", "g (a + a†)", {"cutoff": 0.25}),
        ("alpha/2 n (n - 1) + 2 alpha |0><0|_q", "g (a sigma_plus + h.c.) + h (a + a†)", {}),
        ("w n + alpha/2 n (n - 1)", "g (a exp(i (w + 2 alpha) t) + h.c.)", {}),
        ("w n", "g (|2><0|_a + h.c.) + h (a + a†)", {}),
    ],
)
def test_gaps_that_vanish_at_some_n_are_right_at_every_n(H0, V, options):
    subsystems, order, count = {"q": "qubit"} if "_q" in H0 else {}, 4, 9
    size = count + 2 * order
    free, truncated = both(f"{H0} + {V}", subsystems, {"H0": H0, **options}, order, size)
    values = values_for(free.model, 0)
    theirs = low_block(truncated.lambdify()(**values), size, count)
    np.testing.assert_allclose(free.lambdify(sizes=count)(**values), theirs, atol=1e-9)


@pytest.mark.parametrize(
    "H0",
    [
        "U (n_a + n_b) (n_a + n_b - 2)",
        "U n_a n_b + D n_b",
        "U n_a (n_a - 1) + W n_b (n_b - 1)",
        "U (n_a (n_a - 1) + n_b^2) + W n_b",
    ],
)
def test_so_are_those_of_two_modes(H0):
    def derived(kind):
        V = "g (a† b + h.c.) + h (a + a†)"
        return sm.effective(sm.Model(f"{H0} + {V}", H0, subsystems={"a": kind, "b": kind}), 3)

    free, values = derived("oscillator"), {"U": 1.3, "g": 0.2, "h": 0.3, "W": 0.77, "D": 0.77}
    values = {name: values[name] for name in free.model.symbols}
    theirs = derived({"oscillator": 7}).lambdify()(**values).reshape((7,) * 4)[:4, :4, :4, :4]
    np.testing.assert_allclose(free.lambdify(sizes=4)(**values), theirs.reshape(16, 16), atol=1e-9)


@pytest.mark.parametrize(
    ("text", "subsystems"),
    [
        (r"\sum_i (h Z_i + K Z_i Z_{i+1} + g X_i + J X_i Y_{i+1})", {"1..7": "qubit"}),
        (
            r"\sum_i (U n_i n_{i+1} + J (c_i† c_{i+1} + h.c.) + D (c_i c_{i+1} + h.c.))",
            {"c_1..7": "fermion"},
        ),
        (
            r"\sum_i (V n_i n_{i+1} + D |e><e|_i + g (|e><g|_i + |r><e|_i + h.c.))",
            {"1..4": {"levels": ["g", "e", "r"]}},
        ),
    ],
)
def test_a_ring_agrees_with_its_matrix(text, subsystems):
    model = sm.Model(text, subsystems=subsystems, periodic=True)
    assert not derivation_of(sm.effective(model, 1)).statement.has_matrix
    values = values_for(model, 1)
    ours, theirs = (sm.effective(x, 3).lambdify()(**values) for x in (model, sm.Model(model.H)))
    np.testing.assert_allclose(ours, theirs, atol=1e-9)
