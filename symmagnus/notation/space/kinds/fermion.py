"""A fermionic mode, and an electron's site, which is two of them."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import sympy as sp

from symmagnus.notation.space.named_operators import (
    NamedOperator,
    Rank,
    adjoint_names,
    single,
    subscripted,
)
from symmagnus.notation.space.spin_operators import COMPONENTS, angular_momentum
from symmagnus.notation.space.subsystem import Subsystem, numbered
from symmagnus.operators.words import Local, OperatorSum

_LOWERING = single(Local(False, 0, 1, is_odd=True))
_RAISING = single(Local(False, 1, 0, is_odd=True))
_NUMBER = single(Local.ketbra(1, 1))


class Fermion(Subsystem):
    """The levels 0 and 1, with c, c† and n. A name such as c_1_up gives it a spin."""

    kind = "fermion"
    examples = ('"fermion"', '"electron"')
    is_fermion = True

    @classmethod
    def declared(cls, name: str, declaration: Any) -> list[Subsystem]:
        match declaration:
            case "fermion":
                return [cls(name, numbered(2))]
            case "electron":
                return [cls(f"{name}_{spin}", numbered(2)) for spin in ("up", "down")]
        return []

    def operators(self) -> Iterator[NamedOperator]:
        name, (stem, label), spin = self.name, self.family, self.spin
        yield NamedOperator(Rank.OWN, [name, *subscripted([self.orbital], spin)], _LOWERING)
        if spin:
            yield NamedOperator(Rank.OWN, [f"{stem}_{spin}_{label}"], _LOWERING)
        yield NamedOperator(Rank.OWN, adjoint_names(name), _RAISING)
        names = [f"n_{name}", *subscripted([f"n_{self.orbital}"], spin)]
        yield NamedOperator(Rank.GENERIC, names, _NUMBER)
        yield NamedOperator(Rank.BY_LABEL, subscripted([f"n_{label}"], spin), _NUMBER)
        if spin:
            yield NamedOperator(Rank.BY_LABEL, [f"n_{spin}_{label}"], _NUMBER)
        yield NamedOperator(Rank.USUAL, subscripted(["n"], spin), _NUMBER)

    @cached_property
    def spin(self) -> str:
        match = re.fullmatch(r".+?(up|down)", self.name)
        return match[1] if match else ""


def electron_names(mode: Subsystem) -> Iterator[tuple[list[str], str]]:
    """The names of each `electron_operator` on the site of a mode, with its component."""
    sites = [mode.orbital, mode.family[1]]
    yield subscripted(["n"], *sites), ""
    for component in COMPONENTS:
        after = [f"S_{site}_{component}" for site in sites]
        yield [*subscripted([f"S_{component}"], *sites), *after], component


def electron_operator(up: int, down: int, component: str) -> OperatorSum:
    """Σ c†_σ M_σσ′ c_σ′, where M is a component of the spin, or 1 for the number."""
    matrix = [(Local.ketbra(k, k), sp.S.One) for k in (0, 1)]
    lowering = [OperatorSum.on(k, _LOWERING()) for k in (up, down)]
    return OperatorSum.total(
        [
            lowering[x.left].adjoint().times(lowering[x.right]).scaled(weight)
            for x, weight in (angular_momentum(2, component) if component else matrix)
        ]
    )
