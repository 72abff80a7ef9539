"""A model with jumps in the engine's terms: i ρ′ = 𝓗ρ, as 𝓗₀ and a perturbation."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, accumulate, add_product, scaled, substituted
from symmagnus.algebra.packed import STILL, Frequency, Monomial
from symmagnus.algebra.relations import Polynomial
from symmagnus.algebra.span import combination
from symmagnus.algebra.waves import Wave
from symmagnus.errors import ModelError
from symmagnus.model.statement import StatedOperator
from symmagnus.operators.conversions import all_entries
from symmagnus.operators.modal.operator import Key, Levels, Modal, ModalTerms
from symmagnus.operators.modal.perturbation import Cascade
from symmagnus.operators.modal.ring import RateRing
from symmagnus.operators.modal.superoperators import Liouville
from symmagnus.operators.strings.operator import Algebra, Strings
from symmagnus.operators.strings.ring import NumberRing
from symmagnus.operators.words import OperatorSum, State
from symmagnus.picture.fast_jumps import FastDecay, lossy_modes
from symmagnus.picture.interaction import InteractionPicture, Picture
from symmagnus.picture.strings import StringPicture, layout_of, strings_of


def _with_lossy_modes_cut(picture: StringPicture, order: int) -> StringPicture:
    """So many orders reach only so many levels of a mode that is emptied."""
    statement = picture.statement
    flagged = list(zip(statement.jumps, picture.fast_jumps, strict=True))
    powers = lossy_modes(picture.space, [jump for jump, is_fast in flagged if is_fast])
    if not powers:
        return picture
    words = [word for x in (picture.H, *(y.operator for y in statement.jumps)) for word in x.terms]
    steps = dict.fromkeys(powers, 1)  # the most levels that one factor moves each by
    for site, local in (factor for word in words for factor in word):
        if site in steps:
            step = abs(local.left - local.right)
            steps[site] = max(steps[site], step + 1 if local.is_displaced else step)
    space = picture.space.resized({k: power + order * steps[k] for k, power in powers.items()})
    jumps = tuple(jump._replace(is_fast=is_fast) for jump, is_fast in flagged)
    return StringPicture(
        replace(statement, space=space, H0=StatedOperator(operator=picture.H0), jumps=jumps),
        picture.tau,
    )


class DecayPicture(ABC):
    """A model with jumps, as 𝓗₀ and a perturbation of it.

    Attributes
    ----------
    closed
        The model without its jumps. Its untruncated oscillators are kept, and stay operators.
    states
        Of the other subsystems, with those oscillators at 0; `kept` lists some by number.
    marks
        A symbol for the number 1 beside each weak rate, where the jumps must be told apart.
    no_jump, whole
        G = H − (i/2) Σ γ c†c, and 𝓗.
    """

    algebra: Algebra

    def __init__(self, closed: Picture) -> None:
        self.closed = closed
        assert isinstance(closed.ring, RateRing)
        self.ring, self.has_envelopes = closed.ring, closed.has_envelopes
        self.modes = closed.space.untruncated
        self.space = closed.space.resized(dict.fromkeys(self.modes, 1))
        flagged = list(zip(closed.statement.jumps, closed.fast_jumps, strict=True))
        self.decay = decay = FastDecay(
            [x for x, is_fast in flagged if is_fast], self.space, self.ring.atoms
        )
        self.states, self.kept = self.space.states, decay.kept
        self.energies, self.rates = self._energies()
        self.hilbert = Levels(self.ring, self._complex_energy, self.rates)
        self.unit, self.kept_unit = (
            self.hilbert.unit(range(len(self.states))),
            self.hilbert.unit(self.kept),
        )
        modes = Levels(self.ring, self._mode_energy, (*self.rates, *(-x for x in self.rates)))
        self.liouville = Liouville(self.hilbert, modes, len(self.states))
        feeding = self._feeding()
        weak = [jump for jump, is_fast in flagged if not is_fast]
        kinds = [x.rate if x.rate.is_number else x.rate.as_content_primitive()[1] for x in weak]
        marks = {kind: sp.Dummy(positive=True) for kind in kinds}
        if len(marks) == 1 and not decay.matrices:  # there is nothing to tell apart
            marks = {}
        self.marks = list(marks.values())
        self._weak = [
            (self.ring.atoms.expand(x.rate * marks.get(kind, 1)), self.modal(x.operator))
            for x, kind in zip(weak, kinds, strict=True)
        ]
        self._plain = cache(self._without_marks)
        self._G = cache(self._no_jump)
        self.no_jump = Cascade(
            self._G,
            Modal(self.hilbert, {}),
            decay.depth.__getitem__,
            has_envelopes=self.has_envelopes,
        )
        self.whole = Cascade(
            self._generator, feeding, self._mode_depth, has_envelopes=self.has_envelopes
        )

    def _without_marks(self, monomial: Monomial) -> Polynomial:
        powers = self.ring.atoms.powers(monomial)
        return self.ring.atoms.from_powers({x: n for x, n in powers.items() if x not in self.marks})

    def without_marks(self, coefficient: Coefficient) -> Coefficient:
        return substituted(coefficient, self._plain) if self.marks else coefficient

    def unmarked(self, operator: Modal) -> Modal:
        return operator.mapped(lambda coefficient, _: self.without_marks(coefficient)).finished()

    def _imaginary(self, rate: Polynomial) -> Frequency:
        """i × a rate."""
        frequencies, atoms = self.ring.frequencies, self.ring.atoms
        value = atoms.multiply({atoms.i: fmpq(1)}, rate)
        if not (frequencies.holds(value) and frequencies.can_pack(frequencies.locate(value))):
            raise ModelError(f"cannot treat the fast rate {atoms.to_sympy(rate)}; give it a symbol")
        return frequencies.pack(value)

    def _complex_energy(self, level: int) -> Frequency:
        return self.energies[level] + self._imaginary(
            combination([(fmpq(-1, 2), self.decay.widths.get(level, {}))])
        )

    def _mode_energy(self, mode: int) -> Frequency:
        (i, j), atoms = divmod(mode, len(self.states)), self.ring.atoms
        stays = (
            (1, atoms.product([rate, c[i, i], atoms.conjugated(c[j, j])]))
            for rate, c in self.decay.matrices
            if (i, i) in c and (j, j) in c
        )
        gap = self.hilbert.energy(i) - self.ring.mirrored(self.hilbert.energy(j))
        return gap + self._imaginary(combination(stays))

    def _mode_depth(self, mode: int) -> int:
        return sum(self.decay.depth[level] for level in divmod(mode, len(self.states)))

    def _feeding(self) -> Modal:
        """i Σ γ c ρ c† of the fast jumps, off its diagonal."""
        atoms, d, modes = self.ring.atoms, len(self.states), self.liouville.modes
        terms: ModalTerms = defaultdict(dict)
        for rate, c in self.decay.matrices:
            for ((i, k), x), ((j, m), y) in product(c.items(), repeat=2):
                if (i, j) != (k, m):
                    value = atoms.product([{atoms.i: fmpq(1)}, rate, x, atoms.conjugated(y)])
                    accumulate(
                        terms[Key(i * d + j, k * d + m, modes.plain)],
                        self.ring.with_rates_as_gaps(value),
                    )
        return Modal(modes, dict(terms)).reduced()

    def _weighted(self, operator: Modal, rate: Polynomial, order: int) -> Modal:
        """The part of i × rate × operator that has one order."""

        def rule(coefficient: Coefficient, _: Key) -> Coefficient:
            add_product(value := Coefficient(), coefficient, self.ring.coefficient(rate))
            return self.closed.grading.part(self.ring.reduced(value), order)

        return operator.mapped(rule).times_i()

    def _no_jump(self, order: int) -> Modal:
        losses = (self._weighted(c.adjoint().times(c), rate, order) for rate, c in self._weak)
        return sum((x * fmpq(-1, 2) for x in losses), self._V(order)).reduced()

    def _generator(self, order: int) -> Modal:
        space = self.liouville
        gains = (self._weighted(space.sandwich([(c, c)]), rate, order) for rate, c in self._weak)
        return sum(gains, space.motion(self._G(order), self.unit)).reduced()

    @abstractmethod
    def _energies(self) -> tuple[list[Frequency], tuple[Frequency, ...]]:
        """H₀: the energy of each of `states`, and the frequency of each kept oscillator."""

    @abstractmethod
    def _V(self, order: int) -> Modal: ...

    @abstractmethod
    def modal(self, operator: OperatorSum) -> Modal:
        """An operator as it was stated, such as a jump."""

    @abstractmethod
    def modal_of_strings(self, operator: Strings) -> Modal:
        """Strings as a matrix on the finite subsystems, with oscillators in its entries."""

    def split(self, state: State) -> tuple[int | None, tuple[int, ...]]:
        """A state's number among `states` if it has one, and the levels of the kept oscillators."""
        finite = tuple(0 if site in self.modes else n for site, n in enumerate(state))
        return self.space.index.get(finite), tuple(state[site] for site in self.modes)

    def joined(self, level: int, numbers: Sequence[int]) -> State:
        """The state that `split` takes apart into these."""
        state = list(self.states[level])
        for site, number in zip(self.modes, numbers, strict=True):
            state[site] = number
        return tuple(state)

    def keeps(self, state: State) -> bool:
        """Whether no fast jump empties a state."""
        level, _ = self.split(state)
        return level is not None and level not in self.decay.widths

    def is_slow_in_H(self, key: Key) -> bool:
        return self.is_slow_in_G(key)

    def is_slow_in_G(self, key: Key) -> bool:
        return self.closed.scales.is_slow(self.hilbert.frequency(key))

    def is_slow_in_L(self, key: Key) -> bool:
        return self.closed.scales.is_slow(self.liouville.modes.frequency(key))


class MatrixDecay(DecayPicture):
    """That of a model whose Hamiltonian is a matrix. It has no oscillator to cut."""

    closed: InteractionPicture

    def __init__(self, picture: InteractionPicture, order: int) -> None:
        self.algebra = Algebra(layout_of(picture.space), NumberRing(picture.ring, 0))
        super().__init__(picture)

    def _energies(self) -> tuple[list[Frequency], tuple[Frequency, ...]]:
        return self.closed.energies, ()

    def _V(self, order: int) -> Modal:
        terms, gap = self.closed.perturbation.V(order), self.closed.gap
        return Modal(self.hilbert, {Key(*x, (), w - gap(*x)): c for x, w, c in terms})

    def modal(self, operator: OperatorSum) -> Modal:
        entries = operator.matrix(self.space.dims, self.space.fermions).items()
        ring, expand = self.ring, self.ring.atoms.expand
        return Modal(self.hilbert, {Key(*x, ()): ring.coefficient(expand(c)) for x, c in entries})

    def modal_of_strings(self, operator: Strings) -> Modal:
        entries = all_entries(operator, self.space.dims).items()
        return Modal(self.hilbert, {Key(*position, ()): x[Wave()] for position, x in entries})

    def is_slow_in_H(self, key: Key) -> bool:
        return self.closed.separation.is_slow(key.row, key.column, self.hilbert.frequency(key))


class StringDecay(DecayPicture):
    """That of a model in strings. An oscillator that is emptied is cut where the order ends."""

    closed: StringPicture

    def __init__(self, picture: StringPicture, order: int) -> None:
        closed = _with_lossy_modes_cut(picture, order)
        self.algebra = closed.algebra
        super().__init__(closed)

    def _energies(self) -> tuple[list[Frequency], tuple[Frequency, ...]]:
        closed = self.closed
        rates = [STILL] * len(self.modes)
        for mask, _, falling, frequency in (x for x in closed.spectrum.energies if x.falling):
            if mask or sum(count for _, count in falling) > 1:
                name = closed.space.subsystems[self.modes[falling[0][0]]].name
                raise ModelError(
                    "with jumps, H0 must be linear in the n of a kept, untruncated oscillator; "
                    "give "
                    f"it a size, as in {name} = {{ oscillator = 4 }}, or state an H0 without that "
                    "term"
                )
            rates[falling[0][0]] += frequency
        return list(map(closed.spectrum.energy, self.states)), tuple(rates)

    def _V(self, order: int) -> Modal:
        return self.modal_of_strings(self.closed.perturbation.V(order))

    def modal(self, operator: OperatorSum) -> Modal:
        words = {word: self.ring.atoms.expand(c) for word, c in operator.terms.items()}
        return self.modal_of_strings(strings_of(self.algebra, words).reduced())

    def modal_of_strings(self, operator: Strings) -> Modal:
        layout = operator.layout
        terms: ModalTerms = defaultdict(dict)
        for string, coefficient in operator.terms.items():
            if not all(x.is_plain for x in string[3]):
                raise ModelError(
                    "with jumps, a ket-bra of a kept oscillator needs it to have a size, and so "
                    "does a condition on its n"
                )
            if any(operator.ring.gaps.modes_below(gaps) for _, gaps in coefficient):
                raise ModelError(
                    "with jumps, the n of a kept oscillator in a divisor needs it to have a size"
                )
            shifts = {x.mode: x.shift for x in string[3]}
            options = [[(n, n) for n in range(size)] for size in self.space.dims]
            for site, ket, bra in layout.factors(string):
                options[site] = [(ket, bra)]
            for powers, entry in operator.ring.by_powers(
                {STILL: coefficient}, is_normal=True
            ).items():
                ladders = tuple(
                    (k + max(shifts.get(m, 0), 0), k + max(-shifts.get(m, 0), 0))
                    for m, k in enumerate(powers)
                )
                for choice in product(*options):
                    kets, bras = zip(*choice, strict=True)
                    sign = layout.sign_on(string, layout.packed(enumerate(bras)))
                    key = Key(self.space.index[kets], self.space.index[bras], ladders, string[4])
                    accumulate(terms[key], scaled(entry[Wave()], sign))
        return Modal(self.hilbert, dict(terms)).reduced()
