"""A sector: the states that some equations allow, such as "n_i = 1" or "n_i n_{i+1} = 0"."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product
from math import prod

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.notation.lexemes import located
from symmagnus.notation.meaning.reader import Reader
from symmagnus.notation.meaning.sums import as_operator
from symmagnus.notation.names.scope import Scope, Unbound
from symmagnus.notation.space import Space
from symmagnus.notation.syntax.text import Text
from symmagnus.operators.words import OperatorSum, State

_LEVELS_TRIED = 1000
# A subsystem, and one of its levels.
Level = tuple[int, int]


@dataclass
class Sector:
    """The states that some equations allow, such as n_i = 1.

    Attributes
    ----------
    levels
        The levels that are left to some subsystems.
    spins
        The sites that hold one electron: the subsystem of ↑, and that of ↓.
    forbidden
        Pairs of levels that are never both taken.
    """

    equations: tuple[str, ...]
    levels: dict[int, tuple[int, ...]] = field(default_factory=dict)
    spins: dict[int, int] = field(default_factory=dict)
    forbidden: list[tuple[Level, Level]] = field(default_factory=list)

    def holds(self, state: State) -> bool:
        return (
            all(state[site] in levels for site, levels in self.levels.items())
            and all(state[up] != state[down] for up, down in self.spins.items())
            and not any(all(state[site] == n for site, n in pair) for pair in self.forbidden)
        )

    def holds_near(self, state: State, sites: Collection[int]) -> bool:
        """Whether a state meets those of the conditions that concern one of some subsystems."""
        local = Sector(
            self.equations,
            {site: levels for site, levels in self.levels.items() if site in sites},
            {up: down for up, down in self.spins.items() if up in sites or down in sites},
            [pair for pair in self.forbidden if any(site in sites for site, _ in pair)],
        )
        return local.holds(state)

    def restrict(self, site: int, levels: Iterable[int]) -> None:
        left = tuple(n for n in levels if n in self.levels.get(site, [n]))
        if not left:
            raise ModelError("no state satisfies it")
        self.levels[site] = left


def read_sector(equations: Iterable[str], reader: Reader) -> Sector:
    sector, space = Sector(tuple(equations)), reader.vocabulary.space
    for equation in sector.equations:
        try:
            for operator in _constraints(equation, reader):
                _add(sector, operator, space)
        except ModelError as error:
            raise ModelError(f"sector, {equation!r}: {error}") from None
    taken = {*sector.levels, *sector.spins, *sector.spins.values()}
    pairs = {level for pair in sector.forbidden for level in pair}
    if any(site in taken for site, _ in pairs) or len(pairs) > len(dict(pairs)):
        raise ModelError("sector: a site that is in a forbidden pair can have no other condition")
    if sector.levels.keys() & {*sector.spins, *sector.spins.values()}:
        raise ModelError("sector: a site with one electron can have no other condition")
    return sector


def _constraints(equation: str, reader: Reader) -> Iterator[OperatorSum]:
    """Operators that vanish on the sector: one for each value of a free index."""
    sides, sums = equation.split("="), ""
    if len(sides) != 2 or set("<>!") & {sides[0][-1:]}:
        raise ModelError('write one equation, as in "n_i = 1"')
    while True:
        # The whole product is dropped where an index leaves the range, not just its left side.
        source = f"{sums}(({sides[0]}) - ({sides[1]}))^1"
        text = Text.of(source, "it", reader.vocabulary.lexicon())
        try:
            with located(text.source):
                scope = Scope(text, likely_indices="" if sums else "ijk")
                summands = reader.terms(text.right, scope, is_whole=True)
            return (as_operator(x.value) for x in summands)
        except Unbound as error:
            if sums:
                raise ModelError("it can have one free index, as in n_i n_{i+1} = 0") from None
            sums = f"sum_{{{error.index}}} "


def _add(sector: Sector, operator: OperatorSum, space: Space) -> None:
    sites = sorted(operator.sites)
    if not operator.is_diagonal() or not all(x.is_number for x in operator.scalars):
        raise ModelError("it must be diagonal, and hold no parameter")
    sizes = [space.dims[site] or _LEVELS_TRIED for site in sites]
    if len(sites) == 1 or (len(sites) == 2 and prod(sizes) < _LEVELS_TRIED):
        states = list(product(*map(range, sizes)))
        allowed = [x for x in states if _value(operator, dict(zip(sites, x, strict=True))) == 0]
        columns = [sorted({state[k] for state in allowed}) for k in range(len(sites))]
        if len(allowed) == prod(map(len, columns)) and (len(allowed) < 2 or space.dims[sites[0]]):
            for site, levels in zip(sites, columns, strict=True):
                sector.restrict(site, levels)
            return
        if len(sites) == 2 and len(allowed) == len(states) - 1:
            (missing,) = set(states) - set(allowed)
            first, second = zip(sites, missing, strict=True)
            sector.forbidden.append((first, second))
            return
        for up, down in (sites, sites[::-1]) if allowed == [(0, 1), (1, 0)] else ():
            if space.electrons.get(up) == down:
                sector.spins[up] = down
                return
    raise ModelError(
        "an equation can keep some levels of a subsystem, one level of an untruncated oscillator "
        "or one electron on a site, or can forbid one pair of levels. For the qubits of some "
        "oscillators, list their states under relevant, and ask for Pauli strings"
    )


def _value(operator: OperatorSum, levels: dict[int, int]) -> sp.Expr:
    return sp.Add(
        *(
            c * sp.sqrt(prod(x.squared_amplitude(levels[site]) for site, x in word))
            for word, c in operator.terms.items()
            if all(x.image(levels[site]) is not None for site, x in word)
        )
    )
