"""The operators of a master equation. A term is in the lab frame; a frame is a `Levels`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import product
from math import perm, prod
from typing import Any

import sympy as sp

from symmagnus.algebra import coefficients
from symmagnus.algebra.coefficients import Coefficient, accumulate, scaled
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.waves import Entry, Wave
from symmagnus.emit.formula.real_writer import RealWriter
from symmagnus.emit.formula.writer import modulus
from symmagnus.errors import ModelError
from symmagnus.kernels.kernel import Kernel, is_product
from symmagnus.kernels.rotating_frame import by_state, by_subsystem, rotating_frame
from symmagnus.kernels.transitions import ForEveryN, Transition, driven_sites
from symmagnus.model.sectors import Sector
from symmagnus.model.statement import Statement
from symmagnus.operators.interface import Part
from symmagnus.operators.matrix.entries import Entries, is_listed
from symmagnus.operators.modal.operator import Key, Levels, Modal, ModalTerms
from symmagnus.operators.strings.layout import Ladder, ladders_of
from symmagnus.operators.strings.operator import Algebra, Strings, Terms, add_term
from symmagnus.operators.words import State
from symmagnus.picture.decay import DecayPicture


class ModalKernel(Kernel):
    """See `Kernel`. `picture` is the model without its jumps, and `open` has them.

    Its matrices are on the kept levels. A term may also be a superoperator.
    """

    writer: RealWriter

    def __init__(self, opened: DecayPicture) -> None:
        super().__init__(opened.closed)
        self.open, self.perturbation = opened, opened.no_jump
        self.writer = RealWriter(opened.ring, self.picture.tau)
        self.lab_frame = Levels(opened.ring, lambda _: STILL, (STILL,) * len(opened.modes))
        self.interaction_frame = Levels(opened.ring, opened.energies.__getitem__, opened.rates)

    def finished(self, operator: Modal, part: Part) -> Modal:
        return self.open.unmarked(operator)

    def transitions(
        self, term: Modal, near: Collection[State] | None = None
    ) -> Iterator[Transition]:
        for key, coefficient in term.terms.items():
            if term.levels is self.open.hilbert:
                yield from self._of_operator(key, coefficient, near)
            else:
                yield from self._of_superoperator(key, coefficient, near)

    def _of_operator(
        self, key: Key, coefficient: Coefficient, near: Collection[State] | None
    ) -> Iterator[Transition]:
        depth = self.open.decay.depth
        gap, is_slow = self.open.hilbert.frequency(key), self._is_slow(key)
        # What leads to a level that decays has no adjoint to stand for it.
        shifts = [p - q for p, q in key.ladders]
        forth = depth[key.row], key.row, shifts, key.tone
        back = depth[key.column], key.column, [-x for x in shifts], -key.tone
        for end, start, squared in self._actions(key, near):
            if forth >= back or (near is not None and end not in near):
                entry, general = self.times_root(coefficient, squared), ForEveryN(coefficient, ())
                yield Transition(end, start, key.tone, gap, is_slow, entry, general)

    def _is_slow(self, key: Key) -> bool:
        """Whether a term is left in place, and not eliminated."""
        depth = self.open.decay.depth
        if depth[key.row] or depth[key.column]:
            return bool(depth[key.row] and depth[key.column])
        return self.open.is_slow_in_H(key)

    def _of_superoperator(
        self, key: Key, coefficient: Coefficient, near: Collection[State] | None
    ) -> Iterator[Transition]:
        opened = self.open
        gap, is_slow = opened.liouville.modes.frequency(key), opened.is_slow_in_L(key)
        sides = (self._actions(side, near) for side in opened.liouville.sides(key))
        for (end, start, squared), (other_end, other_start, also) in product(*sides):
            entry, general = (
                self.times_root(coefficient, squared * also),
                ForEveryN(coefficient, ()),
            )
            other_side = other_end, other_start
            yield Transition(end, start, key.tone, gap, is_slow, entry, general, other_side)

    def _actions(
        self, key: Key, near: Collection[State] | None
    ) -> Iterator[tuple[State, State, int]]:
        """The end, the start and the squared entry of a term: from some states, or at low n."""
        opened, lowest = self.open, [q for _, q in key.ladders]
        if near is None:
            starts = [tuple(lowest)]
            for mode, (p, q) in enumerate(key.ladders):
                if min(p, q) == 0 < max(p, q):
                    starts.append((*lowest[:mode], q + 1, *lowest[mode + 1 :]))
        else:
            starts = sorted(n for level, n in map(opened.split, near) if level == key.column)
        for before in starts:
            after = tuple(n - q + p for n, (p, q) in zip(before, key.ladders, strict=True))
            if all(n >= q for n, q in zip(before, lowest, strict=True)):
                end, start = opened.joined(key.row, after), opened.joined(key.column, before)
                yield end, start, self.squared_element(key, end, start)

    def times_root(self, coefficient: Coefficient, squared: int) -> Coefficient:
        if squared == 1:
            return coefficient
        root = self.ring.coefficient(self.ring.atoms.expand(sp.sqrt(squared)))
        return coefficients.product(coefficient, root)

    def keeps(self, state: State) -> bool:
        return self.open.keeps(state)

    def locate(self, label: Any) -> State:
        state = super().locate(label)
        if not self.open.keeps(state):
            name = self.statement.space.label(state)
            raise ModelError(
                f"the level {name} decays fast, so that it is not among the kept levels"
            )
        return state

    def is_slow_by_default(self, gap: Frequency) -> bool:
        return super().is_slow_by_default(self.open.ring.real_part(gap))

    def can_join(self, end: State, start: State) -> bool:
        if not (self.open.keeps(end) and self.open.keeps(start)):
            return False
        after, before = self.rates(self.interaction_frame, [end, start])
        return bool(self.picture.drives) or self.picture.scales.is_slow(after - before)

    def ratio(self, parts: Sequence[Transition]) -> sp.Expr:
        (transition,) = parts
        coefficient = (transition.for_every_n or transition).coefficient
        field = self.writer.field([coefficient])
        return modulus(field.written(field.of(coefficient), is_real_below=False).to_sympy())

    def rotating_frame(self, terms: Iterable[Modal], order: int) -> Levels:
        """It turns each subsystem on its own, if it can."""
        opened, space = self.open, self.space
        if not self.picture.drives:
            return self.lab_frame
        transitions = (transition for term in terms for transition in self.transitions(term))
        driven = driven_sites(self.couplings(order))
        choices = [by_subsystem(space, driven, last_to_turn=opened.modes), by_state(space)]
        sites = range(len(space.subsystems))
        one_quantum = [tuple(int(site == mode) for site in sites) for mode in opened.modes]
        wanted = [*opened.states, *one_quantum]
        rates = rotating_frame(transitions, choices, wanted, space, self.picture)
        count = len(opened.states)
        return Levels(opened.ring, rates[:count].__getitem__, tuple(rates[count:]))

    def seen_from(self, frame: Levels, term: Modal) -> Modal:
        if term.levels is not self.open.hilbert:
            frame = _on_both_sides(frame, len(self.open.states))
        terms = {key._replace(tone=frame.frequency(key)): c for key, c in term.terms.items()}
        return Modal(term.levels, terms)

    def order_zero(self, frame: Levels) -> Modal:
        H0, R = map(self._as_operator, (self.interaction_frame, frame))
        return (H0 + R * -1).finished()

    def _as_operator(self, frame: Levels) -> Modal:
        """R on the kept levels."""
        ring, terms = self.ring, ModalTerms()
        for level in self.open.kept:
            rates = {frame.plain: frame.energy(level)}
            for mode, rate in enumerate(frame.rates):
                rates[*frame.plain[:mode], (1, 1), *frame.plain[mode + 1 :]] = rate
            for ladders, rate in rates.items():
                if rate:
                    value = ring.coefficient(ring.frequencies.to_polynomial(rate))
                    terms[Key(level, level, ladders)] = value
        return Modal(self.open.hilbert, terms)

    def rates(self, frame: Levels, states: Sequence[State]) -> list[Frequency]:
        found = []
        for level, numbers in map(self.open.split, states):
            turning = (rate * n for rate, n in zip(frame.rates, numbers, strict=True))
            found.append(sum(turning, frame.energy(level or 0)))
        return found

    def squared_element(self, key: Key, ket: State, bra: State) -> int:
        (row, after), (column, before) = map(self.open.split, (ket, bra))
        steps = list(zip(key.ladders, after, before, strict=True))
        if (row, column) != key[:2] or any(m - p != n - q for (p, q), m, n in steps):
            return 0
        return prod(perm(m, p) * perm(n, q) for (p, q), m, n in steps)

    def entry(self, terms: Iterable[tuple[Key, Coefficient, int]]) -> Entry:
        """Σ coefficient × the root of a whole number."""
        entry: Entry = defaultdict(dict)
        for key, coefficient, squared in terms:
            if squared:
                accumulate(entry[Wave(key.tone)], self.times_root(coefficient, squared))
        return dict(entry)

    def element(self, term: Modal, ket: State, bra: State) -> Entry:
        terms = term.terms.items()
        return self.entry((key, c, self.squared_element(key, ket, bra)) for key, c in terms)

    def with_sizes(
        self, sizes: Mapping[int, int], relevant: Sequence[State] | None
    ) -> "ModalKernel":
        sized = copy(self)
        for name in ("states", "index", "labels"):
            vars(sized).pop(name, None)
        sized.space = self.picture.space.resized(sizes)
        return sized

    @cached_property
    def states(self) -> list[State]:
        return list(filter(self.open.keeps, self.space.states))

    @cached_property
    def index(self) -> dict[State, int]:
        return {state: row for row, state in enumerate(self.states)}

    @property
    def dims(self) -> list[int]:
        """Those of the subsystems with more than one level left, if the rows are their product."""
        if not is_product(self.states):
            return [len(self.states)]
        counts = [len(set(levels)) for levels in zip(*self.states, strict=True)]
        return [count for count in counts if count > 1] or [1]

    def elements(
        self, key: Key, index: Mapping[State, int] | None = None
    ) -> Iterator[tuple[int, int, int]]:
        """The row, column and square of each entry of a term. `index` gives other rows."""
        opened, index = self.open, index or self.index
        options = []
        for (p, q), site in zip(key.ladders, opened.modes, strict=True):
            size = self.space.dims[site]
            options.append([(n - q + p, n) for n in range(q, min(size, size + q - p))])
        for choice in product(*options):
            ket = opened.joined(key.row, [after for after, _ in choice])
            bra = opened.joined(key.column, [before for _, before in choice])
            if ket in index and bra in index:
                steps = zip(key.ladders, choice, strict=True)
                squared = prod(perm(m, p) * perm(n, q) for (p, q), (m, n) in steps)
                yield index[ket], index[bra], squared

    def entries(self, term: Modal) -> Entries:
        found = defaultdict(list)
        for key, coefficient in term.terms.items():
            for row, column, squared in self.elements(key):
                found[row, column].append((key, coefficient, squared))
        return {place: self.entry(terms) for place, terms in found.items() if is_listed(place)}

    @cached_property
    def algebra(self) -> Algebra:
        return self.open.algebra

    @cached_property
    def shown_statement(self) -> Statement:
        """What the fast jumps empty is shown as a sector is: by being left out."""
        kept, dims = (
            [self.open.states[level] for level in self.open.kept],
            self.statement.space.dims,
        )
        columns = [tuple(sorted(set(levels))) for levels in zip(*kept, strict=True)]
        levels = {site: x for site, x in enumerate(columns) if len(x) < dims[site]}
        sector = Sector((), levels) if levels and is_product(kept) else None
        return replace(self.statement, sector=sector)

    def as_strings(self, term: Modal) -> Strings:
        layout, ring, terms = self.algebra.layout, self.algebra.ring, Terms()
        for key, coefficient in term.terms.items():
            pairs = zip(self.open.states[key.row], self.open.states[key.column], strict=True)
            factors = [(site, *pair) for site, pair in enumerate(pairs) if layout.levels[site]]
            powers = list(enumerate(key.ladders))
            string = layout.string(factors, ladders_of(Ladder(m, p - q) for m, (p, q) in powers))
            numbers = (ring.gaps.n[m] - k for m, both in powers for k in range(min(both)))
            value = {x: y.project_to_context(ring.gaps.context) for x, y in coefficient.items()}
            sign = layout.sign_on(string, string[2])
            add_term(terms, (*string[:4], key.tone), scaled(value, prod(numbers, start=sign)))
        return Strings(self.algebra, terms).finished()

    def of_strings(self, observable: Strings) -> Modal:
        return self.open.modal_of_strings(observable)


def _on_both_sides(frame: Levels, size: int) -> Levels:
    """The frame in which a superoperator on so many levels turns."""
    rates = (*frame.rates, *(-rate for rate in frame.rates))
    return Levels(frame.ring, lambda x: frame.energy(x // size) - frame.energy(x % size), rates)
