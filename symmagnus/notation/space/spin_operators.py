"""The spin and Pauli operators, which several kinds of subsystem have."""

import re
from collections.abc import Iterator
from functools import partial

import sympy as sp

from symmagnus.notation.space.named_operators import (
    LocalTerms,
    NamedOperator,
    Rank,
    single,
    subscripted,
)
from symmagnus.notation.space.subsystem import Subsystem
from symmagnus.operators.words import IDENTITY, Local

# Each component, and its letter in a short name such as Sp.
COMPONENTS = {"x": "x", "y": "y", "z": "z", "plus": "p", "minus": "m"}
SPIN_LETTERS = ("S", "I", "J", "L", "F")
PAULI_NAME = re.compile(r"sigma_?(?:\w+_)?(?:[xyz]|plus|minus)(?:_\w+|\d+)?|s[xyz]")


def angular_momentum(size: int, component: str) -> LocalTerms:
    """A component of J in the basis m = j, j − 1, …, −j."""
    if component == "z":
        return [(Local.ketbra(k, k), sp.Rational(size - 1 - 2 * k, 2)) for k in range(size)]
    half = sp.S.Half
    weights = {"x": (half, half), "y": (-sp.I / 2, sp.I / 2), "plus": (1, 0), "minus": (0, 1)}
    up, down = weights[component]
    steps = [(Local.ketbra(k - 1, k), sp.sqrt(k * (size - k))) for k in range(1, size)]
    return [(x, up * c) for x, c in steps] + [(x.adjoint(), down * c) for x, c in steps]


def _spin(part: Subsystem, component: str, scale: int = 1) -> LocalTerms:
    flip = part.upper_level
    return [
        (Local.ketbra(x.left ^ flip, x.right ^ flip), scale * c)
        for x, c in angular_momentum(len(part.labels), component)
    ]


def pauli(part: Subsystem, component: str) -> LocalTerms:
    """σx, σy, σz or σ± of a subsystem with two levels."""
    return _spin(part, component, 1 if component in ("plus", "minus") else 2)


def spin_operators(part: Subsystem) -> Iterator[NamedOperator]:
    """The components of a subsystem's spin, and its Pauli operators if it has two levels."""
    yield from _components(part)
    if len(part.labels) == 2:
        yield from _pauli_operators(part)


def _components(part: Subsystem) -> Iterator[NamedOperator]:
    name, (stem, label) = part.name, part.family
    has_letter = (stem or name) in SPIN_LETTERS
    for component, letter in COMPONENTS.items():
        build = partial(_spin, part, component)
        if part.is_angular_momentum or has_letter:
            yield NamedOperator(Rank.OWN, [f"{name}_{component}", f"{name}{letter}"], build)
            if stem:
                names = subscripted([f"{stem}_{component}", f"{stem}{letter}"], "", label)
                yield NamedOperator(Rank.BY_LABEL, [*names, f"{stem}_{component}{label}"], build)
        if part.is_angular_momentum:
            names = subscripted([f"J_{component}", f"J{letter}"], "", name)
            yield NamedOperator(Rank.GENERIC, [*names, f"J_{name}_{component}"], build)
        if has_letter or not name:
            continue
        for usual in "SI":
            sites = [name, label]
            if part.is_angular_momentum or usual == "S":
                sites.append("")
            names = subscripted([f"{usual}_{component}", usual + letter], *sites)
            names += [f"{usual}_{site}_{component}" for site in (name, label)]
            yield NamedOperator(Rank.RARE, names, build)


def _pauli_operators(part: Subsystem) -> Iterator[NamedOperator]:
    name, (_, label) = part.name, part.family
    anywhere = ("", name, label)
    for component, letter in COMPONENTS.items():
        build, capital = partial(pauli, part, component), component.upper()
        is_axis = letter == component
        stems = [f"sigma_{component}", f"sigma{component}", f"s{letter}"]
        spelt = [component, capital] if is_axis else [component]
        yield NamedOperator(Rank.GENERIC, subscripted(stems, "", name), build)
        names = subscripted([*stems, f"sigma_{spelt[-1]}"], *anywhere)
        for site in filter(None, (name, label)):
            names += [f"sigma_{site}{joint}{x}" for x in spelt for joint in ("_", "")]
        yield NamedOperator(Rank.BY_LABEL, names, build)
        if name in ("sigma", "tau"):
            yield NamedOperator(Rank.OWN, [f"{name}_{component}"], build)
        if is_axis:
            if name:
                yield NamedOperator(Rank.OWN, [f"{capital}_{name}"], build)
            yield NamedOperator(Rank.RARE, subscripted([capital], "", label), build)
            number = "xyz".index(letter) + 1
            yield NamedOperator(Rank.RAREST, subscripted([f"sigma_{number}"], *anywhere), build)
        else:
            yield NamedOperator(Rank.RAREST, subscripted([f"sigma_{letter}"], *anywhere), build)
    yield NamedOperator(Rank.RARE, subscripted(["sigma"], *anywhere), partial(pauli, part, "minus"))
    yield NamedOperator(Rank.RAREST, subscripted(["sigma_0"], *anywhere), single(IDENTITY))
