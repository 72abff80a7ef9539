"""Arrays of computed floats. A term stays an array, and a frame lists its rates as floats."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, NoReturn

import numpy as np
import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, product, scaled
from symmagnus.algebra.exact import FLOAT_NOISE
from symmagnus.algebra.packed import NO_ATOMS, STILL, Frequency
from symmagnus.algebra.waves import Wave
from symmagnus.emit.code.combination import Combination
from symmagnus.emit.formula.writer import modulus
from symmagnus.errors import ModelError
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.matrices import product_frame_first
from symmagnus.kernels.rotating_frame import rotating_frame
from symmagnus.kernels.transitions import Transition
from symmagnus.model.statement import as_number
from symmagnus.operators.floats.operator import FloatKey, Floats, block_of, nonzeros, split_number
from symmagnus.operators.interface import Part
from symmagnus.operators.matrix.entries import Weights
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.operators.words import State
from symmagnus.picture.floats import FloatPicture
from symmagnus.runtime.evaluation import Array

_MOST_FORMULAS = 1_000_000
_MOST_ROWS_AT_ONCE = 256
# Of one array, the checks are given so many of the largest entries of each sort.
_MOST_FAST, _MOST_LEAVING, _MOST_STAYING = 6, 16, 256
_CONSTANT = FloatKey(sp.S.One, STILL)


class FloatResult(NamedTuple):
    """One order: the part of an operator that counts, in the frame that has some rates.

    Order 0, which is H₀ less those rates, has no operator.
    """

    operator: Floats | None
    part: Part
    rates: Array

    def __bool__(self) -> bool:
        return self.operator is None or bool(self.operator)


class FloatKernel(Kernel):
    """See `Kernel`. Strings need exact numbers, and come from the same model in fractions."""

    picture: FloatPicture

    def __init__(self, picture: FloatPicture) -> None:
        super().__init__(picture)
        self.perturbation, self._every = picture.perturbation, np.arange(self.space.dimension)
        self.interaction_frame = tuple(picture.energies)
        self.lab_frame = (0.0,) * len(self._every)
        self._shape = cache(lambda shape: self.ring.coefficient(self.ring.atoms.expand(shape)))

    def finished(self, operator: Floats, part: Part) -> FloatResult:
        return FloatResult(operator, part, np.zeros(len(self._every)))

    def _blocks(
        self, term: FloatResult, rows: Array, columns: Array
    ) -> Iterator[tuple[FloatKey, Array]]:
        picture, grid = self.picture, (rows[:, None], columns)
        if term.operator is None:
            yield _CONSTANT, np.where(np.equal(*grid), (picture.levels - term.rates)[columns], 0)
        for key, matrix in term.operator or ():
            block = block_of(matrix, rows, slice(None) if columns is self._every else columns)
            if term.part is not Part.ALL:  # what was taken from a `LowRank` leaves its rounding
                is_kept = picture.is_slow(*grid, key.tone) == (term.part is Part.SLOW)
                block = np.where(is_kept, block, 0)
            yield key, block

    def transitions(
        self, term: FloatResult, near: Collection[State] | None = None
    ) -> Iterator[Transition]:
        """Of each array in a term, the largest entries alone: there are far too many to list."""
        rows = self._rows(near)
        is_near = np.zeros(len(self._every), bool)
        is_near[rows] = True
        for some in np.array_split(rows, len(rows) // _MOST_ROWS_AT_ONCE + 1):
            for key, block in self._blocks(term, some, self._every):
                grid = some[:, None], self._every
                is_first_of_pair = np.greater(*grid) | (np.equal(*grid) & (key.tone >= 0))
                # A column that is not among the rows will not come again as its mirror image.
                is_listed = is_first_of_pair | ~is_near
                is_slow = self._is_slow(term, key.tone, some)
                for k, column in self._largest_of_each_sort(abs(block), some, is_listed, is_slow):
                    entry = int(some[k]), column
                    yield self._transition(key, entry, block[k, column], is_slow[k, column])

    def _largest_of_each_sort(
        self, sizes: Array, rows: Array, is_listed: Array, is_slow: Array
    ) -> list[Position]:
        """The largest entries that are fast, that slowly leave a subspace, and that stay in one."""
        is_listed = is_listed & (sizes > FLOAT_NOISE * sizes.max(initial=0))
        leaves = self.picture.subspace[rows, None] != self.picture.subspace
        return [
            *_largest(sizes, is_listed & ~is_slow, _MOST_FAST),
            *_largest(sizes, is_listed & is_slow & leaves, _MOST_LEAVING),
            *_largest(sizes, is_listed & is_slow & ~leaves, _MOST_STAYING),
        ]

    def _is_slow(self, term: FloatResult, tone: Frequency, rows: Array) -> Array:
        """Which entries of a term are slow, in some rows."""
        if term.part is Part.ALL:
            return self.picture.is_slow(rows[:, None], self._every, tone)
        return np.full((len(rows), len(self._every)), term.part is Part.SLOW)

    def _rows(self, near: Collection[State] | None) -> Array:
        """The rows to look in. Between two blocks, the smaller has every fast entry's mirror."""
        few = self.picture.small_block
        if few is not None and (near is None or len(near) > len(few)):
            return few
        if near is None:
            return self._every
        return np.array(sorted(self.space.index[state] for state in near), int)

    def _transition(
        self, key: FloatKey, entry: Position, value: complex, is_slow: bool
    ) -> Transition:
        (row, column), picture, states = entry, self.picture, self.space.states
        gap = picture.energies[row] - picture.energies[column] + picture.tone(key.tone)
        parts = (NO_ATOMS, value.real), (self.ring.atoms.i, value.imag)
        weight = self.ring.coefficient({monomial: _exactly(x) for monomial, x in parts if x})
        return Transition(
            states[row],
            states[column],
            key.tone,
            gap if abs(gap) > picture.noise else 0.0,
            bool(is_slow),
            product(weight, self._shape(key.shape)),
        )

    def longest_process(self) -> int | None:
        """Where the levels are densely coupled, two steps lead from any one to any other."""
        return super().longest_process() if self.picture.small_block is None else 2

    def reached(self, states: Collection[State], order: int) -> set[State]:
        if self.picture.small_block is not None:
            return set(states)
        rows = self._rows(states)
        columns = {k for x in self.picture.V.values() for k in x[rows].nonzero()[1].tolist()}
        return {*states, *(self.space.states[k] for k in columns)}

    @property
    def drives(self) -> list[float]:
        return list(map(self.picture.tone, self.picture.drives))

    def expr(self, rate: float) -> sp.Expr:
        return sp.Float(rate)

    def upright(self, gap: float) -> float:
        return abs(gap)

    def over(self, coefficient: Coefficient, gap: float) -> Coefficient:
        return scaled(coefficient, 1 / _exactly(gap))

    def is_slow_by_default(self, gap: float) -> bool:
        return self.picture.is_slow_by_default(gap)

    def ratio(self, parts: Sequence[Transition]) -> sp.Expr:
        (transition,) = parts
        formula = sp.factor_terms(self.writer.write({Wave(): transition.coefficient}))
        number, shape = split_number(formula)
        return sp.Float(abs(number), 3) * modulus(shape)

    def rotating_frame(self, terms: Iterable[FloatResult], order: int) -> tuple[float, ...]:
        picture, space = self.picture, self.space
        transitions = [x for term in terms for x in self._every_transition(term.operator or ())]
        if not any(transition.tone for transition in transitions):
            return self.lab_frame
        choices = product_frame_first(space, self._every_transition(picture.V.items()))
        frame = rotating_frame(transitions, choices, space.states, space, picture)
        return tuple(map(picture.tone, frame))

    def _every_transition(self, parts: Iterable[tuple[FloatKey, Array]]) -> Iterator[Transition]:
        """All the transitions of some arrays, small ones too, with only their states and tone."""
        states = self.space.states
        for key, matrix in parts:
            rows, columns, values = nonzeros(matrix)
            is_true = abs(values) > FLOAT_NOISE * abs(values).max(initial=0)
            for row, column in zip(rows[is_true].tolist(), columns[is_true].tolist(), strict=True):
                if row > column or key.tone > 0:
                    yield Transition(states[row], states[column], key.tone)

    def seen_from(self, frame: Sequence[float], term: FloatResult) -> FloatResult:
        return term._replace(rates=np.array(frame))

    def order_zero(self, frame: Sequence[float]) -> FloatResult:
        return FloatResult(None, Part.ALL, np.array(frame))

    def rates(self, frame: Sequence[float], states: Sequence[State]) -> list[float]:
        return [frame[self.space.index[state]] for state in states]

    def _turning(self, rates: Array, rows: Array, columns: Array, tone: Frequency) -> Array:
        turning = rates[rows] - rates[columns] + self.picture.tone(tone)
        return np.where(abs(turning) > self.picture.noise, turning, 0)

    def _written(self, term: FloatResult, rows: Array, columns: Array) -> dict[Position, sp.Expr]:
        """The entries on and below the diagonal, or the one entry asked for."""
        if len(rows) * len(columns) > _MOST_FORMULAS:
            raise ModelError(
                f"a SymPy matrix of {len(rows):,} levels is too large; use entry or lambdify"
            )
        parts: dict[Position, list[sp.Expr]] = {}
        for key, block in self._blocks(term, rows, columns):
            is_listed = (rows[:, None] >= columns) | (block.size == 1)
            i, j = np.nonzero(np.where(is_listed, block, 0))
            turning = self._turning(term.rates, rows[i], columns[j], key.tone)
            found = (x.tolist() for x in (rows[i], columns[j], block[i, j], turning))
            for r, c, value, rate in zip(*found, strict=True):
                is_real = r == c and key == self.picture.perturbation.mirror(key)
                phase = sp.exp(sp.I * rate * self.picture.time) if rate else sp.S.One
                number = as_number(value.real if is_real else value)
                parts.setdefault((r, c), []).append(number * key.shape * phase)
        return {position: sp.Add(*x) for position, x in parts.items()}

    def formulas(
        self, term: FloatResult, rows: Sequence[int] | None = None
    ) -> dict[Position, sp.Expr]:
        chosen = self._every if rows is None else np.array(rows)
        return self._written(term, chosen, chosen)

    def sum(self, term: FloatResult, weights: Weights) -> sp.Expr:
        parts = []
        for position, size, is_imaginary in weights:
            row, column = (np.array([self.space.index[state]]) for state in position)
            weight = sp.Rational(int(size.p), int(size.q)) * (sp.I if is_imaginary else 1)
            parts += [weight * value for value in self._written(term, row, column).values()]
        return sp.Add(*(map(sp.expand_mul, parts) if len(weights) > 1 else parts))

    def numeric(self, terms: Sequence[FloatResult], *, has_poles: bool) -> Combination:
        """Constant arrays, with a formula for the weight of each."""
        picture, every = self.picture, self._every
        rates = terms[0].rates if terms else np.zeros(len(every))
        sums: dict[FloatKey, Array] = {_CONSTANT: np.zeros((len(every),) * 2)}
        for term in terms:
            for key, block in self._blocks(term, every, every):
                sums[key] = sums.get(key, 0) + block
        is_still = bool(np.ptp(rates)) and not any(self._turns(rates, *x) for x in sums.items())
        weights = []
        for shape, tone in sums:
            rate = 0 if is_still else self.ring.frequencies.expr(tone)
            weights.append(shape * sp.exp(sp.I * rate * picture.time))
        turning = None if is_still or not np.ptp(rates) else np.subtract.outer(rates, rates)
        stack = np.array(list(sums.values()), complex)
        return Combination(weights, stack, turning, picture.time, picture.nonnegative)

    def _turns(self, rates: Array, key: FloatKey, matrix: Array) -> bool:
        """Whether some entry above rounding moves in a frame."""
        moves = self._turning(rates, self._every[:, None], self._every, key.tone) != 0
        return bool(abs(matrix[moves]).max(initial=0) > FLOAT_NOISE * abs(matrix).max())

    def _needs_fractions(self, *_: Any, **__: Any) -> NoReturn:
        raise ModelError("this needs exact numbers, and the model has computed floats")

    element = as_strings = of_strings = _needs_fractions


def _exactly(number: float) -> fmpq:
    return fmpq(*float(number).as_integer_ratio())


def _largest(sizes: Array, is_chosen: Array, most: int) -> list[Position]:
    """The rows and columns of the largest of some entries, in the order in which they stand."""
    places = np.flatnonzero(is_chosen)
    if len(places) > most:
        places = places[np.sort(np.argpartition(-sizes.ravel()[places], most)[:most])]
    return [divmod(place, sizes.shape[1]) for place in places.tolist()]
