"""The interaction picture of a model that is held as operators, with no matrix."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, add_product, scaled
from symmagnus.algebra.exact import ROUNDING
from symmagnus.algebra.frequencies import Frequencies
from symmagnus.algebra.packed import NO_ATOMS, STILL, Frequency
from symmagnus.algebra.probe import vanishes
from symmagnus.algebra.relations import Polynomial, to_rational
from symmagnus.algebra.span import combination
from symmagnus.errors import BudgetError, ModelError, decay_advice
from symmagnus.findings import Code, Finding, warn
from symmagnus.model.number_divisors import as_typed, check_poles, inverse, unbounded_site
from symmagnus.model.statement import StatedOperator, Statement
from symmagnus.model.timing import check_time_dependence
from symmagnus.notation.space import Space
from symmagnus.operators.conversions import pieces
from symmagnus.operators.divisors import scalars_in
from symmagnus.operators.roots import Degrees
from symmagnus.operators.strings.layout import Layout, ladder_on
from symmagnus.operators.strings.operator import Algebra, Strings, Terms, add_term
from symmagnus.operators.strings.perturbation import Case, HermitianStrings
from symmagnus.operators.strings.ring import NumberRing
from symmagnus.operators.strings.spectrum import Energy, Spectrum
from symmagnus.operators.words import (
    Local,
    OperatorSum,
    State,
    Word,
    divisor_of,
    is_diagonal,
    mirrored,
)
from symmagnus.picture.interaction import Beat, InteractionPicture, Picture
from symmagnus.picture.resonances import Resonances
from symmagnus.picture.scales import Scales
from symmagnus.picture.separation import stated_scales

Polynomials = dict[Word, Polynomial]
# Of an untruncated oscillator, the gaps from so many levels are given as values.
_LOW_LEVELS = 2


def layout_of(space: Space) -> Layout:
    return Layout([range(size) for size in space.dims], space.fermions)


def strings_of(
    algebra: Algebra, terms: Mapping[Word, Polynomial], tone: Frequency = STILL
) -> Strings:
    ring, result = algebra.ring, Terms()
    for word, polynomial in terms.items():
        for string, falling, weight, divisor in pieces(word, algebra.layout):
            value = ring.coefficient(ring.atoms.multiply(polynomial, ring.atoms.expand(weight)))
            if divisor != 1:
                numerator, value = value, Coefficient()
                add_product(value, numerator, inverse(divisor, ring, algebra.layout))
            numbers = (ring.gaps.n[mode] - k for mode, count in falling for k in range(count))
            add_term(result, (*string[:4], tone), scaled(value, prod(numbers, start=1)))
    return Strings(algebra, result)


class StringPicture(Picture):
    """A model as strings of operators, for which no matrix is built.

    Attributes
    ----------
    spectrum
        H₀. By default it is the constant diagonal; with an untruncated oscillator, only the terms
        written as diagonal, unless `is_freed` says that the model gives it a size.
    """

    H0: OperatorSum

    def __init__(
        self, statement: Statement, tau: sp.Symbol | None = None, *, is_freed: bool = False
    ) -> None:
        super().__init__(statement, tau)
        assert statement.H.operator is not None
        self._is_freed, layout = is_freed, layout_of(self.space)
        self.H = H = self._read(statement.H.operator)
        self._check_divisors(H)
        sample = self._expanded(self._multiplied_out(2))
        energies = self._energies(statement, sample)
        self.H0 = OperatorSum((word, self._atoms.to_sympy(x)) for word, x in energies.items())
        self._minus_H0 = {word: combination([(-1, x)]) for word, x in energies.items()}
        tones = self._tones(sample.values())
        # The last of these reads as positive in a gap: ω_q − ω, and ω_1 − ω_2.
        words = sorted(energies, key=lambda word: self._seniority(word, energies))
        in_divisors = self._energies_in_divisors()
        frequencies = Frequencies(
            self._atoms,
            [energies[x] for x in words],
            [*tones, *self._imaginary_energies(), *in_divisors],
            for_operators=True,
        )
        self.drives = sorted({abs(frequencies.pack(tone)) for tone in tones} - {STILL})
        self.spectrum = Spectrum(layout, self._listed(energies, layout, frequencies))
        by_tone = self._by_tone(sample, frequencies)
        stated = [term.frequency for term in self.spectrum.energies]
        others = [*stated, *self.drives, *map(frequencies.pack, in_divisors)]
        self.ring = self._ring(frequencies, self._gaps(by_tone, layout), others)
        self.algebra = Algebra(layout, NumberRing(self.ring, len(layout.modes)))
        self._whole = self._strings(by_tone)
        self._check_hermitian(self._whole)
        self._note_monomials(m for x in by_tone.values() for p in x.values() for m in p)
        if H.is_displaced:
            self._check_exponents(H)
        self.scales = self._scales(stated, by_tone)
        self.resonances = Resonances(self.scales, frequencies, statement)
        self.perturbation = HermitianStrings(
            self.algebra,
            self._V,
            self.spectrum,
            self.resonances.verdict,
            has_envelopes=self.has_envelopes,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        assert not self._is_freed
        return StringPicture, (self.statement, self.tau)

    def beats(self, most_steps: int) -> Iterator[Beat]:
        for order, case in self.perturbation.gaps(most_steps):
            yield Beat(order, case.gap, case.is_slow, _at_low_levels(case))

    def substituted(self, where: Mapping[sp.Expr, sp.Expr], steps: int) -> Picture:
        after = type(self)(self.statement.substituted(where), self.tau)
        frequencies, seen = after.ring.frequencies, set[Frequency]()
        with suppress(BudgetError):  # a lattice has its gaps among its first steps
            for _, case in self.perturbation.gaps(steps):
                seen.update(case.gap.values())
        for frequency in sorted(seen):
            expr, was_slow = self.ring.frequencies.expr(frequency), self.scales.is_slow(frequency)
            polynomial = after.ring.atoms.expand(expr.xreplace(where))
            if not (polynomial and frequencies.holds(polynomial)):
                continue
            if after.scales.is_slow(frequencies.pack(polynomial)) != was_slow:
                raise ModelError(
                    f"the frequency {expr} would become {'fast' if was_slow else 'slow'}; give the "
                    "generated function this value instead, or state the model afresh"
                )
        return after

    def _read(self, H: OperatorSum) -> OperatorSum:
        def mirror(key: Word | sp.Expr) -> sp.Expr:
            if not isinstance(key, tuple):
                return sp.conjugate(key)
            word, sign = mirrored(key)
            return sign * H.terms.get(word, sp.S.Zero)

        exponents = {x: x for x in H.scalars - set(H.terms.values())}
        diagonal = [c for word, c in H.terms.items() if is_diagonal(word)]
        self._find_atoms({**H.terms, **exponents}, mirror, diagonal)
        return H.substituted(self.resolved)

    def _check_divisors(self, H: OperatorSum) -> None:
        check_poles(H, self.space, "hamiltonian")
        for divisor in H.divisors:
            for scalar in scalars_in(divisor):
                check_time_dependence(scalar, self.time, sp.Symbol(as_typed(divisor, self.space)))
                if any(map(self.grading.is_small, self._atoms.expand(scalar))):
                    raise ModelError(
                        f"orders: the divisor {as_typed(divisor, self.space)} holds a symbol that "
                        "has an order; give the whole term a symbol and an order of its own"
                    )

    def _multiplied_out(self, order: int) -> OperatorSum:
        def highest(site: int, x: Local) -> tuple[int, int]:
            size = self.space.dims[site]
            return (size - 1, size - 1) if size else (x.left + order, x.right + order)

        return self.H.multiplied_out(highest)

    def _expanded(self, operator: OperatorSum) -> Polynomials:
        return {word: self._atoms.expand(c) for word, c in operator.terms.items()}

    def _energies(self, statement: Statement, H: Polynomials) -> Polynomials:
        if statement.H0.operator is not None:
            stated = statement.H0.operator.terms
            return {word: self._stated_energy(self.resolved(c)) for word, c in stated.items()}
        diagonal = {word: x for word, x in H.items() if is_diagonal(word)}
        if self.space.untruncated and not self._is_freed:
            written = self._expanded(self.H.written_diagonal())
            # A symbol that no coupling holds is an energy, as the ω of ω (p² + x²)/2.
            coupling = {m for word, x in H.items() if word not in diagonal for m in x}
            coupling |= {NO_ATOMS}
            for word, whole in diagonal.items():
                mixed = {m: c for m, c in written.get(word, {}).items() if m in coupling}
                diagonal[word] = mixed | {m: c for m, c in whole.items() if m not in coupling}
            if self.H.is_displaced:  # the 1 of cos φ − 1 belongs with its cosine
                diagonal.pop((), None)
        # What is not real is left in V, where it is refused.
        conjugated, half = self._atoms.conjugated, fmpq(1, 2)
        real = {
            word: combination([(half, x), (half, conjugated(x))]) for word, x in diagonal.items()
        }
        constant = {word: x for word, c in real.items() if (x := self._default_energy(c))}
        return constant if self._is_freed else self._polynomial_part(constant)

    def _polynomial_part(self, energies: Polynomials) -> Polynomials:
        """Only a polynomial in n has gaps that can be solved for n. The rest stays in V."""
        kept = {}
        for word, energy in energies.items():
            if divisor_of(word) == 1 and unbounded_site(word, self.space) is None:
                kept[word] = energy
        if len(kept) < len(energies):
            text = (
                "the diagonal terms that are no polynomial in n count as a perturbation; to have "
                "them in H0, give each oscillator a size, and to be rid of this warning, state H0"
            )
            warn([Finding(Code.LEFT_OUT_OF_H0, text)])
        return kept

    def _seniority(self, word: Word, energies: Polynomials) -> tuple[bool, int]:
        site = word[0][0] if word else 0
        is_linear = ((site, Local(True, 2, 2)),) not in energies
        return not (is_linear and self.space.subsystems[site].is_boson), -site

    def _listed(
        self, energies: Polynomials, layout: Layout, frequencies: Frequencies
    ) -> list[Energy]:
        merged: dict[tuple[int, int, Degrees], Frequency] = defaultdict(lambda: STILL)
        for word, polynomial in energies.items():
            if divisor_of(word) != 1:
                raise ModelError(
                    "H0 has n in a divisor, which needs a matrix; leave that term out of H0, or "
                    "give each oscillator a size, as in a = { oscillator = 4 }"
                )
            for (mask, levels, _, ladders, _), falling, weight, _ in pieces(word, layout):
                if ladders:
                    name = self.space.subsystems[layout.modes[ladders[0].mode]].name
                    raise ModelError(
                        f"H0 has a ket-bra of the untruncated {name}, or a condition on it; write "
                        f"it with n_{name}, or give a size, as in {name} = {{ oscillator = 4 }}"
                    )
                merged[mask, levels, falling] += frequencies.pack(polynomial) * int(weight)
        return [Energy(*key, frequency) for key, frequency in merged.items() if frequency]

    def _by_tone(self, H: Polynomials, frequencies: Frequencies) -> dict[Frequency, Polynomials]:
        """H − H₀."""
        parts: dict[Frequency, Polynomials] = defaultdict(dict)
        for word in {**H, **self._minus_H0}:
            V = combination([(1, H.get(word, {})), (1, self._minus_H0.get(word, {}))])
            for monomial, weight in V.items():
                tone, rest = self._split_off_tone(monomial)
                terms = parts[frequencies.pack(tone)]
                terms[word] = combination([(1, terms.get(word, {})), (weight, rest)])
        return parts

    def _gaps(self, by_tone: dict[Frequency, Polynomials], layout: Layout) -> list[Frequency]:
        spectrum = self.spectrum
        strings = dict.fromkeys(
            spectrum.nearby((*x.string[:4], tone))
            for tone, terms in by_tone.items()
            for word in terms
            for x in pieces(word, layout)
        )
        gaps = (
            spectrum.gap((mask | more, ket | levels, bra | levels, ladders, tone))
            for mask, ket, bra, ladders, tone in strings
            for more, levels in spectrum.cases((mask, ket, bra, ladders, tone))
        )
        return list(dict.fromkeys(frequency for gap in gaps for frequency in gap.values()))

    def _strings(self, by_tone: dict[Frequency, Polynomials]) -> Strings:
        parts = (strings_of(self.algebra, terms, tone) for tone, terms in by_tone.items())
        return sum(parts, Strings(self.algebra, {})).reduced()

    def _V(self, order: int) -> Strings:
        V = self._whole
        if self.H.is_displaced:
            # A coefficient of negative order would let higher powers in.
            lowest = min(map(self.grading.lowest, self._expanded(self.H).values()))
            H = self._expanded(self._multiplied_out(order - min(int(lowest.floor()), 0)))
            V = self._strings(self._by_tone(H, self.ring.frequencies))
        return (V.mapped(lambda c: self.grading.part(c, order)) * fmpq(1, 2)).plus_adjoint()

    def _check_exponents(self, H: OperatorSum) -> None:
        displaced = [x for word in H.terms for x in word if x[1].is_displaced]
        for site, local in displaced:
            for size in map(sp.S, (local.alpha, local.beta)):
                is_free = size != 0 and not self.space.dims[site]
                if is_free and self.grading.lowest(self._atoms.expand(size)) < 1:
                    name = self.space.subsystems[site].name
                    small = min(map(str, size.free_symbols - {self.time}), default="eta")
                    raise ModelError(
                        f"a function of the untruncated {name} is expanded in its small parameter; "
                        f"name it under [orders], as in {small} = 1, or give a size, as in "
                        f"{name} = {{ oscillator = 8 }}"
                    )

    def _check_hermitian(self, V: Strings) -> None:
        def weights(operator: Strings) -> Iterable[fmpq]:
            return (w for c in operator.terms.values() for x in c.values() for w in x.coeffs())

        statement, atoms = self.statement, self._atoms
        tolerance = fmpq(0)
        if statement.is_rounded:
            tolerance = ROUNDING * max(map(abs, weights(V)), default=0)
        difference = (V + V.adjoint() * -1).reduced()
        if self.H.divisors:  # one function of n has many forms, until it is in lowest terms
            difference = difference.finished()
        for string, coefficient in difference.terms.items():
            by_power = defaultdict(list)
            for (monomial, gaps), numerator in coefficient.items():
                for powers, weight in numerator.terms():
                    if abs(weight) > tolerance:
                        by_power[gaps, powers].append(to_rational(weight) * atoms.expr(monomial))
            for terms in by_power.values():
                if not vanishes(terms, atoms.complex_atoms):
                    is_energy = self.algebra.layout.adjoint(string)[0] == string
                    modes = (
                        self.space.subsystems[k].name
                        for m, k in enumerate(self.space.untruncated)
                        if self.algebra.ring.modes(coefficient) >> m & 1
                    )
                    advice = decay_advice(sp.I * sp.Add(*terms), next(modes, "|g><e|"))
                    cause = advice if is_energy else "add + h.c., or correct it"
                    raise ModelError(
                        f"H is not Hermitian: a term differs from its adjoint by "
                        f"{sp.Add(*terms)!s:.80}; {cause}{statement.wording.suspect}"
                    )

    def _scales(self, energies: list[Frequency], by_tone: dict[Frequency, Polynomials]) -> Scales:
        statement = self.statement
        couplings = [x for terms in by_tone.values() for x in terms.values()]
        scales = stated_scales(statement, self.ring.frequencies, self._noise(couplings, energies))
        self.stated_scales = scales
        if statement.has_implied_scales:
            self.stated_scales = stated_scales(statement, self.ring.frequencies, {})
            cutoff = scales.cutoff
            levels = map(self.spectrum.energy, statement.relevant_states or ())
            scales.declare_close(levels, sets_cutoff=statement.scales.cutoff is None)
            if scales.cutoff != cutoff:
                raise ModelError(
                    "with operators, a numeric gap between the relevant levels cannot decide what "
                    "is slow; give a cutoff, or slow = [] if every gap is fast"
                )
        return scales

    def as_matrices(
        self, sizes: Mapping[int, int], relevant: Sequence[State] | None = None
    ) -> InteractionPicture:
        """It has the same H₀ and the same ring."""
        statement, space = self.statement, self.space.resized(sizes)
        space.check_size()
        expr, relevant = self.ring.frequencies.expr, relevant or statement.relevant_states
        for state in relevant or ():
            if state not in space.index:
                raise ModelError(f"the relevant level {self.space.label(state)} needs larger sizes")
        energies = {k: expr(self.spectrum.energy(state)) for k, state in enumerate(space.states)}
        small = replace(
            statement,
            space=space,
            H=replace(statement.H, entries=self.H.matrix(space.dims, space.fermions)),
            H0=StatedOperator.of_energies(energies, statement.H0.operator),
            relevant=tuple(space.index[state] for state in relevant) if relevant else None,
        )
        return InteractionPicture(small, self.tau, self.ring)


def _at_low_levels(case: Case) -> list[Frequency]:
    modes = sorted({k for degrees in case.gap for k, _ in degrees})
    allowed = (filter(ladder_on(case.ladders, k).holds, range(_LOW_LEVELS)) for k in modes)
    return [case.gap_at(dict(zip(modes, levels, strict=True))) for levels in product(*allowed)]
