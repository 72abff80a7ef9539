"""The operators of all subsystems by name, and which subsystem has a name that several claim."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from symmagnus.notation.space import Space, Subsystem
from symmagnus.notation.space.kinds.fermion import electron_names, electron_operator
from symmagnus.notation.space.named_operators import (
    LocalTerms,
    NamedOperator,
    Rank,
    single,
    subscripted,
)
from symmagnus.notation.space.spin_operators import SPIN_LETTERS
from symmagnus.operators.words import IDENTITY, Local, OperatorSum


class Meaning(NamedTuple):
    site: int
    terms: Callable[[], LocalTerms]
    may_be_parameter: bool
    # An electron site's operators act on two subsystems, and are built whole.
    whole: Callable[[], OperatorSum] | None = None

    def operator(self) -> OperatorSum:
        return self.whole() if self.whole else OperatorSum.on(self.site, self.terms())


def _with_identity(part: Subsystem) -> Iterator[NamedOperator]:
    yield from part.operators()
    stem, label = part.family
    if part.name and stem != "I":
        yield NamedOperator(Rank.RARE, subscripted(["I"], part.name, label), single(IDENTITY))


class OperatorNames:
    """The operators of a space by name: sigma_x_q, or sigma_x if only one subsystem has it."""

    def __init__(self, space: Space) -> None:
        self._parts = space.subsystems
        self._meanings: dict[str, dict[Rank, dict[int, Meaning]]] = defaultdict(dict)
        for site, part in enumerate(space.subsystems):
            for rank, names, build in _with_identity(part):
                for name in names:
                    rivals = self._meanings[_key(name)].setdefault(rank, {})
                    rivals[site] = Meaning(site, build, rank >= Rank.USUAL)
        for up, down in space.electrons.items():
            for names, component in electron_names(self._parts[up]):
                meaning = Meaning(up, list, False, partial(electron_operator, up, down, component))
                for name in names:
                    self._meanings[_key(name)].setdefault(Rank.BY_LABEL, {})[up] = meaning
        self.own_names = frozenset(x for x, ranks in self._meanings.items() if Rank.OWN in ranks)
        self.modes = frozenset(x.family[0] or x.orbital for x in self._parts if x.is_mode)
        self.stems = frozenset(
            {*filter(str.isalpha, self.modes), "sigma"}
            | {x for x in "nNXYZ" if x in self._meanings}
            | {
                x
                for x in SPIN_LETTERS
                if any(re.match(f"{x}\\d*_?z", key) for key in self._meanings)
            }
            | ({"S"} if space.electrons else set())
            | ({"n"} if space.fermions else set())
            | ({"a"} if any(x.isdigit() for x in self.modes) else set())
        )

    def meanings(self, name: str) -> list[Meaning]:
        if ranks := self._meanings.get(_key(name)):
            return list(ranks[min(ranks)].values())
        return list(self._transitions(name)) if name.startswith("sigma_") else []

    def _transitions(self, name: str) -> Iterator[Meaning]:
        """sigma_eg is |e><g|, and sigma_eg_x adds |g><e|. A site may stand on either side."""
        labels = name.split("_")[1:]
        if "x" in labels[1:] and (flips := list(self._transitions(name.replace("_x", "", 1)))):
            yield from (x._replace(terms=partial(_plus_adjoint, x.terms)) for x in flips)
            return
        for site, part in enumerate(self._parts):
            own = (part.name, part.family[1])
            choices = [labels]
            if labels[0] in own:
                choices.append(labels[1:])
            if labels[-1] in own:
                choices.append(labels[:-1])
            for ket, bra in (pair for choice in choices for pair in level_pairs(choice)):
                row, column = part.find(ket), part.find(bra)
                if not part.is_mode and row is not None and column is not None:
                    yield Meaning(site, single(Local.ketbra(row, column)), True)
                    break


def _plus_adjoint(terms: Callable[[], LocalTerms]) -> LocalTerms:
    return [(x, weight) for local, weight in terms() for x in (local, local.adjoint())]


def level_pairs(labels: list[str]) -> list[list[str]]:
    if len(labels) == 1:
        return [[labels[0][:k], labels[0][k:]] for k in range(1, min(len(labels[0]), 12))]
    return [labels] if len(labels) == 2 else []


def _key(name: str) -> str:
    """b_1 and b1 are one operator."""
    return re.sub(r"(?<=\D)_(?=\d)|(?<=\d)_(?=\D)", "", name)
