"""S₁·S₂, and products of two such, found among the strings of an operator."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, inverse_of_number, product, scaled, total
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.emit.operator.letters.alphabet import Alphabet
from symmagnus.emit.operator.letters.lettering import SEVERAL, Lettered, Shape
from symmagnus.emit.operator.tree import Dot, Factors
from symmagnus.notation.space.spin_operators import angular_momentum
from symmagnus.operators.strings.layout import Ladders, String
from symmagnus.operators.strings.operator import Algebra, Strings, Terms, add_term
from symmagnus.operators.words import Local, OperatorSum
from symmagnus.picture.strings import strings_of


class SpinVector(NamedTuple):
    """The spin of a subsystem, if the two agree; else ½ c† σ c between two orbitals.

    An orbital is given by its ↑ subsystem.
    """

    site: int
    origin: int


# The strings that flip the same spins, by the spins that each of them raises.
_Flips = dict[frozenset[SpinVector], String]


class _Found(NamedTuple):
    """A product of dot products: as written, as strings, and its share of an operator."""

    factors: Factors
    strings: Strings
    weight: Coefficient


class DotProducts:
    """Each dot product is recognised by its terms that raise one spin and lower the other."""

    def __init__(self, alphabet: Alphabet, algebra: Algebra) -> None:
        self._alphabet, self._algebra = alphabet, algebra
        self._layout, self._ring = algebra.layout, algebra.ring
        electrons = alphabet.statement.space.electrons.items()
        self._downs = {up: down for up, down in electrons if up in self._layout.fermions}
        self._ups = {down: up for up, down in self._downs.items()}
        self.component, self._dot = cache(self._component), cache(self._dot_product)

    def _component(self, vector: SpinVector, axis: str) -> Strings:
        """The component x, y, z, plus or minus of a vector."""
        if vector.site in self._downs:
            into, out_of = ((up, self._downs[up]) for up in vector)
            parts = [
                _fermion(into[x.left], 1).times(_fermion(out_of[x.right], 0)).scaled(weight)
                for x, weight in angular_momentum(2, axis)
            ]
            operator = OperatorSum.total(parts)
        else:
            top = self._top(vector.site)
            terms = angular_momentum(len(self._layout.levels[vector.site]), axis)
            operator = OperatorSum.on(
                vector.site, [(Local.ketbra(x.left ^ top, x.right ^ top), c) for x, c in terms]
            )
        polynomials = {word: self._ring.atoms.expand(c) for word, c in operator.terms.items()}
        return strings_of(self._algebra, polynomials).reduced()

    def _top(self, site: int) -> int:
        return self._alphabet.upper(site) if self._alphabet.is_two_level(site) else 0

    def _dot_product(self, left: SpinVector, right: SpinVector) -> tuple[Dot, Strings]:
        if left.site != left.origin:
            left, right = right, left
        sides, origin, scale = [], None, 1
        for vector in (left, right):
            side = self._alphabet.vector(vector.site)
            if side.is_pauli:
                scale *= 2
            sides.append(
                replace(side, stem="sigma") if side.stem == "X" and side.is_pauli else side
            )
        if right.site != right.origin:
            sides[1] = replace(sides[1], stem="s")
            origin = self._alphabet.vector(right.origin).place
        pairs = [(self.component(left, axis), self.component(right, axis)) for axis in "xyz"]
        strings = Strings(self._algebra, {}).plus_products(pairs).reduced() * scale
        return Dot(sides[0], sides[1], origin), strings

    def _flipped(self, string: String) -> dict[SpinVector, bool] | None:
        """Whether a string raises each spin that it flips, or None if it does anything else.

        Of a large spin, only the flip between its two highest levels counts.
        """
        is_raised: dict[SpinVector, bool] = {}
        created, removed = list[int](), list[int]()
        for site, ket, bra in self._layout.factors(string):
            if ket + bra != 1:
                return None
            if site in self._downs or site in self._ups:
                (created if ket else removed).append(site)
            elif self._alphabet.is_spin(site):
                is_raised[SpinVector(site, site)] = ket == self._top(site)
            else:
                return None
        if len(created) != len(removed):
            return None
        for new, old in zip(*(sorted(x, key=self._up) for x in (created, removed)), strict=True):
            vector = SpinVector(self._up(new), self._up(old))
            keeps_its_spin = (new in self._ups) == (old in self._ups)
            if keeps_its_spin or (len(created) > 1 and vector.site != vector.origin):
                return None
            is_raised[vector] = new in self._downs
        return is_raised if 2 * sum(is_raised.values()) == len(is_raised) else None

    def _up(self, site: int) -> int:
        return self._ups.get(site, site)

    def split(self, operator: Strings) -> tuple[Lettered, Strings]:
        """The terms with one or two dot products that an operator holds, and the rest of it."""
        found: Lettered = {}
        for count, find in ((4, self._double), (2, self._single)):
            taken: Terms = {}
            for (vectors, ladders, tone), flips in self._by_spins(operator, count).items():
                for factors, strings, weight in find(operator, vectors, flips):
                    found[Shape(((SEVERAL, factors),), ladders, tone)] = weight
                    for string, part in strings.terms.items():
                        add_term(taken, (*string[:3], ladders, tone), product(weight, part))
            if taken:
                operator = (operator + Strings(self._algebra, taken) * -1).finished()
        return found, operator

    def _by_spins(
        self, operator: Strings, count: int
    ) -> dict[tuple[tuple[SpinVector, ...], Ladders, Frequency], _Flips]:
        groups: dict[tuple[tuple[SpinVector, ...], Ladders, Frequency], _Flips] = defaultdict(dict)
        for string in operator.terms:
            is_raised = self._flipped(string)
            if is_raised and len(is_raised) == count:
                raised = frozenset(vector for vector in is_raised if is_raised[vector])
                groups[tuple(is_raised), string[3], string[4]][raised] = string
        return groups

    def _share(self, operator: Strings, flip: String | None, dots: Strings) -> Coefficient:
        """The multiple of some dot products that accounts for one string of an operator."""
        if flip is None:
            return {}
        own = dots.terms[(*flip[:3], (), STILL)]
        return product(operator.terms[flip], inverse_of_number(self._ring, own))

    def _single(
        self, operator: Strings, vectors: Sequence[SpinVector], flips: _Flips
    ) -> Iterator[_Found]:
        if (flip := flips.get(frozenset(vectors[:1]))) is None:
            return
        dot, strings = self._dot(*vectors)
        weight = self._share(operator, flip, strings)
        if all(map(self._alphabet.is_two_level, self._layout.sites(flip[0]))):
            # Two spins ½ must have the S_z S_z that goes with their flip.
            both = next(x for x in strings.terms if x[0] == flip[0] and x[1] == x[2])
            own = operator.terms.get((*both[:3], flip[3], flip[4]), {})
            due = product(weight, strings.terms[both])
            if not self._ring.is_zero(total([own, scaled(due, -1)])):
                return
        yield _Found((dot,), strings, weight)

    def _double(
        self, operator: Strings, vectors: Sequence[SpinVector], flips: _Flips
    ) -> Iterator[_Found]:
        """Raising two spins and lowering the others is part of two of the three pairings."""
        first, *others = vectors
        pairings = {}
        for partner in others:
            one, two = self._dot(first, partner), self._dot(*(x for x in others if x != partner))
            pairings[partner] = (one[0], two[0]), one[1].times(two[1])
        # For each partner, the sum of the weights of the two pairings that it is not in.
        sums = {
            x: self._share(operator, flips.get(frozenset([first, x])), pairings[others[k - 1]][1])
            for k, x in enumerate(others)
        }
        for partner, (factors, strings) in pairings.items():
            halves = (scaled(c, fmpq(-1 if x == partner else 1, 2)) for x, c in sums.items())
            if weight := self._ring.cancelled(total(halves)):
                yield _Found(factors, strings, weight)


def _fermion(site: int, level: int) -> OperatorSum:
    """The operator that takes a fermion's mode to a level: c† for 1, and c for 0."""
    return OperatorSum.on(site, [(Local(False, level, 1 - level, is_odd=True), sp.S.One)])
