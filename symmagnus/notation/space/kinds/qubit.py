"""A qubit: two levels, with Pauli operators."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from symmagnus.notation.space.named_operators import NamedOperator
from symmagnus.notation.space.spin_operators import spin_operators
from symmagnus.notation.space.subsystem import Subsystem, numbered


class Qubit(Subsystem):
    """The levels 0 and 1. σz = diag(1, −1), so the excited state comes first."""

    kind = "qubit"
    examples = ('"qubit"',)
    aliases: ClassVar[Mapping[str, int]] = {"e": 0, "up": 0, "↑": 0, "g": 1, "down": 1, "↓": 1}
    is_qubit = True

    @classmethod
    def declared(cls, name: str, declaration: Any) -> list[Subsystem]:
        match declaration:
            case "qubit":
                return [cls(name, numbered(2))]
        return []

    def operators(self) -> Iterator[NamedOperator]:
        return spin_operators(self)

    @property
    def is_spin_like(self) -> bool:
        return True

    def letter(self, level: int) -> str:
        return "eg"[level]
