"""The closed forms of the shipped models, one module each. None of them imports SymPy."""

from pathlib import Path

# A wheel holds the modules here; a checkout holds them in generated/, beside pyproject.toml.
_checkout = Path(__file__).parents[2]
if not (Path(__file__).parents[1] / "derivations").is_dir():
    __path__.append(str(_checkout / "generated"))
