"""A spin of any size."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from symmagnus.algebra.exact import as_text
from symmagnus.errors import ModelError
from symmagnus.notation.space.named_operators import NamedOperator
from symmagnus.notation.space.spin_operators import spin_operators
from symmagnus.notation.space.subsystem import Subsystem, numbered


class AngularMomentum(Subsystem):
    """The levels m = j, j − 1, …, −j of a spin j."""

    kind = "spin"
    examples = ("{ spin = 1 }",)
    is_angular_momentum = True

    @classmethod
    def declared(cls, name: str, declaration: Any) -> list[Subsystem]:
        match declaration:
            case {"spin": spin, **others} if not others:
                if not re.fullmatch(r"[1-9]\d{0,5}(/2|\.0)?|\d{1,6}\.5", as_text(spin)):
                    raise ModelError(f'{name} needs a spin such as 1 or "3/2", not {spin!r}')
                j = Fraction(as_text(spin))
                return [cls(name, tuple(str(j - int(k)) for k in numbered(int(2 * j) + 1)))]
        return []

    def operators(self) -> Iterator[NamedOperator]:
        return spin_operators(self)

    @property
    def is_spin_like(self) -> bool:
        return True
