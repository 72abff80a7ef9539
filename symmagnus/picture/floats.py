"""The interaction picture of a model of computed floats."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symmagnus.algebra.conjugation import conjugate
from symmagnus.algebra.exact import ROUNDING, SUSPECTED_ROUNDING
from symmagnus.algebra.frequencies import Frequencies
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.errors import ModelError, decay_advice
from symmagnus.model.inputs.float_input import as_fractions, count_nonzeros
from symmagnus.model.statement import Statement
from symmagnus.operators.floats.operator import (
    FloatKey,
    FloatMatrices,
    Stored,
    block_of,
    nonzeros,
    split_number,
)
from symmagnus.operators.matrix.perturbation import Process
from symmagnus.picture.interaction import InteractionPicture, Picture
from symmagnus.runtime.evaluation import Array

# With more couplings a level than this, some two of the other levels are as good as resonant.
_DENSE = 40
_SMALL_BLOCK = 1 / 8
_TILE = 128
_SINGLE_PRECISION = 1e-6
_CONSTANT = FloatKey(sp.S.One, STILL)


class NeedsFractions(Exception):
    """What only the exact engine can do."""


class Rates(NamedTuple):
    """What `Frequencies` does for a frame, where its rates are floats."""

    expr: Any = sp.Float
    constant_part: Any = float


class FloatPicture(Picture):
    """H₀ is the constant diagonal, and a symbol that multiplies a coupling is wholly small.

    Attributes
    ----------
    block
        For each level, the number of its subspace; as in `Separation`, whose rule this follows.
    subspace
        The same, but different for a relevant level and another of its block.
    small_block
        The levels of the smaller of two blocks, if V is dense and those are few.
    leaves_rest_whole
        Whether the levels that are not relevant were made one block, for being densely coupled.
    """

    frequencies = Rates()

    def __init__(self, statement: Statement, tau: sp.Symbol | None = None) -> None:
        super().__init__(statement, tau)
        self.diagonal, self._size = self, self.space.dimension
        H = self._harmonics()
        self._check_hermitian(H)
        V = self._without_H0(H)
        counts = {key: count_nonzeros(x) for key, x in V.items()}
        is_dense = max(counts.values()) > _DENSE * self._size
        self.leaves_rest_whole = is_dense and not self.drives and statement.has_implied_scales
        self.leaves_rest_whole &= statement.scales.cutoff is None
        if self.leaves_rest_whole:
            self.statement = statement.with_scales(blocks=(statement.relevant or (),))
        self._separate()
        # Sparse products win only while they stay sparse.
        is_full = is_dense or self._size < 100 or sum(counts.values()) > self._size**2 / 20
        self.V = {key: _stored(x, is_full=is_full) for key, x in V.items() if counts[key]}
        self.small_block = self._small_block() if is_dense and not self.drives else None
        self.perturbation = FloatMatrices(
            self.ring,
            self.V.items(),
            self.frequency,
            self.is_slow,
            self.small_block,
            has_envelopes=self.has_envelopes,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return FloatPicture, (self.stated, self.tau)

    def _harmonics(self) -> dict[FloatKey, Stored]:
        terms = self.statement.H.floats
        stated = dict(enumerate(x.coefficient for x in terms))
        self._find_atoms(stated, lambda k: sp.conjugate(stated[k], evaluate=False), ())
        atoms = self._atoms
        expanded = [atoms.expand(self.resolved(x)) for x in stated.values()]
        tones = self._tones(expanded)
        if not all(atoms.to_sympy(x).is_number for x in tones):
            raise NeedsFractions("a tone that is not a number")
        frequencies = Frequencies(atoms, [], tones)
        self.ring = self._ring(frequencies, [], [])
        self.tone = cache(lambda tone: float(frequencies.expr(tone)))
        self.drives = sorted({abs(frequencies.pack(x)) for x in tones} - {STILL})
        self._note_monomials(m for x in expanded for y in x for m in self._split_off_tone(y)[1])
        H: dict[FloatKey, Stored] = {}
        for polynomial, (_, matrix) in zip(expanded, terms, strict=True):
            for monomial, weight in polynomial.items():
                tone, rest = self._split_off_tone(monomial)
                for term in sp.Add.make_args(atoms.to_sympy(rest)):
                    number, shape = split_number(term)
                    key, factor = FloatKey(shape, frequencies.pack(tone)), number * float(weight)
                    part = matrix if factor == 1 else matrix * factor
                    H[key] = H[key] + part if key in H else part
        return H

    def _check_hermitian(self, H: dict[FloatKey, Stored]) -> None:
        sizes = {key: _largest(x) for key, x in H.items()}
        if not np.isfinite([*sizes.values()]).all():
            raise ModelError("H has an entry that is not finite")
        self._scale = max([sizes.get(_CONSTANT, 0), *map(self.tone, self.drives)])
        for key, matrix in H.items():
            mirror = H.get(FloatKey(conjugate(key.shape, self._atoms.complex_atoms), -key.tone))
            mirror = matrix * 0 if mirror is None else mirror
            if _asymmetry(matrix, mirror) > float(ROUNDING) * self._size * sizes[key]:
                rows, columns, errors = nonzeros(matrix - mirror.conj().T)
                r, c = (int(x[abs(errors).argmax()]) for x in (rows, columns))
                term = "" if key.shape == 1 else f"in the term with {key.shape}, "
                if key.tone:
                    term += f"at the tone {self.tone(key.tone):g}, "
                entry = f"H[{self.space.labels[r]}, {self.space.labels[c]}] = {matrix[r, c]:.6g}"
                cause = (
                    f"is not real; {decay_advice()}"
                    if r == c and key == _CONSTANT
                    else f"is not the conjugate of its mirror image, {mirror[c, r]:.6g}"
                )
                if r != c and abs(errors).max() < _SINGLE_PRECISION * sizes[key]:
                    cause = (
                        f"is off by {abs(errors).max():.1e}; if that is rounding, pass the mean of "
                        "the matrix and its adjoint"
                    )
                raise ModelError(f"H is not Hermitian: {term}{entry} {cause}")

    def _without_H0(self, H: dict[FloatKey, Stored]) -> dict[FloatKey, Stored]:
        from scipy import sparse

        stated, size = self.statement.H0.diagonal, self._size
        for (shape, tone), x in H.items() if stated is None else ():
            is_constant = shape != 1 and not (tone or shape.has(self.time))
            if is_constant and 0 < count_nonzeros(x) == np.count_nonzero(x.diagonal()):
                raise NeedsFractions(f"an energy that holds {shape}")
        constant = H.get(_CONSTANT, sparse.csr_array((size, size)))
        diagonal = constant.diagonal().real
        energies = diagonal if stated is None else np.array([float(stated[k]) for k in range(size)])
        self.levels = _merged(energies)
        self.energies = self.levels.tolist()
        if isinstance(constant, np.ndarray):
            constant = constant.copy()
            np.fill_diagonal(constant, diagonal - energies)
        else:
            constant = constant - sparse.diags_array(constant.diagonal() - diagonal + energies)
        return H | {_CONSTANT: constant}

    def _separate(self) -> None:
        statement = self.statement
        subspaces = statement.scales.blocks or [statement.relevant or ()]
        self.block = np.full(self._size, len(subspaces))
        for k, levels in enumerate(subspaces):
            self.block[list(levels)] = k
        self.subspace = 2 * self.block
        self.subspace[list(statement.relevant or ())] += 1
        self.noise = float(SUSPECTED_ROUNDING) * max(self._scale, abs(self.levels).max())
        stated = [
            abs(float(x)) for x in (statement.scales.cutoff or 0, *(statement.scales.slow or ()))
        ]
        self._stated = self._implied = max(stated) + self.noise
        if statement.has_implied_scales and statement.scales.cutoff is None:
            self._implied += float(np.ptp(self.levels[list(statement.relevant or ())]))

    def _small_block(self) -> Array | None:
        numbers, counts = np.unique(self.block, return_counts=True)
        has_two = self.statement.scales.blocks is not None and len(numbers) == 2
        is_small = has_two and counts.min() <= _SMALL_BLOCK * self._size
        return np.flatnonzero(self.block == numbers[counts.argmin()]) if is_small else None

    def frequency(self, rows: Array, columns: Array, tone: Frequency) -> Array:
        return self.levels[rows] - self.levels[columns] + self.tone(tone)

    def is_slow(self, rows: Array, columns: Array, tone: Frequency) -> Array:
        statement, size = self.statement, abs(self.frequency(rows, columns, tone))
        is_inside = self.block[rows] == self.block[columns]
        if statement.scales.blocks is None:
            return size <= np.where(is_inside | bool(tone), self._implied, self._stated)
        keeps_tones = statement.scales.slow is None and statement.scales.cutoff is None
        return (is_inside & (keeps_tones or not tone)) | (size <= self._stated)

    def is_slow_by_default(self, frequency: float) -> bool:
        return self._stated < abs(frequency) <= self._implied

    def in_fractions(self, cause: str) -> InteractionPicture:
        energies = self.statement.H0.diagonal or dict(enumerate(self.energies))
        return InteractionPicture(as_fractions(self.statement, cause, energies), self.tau)

    def H0_diagonal(self) -> list[sp.Expr]:
        return list(map(sp.Float, self.energies))

    def notes(self) -> Iterator[str]:
        if self.leaves_rest_whole:
            yield "The levels that are not relevant form one block, as they are densely coupled."

    def processes(self, steps: int) -> Iterator[Process]:
        """The processes of one step with the least and the greatest frequency, slow and fast."""
        relevant = self.statement.relevant
        for key, matrix in self.V.items():
            rows, columns, _ = nonzeros(matrix)
            size, slow = (f(rows, columns, key.tone) for f in (self.frequency, self.is_slow))
            matters = np.isin(rows, relevant) if relevant else True
            for is_slow, chosen in ((True, slow & matters), (False, ~slow)):
                ranked = np.flatnonzero(chosen)[np.argsort(abs(size[chosen]))]
                for k in ranked[[0, -1]] if len(ranked) else ():
                    yield Process(1, (rows[k], columns[k]), size[k], is_slow)


def _stored(matrix: Stored, *, is_full: bool) -> Stored:
    from scipy import sparse

    return block_of(matrix, slice(None), slice(None)) if is_full else sparse.csr_array(matrix)


def _largest(matrix: Stored) -> float:
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    return float(np.max([(x.max(initial=0), -x.min(initial=0)) for x in parts]))


def _asymmetry(matrix: Stored, mirror: Stored) -> float:
    if not (isinstance(matrix, np.ndarray) and isinstance(mirror, np.ndarray)):
        return _largest(matrix - mirror.conj().T)
    # By tiles, since a whole transpose does not fit the cache.
    tiles = [slice(k, k + _TILE) for k in range(0, len(matrix), _TILE)]
    pairs = ((x, y) for k, x in enumerate(tiles) for y in tiles[k if matrix is mirror else 0 :])
    return max(abs(matrix[x, y] - mirror[y, x].conj().T).max() for x, y in pairs)


def _merged(energies: Array) -> Array:
    """Those that differ only by rounding are made equal."""
    order = np.argsort(energies)
    ranked = energies[order]
    is_new = np.diff(ranked, prepend=-np.inf) > float(ROUNDING) * abs(ranked).max()
    merged = np.empty_like(energies)
    merged[order] = ranked[is_new][np.cumsum(is_new) - 1]
    return merged
