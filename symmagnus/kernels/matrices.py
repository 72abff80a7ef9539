"""Exact matrices. A term lists its entries in the interaction picture; a frame lists its rates."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.waves import Entry, Wave
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.rotating_frame import Ansatz, by_state, by_subsystem, centred, rotating_frame
from symmagnus.kernels.transitions import Transition, driven_sites
from symmagnus.notation.space import Space
from symmagnus.operators.conversions import all_entries, strings_of_entries
from symmagnus.operators.interface import Part
from symmagnus.operators.matrix.entries import Entries, entries_of, harmonics_of, is_listed
from symmagnus.operators.matrix.harmonics import Harmonics
from symmagnus.operators.matrix.perturbation import MatrixOperator
from symmagnus.operators.strings.operator import Strings
from symmagnus.operators.words import State
from symmagnus.picture.interaction import InteractionPicture, Picture

LevelRates = Sequence[Frequency]


def product_frame_first(space: Space, V: Iterable[Transition]) -> list[Ansatz]:
    """The frames to try for a matrix: one that turns each subsystem on its own, and then any."""
    # One subsystem leaves no choice, and a large matrix of floats has many transitions to read.
    driven = driven_sites(V) if len(space.subsystems) > 1 else set()
    return [by_subsystem(space, driven, last_to_turn=()), by_state(space)]


class MatrixKernel(Kernel):
    """See `Kernel`. `diagonal` is the picture in which H₀ is diagonal: as a rule, its own."""

    suits_bloch = True

    def __init__(self, picture: Picture) -> None:
        super().__init__(picture)
        diagonal: InteractionPicture = picture.diagonal
        self.diagonal, self.transform = diagonal, picture.transform
        self.perturbation = diagonal.perturbation
        self.interaction_frame = tuple(diagonal.energies)
        self.lab_frame = (STILL,) * len(diagonal.energies)

    def finished(self, operator: MatrixOperator, part: Part) -> Entries:
        return entries_of(operator)

    def unfinished(self, term: Entries) -> MatrixOperator:
        return harmonics_of(self.ring, term)

    def transitions(
        self, term: Entries, near: Collection[State] | None = None
    ) -> Iterator[Transition]:
        picture, states = self.diagonal, self.diagonal.space.states
        for row, column in sorted(term):
            end, start = states[row], states[column]
            if near is not None and end not in near and start not in near:
                continue
            for wave in sorted(term[row, column]):
                gap = wave.frequency
                if row > column or gap >= 0:
                    is_slow = picture.separation.is_slow(row, column, gap)
                    tone = gap - picture.gap(row, column)
                    yield Transition(end, start, tone, gap, is_slow, term[row, column][wave])

    @property
    def relevant(self) -> list[State] | None:
        rows, states = self.diagonal.statement.relevant, self.diagonal.space.states
        return None if rows is None else [states[row] for row in rows]

    @property
    def blocks(self) -> list[list[State]]:
        states = self.diagonal.space.states
        return [
            [states[row] for row in block] for block in self.diagonal.statement.scales.blocks or ()
        ]

    def can_join(self, end: State, start: State) -> bool:
        picture, index = self.diagonal, self.space.index
        if picture.drives:
            return True
        row, column = index[end], index[start]
        return picture.separation.is_slow(row, column, picture.gap(row, column))

    def rotating_frame(self, terms: Iterable[Entries], order: int) -> LevelRates:
        choices = product_frame_first(self.space, self.couplings(order))
        return self._stilling(self._true_transitions(terms), choices)

    def _true_transitions(self, terms: Iterable[Entries]) -> list[Transition]:
        every = (transition for term in terms for transition in self.transitions(term))
        return [x for x in every if not self.ring.is_zero(x.coefficient)]

    def _stilling(self, transitions: list[Transition], choices: Sequence[Ansatz]) -> LevelRates:
        """The rotating frame by the first of some choices. It has no trace if H₀ has none."""
        picture, space = self.diagonal, self.diagonal.space
        frame = rotating_frame(transitions, choices, space.states, space, picture)
        if sum(picture.energies) == 0:
            frame = centred(frame, self.ring.frequencies)
        return tuple(frame)

    def undoing(self, frame: LevelRates) -> LevelRates:
        """The frame that takes a term, once `seen_from` another, back to where it was."""
        return tuple(x * 2 - rate for x, rate in zip(self.interaction_frame, frame, strict=True))

    def seen_from(self, frame: LevelRates, term: Entries) -> Entries:
        moved = {}
        for (row, column), entry in term.items():
            shift = frame[row] - frame[column] - self.diagonal.gap(row, column)
            moved[row, column] = {
                Wave(wave.frequency + shift, wave.power, wave.beat): coefficient
                for wave, coefficient in entry.items()
            }
        return self.transform.back(self.ring, moved)

    def order_zero(self, frame: LevelRates) -> Entries:
        left = [x - rate for x, rate in zip(self.interaction_frame, frame, strict=True)]
        return self.transform.back(self.ring, self._as_entries(left))

    def _as_entries(self, rates: LevelRates) -> Entries:
        """The diagonal matrix that has some rates."""
        ring = self.ring
        return {
            (level, level): {Wave(): ring.coefficient(ring.frequencies.to_polynomial(rate))}
            for level, rate in enumerate(rates)
            if rate
        }

    def rates(self, frame: LevelRates, states: Sequence[State]) -> LevelRates:
        return [frame[self.diagonal.space.index[state]] for state in states]

    def element(self, term: Entries, ket: State, bra: State) -> Entry:
        return term.get((self.space.index[ket], self.space.index[bra]), {})

    def entries_of_strings(self, term: Strings) -> Entries:
        """A term of the same model in strings, within the sizes that it has here."""
        gap, entries = self.diagonal.gap, {}
        for position, entry in all_entries(term, self.space.dims).items():
            if is_listed(position):
                shift = gap(*position)
                entries[position] = {Wave(wave.frequency + shift): c for wave, c in entry.items()}
        return entries

    def as_strings(self, term: Entries) -> Strings:
        return strings_of_entries(self.algebra, term, self.states).finished()

    def of_strings(self, observable: Strings) -> MatrixOperator:
        matrix = {}
        for position, entry in all_entries(observable, self.space.dims).items():
            constant = entry[Wave()].items()
            matrix[position] = {atoms: x.coeffs()[0] for (atoms, _), x in constant if x}
        terms = {
            (*position, self.diagonal.gap(*position)): self.ring.coefficient(value)
            for position, value in self.transform.forth(matrix).items()
        }
        return Harmonics(self.ring, terms).reduced()
