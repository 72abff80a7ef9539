"""The wheel, built here and used from a clean environment outside the checkout."""

import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import symmagnus as sm

ROOT = Path(__file__).parents[1]


def test_the_wheel_works_outside_the_checkout(tmp_path):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # by way of the sdist
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    tops = {name.split("/")[0] for name in names}
    assert tops == {"symmagnus", f"symmagnus-{sm.__version__}.dist-info"}
    assert "symmagnus/py.typed" in names

    venv.create(tmp_path / "clean", with_pip=True)
    python, command = (tmp_path / "clean" / "bin" / name for name in ("python", "symmagnus"))
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", wheel)
    assert run(command, "--version") == f"symmagnus {sm.__version__}\n"
    assert "beta = 5/3" in run(command, "derive", "lambda_system")
    assert "as on record" in run(command, "paper")
    program = "from symmagnus.generated import stirap; print(stirap.__file__)"
    assert str(tmp_path / "clean") in run(python, "-c", program)
