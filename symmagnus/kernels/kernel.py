"""What the derivation and the checks need of one kind of operator."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from math import prod
from typing import Any

import sympy as sp

from symmagnus.algebra.coefficients import Coefficient
from symmagnus.algebra.waves import Entry, Wave
from symmagnus.emit.code.numeric import Lowering, Numeric
from symmagnus.emit.formula.text import in_message
from symmagnus.emit.formula.writer import FormulaWriter, modulus
from symmagnus.findings import Finding
from symmagnus.kernels.transitions import ForEveryN, Rate, Transition, in_words
from symmagnus.model.statement import Statement
from symmagnus.operators.interface import Part, Perturbation
from symmagnus.operators.matrix.entries import Entries, Weights, weighted_sum
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.operators.strings.operator import Algebra, Strings
from symmagnus.operators.strings.ring import NumberRing
from symmagnus.operators.words import State
from symmagnus.picture.interaction import Picture
from symmagnus.picture.strings import layout_of
from symmagnus.runtime import hermitian

# Each kernel has its own type for these, and nothing else looks inside them: an operator as the
# recursions hold it, one order of a finished result, and the diagonal R of a frame.
Working = Any
Finished = Any
Frame = Any

_MOST_SUBSYSTEMS_IN_A_LABEL = 8


class Kernel(ABC):
    """One picture of a model, with the ways to read the operators that are derived in it.

    In the frame R, a Hamiltonian is e^{iRt} H e^{−iRt} − R. The lab frame is R = 0, and the
    interaction picture is R = H₀.

    Attributes
    ----------
    perturbation
        V, as the recursions take it.
    suits_bloch
        Whether Bloch's wave operator is affordable. It multiplies terms that are far apart too.
    has_eigenbasis
        Whether the states of its transitions are the eigenstates of H₀, each once.
    samples_spectators
        Whether, without `near`, each change is listed in only some states of the other subsystems.
    """

    perturbation: Perturbation[Working]
    lab_frame: Frame
    interaction_frame: Frame
    suits_bloch = False
    has_eigenbasis = True
    samples_spectators = False

    def __init__(self, picture: Picture) -> None:
        self.picture, self.statement, self.ring = picture, picture.statement, picture.ring
        self.space = picture.space
        self.writer = FormulaWriter(picture.ring, picture.tau)

    # Terms, and the transitions that the frames and the checks read.

    @abstractmethod
    def finished(self, operator: Working, part: Part) -> Finished:
        """An operator of the recursions as a term of a result. It holds only one `part`."""

    @abstractmethod
    def transitions(
        self, term: Finished, near: Collection[State] | None = None
    ) -> Iterator[Transition]:
        """One of each pair of adjoint entries of a term. A coefficient may turn out to be zero.

        With `near`, they are those that touch one of these states. Without, a kernel that has too
        many to list gives those that stand for the rest.
        """

    def foreseen(self) -> Iterator[Finding]:
        """What can be said before anything is derived."""
        return iter(())

    def couplings(self, order: int, near: Collection[State] | None = None) -> Iterator[Transition]:
        """The transitions of V, up to an order."""
        for n in range(1, order + 1):
            if V := self.perturbation.V(n):
                yield from self.transitions(self.finished(V, Part.ALL), near)

    def reached(self, states: Collection[State], order: int) -> set[State]:
        """Some states, and those that one term of V leads to from them."""
        return {*states, *(end for x in self.couplings(order, states) for end in (x.end, x.start))}

    def longest_process(self) -> int | None:
        """The most steps of a process that passes no level twice; None if there is no bound."""
        if self.picture.drives or self.statement.scales.orders or not self.space.dimension:
            return None
        sides = 2 if self.statement.jumps else 1
        return max(sides * (self.space.dimension - 1), 2)

    # The states of the transitions.

    @property
    def relevant(self) -> Sequence[State] | None:
        """The states of interest, if the model names any."""
        return self.statement.relevant_states

    @property
    def blocks(self) -> list[list[State]]:
        states = self.space.states if self.statement.scales.blocks else []
        return [[states[row] for row in block] for block in self.statement.scales.blocks or ()]

    def keeps(self, state: State) -> bool:
        """False for a state that a fast jump empties."""
        return True

    def user_states(self, state: State) -> list[State]:
        """The states of the model as stated that one is made of."""
        return [state]

    def labels_of(self, transition: Transition) -> list[str]:
        """The levels that a transition joins, for a message; none if they cannot be read."""
        if len(self.space.subsystems) > _MOST_SUBSYSTEMS_IN_A_LABEL or not self.has_eigenbasis:
            return []
        return list(map(self.space.label, sorted({transition.end, transition.start})))

    def place_in_words(self, transition: Transition) -> str:
        """Where a transition is, for a message, such as "at g and f" or "for |1><0|_3 a"."""
        if labels := self.labels_of(transition):
            return f"at {' and '.join(labels)}"
        return f"for {in_words(transition, self.space)}"

    def levels_joined(self, transition: Transition) -> Hashable:
        """Transitions that agree in this are parts of one, which no choice of basis changes."""
        return transition.end, transition.start, transition.other_side

    def locate(self, label: Any) -> State:
        """The state that a user's label names."""
        return self.statement.space.state_of(label)

    # Gaps.

    @property
    def drives(self) -> Sequence[Rate]:
        return self.picture.drives

    def expr(self, rate: Rate) -> sp.Expr:
        return self.ring.frequencies.expr(rate)

    def upright(self, gap: Rate) -> Rate:
        """A gap with the sign in which it reads best."""
        return self.ring.frequencies.upright(gap)

    def over(self, coefficient: Coefficient, gap: Rate) -> Coefficient:
        return self.ring.over(coefficient, gap)

    def divided(self, transition: Transition, gap: Rate) -> Transition:
        """A transition over some gap, which it then has in place of its own."""
        general = transition.for_every_n
        return transition._replace(
            gap=gap,
            coefficient=self.over(transition.coefficient, gap),
            for_every_n=general and ForEveryN(self.over(general.coefficient, gap), general.ladders),
        )

    def is_slow_by_default(self, gap: Rate) -> bool:
        """Whether a frequency is slow only because the gaps between the relevant levels are."""
        picture = self.picture
        return picture.scales.is_slow(gap) and not picture.stated_scales.is_slow(gap)

    def can_join(self, end: State, start: State) -> bool:
        """False if the limit has no entry between two states, whatever the sizes."""
        return True

    def ratio(self, parts: Sequence[Transition]) -> sp.Expr:
        """The modulus of a transition's coefficient, or the norm of those of several."""
        (transition,) = parts
        return modulus(self.writer.write({Wave(): transition.coefficient}))

    # Frames.

    @abstractmethod
    def rotating_frame(self, terms: Iterable[Finished], order: int) -> Frame:
        """The frame in which some terms stand still. V counts up to `order`."""

    @abstractmethod
    def seen_from(self, frame: Frame, term: Finished) -> Finished:
        """A term in another frame, and in the user's basis."""

    @abstractmethod
    def order_zero(self, frame: Frame) -> Finished:
        """H₀ − R."""

    def rotation_in_words(self, frame: Frame, name: str) -> str:
        """What a rotating frame is, given the name of its R."""
        if not self.space.has_matrices:
            return "the rotating frame"
        rates = ", ".join(in_message(self.expr(x)) for x in self.rates(frame, self.states))
        return f"the frame that rotates with {name} = diag({rates})"

    @abstractmethod
    def rates(self, frame: Frame, states: Sequence[State]) -> Sequence[Rate]:
        """R in each of some states."""

    # Entries.

    @abstractmethod
    def element(self, term: Finished, ket: State, bra: State) -> Entry:
        """One entry, on or below the diagonal, with no need for a matrix."""

    def sum(self, term: Finished, weights: Weights) -> sp.Expr:
        """Σ weight × entry. It is summed in the engine, where entries cancel exactly."""
        pairs = {(max(x.position), min(x.position)) for x in weights}
        entries = {pair: self.element(term, *pair) for pair in pairs}
        return self.writer.write(weighted_sum(self.ring, entries, weights))

    def with_sizes(self, sizes: Mapping[int, int], relevant: Sequence[State] | None) -> "Kernel":
        """The kernel that has these terms as matrices, given sizes for untruncated oscillators."""
        return self

    # What follows needs a matrix.

    @property
    def states(self) -> Sequence[State]:
        """The state of each row."""
        return self.space.states

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(self.space.label, self.states))

    @property
    def dims(self) -> list[int]:
        """The sizes of the subsystems that the rows run over."""
        return list(self.space.dims)

    def entries(self, term: Finished) -> Entries:
        """The entries on and below the diagonal, by row and column."""
        return term

    def formulas(
        self, term: Finished, rows: Sequence[int] | None = None
    ) -> dict[Position, sp.Expr]:
        """The entries that are not zero, in SymPy. A large kernel may keep to some `rows`."""
        written = ((key, self.writer.write(entry)) for key, entry in self.entries(term).items())
        return {key: formula for key, formula in written if formula != 0}

    def numeric(self, terms: Sequence[Finished], *, has_poles: bool) -> Numeric:
        """The sum of some terms, as a function that gives arrays."""
        lowering = Lowering(self.ring, self.picture.tau, has_poles=has_poles)
        outputs = lowering.entries(list(map(self.entries, terms)))
        assemble = partial(hermitian, len(self.states))
        return Numeric(lowering.program, outputs, assemble, self.picture.nonnegative)

    # Strings, in which operators are written out.

    @cached_property
    def algebra(self) -> Algebra:
        return Algebra(layout_of(self.space), NumberRing(self.ring, 0))

    @property
    def shown_statement(self) -> Statement:
        """The statement whose subsystems and sector its operators are written in."""
        return self.statement

    @abstractmethod
    def as_strings(self, term: Finished) -> Strings:
        """A term that is in the user's basis."""

    @abstractmethod
    def of_strings(self, observable: Strings) -> Working:
        """A constant operator, as the recursions take it."""


def is_product(states: Sequence[State]) -> bool:
    """Whether some states are all the combinations of the levels that they have."""
    return prod(len(set(levels)) for levels in zip(*states, strict=True)) == len(states)
