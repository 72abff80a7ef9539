import codecs

import pytest
import sympy as sp

import symmagnus as sm

FILE = 'title = "Mølmer"\nhamiltonian = """\nDelta |1><1|\n + g·(|0><1|)† + h.c.\n"""\n'
HAMILTONIAN = 'hamiltonian = "Delta |1><1| + Omega/2 |0><1| + h.c."\n'


@pytest.mark.parametrize(
    "data",
    [
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        codecs.BOM_UTF16_BE + FILE.encode("utf-16-be"),
        FILE.encode("utf-16-le"),
        FILE.encode("cp1252"),
        FILE.replace("\n", "\r\n").encode(),
        FILE.replace(" ", "\u00a0").encode(),
    ],
)
def test_encodings_and_line_ends(write, data):
    model = sm.load(write(data, "my model.toml"))
    assert model.H == sm.load(write(FILE)).H
    assert "Mølmer" in repr(model)


def test_a_matrix_with_decimals_and_text(write):
    model = sm.load(write('hamiltonian = [[0.1, "g/2"], ["g/2", "Δ"]]\nlevels = ["g", "e"]'))
    assert model.H[0, 0] == sp.Rational(1, 10)
    assert model.levels == ("g", "e")
    assert list(model.symbols) == ["Delta", "g"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('hamiltonain = "g |0><0|"', "did you mean hamiltonian"),
        ('title = "x"', "hamiltonian is missing"),
        (HAMILTONIAN + 'slow = ["Detla"]', "slow.*did you mean Delta"),
        (HAMILTONIAN + 'fast = ["Delt"]', "fast.*did you mean Delta"),
        (HAMILTONIAN + 'complex = ["Omgea"]', "complex.*did you mean Omega"),
        (HAMILTONIAN + "[values]\nOmeg = 1", r"\[values\].*did you mean Omega"),
        (HAMILTONIAN + "[values]\nOmega = true", "not a number"),
        (HAMILTONIAN + "[values]\nOmega = 1\nrelevant = [0]", "move it above"),
        (HAMILTONIAN + "order = 1000", "from 1 to 100"),
        (HAMILTONIAN + 'order = "4"', "whole number"),
        (HAMILTONIAN + "slow = [delta]", "not valid TOML.*line 2"),
        (HAMILTONIAN + 'levels = ["g", "g"]', "two levels are named"),
        (HAMILTONIAN + '[subsystems]\nq = "qbit"', 'must be "qubit"'),
        (HAMILTONIAN + '[forms]\nS = { off = "x" }', "did you mean of"),
        (r'hamiltonian = "\frac{g}{2} |0><0|"', r"line 1.*\\frac.*single quotes"),
        (r'hamiltonian = "g |0><0| + \tau |1><1|"', r"\\tau.*single quotes"),
        (r'hamiltonian = "\beta |0><0|"', r"\\beta.*single quotes"),
        (r'hamiltonian = """\nu |0><0|"""', r"\\nu.*single quotes"),
        (r'hamiltonian = "\Omega |0><0|"', r"\\Omega.*single quotes"),
        ("hamiltonian = [[0, 1], [1]]", "ragged"),
        ("hamiltonian = " + "[" * 5000, "nested too deeply|not valid TOML"),
        ("#" * 2_000_000, "larger than"),
        (b"\x81\x8d\xff", "known encoding"),
    ],
    ids=lambda value: ascii(value[-24:]),
)
def test_a_bad_file_is_named_with_its_cause(write, text, message):
    with pytest.raises(sm.ModelError, match=rf"model\.toml: .*({message})"):
        sm.load(write(text))


def test_a_missing_file_suggests_a_shipped_model():
    with pytest.raises(sm.ModelError, match="did you mean lambda_system"):
        sm.load("lambda_sytem")
