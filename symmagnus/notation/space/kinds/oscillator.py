"""A bosonic mode, with a size or without."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

from symmagnus.notation.space.named_operators import (
    NamedOperator,
    Rank,
    adjoint_names,
    single,
    subscripted,
)
from symmagnus.notation.space.subsystem import Subsystem, numbered
from symmagnus.operators.words import Local

_LOWERING = single(Local(True, 0, 1))
_RAISING = single(Local(True, 1, 0))
_NUMBER = single(Local(True, 1, 1))


class Oscillator(Subsystem):
    """The levels n = 0, 1, 2, …, with a, a† and n. It has no labels if it is untruncated."""

    kind = "oscillator"
    examples = ('"oscillator"', "{ oscillator = 4 }")
    is_boson = True

    @classmethod
    def declared(cls, name: str, declaration: Any) -> list[Subsystem]:
        match declaration:
            case "oscillator":
                return [cls(name, ())]
            case {"oscillator": Integral() as size, **others} if not others:
                return [cls(name, numbered(int(size)))]
        return []

    def operators(self) -> Iterator[NamedOperator]:
        name, (stem, label) = self.name, self.family
        yield NamedOperator(Rank.OWN, [name, f"{name}_minus"], _LOWERING)
        yield NamedOperator(Rank.OWN, adjoint_names(name), _RAISING)
        yield NamedOperator(Rank.GENERIC, subscripted(["a"], "", name), _LOWERING)
        names = [*subscripted(["adag", "a_dag"], "", name), f"a_{name}_plus"]
        yield NamedOperator(Rank.GENERIC, names, _RAISING)
        yield NamedOperator(Rank.GENERIC, subscripted(["n"], "", name), _NUMBER)
        if stem:
            names = subscripted([f"{stem}dag", f"{stem}_dag"], label)
            yield NamedOperator(Rank.BY_LABEL, names, _RAISING)
        yield NamedOperator(Rank.USUAL, ["a_plus"], _RAISING)
        names = [f"n_{label}", *subscripted(["N"], "", name, label)]
        yield NamedOperator(Rank.USUAL, names, _NUMBER)
