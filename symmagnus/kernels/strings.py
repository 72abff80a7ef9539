"""Strings of operators, with no matrix. A term is in the lab frame; a frame is a `Spectrum`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from math import prod

import sympy as sp

from symmagnus.algebra.coefficients import scaled
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.waves import Entry
from symmagnus.emit.formula.writer import modulus
from symmagnus.emit.operator.letters.alphabet import Alphabet
from symmagnus.emit.operator.terms.scalars import Parting, Scalars
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.matrices import MatrixKernel
from symmagnus.kernels.rotating_frame import by_subsystem, centred, rotating_frame
from symmagnus.kernels.string_transitions import StringTransitions
from symmagnus.kernels.transitions import Transition, driven_sites
from symmagnus.operators.conversions import element
from symmagnus.operators.interface import Part
from symmagnus.operators.strings.operator import Algebra, Strings, Terms, add_term
from symmagnus.operators.strings.perturbation import MOST_SUBSYSTEMS_FOR_BLOCH
from symmagnus.operators.strings.spectrum import LONG_RANGE, Energy, Spectrum
from symmagnus.operators.words import State
from symmagnus.picture.strings import StringPicture

_MANY_NEIGHBOURS = 6


class StringKernel(Kernel):
    """See `Kernel`."""

    picture: StringPicture
    samples_spectators = True

    def __init__(self, picture: StringPicture) -> None:
        super().__init__(picture)
        self.perturbation, self._layout = picture.perturbation, picture.algebra.layout
        self.interaction_frame, self.lab_frame = picture.spectrum, Spectrum(self._layout, [])
        self.suits_bloch = len(self.space.subsystems) <= MOST_SUBSYSTEMS_FOR_BLOCH
        self._transitions = StringTransitions(picture)

    def finished(self, operator: Strings, part: Part) -> Strings:
        return operator.finished()

    def unfinished(self, term: Strings) -> Strings:
        return term

    def transitions(
        self, term: Strings, near: Collection[State] | None = None
    ) -> Iterator[Transition]:
        return self._transitions.of(term, near)

    def foreseen(self) -> Iterator[Finding]:
        """A gap is listed for each state of the sites that it depends on, which may be too many."""
        neighbours = map(self.picture.spectrum.neighbours, self.perturbation.V(1).terms)
        most = max(map(len, neighbours), default=0)
        if most > _MANY_NEIGHBOURS:
            text = f"in H0, one gap depends on {most} other sites, {LONG_RANGE}"
            yield Finding(Code.COSTLY, text, size=most)

    def can_join(self, end: State, start: State) -> bool:
        picture, energy = self.picture, self.picture.spectrum.energy
        if picture.drives or end == start:
            return True
        return picture.scales.is_slow(energy(end) - energy(start))

    @cached_property
    def _number_symbols(self) -> list[sp.Symbol]:
        return list(map(Alphabet(self.statement, self._layout).number_symbol, self._layout.modes))

    def ratio(self, parts: Sequence[Transition]) -> sp.Expr:
        """For every n where it can be, with the root of n that its ladder operators bring."""
        (transition,) = parts
        if transition.for_every_n is None:
            return super().ratio(parts)
        (coefficient, ladders), n = transition.for_every_n, self._number_symbols
        ring = self.algebra.ring
        pieces = Scalars(ring, self.writer, n).pieces(
            {STILL: ring.cancelled(coefficient)}, is_normal=False, parting=Parting.WHOLE
        )
        value = sp.Add(*(x.scalar * x.numbers for x in pieces))
        under_root = [
            (n[x.mode] if x.level is None else x.level) + step + 1
            for x in ladders
            for step in range(abs(x.shift))
        ]
        # Where the lowest levels are derived apart, n counts from the first that is not.
        above = {n[x.mode]: n[x.mode] + next(filter(x.holds, count())) for x in ladders if x.holes}
        return modulus(value.xreplace(above)) * sp.sqrt(sp.Mul(*under_root).xreplace(above))

    def rotating_frame(self, terms: Iterable[Strings], order: int) -> Spectrum:
        """It turns each subsystem on its own."""
        layout, space = self._layout, self.space
        driven = driven_sites(self.couplings(order)) if self.picture.drives else set()
        # So that an atom follows its laser, and a free mode stays put.
        oscillators = [site for site, part in enumerate(space.subsystems) if part.is_boson]
        # Each level of a finite subsystem, and one quantum of an untruncated oscillator.
        wanted = [(site, k) for site, levels in enumerate(layout.levels) for k in levels or [1]]
        first = (0,) * len(space.subsystems)
        found = rotating_frame(
            (transition for term in terms for transition in self.transitions(term)),
            [by_subsystem(space, driven, last_to_turn=oscillators)],
            [(*first[:site], level, *first[site + 1 :]) for site, level in wanted],
            space,
            self.picture,
        )
        return self._frame_of(dict(zip(wanted, found, strict=True)))

    def _frame_of(self, rate: Mapping[tuple[int, int], Frequency]) -> Spectrum:
        """The frame with a rate for each site and level. A site has no trace if H₀ gives none."""
        layout = self._layout
        energies = [Energy(0, 0, ((k, 1),), rate[site, 1]) for k, site in enumerate(layout.modes)]
        traces: dict[int, Frequency] = defaultdict(lambda: STILL)
        for term in self.picture.spectrum.energies:
            if not term.falling:
                traces[term.mask] += term.frequency
        for site, levels in enumerate(layout.levels):
            rates = [rate[site, level] for level in levels]
            if rates and not traces[layout.field(site)]:
                rates = centred(rates, self.ring.frequencies)
            for level, own in enumerate(rates):
                energies.append(Energy(layout.field(site), layout.packed([(site, level)]), (), own))
        return Spectrum(layout, [term for term in energies if term.frequency])

    def frame_with_rates(self, states: Sequence[State], rates: Sequence[Frequency]) -> Spectrum:
        """The frame that has these rates in these states, which start with the lowest."""
        layout, energies = self._layout, [Energy(0, 0, (), rates[0])]
        for state, rate in zip(states, rates, strict=True):
            raised = [(site, level) for site, level in enumerate(state) if level]
            if len(raised) != 1:
                continue
            ((site, level),) = raised
            own = rate - rates[0]
            if layout.levels[site]:
                energies.append(Energy(layout.field(site), layout.packed(raised), (), own))
            elif level == 1:
                energies.append(Energy(0, 0, ((layout.modes.index(site), 1),), own))
        frame = Spectrum(layout, [term for term in energies if term.frequency])
        if self.rates(frame, states) != list(rates):
            raise ModelError("the frame does not rotate each subsystem on its own")
        return frame

    def rotation_in_words(self, frame: Spectrum, name: str) -> str:
        return "the rotating frame"

    def undoing(self, frame: Spectrum) -> Spectrum:
        """The frame that takes a term, once `seen_from` another, back to where it was."""
        return Spectrum(self._layout, [x._replace(frequency=-x.frequency) for x in frame.energies])

    def seen_from(self, frame: Spectrum, term: Strings) -> Strings:
        if not frame.energies:
            return term
        terms: Terms = {}
        for string, coefficient in term.terms.items():
            mask, ket, bra, ladders, tone = string
            for more, levels in frame.cases(string):
                case = mask | more, ket | levels, bra | levels, ladders
                gap = frame.gap((*case, tone))
                if gap.keys() - {()}:
                    raise ModelError(
                        "in the interaction frame, a term would turn at a rate that depends on n; "
                        'use frame="lab" or "rotating"'
                    )
                add_term(terms, (*case, gap.get((), STILL)), coefficient)
        return Strings(term.algebra, terms).finished()

    def order_zero(self, frame: Spectrum) -> Strings:
        H0, R = map(self._as_operator, (self.interaction_frame, frame))
        return (H0 + R * -1).finished()

    def _as_operator(self, frame: Spectrum) -> Strings:
        ring, terms = self.algebra.ring, Terms()
        for mask, levels, falling, frequency in frame.energies:
            numbers = (ring.gaps.n[mode] - k for mode, power in falling for k in range(power))
            value = ring.coefficient(ring.frequencies.to_polynomial(frequency))
            string = mask, levels, levels, (), STILL
            add_term(terms, string, scaled(value, prod(numbers, start=1)))
        return Strings(self.algebra, terms).finished()

    def rates(self, frame: Spectrum, states: Sequence[State]) -> list[Frequency]:
        return list(map(frame.energy, states))

    def element(self, term: Strings, ket: State, bra: State) -> Entry:
        return element(term, ket, bra)

    def with_sizes(self, sizes: Mapping[int, int], relevant: Sequence[State] | None) -> Kernel:
        return MatrixKernel(self.picture.as_matrices(sizes, relevant))

    @cached_property
    def algebra(self) -> Algebra:
        return self.picture.algebra

    def as_strings(self, term: Strings) -> Strings:
        return term

    def of_strings(self, observable: Strings) -> Strings:
        return observable
