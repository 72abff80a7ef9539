"""What all subsystems share, and the questions that each kind answers in its own way."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from symmagnus.errors import ModelError, suggestion
from symmagnus.limits import check_levels
from symmagnus.notation.space.named_operators import NamedOperator
from symmagnus.notation.syntax.text import plain_name


def numbered(count: int) -> tuple[str, ...]:
    """The labels 0, 1, … of so many levels."""
    check_levels(count)
    return tuple(map(str, range(count)))


def _key(label: str) -> str:
    if label.isascii() and label.isdigit():  # as thousands may be
        return label
    try:
        return re.sub(r"^\+(?=\d)", "", plain_name(label)) or label
    except ModelError:  # any text may be a label, even one that no ket can spell
        return label


@dataclass(frozen=True)
class Subsystem:
    """One factor of the Hilbert space: its name, and the labels of its levels.

    Each kind is a subclass in `kinds/`. It must give `kind`, `examples` and `declared`. With the
    defaults for all else, its operators are read and written as ket-bras.
    """

    name: str
    # An untruncated oscillator has none.
    labels: tuple[str, ...]

    # What the kind is called where a model is shown.
    kind: ClassVar[str]
    # Declarations of the kind in TOML, for the message that refuses an unknown one.
    examples: ClassVar[tuple[str, ...]]
    # Further labels that a ket may use, and the level of each.
    aliases: ClassVar[Mapping[str, int]] = {}

    # Its levels are an endless ladder, which a size only cuts short.
    is_boson: ClassVar[bool] = False
    # Its ladder operators anticommute with those of other fermions.
    is_fermion: ClassVar[bool] = False
    # Its levels are m = j, …, −j, and its name is that of a vector, as in K_z or K·S.
    is_angular_momentum: ClassVar[bool] = False
    # It has Pauli operators but no n, since conventions differ on whether 0 or 1 is excited.
    is_qubit: ClassVar[bool] = False
    # The user chose its labels, so they may be words and follow no convention.
    has_free_labels: ClassVar[bool] = False

    @classmethod
    def declared(cls, name: str, declaration: Any) -> Sequence["Subsystem"]:
        """What `name = declaration` under [subsystems] stands for; nothing, if another kind.

        A declaration that is a word comes in lower case.
        """
        raise NotImplementedError

    def operators(self) -> Iterator[NamedOperator]:
        """The operators that a text may name. Ket-bras and the identity need no listing."""
        return iter(())

    @property
    def is_spin_like(self) -> bool:
        """Whether results may be written in its S_z and S_±, which `operators` must then name."""
        return False

    @property
    def upper_level(self) -> int:
        """The one of two levels that has σz = +1."""
        return 0

    @property
    def counted_level(self) -> int | None:
        """The level that the name n projects on, if the subsystem is no mode and has such an n."""
        return None

    @property
    def spin(self) -> str:
        """For one of the two modes of an electron's site, "up" or "down"."""
        return ""

    def letter(self, level: int) -> str:
        """How a result names a level, unless the user wrote numbers in kets."""
        return self.label(level)

    # The rest is the same for every kind.

    def __post_init__(self) -> None:
        if len(self._levels) < len(self.labels):
            twice = next(x for k, x in enumerate(self.labels) if self._levels[_key(x)] != k)
            raise ModelError(f"two levels are named {twice!r}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. Version 0.2 stored a plain `Subsystem`, with the name of its kind."""
        if "kind" in state:
            own = next(x for x in Subsystem.__subclasses__() if x.kind == state["kind"])
            object.__setattr__(self, "__class__", own)
            state = {"name": state["name"], "labels": state["labels"]}
        self.__dict__.update(state)

    @property
    def is_mode(self) -> bool:
        """Whether its operators are written in ladder operators."""
        return self.is_boson or self.is_fermion

    @property
    def is_truncated(self) -> bool:
        """Whether it is a boson with a size."""
        return self.is_boson and bool(self.labels)

    @cached_property
    def family(self) -> tuple[str, str]:
        """The stem and the label of a name such as a_1, q2 or S_L. Any other is its own label."""
        name = self.orbital
        match = re.fullmatch(r"(\D+?)_?(\d+)", name) or re.fullmatch(r"([A-Za-z])_(\w+)", name)
        return (match[1], match[2]) if match else ("", name)

    @property
    def orbital(self) -> str:
        """The name without its spin."""
        return self.name.removesuffix(self.spin).rstrip("_") if self.spin else self.name

    @cached_property
    def has_numbers(self) -> bool:
        """Whether some labels are numbers. Then a number is never taken for a position."""
        return any(re.fullmatch(r"[+-]?\d+", label) for label in self.labels)

    @cached_property
    def _levels(self) -> dict[str, int]:
        return {_key(label): level for level, label in enumerate(self.labels)}

    def label(self, level: int) -> str:
        return self.labels[level] if self.labels else str(level)

    def find(self, label: str) -> int | None:
        """The level that has a label or an alias, if there is one."""
        key = _key(label)
        if not self.labels:
            return int(key) if re.fullmatch(r"[0-9]{1,30}", key) else None
        return self._levels.get(key, self.aliases.get(key))

    def level(self, label: str) -> int:
        """The level that a label, an alias or a position names. Any other is refused."""
        level = self.find(label)
        if level is None and label.strip().isdecimal() and not self.has_numbers:
            level = int(label[:9]) if int(label[:9]) < len(self.labels) else None
        if level is None:
            owner = f" of {self.name}" if self.name else ""
            advice = suggestion(label, self.labels) if self.labels else "they are 0, 1, 2 and so on"
            raise ModelError(f"unknown level {label.strip()!r}{owner}; {advice}")
        return level
