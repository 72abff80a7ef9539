"""Lets the pickles of version 0.2 open. A pickle names each class by its module, and some moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from importlib.abc import Loader

# For each module that is gone: the classes that pickles name in it, and where each is now.
_MOVED = {
    "symmagnus.emit.combination": {"Combination": "emit.code.combination.Combination"},
    "symmagnus.emit.functions": {"Function": "emit.code.functions.Function"},
    "symmagnus.emit.numeric": {"Numeric": "emit.code.numeric.Numeric"},
    "symmagnus.emit.program": {
        "Program": "emit.code.program.Program",
        "Step": "emit.code.program.Instruction",
    },
    "symmagnus.emit.qobj": {
        "Coefficient": "emit.code.qobj.StoredCoefficient",
        "Coefficients": "emit.code.qobj.StoredCoefficients",
    },
    "symmagnus.numerics.open_validation": {"OpenComparison": "numerics.comparison.OpenComparison"},
    "symmagnus.model.dressed_picture": {"DressedPicture": "picture.dressed.DressedPicture"},
    "symmagnus.model.float_picture": {"FloatPicture": "picture.floats.FloatPicture"},
    "symmagnus.model.picture": {"InteractionPicture": "picture.interaction.InteractionPicture"},
    "symmagnus.model.sequence_picture": {"SequencePicture": "picture.sequence.SequencePicture"},
    "symmagnus.model.string_picture": {"StringPicture": "picture.strings.StringPicture"},
}


class _MovedModules:
    """Makes a module at an old path when one is imported, holding only the classes listed.

    It is a finder and a loader, without their base classes: `importlib.abc` is slow to import.
    """

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, cast("Loader", self)) if name in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return ModuleType(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        for old_name, place in _MOVED[module.__name__].items():
            home, _, name = place.rpartition(".")
            setattr(module, old_name, getattr(import_module(f"symmagnus.{home}"), name))


def keep_old_paths_importable() -> None:
    sys.meta_path.append(_MovedModules())
