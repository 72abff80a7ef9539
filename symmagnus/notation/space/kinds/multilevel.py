"""Any finite set of levels, such as an atom's."""

import re
from collections.abc import Iterator
from typing import Any

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.limits import check_levels
from symmagnus.notation.space.named_operators import LocalTerms, NamedOperator, Rank, subscripted
from symmagnus.notation.space.spin_operators import spin_operators
from symmagnus.notation.space.subsystem import Subsystem, numbered
from symmagnus.operators.words import Local


def level_labels(levels: Any) -> tuple[str, ...]:
    """The labels that a count or a list of names stands for."""
    if type(levels) is int:
        return numbered(levels)
    if not isinstance(levels, list) or not all(type(name) in (str, int) for name in levels):
        raise ModelError(f'levels is a count or a list of names such as ["g", "e"], not {levels!r}')
    check_levels(len(levels))
    return tuple(map(str, levels))


class Multilevel(Subsystem):
    """Levels with labels of the user's choice. Two of them are also a spin ½."""

    kind = "levels"
    examples = ('{ levels = ["g", "e"] }',)
    has_free_labels = True

    @classmethod
    def declared(cls, name: str, declaration: Any) -> list[Subsystem]:
        match declaration:
            case {"levels": levels, **others} if not others:
                return [cls(name, level_labels(levels))]
        return []

    def operators(self) -> Iterator[NamedOperator]:
        if self.is_spin_like:
            yield from spin_operators(self)
        has_number = self._is_numbered or self.counted_level is not None
        if has_number and len(self.labels) > 1:
            names = subscripted(["n", "N"], "", self.name, self.family[1])
            yield NamedOperator(Rank.RARE, names, self._number)

    @property
    def is_spin_like(self) -> bool:
        return len(self.labels) == 2

    @property
    def upper_level(self) -> int:
        # Levels named g and e mean what they say, in either order.
        return 1 if self.labels in (("g", "e"), ("down", "up"), ("↓", "↑")) else 0

    @property
    def counted_level(self) -> int | None:
        if "r" in self.labels or set(self.labels) in ({"g", "e"}, {"0", "1"}):
            return self.labels.index(next(x for x in "re1" if x in self.labels))
        return None

    @property
    def _is_numbered(self) -> bool:
        return all(re.fullmatch(r"[-+]?\d+", label) for label in self.labels)

    def _number(self) -> LocalTerms:
        """n gives the number of a level, or counts a Rydberg or an excited atom."""
        if self._is_numbered:
            weights = list(map(int, self.labels))
        else:
            counted = self.counted_level
            weights = [1 if level == counted else 0 for level in range(len(self.labels))]
        return [(Local.ketbra(k, k), sp.Integer(weight)) for k, weight in enumerate(weights)]
