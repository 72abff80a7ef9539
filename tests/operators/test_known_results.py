"""Operators whose closed forms are known: their values, and how they read."""

import numpy as np
import pytest
import sympy as sp

import symmagnus as sm
from tests.oracle import same

pytestmark = pytest.mark.filterwarnings("error::symmagnus.errors.AccuracyWarning")

MODE, QUBIT_AND_MODE = {"a": "oscillator"}, {"q": "qubit", "a": "oscillator"}
GAPS = {"Delta": "omega_q - omega", "Sigma": "omega_q + omega"}
CAVITY = {"subsystems": QUBIT_AND_MODE, "abbreviations": GAPS}
TRANSMON = {"subsystems": {"a": "oscillator", "b": "oscillator"}, "abbreviations": GAPS}
BARE = "omega a† a + omega_q/2 sigma_z"
KERR = "omega a† a + omega_q b† b + alpha/2 b†^2 b^2"
HUBBARD = (
    r"U \sum_i n_{i\uparrow} n_{i\downarrow}"
    r"- t \sum_{\langle i,j \rangle, \sigma} (c_{i\sigma}^\dagger c_{j\sigma} + h.c.)"
)
ISING = r"-h \sum_i Z_i - J \sum_i X_i X_{i+1}"
RYDBERG = r"V \sum_i n_i n_{i+1} + Omega/2 \sum_i X_i"


def ring(kind, size, stem="", **keys):
    return {"subsystems": {f"{stem}1..{size}": kind}, "periodic": True, **keys}


def electrons(size, sector):
    return ring("electron", size, "c_", real=["t"], sector=sector) | {"periodic": size > 2}


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (f"{BARE} + g (a sigma_plus + h.c.)", CAVITY, {
            2: "(g²/Δ) σz (a†a + |e⟩⟨e|)",
            4: "−(g⁴/Δ³) σz (n + |e⟩⟨e|)²",
            6: "(2 g⁶/Δ⁵) σz (n + |e⟩⟨e|)³",
        }),
        (f"{BARE} + g sigma_x (a + a†)", CAVITY, {
            2: "(g²/Δ) σz (a†a + |e⟩⟨e|) + (g²/Σ) σz (a†a + |g⟩⟨g|)",
            4: "(g⁴ ω_q/ω) ((1/Σ³) σz (n + |g⟩⟨g|)² − (1/Δ³) σz (n + |e⟩⟨e|)²)",
        }),
        (f"{BARE} + g sigma_x (a + a†)", CAVITY | {"slow": ["omega"]}, {
            2: "(g²/2) ((1/Δ + 1/Σ) (σz (2 a†a + 1) + σz (a†² + a²)) + 1/Δ − 1/Σ)",
        }),
        ("omega (a† a + 3/2 sigma_z) + g sigma_x (a + a†)", {"subsystems": QUBIT_AND_MODE}, {
            3: "−(g³/(4 ω²)) (σ₊ a³ + h.c.)",
        }),
        (f"{KERR} + g (a + a†)(b + b†)", TRANSMON, {
            2: "−g² ((n_a + 1) (n_b + 1)/(Σ + α n_b) − n_b (n_a + 1)/(Δ + α (n_b − 1)) "
            "+ n_a (n_b + 1)/(Δ + α n_b) − n_a n_b/(Σ + α (n_b − 1)))",
        }),
        (f"{KERR} + g (a† b + h.c.)", TRANSMON | {"sector": "n_b = 0"}, {
            4: "(g⁴/Δ³) ((α/(2 Δ + α)) a†²a² + a†a)",
        }),
        (r"omega a† a + \sum_i (omega_q/2 sigma_z_i + g (a sigma_plus_i + h.c.))",
         CAVITY | {"subsystems": {"1..4": "qubit", **MODE}}, {
            2: "(g²/Δ) (2 J_z a†a + J₊ J₋)",
        }),
        ("omega a† a + (omega + Delta) J_z + g (a J_plus + h.c.)",
         {"subsystems": {"J": {"spin": 5}, **MODE}}, {
            2: "(g²/Δ) (2 J_z a†a + J₊ J₋)",
        }),
        (r"omega a† a + \sum_i ((omega + Delta_i) |e><e|_i + g_i (a sigma_plus_i + h.c.))",
         {"subsystems": {"1..2": "qubit", **MODE}, "slow": ["Delta_1 - Delta_2"]}, {
            2: "−Σ_i (g_i²/Δ_i) (a†a − |e⟩⟨e|ᵢ (2 a†a + 1)) "
            "+ (g₁ g₂ (1/Δ₁ + 1/Δ₂)/2) (σ⁺₁ σ⁻₂ + h.c.)",
        }),
        ("omega n + g (a + a†)^4", {"subsystems": MODE}, {
            1: "3 g (2 n² + 2 n + 1)",
            2: "−(2 g²/ω) (2 n + 1) (17 n² + 17 n + 21)",
            3: "(12 g³/ω²) (125 n⁴ + 250 n³ + 472 n² + 347 n + 111)",
        }),
        ("g J_x (a exp(-i epsilon t) + h.c.)",
         {"subsystems": {"1..3": "qubit", **MODE}, "abbreviations": {"J_x": r"\sum_i X_i/2"}}, {
            2: "−(g²/ε) J_x²",
        }),
        (HUBBARD, electrons(2, "n_i = 1"), {
            2: "(4 t²/U) (S₁·S₂ − 1/4)",
            4: "−(16 t⁴/U³) (S₁·S₂ − 1/4)",
            6: "(128 t⁶/U⁵) (S₁·S₂ − 1/4)",
        }),
        (HUBBARD, electrons(5, r"n_{i\uparrow} n_{i\downarrow} = 0"), {
            1: "−t Σ_i Σ_σ (c†_{i,σ} c_{i+1,σ} + h.c.)",
            2: "(t²/U) Σ_i (4 Sᵢ·Sᵢ₊₁ − nᵢ nᵢ₊₁ + Σ_σ (c†_{i,σ} c†_{i+1,−σ} c_{i+1,σ} c_{i+2,−σ} "
            "− c†_{i,σ} n_{i+1,−σ} c_{i+2,σ} + h.c.))",
        }),
        (HUBBARD, electrons(5, "n_i = 1"), {
            4: "−(4 t⁴/U³) Σ_i (4 Sᵢ·Sᵢ₊₁ − Sᵢ·Sᵢ₊₂ − 3/4)",
        }),
        (ISING, ring("qubit", 14), {
            1: "−J Σ_i (σ⁺ᵢ σ⁻ᵢ₊₁ + h.c.)",
            2: "−(J²/(4 h)) Σ_i (Zᵢ + (σ⁺ᵢ Zᵢ₊₁ σ⁻ᵢ₊₂ + h.c.))",
            3: "(J³/(8 h²)) Σ_i (σ⁺ᵢ σ⁻ᵢ₊₁ − σ⁺ᵢ Zᵢ₊₁ Zᵢ₊₂ σ⁻ᵢ₊₃ + h.c.)",
            4: "−(J⁴/(64 h³)) Σ_i (Zᵢ − (4 σ⁺ᵢ Zᵢ₊₁ σ⁻ᵢ₊₂ − 5 σ⁺ᵢ Zᵢ₊₁ Zᵢ₊₂ Zᵢ₊₃ σ⁻ᵢ₊₄ + h.c.))",
        }),
        (RYDBERG, ring({"levels": ["g", "r"]}, 20, sector="n_i n_{i+1} = 0",
                       abbreviations={"P_i": "|g><g|_i"}), {
            1: "(Ω/2) Σ_i Pᵢ₋₁ Xᵢ Pᵢ₊₁",
            2: "−(Ω²/(8 V)) Σ_i (4 nᵢ − 3 nᵢ nᵢ₊₂ + 2 (Pᵢ₋₁ |r⟩⟨g|ᵢ |g⟩⟨r|ᵢ₊₁ Pᵢ₊₂ + h.c.))",
        }),
        ("alpha/2 n (n + 1) + g (a + a†)", {"subsystems": MODE}, {2: "−(g²/α) |0⟩⟨0|"}),
        ("alpha/2 n (n - 1) + g (a + a†)", {"subsystems": MODE}, {
            1: "g (|1⟩⟨0| + h.c.)",
            2: "−(g²/α) (2 |1⟩⟨1| + [n ≥ 2] ((n + 1)/n − n/(n − 1)))",
        }),
    ],
)  # fmt: skip
def test_it_reads_as_it_is_published(text, keys, expected):
    eff = sm.effective(sm.Model(text, **keys), max(expected))
    assert {order: str(eff.operator(order)) for order in expected} == expected


def test_the_kondo_coupling_and_its_potential_scattering():
    text = (
        r"\epsilon_d n_d + U n_{d\uparrow} n_{d\downarrow}"
        r"+ \sum_{k\sigma} (\epsilon_k n_{k\sigma} + V_k (c_{k\sigma}^\dagger d_\sigma + h.c.))"
    )
    parts = {"d": "electron", "c_1..2": "electron"}
    model = sm.Model(text, subsystems=parts, slow=["epsilon_1 - epsilon_2"], sector="n_d = 1")
    U, V_1, V_2, e_1, e_2, e_d = model.symbols.values()
    A, B = sum(1 / (e - e_d) for e in (e_1, e_2)), sum(1 / (U + e_d - e) for e in (e_1, e_2))
    H = sm.effective(model, 2).operator(2)
    assert same(H.coefficient("S_plus_d c_1_down† c_2_up"), V_1 * V_2 * (A + B) / 2)
    assert same(H.coefficient("c_1_up† c_2_up"), V_1 * V_2 * (A - B) / 4)
    assert "S_d·s_{1,2} + h.c." in str(H)


def test_the_ring_exchange_of_a_plaquette():
    with pytest.warns(sm.AccuracyWarning, match="all the way round this ring of 4"):
        H = sm.effective(sm.Model(HUBBARD, **electrons(4, "n_i = 1")), 4).operator(4)
    t, U = sp.symbols("t U", real=True)
    assert H.coefficient("S_z_1 S_z_2 S_z_3 S_z_4") == 80 * t**4 / U**3
    assert "(S₁·S₂) (S₃·S₄)" in str(H)


def test_the_ground_energy_of_the_ising_ring_and_of_one_that_wraps():
    eff = sm.effective(model := sm.Model(ISING, **ring("qubit", 13)), 6)
    J, h = model.symbols.values()
    series = -h - J**2 / (4 * h) - J**4 / (64 * h**3) - J**6 / (256 * h**5)
    assert same(eff.entry("0" * 13, "0" * 13) / 13, series)
    with pytest.warns(sm.AccuracyWarning, match="at least 5 sites"):
        small = sm.effective(sm.Model(ISING, **ring("qubit", 4)), 4)
    assert small.entry("0000", "0000", 4) / 4 == -3 * J**4 / (32 * h**3)


def test_levels_below_the_vacuum_do_not_resonate():
    eff = sm.effective(sm.Model("alpha/2 n (n - 1) + g (a + a†)", subsystems=MODE), 6)
    value = eff.entry(2, 2, 6).subs(dict.fromkeys(eff.model.symbols.values(), 1))
    assert float(value) == pytest.approx(-1.3292, abs=1e-4)


def test_the_jaynes_cummings_ladder_far_up():
    eff = sm.effective(sm.Model(f"{BARE} + g (a sigma_plus + h.c.)", **CAVITY), 6)
    values = dict(zip(eff.model.symbols.values(), (1e-3, 1, 2), strict=True))
    exact = 1000 - 0.5 - np.sqrt(0.25 + 1000e-6)
    assert float(eff.entry("g,1000", "g,1000").subs(values)) == pytest.approx(exact, abs=1e-11)


def test_a_gap_that_is_slow_at_endless_levels_asks_for_a_size_that_then_works():
    text = r"\sum_i (U/2 n_i (n_i - 1) - J (a_i† a_{i+1} + h.c.))"
    with pytest.raises(sm.ModelError, match=r"infinitely many levels.*oscillator = 4"):
        sm.effective(sm.Model(text, subsystems={"a_1..2": "oscillator"}), 2)
    model = sm.Model(text, **ring({"oscillator": 3}, 9, "a_"))
    with pytest.warns(sm.AccuracyWarning, match="spoiled <2,2,2"):
        eff = sm.effective(model, 2)
    J, U = model.symbols.values()
    assert eff.entry("1" * 9, "1" * 9, 2) == -4 * 9 * J**2 / U


def test_long_range_energies_are_named_as_the_cause():
    text = r"\sum_{i<j} V/(j - i)^6 n_i n_j + Omega \sum_i X_i"
    atoms = {"levels": ["g", "r"]}
    with pytest.raises(sm.ModelError, match=r"long-range.*moves the tails into V"):
        sm.Model(text, subsystems={"1..16": atoms})
    model = sm.Model(text, r"V \sum_i n_i n_{i+1}", subsystems={"1..16": atoms})
    assert sm.effective(model, 1).operator(1).coefficient("n_1 n_3") == model.symbols["V"] / 64


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("w n + g (a + a†)^4", "w n"),
        ("u (w a† a + g (a + a†)^2)", "u w n"),
        ("2 a a† + 0.1 (a + a†)^2", "2 (n + 1)"),
        ("w ((a + a†)^2 - (a† - a)^2)/4 + g (a + a†)^4", "w (n + 1/2)"),
        ("w n + K n^2 + f(t) n + g (a + a†)", "w n + K n^2"),
    ],
)
def test_h0_is_what_was_written_as_diagonal(text, expected):
    assert (
        sp.expand(sm.Model(text, subsystems=MODE).H0 - sm.Model(expected, subsystems=MODE).H) == 0
    )
