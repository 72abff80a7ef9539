"""The kinds of subsystem that a model can declare, and the operators that each brings."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.model.limits import check_levels
from symmagnus.model.notation.pasted import plain_name
from symmagnus.model.operators import Local, OperatorSum
from symmagnus.model.space import Space, Subsystem, numbered

_Terms = list[tuple[Local, sp.Expr]]
_COMPONENTS = {"x": "x", "y": "y", "z": "z", "plus": "p", "minus": "m"}
PAULI_NAME = re.compile(r"sigma_?(?:[xyz]|plus|minus)(?:_\w+|\d+)?|s[xyz]")


def level_labels(levels: Any) -> tuple[str, ...]:
    """The labels that a count or a list of names stands for."""
    if type(levels) is int:
        return numbered(levels)
    if not isinstance(levels, list) or not all(type(name) in (str, int) for name in levels):
        raise ModelError(f'levels is a count or a list of names such as ["g", "e"], not {levels!r}')
    check_levels(len(levels))
    return tuple(map(str, levels))


def declared_subsystem(name: str, declaration: Any) -> Subsystem:
    name = plain_name(name)
    match declaration.lower() if isinstance(declaration, str) else declaration:
        case "qubit":
            return Subsystem(name, "qubit", numbered(2))
        case {"oscillator": int(size), **others} if not others:
            return Subsystem(name, "oscillator", numbered(size))
        case {"levels": levels, **others} if not others:
            return Subsystem(name, "levels", level_labels(levels))
        case {"spin": spin, **others} if not others:
            if not re.fullmatch(r"[1-9]\d{0,5}(/2|\.0)?|\d{1,6}\.5", str(spin)):
                raise ModelError(f'{name} needs a spin such as 1 or "3/2", not {spin!r}')
            j = Fraction(str(spin))
            return Subsystem(name, "spin", tuple(str(j - int(k)) for k in numbered(int(2 * j) + 1)))
    raise ModelError(
        f'subsystems.{name} must be "qubit", {{ oscillator = 4 }}, {{ spin = 1 }} or '
        f'{{ levels = ["g", "e"] }}, not {declaration!r:.60}'
    )


def _angular_momentum(size: int, component: str) -> _Terms:
    """A component of J in the basis m = j, j − 1, …, −j."""
    if component == "z":
        return [(Local(False, k, k), sp.Rational(size - 1 - 2 * k, 2)) for k in range(size)]
    half = sp.S.Half
    up, down = {"x": (half, half), "y": (-sp.I / 2, sp.I / 2), "plus": (1, 0), "minus": (0, 1)}[
        component
    ]
    steps = [(Local(False, k - 1, k), sp.sqrt(k * (size - k))) for k in range(1, size)]
    return [(x, up * c) for x, c in steps] + [(x.adjoint(), down * c) for x, c in steps]


def _pauli(subsystem: Subsystem, component: str) -> _Terms:
    scale = 1 if component in ("plus", "minus") else 2
    # Levels named g and e mean what they say, in either order.
    flip = int(subsystem.labels in (("g", "e"), ("down", "up"), ("↓", "↑")))
    return [
        (Local(False, x.left ^ flip, x.right ^ flip), scale * c)
        for x, c in _angular_momentum(2, component)
    ]


def _ladder(raised: int, lowered: int) -> _Terms:
    return [(Local(True, raised, lowered), sp.S.One)]


def _spellings(subsystem: Subsystem) -> Iterator[tuple[list[str], list[str], Callable[[], _Terms]]]:
    """Each operator's stems, to which the subsystem's name may be added, and its whole names."""
    name, size = subsystem.name, len(subsystem.labels)
    if subsystem.kind == "oscillator":
        daggers = ("dag", "_dag", "_dagger", "_prime", "_plus")
        yield ["a"], [name], partial(_ladder, 0, 1)
        yield ["adag", "a_dag"], [name + end for end in daggers], partial(_ladder, 1, 0)
        yield ["n"], [], partial(_ladder, 1, 1)
        return
    for component, letter in _COMPONENTS.items():
        if subsystem.kind == "spin":
            own = [f"{name}_{component}", f"{name}{letter}"]
            yield [f"J_{component}", f"J{letter}"], own, partial(_angular_momentum, size, component)
        if size == 2:
            stems = [f"sigma_{component}", f"sigma{component}", f"s{letter}"]
            own = [f"{component.upper()}_{name}"] if name and component in "xyz" else []
            yield stems, own, partial(_pauli, subsystem, component)


class OperatorNames:
    """The operators of a space by name: sigma_x_q, or sigma_x if only one subsystem has it."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._meanings: dict[str, dict[int, Callable[[], _Terms]]] = defaultdict(dict)
        own_names: dict[str, dict[int, Callable[[], _Terms]]] = {}
        for site, subsystem in enumerate(space.subsystems):
            for stems, whole, build in _spellings(subsystem):
                for stem in stems:
                    self._meanings[stem][site] = build
                    self._meanings[_key(f"{stem}_{subsystem.name}")][site] = build
                own_names |= {_key(name): {site: build} for name in whole}
        self._meanings.update(own_names)

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._meanings

    def operator(self, name: str) -> OperatorSum:
        meanings: Mapping[int, Callable[[], _Terms]] = self._meanings[_key(name)]
        if len(meanings) > 1:
            choices = " or ".join(f"{name}_{self._space.subsystems[k].name}" for k in meanings)
            raise ModelError(
                f'{name} could be {choices}; write which, or list it in real = ["{name}"] '
                "if it is a parameter"
            )
        ((site, build),) = meanings.items()
        return OperatorSum.on(self._space, site, build())


def _key(name: str) -> str:
    """b_1 and b1 are one operator."""
    return re.sub(r"_(?=\d)", "", name)
