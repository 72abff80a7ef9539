"""Operators on subsystems, as sums of products of |i⟩⟨j| and of normal-ordered a†ᵖ aᵠ.

Oscillators are not truncated until a matrix is asked for, so a a† is n + 1 on the top level too.
A word may leave out some levels of an oscillator, and may have a divisor that holds its n.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from copy import copy
from functools import cached_property
from itertools import product
from math import comb, factorial, perm, prod
from typing import NamedTuple

import sympy as sp

from symmagnus.algebra.conjugation import conjugate_as_declared
from symmagnus.errors import ModelError
from symmagnus.limits import check_terms
from symmagnus.operators import divisors
from symmagnus.operators.groupings import Grouping

State = tuple[int, ...]
# The row and the column of an entry.
StatePair = tuple[State, State]
Matrix = dict[tuple[int, int], sp.Expr]


class Local(NamedTuple):
    """|left⟩⟨right| on one subsystem, or a†^left e^{α a†} e^{β a} a^right if it is a ladder."""

    is_ladder: bool
    left: int
    right: int
    alpha: sp.Expr = 0
    beta: sp.Expr = 0
    # Whether it is a fermion's c or c†.
    is_odd: bool = False
    # A ladder is zero wherever the lower of the two levels that it joins is one of these.
    holes: tuple[int, ...] = ()
    # That of the whole word, which keeps it with the first oscillator that it depends on.
    divisor: sp.Expr = 1

    @classmethod
    def ketbra(cls, row: int, column: int) -> "Local":
        """|row⟩⟨column|. The two are positions among the levels, from 0, and not their labels."""
        return cls(False, row, column)

    @property
    def shift(self) -> int:
        """How many levels it leads up."""
        return self.left - self.right

    @property
    def is_partial(self) -> bool:
        """Whether it has holes or a divisor, which no polynomial in a and a† has."""
        return bool(self.holes) or self.divisor != 1

    @property
    def is_displaced(self) -> bool:
        return self.alpha != 0 or self.beta != 0

    def adjoint(self) -> "Local":
        mirror = self._replace(left=self.right, right=self.left)
        if not self.is_displaced:
            return mirror
        alpha, beta = map(conjugate_as_declared, map(sp.S, (self.beta, self.alpha)))
        return mirror._replace(alpha=alpha, beta=beta)

    def series(self, raised: int, lowered: int) -> list[tuple["Local", sp.Expr]]:
        """The exponentials multiplied out, up to some powers of a† and of a."""
        more, fewer = (
            range(top - own + 1 if x != 0 else 1)
            for top, own, x in ((raised, self.left, self.alpha), (lowered, self.right, self.beta))
        )
        check_terms(20 * len(more) * len(fewer))
        return [
            (
                Local(True, self.left + p, self.right + q),
                sp.S(self.alpha) ** p * sp.S(self.beta) ** q / (factorial(p) * factorial(q)),
            )
            for p, q in product(more, fewer)
        ]

    def _displaced_times(self, other: "Local") -> Iterator[tuple["Local", sp.Expr]]:
        """Each exponential shifts the ladder operators that it is moved past."""
        if not other.is_ladder:
            raise ModelError("a function of a and a† cannot multiply a ket-bra of the same mode")
        alpha, beta = sp.S(self.alpha) + other.alpha, sp.S(self.beta) + other.beta
        for middle, weight in Local(True, 0, self.right).times(Local(True, other.left, 0)):
            for p, q in product(range(middle.left + 1), range(middle.right + 1)):
                shifts = sp.S(self.beta) ** (middle.left - p) * sp.S(other.alpha) ** (
                    middle.right - q
                )
                factor = (
                    comb(middle.left, p) * comb(middle.right, q) * sp.exp(self.beta * other.alpha)
                )
                yield (
                    Local(True, self.left + p, q + other.right, alpha, beta),
                    weight * shifts * factor,
                )

    def image(self, level: int) -> int | None:
        if self.is_ladder:
            if level < self.right or min(level, level + self.shift) in self.holes:
                return None
            return level + self.shift
        return self.left if level == self.right else None

    def squared_amplitude(self, level: int) -> int:
        if not self.is_ladder:
            return 1
        return perm(level, self.right) * perm(level - self.right + self.left, self.left)

    def times(self, other: "Local") -> list[tuple["Local", sp.Expr]]:
        """The product of two operators on one subsystem, as weighted terms in normal order."""
        if self.is_ladder and (self.is_displaced or (other.is_ladder and other.is_displaced)):
            return list(self._displaced_times(other))
        if self.is_ladder and other.is_ladder:  # Wick's theorem
            return [
                (
                    Local(True, self.left + other.left - k, self.right + other.right - k),
                    sp.Integer(comb(self.right, k) * comb(other.left, k) * factorial(k)),
                )
                for k in range(min(self.right, other.left) + 1)
            ]
        if other.is_ladder:
            return [(x.adjoint(), weight) for x, weight in other.adjoint().times(self.adjoint())]
        ket = self.image(other.left)
        if ket is None:
            return []
        local = Local(False, ket, other.right, is_odd=self.is_odd != other.is_odd)
        return [(local, sp.sqrt(self.squared_amplitude(other.left)))]


IDENTITY = Local(True, 0, 0)
# The factors that are not the identity, each with its subsystem, in their order.
Word = tuple[tuple[int, Local], ...]


def word_of(factors: Iterable[tuple[int, Local]]) -> Word:
    return tuple(sorted((x for x in factors if x[1] != IDENTITY), key=lambda x: x[0]))


def is_diagonal(word: Word) -> bool:
    return all(x.left == x.right and not x.is_displaced for _, x in word)


def mirrored(word: Word) -> tuple[Word, int]:
    """The adjoint of a word, and the sign of putting its fermions back in order."""
    swaps = sum(local.is_odd for _, local in word) // 2
    return tuple((site, local.adjoint()) for site, local in word), (-1) ** swaps


def is_partial(word: Word) -> bool:
    """Whether a word has holes or a divisor."""
    return any(local.is_partial for _, local in word)


def divisor_of(word: Word) -> sp.Expr:
    return sp.Mul(*(local.divisor for _, local in word))


def _with_divisor(factors: dict[int, Local], divisor: sp.Expr, otherwise: int) -> Word:
    """The word of some factors and a divisor. One that holds no n is kept on the site given."""
    site = next(iter(divisors.sites_in(divisor)), otherwise)
    keeper = factors.get(site, IDENTITY)._replace(divisor=divisor)
    return word_of((factors | {site: keeper}).items())


def _multiplied(left: Word, right: Word) -> Iterator[tuple[Word, list[sp.Expr]]]:
    if is_partial(left) or is_partial(right):
        return _partial_product(left, right)
    return _plain_product(left, right)


def _partial_product(left: Word, right: Word) -> Iterator[tuple[Word, list[sp.Expr]]]:
    """The product of the polynomials, with the holes and divisors of both words moved past them."""
    lefts, rights = dict(left), dict(right)
    divided = {site for word in (left, right) for site in divisors.sites_in(divisor_of(word))}
    marked = divided | {site for site, local in (*left, *right) if local.is_partial}
    left_offsets, right_offsets, holes = {}, {}, {}
    for site in marked:
        first, second = lefts.get(site, IDENTITY), rights.get(site, IDENTITY)
        if first.is_displaced or second.is_displaced:
            raise ModelError(
                "a function of a and a† cannot multiply a condition on its n, or be divided by it"
            )
        offsets = _offsets(first.shift, second.shift)
        left_offsets[site], right_offsets[site] = offsets
        own = {n - offsets[0] for n in first.holes} | {n - offsets[1] for n in second.holes}
        if site in divided:
            # a† f(n) a is n f(n − 1), but it is zero on the vacuum even if f has a pole at −1.
            own |= set(range(-min(offsets)))
        holes[site] = tuple(sorted(n for n in own if n >= 0))
    divisor = sp.Mul(
        divisors.shifted(divisor_of(left), left_offsets),
        divisors.shifted(divisor_of(right), right_offsets),
    )
    for word, weights in _plain_product(_polynomial_of(left), _polynomial_of(right)):
        factors = dict(word)
        ketbras = {k: x for k, x in factors.items() if k in holes and not x.is_ladder}
        if any(min(x.left, x.right) in holes[site] for site, x in ketbras.items()):
            continue
        for site in holes.keys() - ketbras.keys():
            factors[site] = factors.get(site, IDENTITY)._replace(holes=holes[site])
        yield _with_divisor(factors, divisor, min(marked)), weights


def _offsets(left_shift: int, right_shift: int) -> tuple[int, int]:
    """How far the lower level of each of two factors is above the lower level of their product."""
    start = max(0, -(left_shift + right_shift))
    middle = start + right_shift
    return middle + min(0, left_shift), start + min(0, right_shift)


def _polynomial_of(word: Word) -> Word:
    return word_of((site, local._replace(holes=(), divisor=1)) for site, local in word)


def _plain_product(left: Word, right: Word) -> Iterator[tuple[Word, list[sp.Expr]]]:
    swaps = sum(i > j for i, x in left if x.is_odd for j, y in right if y.is_odd)
    lefts, rights = dict(left), dict(right)
    shared = [site for site in lefts if site in rights]
    for choice in product(*(lefts[site].times(rights[site]) for site in shared)):
        merged = {site: local for site, (local, _) in zip(shared, choice, strict=True)}
        yield word_of((lefts | rights | merged).items()), [(-1) ** swaps, *(x for _, x in choice)]


class OperatorSum:
    """Σ coefficient × word.

    `stray` is the part of the diagonal that came of multiplying out, as in (a + a†)⁴. `grouping`
    is how it was written, if it was read and has not been computed with since.
    """

    grouping: Grouping | None = None

    def __init__(
        self, terms: Iterable[tuple[Word, sp.Expr]], stray: "OperatorSum | None" = None
    ) -> None:
        parts = defaultdict(list)
        for word, coefficient in terms:
            parts[word].append(coefficient)
        self.terms = {word: c for word, group in parts.items() if (c := sp.Add(*group)) != 0}
        self.stray = stray if stray and stray.terms and not self.is_diagonal() else None

    @classmethod
    def on(cls, site: int, terms: Iterable[tuple[Local, sp.Expr]]) -> "OperatorSum":
        """An operator on one subsystem."""
        return cls((word_of([(site, local)]), coefficient) for local, coefficient in terms)

    @classmethod
    def ketbras(cls, terms: Iterable[tuple[State, State, sp.Expr]]) -> "OperatorSum":
        return cls(
            (tuple(enumerate(Local.ketbra(*pair) for pair in zip(ket, bra, strict=True))), value)
            for ket, bra, value in terms
        )

    @classmethod
    def total(cls, parts: Collection["OperatorSum"]) -> "OperatorSum":
        strays = [part.stray for part in parts if part.stray]
        terms = (term for part in parts for term in part.terms.items())
        return cls(terms, cls.total(strays) if strays else None)

    def written_as(self, grouping: Grouping | None) -> "OperatorSum":
        same = copy(self)
        same.grouping = grouping
        return same

    def mapped(self, rule: Callable[[sp.Expr], sp.Expr]) -> "OperatorSum":
        terms = ((word, rule(c)) for word, c in self.terms.items())
        return OperatorSum(terms, self.stray and self.stray.mapped(rule))

    def substituted(self, rule: Callable[[sp.Expr], sp.Expr]) -> "OperatorSum":
        """This operator with a rule applied to every coefficient, exponent and divisor."""

        def image(x: Local) -> Local:
            if x.is_displaced:
                return x._replace(alpha=rule(sp.S(x.alpha)), beta=rule(sp.S(x.beta)))
            if x.divisor != 1:
                return x._replace(divisor=rule(x.divisor))
            return x

        terms = (
            (word_of((k, image(x)) for k, x in word), rule(c)) for word, c in self.terms.items()
        )
        result = OperatorSum(terms, self.stray and self.stray.mapped(rule))
        return result.written_as(self.grouping) if result.terms == self.terms else result

    def scaled(self, scalar: sp.Expr) -> "OperatorSum":
        return self.mapped(lambda c: scalar * c)

    def adjoint(self) -> "OperatorSum":
        pairs = ((mirrored(word), conjugate_as_declared(c)) for word, c in self.terms.items())
        terms = ((word, sign * c) for (word, sign), c in pairs)
        return OperatorSum(terms, self.stray and self.stray.adjoint())

    def times(self, other: "OperatorSum") -> "OperatorSum":
        check_terms(len(self.terms) * len(other.terms))
        terms: list[tuple[Word, sp.Expr]] = []
        for (left, a), (right, b) in product(self.terms.items(), other.terms.items()):
            for word, weights in _multiplied(left, right):
                terms.append((word, sp.Mul(a, b, *weights)))
                check_terms(20 * len(terms))  # each of these costs SymPy twenty plain terms' time
        result = OperatorSum(terms)
        diagonal = result.where(is_diagonal)
        if diagonal.terms and not result.is_diagonal():
            written = self.written_diagonal().times(other.written_diagonal())
            result.stray = OperatorSum.total([diagonal, written.scaled(-1)])
        return result

    def where(self, selected: Callable[[Word], bool]) -> "OperatorSum":
        return OperatorSum(term for term in self.terms.items() if selected(term[0]))

    def written_diagonal(self) -> "OperatorSum":
        """The terms that were diagonal before anything was multiplied out."""
        diagonal = self.where(is_diagonal)
        return OperatorSum.total([diagonal, self.stray.scaled(-1)]) if self.stray else diagonal

    def is_diagonal(self) -> bool:
        return all(map(is_diagonal, self.terms))

    @cached_property
    def is_displaced(self) -> bool:
        return any(local.is_displaced for word in self.terms for _, local in word)

    @cached_property
    def divisors(self) -> list[sp.Expr]:
        """The divisor of each word that has one."""
        found = (local.divisor for word in self.terms for _, local in word if local.divisor != 1)
        return list(dict.fromkeys(found))

    @property
    def sites(self) -> set[int]:
        divided = {site for divisor in self.divisors for site in divisors.sites_in(divisor)}
        return divided | {site for word in self.terms for site, _ in word}

    @property
    def scalars(self) -> set[sp.Expr]:
        """The coefficients, the factors of a† and a in any exponents, and those in any divisors."""
        displaced = (x for word in self.terms for _, x in word if x.is_displaced)
        in_exponents = {sp.S(y) for x in displaced for y in (x.alpha, x.beta)}
        in_divisors = {x for divisor in self.divisors for x in divisors.scalars_in(divisor)}
        return {*self.terms.values(), *in_exponents, *in_divisors}

    def multiplied_out(self, highest: Callable[[int, Local], tuple[int, int]]) -> "OperatorSum":
        """This operator with each exponential as its series, up to some powers of a† and a."""
        if not self.is_displaced:
            return self
        return OperatorSum(
            (
                word_of((site, local) for (site, _), (local, _) in zip(word, choice, strict=True)),
                sp.Mul(c, *(weight for _, weight in choice)),
            )
            for word, c in self.terms.items()
            for choice in product(
                *(x.series(*highest(k, x)) if x.is_displaced else [(x, 1)] for k, x in word)
            )
        )

    def neighbours(self, state: State) -> Iterator[State]:
        """The states that one application reaches, beyond any truncation too."""
        for word in self.terms:
            image: list[int | None] = list(state)
            for site, local in word:
                image[site] = local.image(state[site])
            if None not in image:
                yield tuple(image)  # type: ignore[arg-type]

    def matrix(self, dims: State, fermions: Collection[int] = ()) -> Matrix:
        """Fermions are created in the order of their subsystems, the first leftmost."""
        terms = self.multiplied_out(lambda site, _: (dims[site] - 1,) * 2).terms
        index = {state: row for row, state in enumerate(product(*map(range, dims)))}
        parts = defaultdict(list)
        check_terms(
            sum(len(index) // prod(dims[k] for k, x in w if not x.is_ladder) for w in terms)
        )
        for word, coefficient in terms.items():
            factors, divisor = dict(word), divisor_of(word)
            options = [elements(factors.get(k, IDENTITY), n) for k, n in enumerate(dims)]
            passed = [k for site, local in word if local.is_odd for k in fermions if k < site]
            for choice in product(*options):
                ket, bra, squares = zip(*choice, strict=True)
                size = prod(squares)
                value = coefficient if size == 1 else coefficient * sp.sqrt(size)
                if divisor != 1:
                    value *= _inverse_between(divisor, ket, bra)
                is_negative = passed and sum(bra[k] for k in passed) % 2
                parts[index[ket], index[bra]].append(-value if is_negative else value)
        return {key: value for key in sorted(parts) if (value := sp.Add(*parts[key])) != 0}


def _inverse_between(divisor: sp.Expr, ket: State, bra: State) -> sp.Expr:
    """One over the value that a divisor has in one entry."""
    value = divisors.at_levels(divisor, dict(enumerate(map(min, ket, bra))))
    if value == 0:
        raise ModelError("a divisor that holds n is zero at one of the levels")
    return 1 / value


def elements(local: Local, size: int) -> list[tuple[int, int, int]]:
    """The row, column and square of each non-zero element within the truncation."""
    columns = range(size) if local.is_ladder else [local.right]
    return [
        (row, column, local.squared_amplitude(column))
        for column in columns
        if (row := local.image(column)) is not None and max(row, column) < size
    ]
