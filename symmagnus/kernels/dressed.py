"""Exact matrices about an H₀ that is not diagonal. Terms and frames are in the lifted space."""

from collections.abc import Hashable, Iterable, Sequence
from math import prod

import numpy as np
import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, add_product
from symmagnus.algebra.lowest_terms import in_lowest_terms, in_sines, rewritten
from symmagnus.algebra.span import Vector
from symmagnus.algebra.waves import Entry, Wave
from symmagnus.emit.formula.samples import sampling
from symmagnus.emit.formula.text import in_message
from symmagnus.emit.formula.writer import FormulaWriter, modulus
from symmagnus.kernels.matrices import LevelRates, MatrixKernel
from symmagnus.kernels.transitions import Transition
from symmagnus.operators.conversions import strings_of_entries
from symmagnus.operators.interface import Part
from symmagnus.operators.matrix.entries import Entries, entries_of
from symmagnus.operators.matrix.perturbation import MatrixOperator
from symmagnus.operators.strings.operator import Strings
from symmagnus.operators.strings.pulses import simplest
from symmagnus.operators.words import State
from symmagnus.picture.dressed import DressedPicture
from symmagnus.runtime.evaluation import Array
from symmagnus.transforms.eigenspaces import Eigenspaces, simplest_entries

_MOST_LEVELS_NAMED = 4


class _CancellingWriter(FormulaWriter):
    """Entries that are added, as for a Pauli string, may cancel once more."""

    def _tidied(self, entry: Entry) -> sp.Expr:
        return super()._tidied({w: in_lowest_terms(self._ring, c) for w, c in entry.items()})


class DressedKernel(MatrixKernel):
    """See `Kernel`. The states of its transitions are the rows of the picture's transform."""

    has_eigenbasis = False
    transform: Eigenspaces

    def __init__(self, picture: DressedPicture) -> None:
        super().__init__(picture)
        self.writer = _CancellingWriter(self.ring, picture.tau)

    def finished(self, operator: MatrixOperator, part: Part) -> Entries:
        return simplest_entries(self.ring, entries_of(operator))

    def user_states(self, state: State) -> list[State]:
        _, weights = self.transform.rows[state[0]]
        return [self.space.states[level] for level in sorted(weights)]

    def place_in_words(self, transition: Transition) -> str:
        states = sorted({*self.user_states(transition.end), *self.user_states(transition.start)})
        labels = [self.space.label(state) for state in states]
        if len(labels) > _MOST_LEVELS_NAMED:
            return f"between eigenstates of H0 that are made of {len(labels)} levels"
        return f"between eigenstates of H0 that are made of {' and '.join(labels)}"

    def levels_joined(self, transition: Transition) -> Hashable:
        return frozenset(map(self._eigenspace, (transition.end, transition.start)))

    def _eigenspace(self, state: State) -> int:
        return self.transform.rows[state[0]][0]

    def can_join(self, end: State, start: State) -> bool:
        return True

    def ratio(self, parts: Sequence[Transition]) -> sp.Expr:
        ring, square = self.ring, Coefficient()
        for part in parts:
            entry = in_lowest_terms(ring, part.coefficient)
            add_product(square, entry, ring.conjugate(entry))
        square = rewritten(ring, in_lowest_terms(ring, ring.reduced(square)), in_sines)
        factors = sp.Mul.make_args(self.writer.write({Wave(): square}))
        powers = [x.as_base_exp() for x in factors if not x.is_number]
        number = sp.sqrt(abs(sp.Mul(*(x for x in factors if x.is_number))))
        size = number if self.transform.is_exact else sp.Rational(f"{float(number):.4g}")
        return modulus(size * sp.Mul(*(x ** (n / 2) for x, n in powers)))

    def rotating_frame(self, terms: Iterable[Entries], order: int) -> LevelRates:
        """A rate for each eigenspace; or, where that would couple subsystems, a frame like H₀."""
        transitions = self._true_transitions(terms)
        frame = self._stilling(transitions, [self._by_eigenspace])
        if self._couples_subsystems(frame):
            return self._stilling(transitions, [self._like_H0, self._by_eigenspace])
        return frame

    def _couples_subsystems(self, frame: LevelRates) -> bool:
        """Whether R, in the user's basis and at a seeded point, is no sum of one-site terms."""
        space = self.space
        if len(space.subsystems) == 1 or not any(frame):
            return False
        entries = self.transform.back(self.ring, self._as_entries(frame))
        R = np.zeros((space.dimension, space.dimension), complex)
        with sampling():
            for (row, column), entry in entries.items():
                R[row, column] = complex(self.writer.value(entry))
                R[column, row] = R[row, column].conjugate()
        return not is_sum_over_sites(R, space.dims)

    def _like_H0(self, state: State) -> Vector:
        """R is H₀ with an unknown for each of its energies, and so adds no coupling of its own."""
        energies = self.diagonal.energies
        return self.ring.frequencies.vector(energies[state[0]] - energies[0])

    def _by_eigenspace(self, state: State) -> Vector:
        """Each eigenspace of H₀ has a rate of its own, and the first stands still."""
        eigenspace = self._eigenspace(state)
        return {eigenspace: fmpq(1)} if eigenspace else {}

    def rotation_in_words(self, frame: LevelRates, name: str) -> str:
        pairs = dict.fromkeys(zip(self.interaction_frame, frame, strict=True))
        rates = (" at ".join(in_message(self.expr(x)) for x in pair) for pair in pairs)
        return f"the frame that turns each eigenvalue of H0: {', '.join(rates)}"

    def as_strings(self, term: Entries) -> Strings:
        return simplest(strings_of_entries(self.algebra, term, self.states)).finished()


def is_sum_over_sites(matrix: Array, dims: Sequence[int]) -> bool:
    """Whether a matrix is, up to rounding, a sum of operators that each act on one subsystem."""
    size = len(matrix)
    rest = matrix - np.trace(matrix) / size * np.eye(size)
    for site, levels in enumerate(dims):
        before, after = prod(dims[:site]), prod(dims[site + 1 :])
        blocks = rest.reshape((before, levels, after) * 2)
        own = np.einsum("aibajb->ij", blocks) / (before * after)
        rest = rest - np.kron(np.kron(np.eye(before), own), np.eye(after))
    return bool(abs(rest).max() <= 1e-9 * abs(matrix).max())
