"""A tensor product of subsystems, and the labels of its states."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from numbers import Integral
from typing import Any

from symmagnus.errors import ModelError
from symmagnus.limits import MAX_LEVELS
from symmagnus.notation.space.kinds.multilevel import Multilevel
from symmagnus.notation.space.subsystem import Subsystem, numbered
from symmagnus.operators.words import State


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
