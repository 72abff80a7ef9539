"""Items that differ only by their sites, as one item under a Σ."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import comb

import sympy as sp
from sympy.core.function import AppliedUndef

from symmagnus.algebra.names import variables_in
from symmagnus.emit.operator.terms.items import Item
from symmagnus.emit.operator.terms.ordering import Ordering
from symmagnus.emit.operator.tree import (
    Chain,
    Index,
    KetBra,
    Place,
    Sited,
    SiteRange,
    nodes_in,
    scalars_in,
    with_places,
    with_scalars,
)
from symmagnus.model.statement import Statement

_SITE_LETTERS = "ijklmpqrs"
_SPIN_LETTERS = ("sigma", "s", "tau", "alpha", "beta", "u")
# An item with indices in place of its sites, and the values that those have in it.
_Template = tuple[Item, tuple[int, ...]]


def _words_in_use(statement: Statement) -> set[str]:
    """What no index may be called: any name, any label of one, and any letter of a short label.

    Beside a parameter w_i, a Σ_i would seem to run over that too.
    """
    parts = statement.space.subsystems
    names = {*statement.variables, *statement.wording.abbreviations, *statement.wording.sizes}
    names |= {part.name for part in parts} | {label for x in parts for label in x.labels[:64]}
    words = {str(statement.time)}
    for name in names:
        stem, *labels = re.findall(r"[A-Za-z]+", name) or [""]
        words |= {*labels, *(letter for x in labels if len(x) <= 2 for letter in x)}
        if stem == name:
            words.add(name)
    return words


class Lattice:
    """The sums of one model, with letters for their indices that mean nothing else in it.

    Attributes
    ----------
    spin_letter
        The index of a sum over the spin of fermions, unless no letter is free.
    """

    def __init__(self, statement: Statement, ordering: Ordering) -> None:
        self._ordering, taken = ordering, _words_in_use(statement)
        self._letters = [x for x in _SITE_LETTERS if x not in taken]
        self.spin_letter = next((x for x in _SPIN_LETTERS if x not in taken), None)
        self._letters = [x for x in self._letters if x != self.spin_letter]
        abbreviations = {
            name: sp.Symbol(name, real=True) for name in statement.wording.abbreviations
        }
        parameters = self._sited({**statement.variables, **abbreviations})
        self._chain = Chain(ordering.sites, ordering.is_ring, parameters, {})
        self._sites_of = {leaf: sited for sited, leaf in parameters.items()}
        self._leaves = cache(lambda x: [y for y in variables_in([x]) if y in self._sites_of])
        # Beside the qubits 1, 2 and c, a bare Σ_i would seem to cover c.
        numbered, named = sp.sift(
            statement.space.subsystems, lambda x: x.family[1] in ordering.numbered, binary=True
        )
        self._needs_bounds = not {x.kind for x in numbered}.isdisjoint(x.kind for x in named)

    def _sited(self, variables: Mapping[str, sp.Expr]) -> dict[Sited, sp.Expr]:
        """The parameters such as g_1 or J_12 of which nearly every site has one."""
        families: dict[tuple[str, int], dict[sp.Expr, Sited]] = defaultdict(dict)
        for name, leaf in variables.items():
            if match := re.fullmatch(r"(.*?\D)_?(\d+(?:_\d+)*)", name):
                stem = match[1].rstrip("_")
                for sites in (match[2].split("_"), list(match[2])):
                    if self._ordering.numbered.issuperset(sites):
                        families[stem, len(sites)][leaf] = stem, tuple(sites)
        found: dict[sp.Expr, Sited] = {}
        # J_12 could be on one site or on two, and belongs to the larger family.
        for family in sorted(families.values(), key=len):
            is_common = len(family) >= max(len(self._ordering.sites) - 1, 2)
            if is_common and len(set(family.values())) == len(family):
                found |= family
        return {sited: leaf for leaf, sited in found.items()}

    def summed(self, items: Sequence[Item]) -> list[Item]:
        """Each set of like items that covers a range of sites, or all their pairs, as one."""
        has_unit = any(x.has(sp.I) for item in items for x in _scalars(item))
        letters = [x for x in self._letters if not (has_unit and x == "i")]
        if len(self._chain.sites) < 2 or len(letters) < 2 or not self._ordering.is_run:
            return list(items)
        items = self._folded(items, letters[:2], self._of_a_pair)
        return self._folded(items, letters[:1], self._translated)

    def _folded(
        self,
        items: Sequence[Item],
        letters: list[str],
        template_of: Callable[[Item, list[str]], _Template | None],
    ) -> list[Item]:
        groups: dict[Item | int, list[tuple[tuple[int, ...], Item]]] = defaultdict(list)
        for k, item in enumerate(items):
            is_summed = any(isinstance(over, SiteRange) for over in item.sums)
            template = None if is_summed else template_of(item, letters)
            key, values = template or (k, ())
            groups[key].append((values, item))
        result: list[Item] = []
        for key, members in groups.items():
            at = dict(members)
            if isinstance(key, int) or len(at) < max(len(members), 2):
                result += (item for _, item in members)
            else:
                result += self._over_ranges(key, at, letters)
        return result

    def _over_ranges(
        self, template: Item, at: Mapping[tuple[int, ...], Item], letters: list[str]
    ) -> Iterator[Item]:
        def summed(bounds: tuple[int, int] | None = None) -> Item:
            over = SiteRange(tuple(letters), self._chain, bounds)
            return template._replace(sums=(over, *template.sums))

        is_whole = len(at) == comb(len(self._chain.sites), len(letters))
        if len(letters) == 2:
            yield from [summed()] if is_whole else at.values()
        elif is_whole and (self._chain.is_ring or not self._needs_bounds):
            yield summed()
        else:
            for first, last in _runs(site for (site,) in at):
                if last - first >= (1 if template.is_indexed else 2):
                    yield summed((first, last))
                else:
                    yield from (at[site,] for site in range(first, last + 1))

    def _of_a_pair(self, item: Item, letters: list[str]) -> _Template | None:
        sites = sorted(self._ordering.sites_of(item.factors), key=int)
        if len(sites) != 2 or len(self._chain.sites) < 3:
            return None
        indices = dict(zip(sites, map(Index, letters), strict=True))
        return self._indexed(item, lambda x: indices.get(x, x)), tuple(map(int, sites))

    def _translated(self, item: Item, letters: list[str]) -> _Template | None:
        """With i for its first site that has more than a guard, and i + 1 for the next."""
        sites = self._ordering.sites_of(item.factors)
        if not sites:  # a constant may still belong to one site
            sites = list({str(x) for y in self._leaves(item.scalar) for x in self._sites_of[y][1]})
            if len(sites) != 1:
                return None
        letters_in = nodes_in(*item.factors)
        guards = {x.place.site for x in letters_in if isinstance(x, KetBra) and x.is_guard}
        anchor = int(next((site for site in sites if site not in guards), sites[0]))
        # Around a ring, the offsets are cut in the middle of the stretch that the term leaves free.
        size, first, last = len(self._chain.sites), int(sites[0]), int(sites[-1])
        lowest = -((anchor - first) % size) - (size - (last - first) % size - 1) // 2

        def index(site: str) -> str | Index:
            if site not in self._ordering.numbered:
                return site
            offset = int(site) - anchor
            if self._chain.is_ring:
                offset = (offset - lowest) % size + lowest
            return Index(letters[0], offset)

        return self._indexed(item, index), (anchor,)

    def _indexed(self, item: Item, index: Callable[[str], str | Index]) -> Item:
        """An item with indices for its sites, in its operators and in its parameters."""

        def of_place(place: Place) -> Place:
            return replace(place, site=index(str(place.site))) if place.is_written else place

        def of_scalar(scalar: sp.Expr) -> sp.Expr:
            rule = {leaf: self._indexed_leaf(leaf, index) for leaf in self._leaves(scalar)}
            return scalar.xreplace(rule)

        scalar = of_scalar(item.scalar)
        factors = tuple(with_scalars(with_places(x, of_place), of_scalar) for x in item.factors)
        return item._replace(scalar=scalar, factors=factors, is_indexed=scalar != item.scalar)

    def _indexed_leaf(self, leaf: sp.Expr, index: Callable[[str], str | Index]) -> sp.Expr:
        """g_i for g_1, or J_{i,i+1} for J_12; but J_{ij} where the sites were written so."""
        stem, sites = self._sites_of[leaf]
        indices = tuple(index(str(site)) for site in sites)
        if indices == sites:
            return leaf
        labels = list(map(str, indices))
        is_glued = all(len(x) == 1 for x in labels) and leaf.name.endswith("".join(map(str, sites)))
        label = "".join(labels) if is_glued else ",".join(labels)
        name = f"{stem}_{label}" if len(label) == 1 else f"{stem}_{{{label}}}"
        kind = {"real" if leaf.is_real else "complex": True}
        if isinstance(leaf, AppliedUndef):
            indexed = sp.Function(name, **kind)(*leaf.args)
        else:
            indexed = sp.Symbol(name, **kind)
        self._chain.indexed[indexed] = stem, indices
        return indexed


def _scalars(item: Item) -> list[sp.Expr]:
    return [item.scalar, *scalars_in(*item.factors)]


def _runs(numbers: Iterable[int]) -> Iterator[tuple[int, int]]:
    """The first and the last of each stretch of consecutive numbers."""
    present = set(numbers)
    for first in sorted(x for x in present if x - 1 not in present):
        last = first
        while last + 1 in present:
            last += 1
        yield first, last
