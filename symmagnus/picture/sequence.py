"""A model with a pulse sequence, in the engine's terms. All of H is the perturbation."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import combinations, product
from math import pi, prod
from typing import Any

import sympy as sp

from symmagnus.algebra.coefficients import Coefficient, add_product, scaled
from symmagnus.algebra.exact import FLOAT_NOISE
from symmagnus.algebra.frequencies import Frequencies
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.relations import Polynomial
from symmagnus.algebra.span import combination
from symmagnus.errors import ModelError
from symmagnus.model.sequence import Step, check_steps, each_step, length_of
from symmagnus.model.statement import Statement
from symmagnus.operators.strings.operator import Strings, Terms, add_term
from symmagnus.operators.strings.pulses import Pulse, Rotation
from symmagnus.operators.words import OperatorSum, Word, word_of
from symmagnus.picture.strings import StringPicture, strings_of
from symmagnus.transforms.spectral import Eigenspace, Spectral, connected

_MOST_LEVELS_PULSED = 256
_Terms = dict[Word, Polynomial]


class SequencePicture(StringPicture):
    """A model with a pulse sequence, in strings. All of H is the perturbation.

    Attributes
    ----------
    length
        Of one cycle.
    angles
        The gaps of the pulses. A tone is one of these, and its time runs from 0 to 1 in a step.
    """

    def __init__(self, statement: Statement, tau: sp.Symbol | None = None) -> None:
        check_steps(statement.sequence)
        if statement.time:
            raise ModelError(
                "a sequence cannot be combined with a drive or an envelope; write H in a frame in "
                "which it is constant, and a shaped pulse as several steps"
            )
        super().__init__(statement, tau)
        self.length, self._steps = (
            length_of(statement.sequence),
            list(each_step(statement.sequence)),
        )
        self._spectral = Spectral(self._atoms)
        self._eigenspaces = cache(self._of_matrix)
        parts = {}
        for step in self._steps:
            for name, operator in (("pulse", step.pulse), ("add", step.add)):
                whole = self._as_strings(self._terms(operator))
                if (whole + whole.adjoint() * -1).finished():
                    raise ModelError(f"sequence: a step's {name} is not Hermitian; add + h.c.")
            exact = self._split(step.pulse)[0]
            parts[id(step)] = [
                (sites, self._spaces(sites, x)) for sites, x in self._commuting(exact)
            ]
        values = [x.value for own in parts.values() for _, spaces in own for x in spaces]
        self.angles = Frequencies(self._atoms, values)
        self._pulses = {
            key: Pulse(self.algebra, [self._rotation(*x) for x in own])
            for key, own in parts.items()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return SequencePicture, (self.statement, self.tau)

    def pulse(self, step: Step) -> Pulse:
        return self._pulses[id(step)]

    def action(self, step: Step, order: int) -> Strings:
        """One order of duration × (H + add), and of the part of the pulse that has an order."""
        duration = self.algebra.ring.coefficient(self._atoms.expand(step.duration))

        def timed(coefficient: Coefficient) -> Coefficient:
            add_product(result := Coefficient(), coefficient, duration)
            return result

        added, error = map(self._as_strings, (self._terms(step.add), self._split(step.pulse)[1]))
        added, error = (x.mapped(lambda c: self.grading.part(c, order)) for x in (added, error))
        return ((self.perturbation.V(order) + added).mapped(timed) + error).reduced()

    def _terms(self, operator: OperatorSum) -> _Terms:
        return self._expanded(operator.mapped(self.resolved))

    def _as_strings(self, terms: _Terms) -> Strings:
        return strings_of(self.algebra, terms).reduced()

    def _split(self, pulse: OperatorSum) -> list[_Terms]:
        """Its exact part, and its small one."""
        terms = self._terms(pulse)
        exact = {word: self.grading.exact_part(x) for word, x in terms.items()}
        parts = exact, {word: combination([(1, x), (-1, exact[word])]) for word, x in terms.items()}
        return [{word: x for word, x in part.items() if x} for part in parts]

    def _commuting(self, pulse: _Terms) -> Iterator[tuple[list[int], _Terms]]:
        """Parts that commute with each other, each with its subsystems."""
        by_sites: dict[frozenset[int], _Terms] = defaultdict(dict)
        for word, polynomial in pulse.items():
            by_sites[frozenset(site for site, _ in word)][word] = polynomial
        supports, parts = list(by_sites), [self._as_strings(x) for x in by_sites.values()]
        clashes = (
            (j, k)
            for j, k in combinations(range(len(parts)), 2)
            if supports[j] & supports[k]
            and (parts[j].times(parts[k]) + parts[k].times(parts[j]) * -1).finished()
        )
        for group in connected(len(parts), clashes):
            sites = sorted(frozenset().union(*(supports[k] for k in group)))
            yield sites, {w: x for k in group for w, x in by_sites[supports[k]].items()}

    def _spaces(self, sites: list[int], terms: _Terms) -> list[Eigenspace]:
        dims, parts = tuple(self.space.dims[k] for k in sites), self.space.subsystems
        for name in (parts[k].name for k in sites if k in self.space.untruncated):
            raise ModelError(
                f"sequence: a pulse on {name} needs a size, as in {name} = {{ oscillator = 4 }}"
            )
        if prod(dims) > _MOST_LEVELS_PULSED:
            raise ModelError(
                f"sequence: a pulse mixes {prod(dims):,} levels, and the limit is "
                f"{_MOST_LEVELS_PULSED}; write a small term under add"
            )
        own = OperatorSum(
            (word_of((sites.index(k), x) for k, x in word), self._atoms.to_sympy(c))
            for word, c in terms.items()
        )
        fermions = [j for j, k in enumerate(sites) if k in self.space.fermions]
        return self._eigenspaces(tuple(own.matrix(dims, fermions).items()), prod(dims))

    def _of_matrix(self, entries: tuple[tuple[Any, sp.Expr], ...], size: int) -> list[Eigenspace]:
        try:
            found = list(self._spectral.of({k: self._atoms.expand(x) for k, x in entries}, size))
        except ModelError as error:
            raise ModelError(f"sequence: in a pulse, {error}; give it numbers") from None
        return [x if x.is_exact else x._replace(value=self._in_turns(x.value)) for x in found]

    def _in_turns(self, angle: Polynomial) -> Polynomial:
        """An angle that was found in floating point, as the multiple of π that it stands for."""
        turns = float(self._atoms.to_sympy(angle)) / pi
        guess = sp.Rational(turns).limit_denominator(1000)
        return self._atoms.expand(guess * sp.pi) if abs(guess - turns) < FLOAT_NOISE else angle

    def _rotation(self, sites: list[int], spaces: list[Eigenspace]) -> Rotation:
        layout, ring = self.algebra.layout, self.algebra.ring
        states = product(*(range(self.space.dims[k]) for k in sites))
        packed = [layout.packed(zip(sites, state, strict=True)) for state in states]
        mask, by_angle = sum(map(layout.field, sites)), defaultdict[Frequency, Terms](dict)
        for space in spaces:
            for (row, column), value in space.projector.items():
                string = (mask, packed[row], packed[column], (), STILL)
                signed = scaled(ring.coefficient(value), layout.sign_on(string, packed[column]))
                add_term(by_angle[self.angles.pack(space.value)], string, signed)
        return Rotation(mask, {w: Strings(self.algebra, x).reduced() for w, x in by_angle.items()})
