"""The kinds of subsystem that a model can declare: one file for each, and one entry in `KINDS`."""

from collections.abc import Sequence
from typing import Any

from symmagnus.errors import ModelError
from symmagnus.notation.space.kinds.fermion import Fermion
from symmagnus.notation.space.kinds.multilevel import Multilevel
from symmagnus.notation.space.kinds.oscillator import Oscillator
from symmagnus.notation.space.kinds.qubit import Qubit
from symmagnus.notation.space.kinds.spin import AngularMomentum
from symmagnus.notation.space.subsystem import Subsystem

KINDS: tuple[type[Subsystem], ...] = (Qubit, Oscillator, Fermion, AngularMomentum, Multilevel)


def declared_subsystems(name: str, declaration: Any) -> Sequence[Subsystem]:
    """What `name = declaration` under [subsystems] stands for: most often, one subsystem."""
    lowered = declaration.lower() if isinstance(declaration, str) else declaration
    for kind in KINDS:
        if parts := kind.declared(name, lowered):
            return parts
    examples = [example for kind in KINDS for example in kind.examples]
    examples.sort(key=lambda example: example.startswith("{"))  # words before tables
    raise ModelError(
        f"subsystems.{name} must be {', '.join(examples[:-1])} or {examples[-1]}, not "
        f"{declaration!r:.60}"
    )
