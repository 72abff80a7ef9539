import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import symmagnus as sm

ROOT = Path(__file__).parents[2]
HOSTILE = r"""
title = "\"\"\"; raise SystemExit #\n100% of $x_1 & \\input{/x} } ^ ~ 量子 \\"
levels = ["g", "e", "a\"\"\"b\\", "5%_}\n#"]
hamiltonian = '''lambda |e><e| + fn |2><2| + lambda_ |3><3|
  + np (|g><e| + sinc |g><2| + tau t |e><3|) + h.c.'''
real = ["t"]
[forms]
"my \"form\"\n%" = "limit(2)[g, g]"
class = "window(1)[e, g]"
"""
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compile_tex(path, folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-1500:]
    assert "Overfull" not in log.stdout


@needs_latex
@pytest.mark.parametrize("path", sorted(ROOT.glob("generated/*.tex")), ids=lambda path: path.stem)
def test_shipped_tex_compiles_within_the_margins(path, tmp_path):
    compile_tex(path, tmp_path)


@needs_latex
def test_long_formulas_break_across_lines(cli, tmp_path):
    cli("derive", "lambda_system", "--order", 5, "--window", "--out", tmp_path)
    cli("derive", "static_zz", "--order", 6, "--out", tmp_path)
    for name in ("lambda_system.tex", "static_zz.tex"):
        compile_tex(name, tmp_path)


@needs_latex
def test_hostile_text_stays_text_in_latex(cli, write, tmp_path):
    cli("derive", write(HOSTILE), "--out", tmp_path)
    compile_tex("model.tex", tmp_path)
    assert r"\lambda" in (tmp_path / "model.tex").read_text()


def test_hostile_text_stays_text_in_python(cli, write, tmp_path):
    assert cli("derive", write(HOSTILE, "2 my-model.toml"), "--out", tmp_path)[0] == 0
    module = runpy.run_path(tmp_path / "_2_my_model.py")
    assert '"""; raise SystemExit' in module["__doc__"]
    assert module["my__form___"](np=2, sinc=3, fn=6, lambda__=4) == -4 / 4 - 36 / 6
    assert module["class_"](np=2, lambda__=1, tau_w=2) == pytest.approx(2 * np.sin(1))


def test_generated_windows_and_envelopes_equal_the_lambdified_ones(cli, write, tmp_path):
    path = write(
        "hamiltonian = 'sqrt(a^2 + b^2) |1><1| + tanh(k t)^2/3 |0><0|"
        " + (i/3 + f(t) e^{i phi} cos(w t)) |0><1| + h.c.'\ncomplex = ['f']"
    )
    assert cli("derive", path, "--window", "--out", tmp_path)[0] == 0
    module, model = runpy.run_path(tmp_path / "model.py"), sm.load(path)
    values = {"a": 1, "b": 2, "k": 0.1, "f": 0.2j, "phi": 1, "w": 0.7, "t": np.arange(12)}
    window = values | {"tau": 3, "f_dot": 0.01}
    np.testing.assert_allclose(
        module["H_window"](**window), sm.window(model, 2).lambdify()(**window)
    )


def test_output_is_the_same_for_any_hash_seed_and_folder(tmp_path):
    for seed in ("1", "2"):
        (folder := tmp_path / seed).mkdir()
        names = ["lambda_system", "stirap", "dispersive_shift", "lambda_lab_frame"]
        command = [sys.executable, "-m", "symmagnus", "derive", *names, "--check", "--out"]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        result = subprocess.run([*command, ROOT / "generated"], cwd=folder, env=environment)
        assert result.returncode == 0


def test_someone_elses_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "stirap.tex").write_text("my thesis")
    status, _, errors = cli("derive", "stirap", "--out", tmp_path)
    assert (status, "will not be overwritten" in errors) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my thesis"]


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(28, "No space"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_the_earlier_files_whole(cli, tmp_path, monkeypatch, failure, status):
    cli("derive", "stirap", "--out", tmp_path)
    before, outcomes = {path: path.read_bytes() for path in tmp_path.iterdir()}, [None, failure]

    def second_one_fails(_):
        if outcome := outcomes.pop(0):
            raise outcome

    monkeypatch.setattr(os, "fsync", second_one_fails)
    assert cli("derive", "stirap", "--order", 2, "--out", tmp_path)[0] == status
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
