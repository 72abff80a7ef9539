"""Whatever is printed for a random model means the operator that was derived, in each spelling.

It is read twice: by a reader that shares no code with the product, and by the product itself.
For more models, give the seeds: SYMMAGNUS_SEEDS=3:100 pytest tests/printing -k kerr
"""

import os
import re

import numpy as np
import pytest

import symmagnus as sm
from symmagnus.model.inputs.schema import python_statement
from symmagnus.results.model import picture_of
from tests.printing.hilbert import Hilbert, Unclear
from tests.printing.models import KINDS
from tests.printing.reader import Reader
from tests.printing.samples import sample_for

pytestmark = pytest.mark.filterwarnings("ignore::symmagnus.errors.AccuracyWarning")

USUAL_SEEDS = range(3)
SEEDS = (
    range(*map(int, os.environ["SYMMAGNUS_SEEDS"].split(":")))
    if "SYMMAGNUS_SEEDS" in os.environ
    else USUAL_SEEDS
)
SPELLINGS = ("unicode", "ascii", "latex")
every_sample = pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in KINDS for s in SEEDS])


def physicist(sample):
    """The independent reader, who knows the subsystems and what the model itself defines."""
    recipe = sample.recipe
    hilbert = Hilbert(
        recipe.subsystems,
        sample.size,
        margin=recipe.margin,
        is_ring=recipe.names.get("periodic", False),
    )
    return lambda: with_definitions(Reader(hilbert, sample.point.values), recipe)


def with_definitions(reader, recipe):
    for name, meaning in recipe.names.get("abbreviations", {}).items():
        reader.define(name, meaning, "ascii")
    return reader


def read_independently(new_reader, printed, spelling):
    reader = new_reader()
    for name, meaning in printed.legend:
        reader.define(name[spelling], meaning[spelling], spelling)
    read = reader.number if printed.role == "scalar" else reader.matrix
    return read(printed.texts[spelling], spelling)


def read_by_the_product(sample, printed, spelling):
    """With the model's own names, and those of the legend that the notation does not have."""
    recipe, text = sample.recipe, printed.texts[spelling]
    has_time = sample.statement.time or printed.title == "the window"
    names = dict(recipe.names, time="t" if has_time else False)
    abbreviations = dict(names.pop("abbreviations", {}))
    for name, meaning in printed.legend:
        if not name["ascii"].startswith("n"):
            abbreviations[name["ascii"]] = meaning[spelling]
    abbreviations = those_used(abbreviations, printed.texts["ascii"])
    meanings = [x["ascii"] for name, x in printed.legend if name["ascii"] in abbreviations]
    words = re.findall(r"\w+", " ".join([printed.texts["ascii"], *meanings]))
    for key in ("real", "complex"):  # a name that no text has is refused
        names[key] = [name for name in names[key] if name in words]
    if spelling == "latex":
        names["complex"] = list(map(as_in_latex, names["complex"]))
    if printed.role == "scalar":
        # With no picture made of it, since a condition such as |f(t)| is no smooth envelope.
        keys = names | {"abbreviations": abbreviations}
        return sample.point(python_statement(f"({text}) |0><1| + h.c.", keys).H.entries[0, 1])

    def statement(hamiltonian, **keys):
        keys = names | recipe.space | {"abbreviations": abbreviations} | keys
        return picture_of(sm.Model(hamiltonian, **keys)).statement.given

    if is_a_number(printed):  # which alone is no Hamiltonian
        text = rf"({text}) \mathbb{{1}}"
    if printed.role == "hermitian" or not printed.value.any():
        respelt = as_in_latex if spelling == "latex" else str
        orders = {respelt(name): order for name, order in printed.orders.items()}
        return sample.matrix_of(statement(text, orders=orders).H.operator)
    if printed.role == "jump":
        (jump,) = statement(r"z \mathbb{1}", jumps=[text]).jumps
        return np.sqrt(sample.point(jump.rate)) * sample.matrix_of(jump.operator)
    # An operator A is known from z A + h.c. at two values of z.
    H = statement(f"z ({text}) + h.c.", complex=[*names["complex"], "z"]).H.operator
    (z,) = {x for c in H.scalars for x in c.free_symbols if x.name == "z"}
    real, imaginary = (sample.matrix_of(H.mapped(lambda c, x=x: c.subs(z, x))) for x in (1, -1j))
    return (real + 1j * imaginary) / 2


def as_in_latex(name):
    """LaTeX sets the digits of g3 below, and so reads back as g_3."""
    return re.sub(r"(?<=[A-Za-z])(?=\d)", "_", name)


def those_used(abbreviations, text):
    """The abbreviations that a text needs. One such as P_i stands for P_1, P_2 and so on."""
    used = {}
    for name, meaning in abbreviations.items():
        if re.search(rf"\b{name.removesuffix('i')}", text):
            others = {key: x for key, x in abbreviations.items() if key != name}
            used |= those_used(others, meaning) | {name: meaning}
    return used


def is_a_number(printed):
    return np.allclose(printed.value, printed.value[0, 0] * np.eye(len(printed.value)), 1e-13, 0)


def mismatch(sample, printed, read):
    """How far a reading is from the truth, in units of the tolerance."""
    expected = printed.value
    if printed.rows is not None:
        read = read[np.ix_(printed.rows, printed.rows)]
    if printed.in_sector and sample.recipe.zero_in_sector:
        reader = physicist(sample)()
        excess = sum(
            abs(reader.matrix(x, "ascii").diagonal()) for x in sample.recipe.zero_in_sector
        )
        within = np.ix_(excess == 0, excess == 0)
        read, expected = read[within], expected[within]
    # Decimals are printed to six digits, of which a difference in a divisor may lose some.
    tolerance = 1e-3 if sample.statement.wording.has_decimals else 1e-8
    scale = np.abs(expected) + 0.01 * np.max(np.abs(expected)) + 1e-300
    return np.max(np.abs(read - expected) / (tolerance * scale))


def faults(sample, read):
    found = []
    for printed in sample.printed:
        for spelling in SPELLINGS:
            try:
                distance = mismatch(sample, printed, read(printed, spelling))
                fault = "" if distance <= 1 else f"off by {distance:.1e} tolerances"
            except (Unclear, KeyError, sm.ModelError) as error:
                fault = f"{type(error).__name__}: {error}"
            if fault:
                found.append(f"{printed.title} in {spelling}: {printed.texts[spelling]}\n  {fault}")
    return "\n".join([str(sample.recipe), *found]) if found else ""


@every_sample
def test_a_physicist_reads_what_was_derived(kind, seed):
    sample = sample_for(kind, seed)
    new_reader = physicist(sample)
    if found := faults(sample, lambda *x: read_independently(new_reader, *x)):
        pytest.fail(found, pytrace=False)


@every_sample
def test_the_product_reads_what_it_derived(kind, seed):
    sample = sample_for(kind, seed)
    if found := faults(sample, lambda *x: read_by_the_product(sample, *x)):
        pytest.fail(found, pytrace=False)


# What each kind of term looks like, in Unicode unless another spelling is named.
TERMS = {
    "a Pauli operator": r"σ[xyz₊₋]",
    "a Pauli operator with its site": r"σ[ˣʸᶻ⁺⁻]|[XYZ][₁_ᵢ]",
    "a power of a spin": r"_z²|ᶻ[₁₂_]\w?\)²",
    "a spin with a letter of its own": r"K_z|Kᶻ|_K",
    "a dot product": r"[₁ᵢ]·[SI]",
    "the spin between two orbitals": r"·s_\{",
    "a total spin": r"J₊|J_[xz]",
    "a ket-bra of named levels": r"\|(s|aux|g2)⟩⟨",
    "a ket-bra of an oscillator": r"\|[2-9]⟩⟨\d\|",
    "a power of a ladder operator": r"†²",
    "a function of a and a†": r"(exp|cos)\([^()]*\(?a†|(exp|cos)\([^()]*\(a \+ a†",
    "a lower bound on n": r"\[n ≥ \d\]",
    "levels left out": r"\[n ≠ \d, \d",
    "n in a divisor": r"/\([^()]*\bn\b",
    "the n of two modes in a divisor": r"/\([^()]*n(_\w|[₁₂])[^/]*n(_\w|[₁₂])",
    "n in a divisor under a sum": r"Σ_\S+ .*/\([^()]*n(_[i-s]|[ᵢⱼ])",
    "n shifted by a projector": r"(n|a†a) \+ \|\w⟩⟨\w\|",
    "a fermion": r"[cdf]†",
    "an electron's spin": r"↑",
    "a sum over spins": r"Σ_σ",
    "a sum over sites": r"Σ_[i-s] ",
    "a sum with bounds": r"Σ_\{\w=\d\}",
    "a sum over pairs": r"Σ_\{\w<\w\}",
    "a neighbour": r"₊₁|\+1\}",
    "a coupling for each bond": r"_\{\w,\w(\+1)?\}|_\{[i-s][i-s]\}",
    "an adjoint": r"\+ h\.c\.",
    "a conjugate before a factor": r"\w\* [^-−+]",
    "a modulus": r"\|\w+\|²",
    "the imaginary unit": r"\bi ",
    "pi": r"π",
    "a tone": r"(exp|cos|sin)\([^()]*ω t",
    "an envelope": r"\w\(t\)",
    "a derivative": r"'\(t\)",
    "a third derivative": r"'''\(t\)",
    "a root of a number": r"√\d",
    "a root of a sum": r"√\(",
    "a decimal": r"\d\.\d",
    "a decimal with an exponent": r"\de-\d",
    "a Bessel function": r"J[₀₁₂]\(",
    "an abbreviation": r"d₀",
    "latex: a power of ten": r"\\times 10\^",
    "latex: a divisor too wide for a fraction": r"\)\^\{-\d\}",
    "latex: a dotted envelope": r"\\d+ot\{",
    "ascii: a Bessel function": r"besselj\(",
}


@pytest.mark.parametrize("term", TERMS)
def test_each_kind_of_term_is_among_the_samples(term):
    spelling = term.partition(":")[0] if ":" in term else "unicode"
    samples = (sample_for(kind, seed) for kind in KINDS for seed in USUAL_SEEDS)
    texts = (printed.texts[spelling] for sample in samples for printed in sample.printed)
    assert any(re.search(TERMS[term], text) for text in texts)


def test_each_kind_of_output_is_among_the_samples():
    samples = [sample_for(kind, seed) for kind in KINDS for seed in USUAL_SEEDS]
    printed = [x for sample in samples for x in sample.printed]
    titles = {
        "H as understood",
        "H_eff",
        "an observable",
        "a jump",
        "a rate",
        "a pulse",
        "an entry",
    }
    assert titles <= {x.title for x in printed}
    assert {x.role for x in printed} == {"hermitian", "operator", "jump", "scalar"}
    assert any(x.legend for x in printed)
    assert any(sample.recipe.zero_in_sector for sample in samples)
