"""The Hilbert space of a model: its subsystems, and the labels of its states."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from numbers import Integral
from typing import Any, Literal

from symmagnus.errors import ModelError, suggestion
from symmagnus.limits import MAX_LEVELS, check_levels
from symmagnus.notation.syntax.text import plain_name
from symmagnus.operators.words import State

# σz = diag(1, −1), so the excited state of a qubit comes first.
_QUBIT_ALIASES = {"e": 0, "up": 0, "↑": 0, "g": 1, "down": 1, "↓": 1}


def _key(label: str) -> str:
    if label.isascii() and label.isdigit():  # as thousands may be
        return label
    try:
        return re.sub(r"^\+(?=\d)", "", plain_name(label)) or label
    except ModelError:  # any text may be a label, even one that no ket can spell
        return label


@dataclass(frozen=True)
class Subsystem:
    """One factor of the Hilbert space: its name, its kind and the labels of its levels."""

    name: str
    kind: Literal["levels", "qubit", "spin", "oscillator", "fermion"]
    # An untruncated oscillator has none.
    labels: tuple[str, ...]

    def __post_init__(self) -> None:
        if len(self._levels) < len(self.labels):
            twice = next(x for k, x in enumerate(self.labels) if self._levels[_key(x)] != k)
            raise ModelError(f"two levels are named {twice!r}")

    @cached_property
    def _levels(self) -> dict[str, int]:
        return {_key(label): level for level, label in enumerate(self.labels)}

    @cached_property
    def family(self) -> tuple[str, str]:
        """The stem and the label of a name such as a_1, q2 or S_L. Any other is its own label."""
        name = self.orbital
        match = re.fullmatch(r"(\D+?)_?(\d+)", name) or re.fullmatch(r"([A-Za-z])_(\w+)", name)
        return (match[1], match[2]) if match else ("", name)

    @cached_property
    def spin(self) -> str:
        """For a fermion such as c_1_up, "up" or "down"."""
        match = re.fullmatch(r".+?(up|down)", self.name) if self.kind == "fermion" else None
        return match[1] if match else ""

    @property
    def orbital(self) -> str:
        """The name without its spin."""
        return self.name.removesuffix(self.spin).rstrip("_") if self.spin else self.name

    @property
    def is_boson(self) -> bool:
        """Whether its levels are an endless ladder, which a size only cuts short."""
        return self.kind == "oscillator"

    @property
    def is_fermion(self) -> bool:
        return self.kind == "fermion"

    @property
    def is_angular_momentum(self) -> bool:
        return self.kind == "spin"

    @property
    def is_qubit(self) -> bool:
        return self.kind == "qubit"

    @property
    def has_free_labels(self) -> bool:
        return self.kind == "levels"

    def letter(self, level: int) -> str:
        return "eg"[level] if self.kind == "qubit" else self.label(level)

    @property
    def is_truncated(self) -> bool:
        return self.is_boson and bool(self.labels)

    @property
    def is_mode(self) -> bool:
        return self.kind in ("oscillator", "fermion")

    @property
    def is_spin_like(self) -> bool:
        return self.kind == "spin" or (len(self.labels) == 2 and not self.is_mode)

    def label(self, level: int) -> str:
        return self.labels[level] if self.labels else str(level)

    def find(self, label: str) -> int | None:
        key = _key(label)
        if not self.labels:
            return int(key) if re.fullmatch(r"[0-9]{1,30}", key) else None
        return self._levels.get(key, _QUBIT_ALIASES.get(key) if self.kind == "qubit" else None)

    def level(self, label: str) -> int:
        level = self.find(label)
        if level is None and label.strip().isdecimal() and not self.has_numbers:
            level = int(label[:9]) if int(label[:9]) < len(self.labels) else None
        if level is None:
            owner = f" of {self.name}" if self.name else ""
            advice = suggestion(label, self.labels) if self.labels else "they are 0, 1, 2 and so on"
            raise ModelError(f"unknown level {label.strip()!r}{owner}; {advice}")
        return level

    @cached_property
    def has_numbers(self) -> bool:
        """Whether some labels are numbers. Then a number is never taken for a position."""
        return any(re.fullmatch(r"[+-]?\d+", label) for label in self.labels)


class Multilevel(Subsystem):
    """Levels with labels of the user's choice."""

    def __init__(self, name: str, labels: tuple[str, ...]) -> None:
        super().__init__(name, "levels", labels)


def numbered(count: int) -> tuple[str, ...]:
    check_levels(count)
    return tuple(map(str, range(count)))


@dataclass(frozen=True)
class Space:
    """A tensor product of subsystems. The last one varies fastest, as in a Kronecker product."""

    subsystems: tuple[Subsystem, ...]

    @classmethod
    def of_levels(cls, labels: Sequence[str]) -> "Space":
        return cls((Multilevel("", tuple(labels)),))

    @cached_property
    def dims(self) -> tuple[int, ...]:
        return tuple(len(subsystem.labels) for subsystem in self.subsystems)

    @cached_property
    def dimension(self) -> int:
        """Zero if an oscillator is untruncated."""
        return prod(self.dims)

    @cached_property
    def untruncated(self) -> list[int]:
        return [site for site, part in enumerate(self.subsystems) if not part.labels]

    @cached_property
    def fermions(self) -> list[int]:
        return [site for site, part in enumerate(self.subsystems) if part.is_fermion]

    @cached_property
    def electrons(self) -> dict[int, int]:
        """For each site with two spin states, the subsystem of ↑ and that of ↓."""
        modes = {(x.orbital, x.spin): k for k, x in enumerate(self.subsystems) if x.spin}
        ups = ((site, (name, "down")) for (name, spin), site in modes.items() if spin == "up")
        return {site: modes[partner] for site, partner in ups if partner in modes}

    def resized(self, sizes: Mapping[int, int]) -> "Space":
        """This space with other sizes for some oscillators. Zero leaves one untruncated."""
        return Space(
            tuple(
                replace(part, labels=numbered(sizes[k]) if sizes[k] else ()) if k in sizes else part
                for k, part in enumerate(self.subsystems)
            )
        )

    @property
    def has_matrices(self) -> bool:
        return 0 < self.dimension <= MAX_LEVELS

    def check_size(self) -> None:
        """Refuse a space that no matrix can hold."""
        if self.untruncated:
            name = self.subsystems[self.untruncated[0]].name
            raise ModelError(
                f"this needs a matrix, but {name} is untruncated; use the operator or its "
                f"entries, or give it a size: {name} = {{ oscillator = 8 }} in the model, or "
                f'sizes={{"{name}": 8}} where a method takes that'
            )
        if self.dimension > MAX_LEVELS:
            count = f"{self.dimension:,}" if self.dimension < 10**9 else "over a billion"
            raise ModelError(
                f"this needs a matrix, which has from 1 to {MAX_LEVELS} levels, not {count}; use "
                "the operator or its entries, or take fewer or smaller subsystems"
            )

    @cached_property
    def states(self) -> list[State]:
        self.check_size()
        return list(product(*map(range, self.dims)))

    @cached_property
    def index(self) -> dict[State, int]:
        return {state: index for index, state in enumerate(self.states)}

    @cached_property
    def labels(self) -> tuple[str, ...]:
        self.check_size()
        return tuple(map(",".join, product(*(subsystem.labels for subsystem in self.subsystems))))

    def label(self, state: State) -> str:
        return ",".join(map(Subsystem.label, self.subsystems, state))

    @cached_property
    def sites(self) -> list[str]:
        """The labels by which indices name the subsystems."""
        return list(dict.fromkeys(part.family[1] for part in self.subsystems if part.name))

    def wrapped(self, number: str, ring: Sequence[str] = ()) -> str:
        """A number taken around a ring: the one given, or the numbered sites, or the levels."""
        for labels in (ring, self.sites, self.subsystems[0].labels):
            if numbers := [int(x) for x in labels if re.fullmatch(r"-?\d+", x)]:
                return str(min(numbers) + (int(number) - min(numbers)) % len(numbers))
        return number

    def in_slot(self, candidates: Sequence[int], position: int, count: int) -> int | None:
        """Which of some subsystems a position in a tensor product names."""
        if count == len(self.subsystems) and position in candidates:
            return position
        return candidates[position] if count == len(candidates) else None

    def split(self, label: str) -> list[str]:
        """The parts of a label such as "g,3", "g 3" or "01"."""
        count = len(self.subsystems)
        if count == 1:
            return [label]
        parts = re.split(r"[,;]", label) if re.search("[,;]", label) else label.split()
        if len(parts) == 1 and len(parts[0]) == count:
            whole = any(s.has_free_labels and s.find(label) is not None for s in self.subsystems)
            return parts if whole else list(parts[0])
        return parts

    def state(self, parts: Sequence[str]) -> State:
        if len(parts) != len(self.subsystems):
            names = ", ".join(subsystem.name for subsystem in self.subsystems)
            raise ModelError(
                f"the state {','.join(parts)!r} needs one level for each subsystem ({names})"
            )
        return tuple(s.level(part) for s, part in zip(self.subsystems, parts, strict=True))

    def locate(self, label: Any) -> int:
        """The index of a state given by label, by its parts, or by index."""
        if isinstance(label, Integral) and not isinstance(label, bool):
            if len(self.subsystems) == 1:
                return self.subsystems[0].level(str(label))
            if not 0 <= int(label) < self.dimension:
                raise ModelError(f"unknown level {label}; there are {self.dimension}, from 0")
            return int(label)
        return self.index[self.state_of(label)]

    def state_of(self, label: Any) -> State:
        """The state that a label names. That needs no matrix, unless the label is an index."""
        if isinstance(label, str):
            ket = re.fullmatch(r"\s*\|(.*)[>⟩]\s*", label)
            return self.state(self.split(ket[1] if ket else label))
        if isinstance(label, list | tuple):
            return self.state([str(part) for part in label])
        if isinstance(label, Integral) and not isinstance(label, bool):
            is_lone = len(self.subsystems) == 1
            return self.state([str(label)]) if is_lone else self.states[self.locate(label)]
        raise ModelError(f"{label!r} is not a level; give its number or its label")
