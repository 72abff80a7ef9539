"""Lifts a model whose H₀ is not diagonal to a space in which it is.

The rows of the projectors of H₀, stacked, are an isometry W. The engine works on W V W†, where each
row has the energy of its projector, and W† · W brings any result back to the user's basis.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import floor, log10

import numpy as np
import sympy as sp
from flint import fmpq

from symmagnus.algebra.atoms import Atoms
from symmagnus.algebra.coefficients import Coefficient, Ring, add_product
from symmagnus.algebra.lowest_terms import in_lowest_terms, in_sines, lowest_terms, rewritten
from symmagnus.algebra.names import nodes_in
from symmagnus.algebra.packed import NO_GAPS
from symmagnus.algebra.span import add_to, combination
from symmagnus.algebra.waves import Entry
from symmagnus.errors import ModelError
from symmagnus.model.statement import StatedOperator, Statement
from symmagnus.notation.space import Space, numbered
from symmagnus.operators.matrix.entries import Entries, is_listed
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.runtime.evaluation import Array
from symmagnus.transforms.spectral import Eigenspace, Spectral
from symmagnus.transforms.transform import ExactMatrix, Transform

_MOST_ROWS = 1500
# What an eigenvector in floating point leaves of a number.
_DIGITS = 13


class Eigenspaces(Transform):
    """See `Transform`. H₀ and V are given with all their entries.

    Attributes
    ----------
    rows
        Of W, each with the number of its eigenspace.
    is_exact
        False if some eigenvalues were found in floating point.
    """

    def __init__(self, given: Statement, atoms: Atoms, H0: ExactMatrix, V: ExactMatrix) -> None:
        self._given, self._atoms = given, atoms
        self._spaces = self._eigenspaces(H0)
        self.is_exact = all(space.is_exact for space in self._spaces)
        self.rows = [(k, row) for k, space in enumerate(self._spaces) for row in space.rows]
        if len(self.rows) > _MOST_ROWS:
            raise ModelError("H0 mixes too many levels; write the model in its eigenbasis")
        super().__init__(self._lifted(V))

    def _eigenspaces(self, H0: ExactMatrix) -> list[Eigenspace]:
        atoms, given = self._atoms, self._given
        try:
            spaces = list(Spectral(atoms, written_roots(given)).of(H0, given.space.dimension))
        except ModelError as error:
            raise ModelError(f"H0: {error}; give them numbers, or leave a term out of H0") from None
        for monomial in (m for space in spaces for m in space.value):
            if atoms.conjugate(monomial).keys() != {monomial}:
                raise ModelError("H0: an eigenvalue is linear in a cosine; give that a symbol")
        return spaces

    def _rows_of(self, levels: tuple[int, ...], key: str) -> tuple[int, ...]:
        """The rows that some of the user's levels become. `key` says where those were listed."""
        for block in (x.block for x in self._spaces):
            if not ({*block} <= {*levels} or {*block}.isdisjoint(levels)):
                names = "; ".join(self._given.space.labels[k] for k in block[:8])
                raise ModelError(f"{key}: H0 mixes the levels {names}, so list all of them or none")
        return tuple(k for k, (_, row) in enumerate(self.rows) if row.keys() <= {*levels})

    def _lifted(self, V: ExactMatrix) -> Statement:
        given, write = self._given, self._atoms.to_sympy
        lifted, energies = self.forth(V), [self._spaces[k].value for k, _ in self.rows]
        if not self.is_exact:
            lifted = _without_noise(lifted)
        lower = {key: x for key, x in lifted.items() if is_listed(key)}
        for k, energy in enumerate(energies):
            lower[k, k] = combination([(1, lower.get((k, k), {})), (1, energy)])
        H = {(c, r): self._atoms.conjugated(x) for (r, c), x in lower.items()} | lower
        relevant = None
        if given.relevant_states:
            relevant = self._rows_of(given.relevant or (), "relevant")
        blocks = given.scales.blocks
        return replace(
            given.with_scales(blocks=blocks and tuple(self._rows_of(x, "blocks") for x in blocks)),
            space=Space.of_levels(numbered(len(energies))),
            H=StatedOperator({key: write(H[key]) for key in sorted(H) if H[key]}),
            H0=StatedOperator.of_energies(dict(enumerate(map(write, energies)))),
            relevant=relevant,
            is_rounded=given.is_rounded or not self.is_exact,
        )

    def forth(self, matrix: ExactMatrix) -> ExactMatrix:
        atoms, holders = self._atoms, defaultdict(list)
        for k, (_, row) in enumerate(self.rows):
            for level, weight in row.items():
                holders[level].append((k, weight))
        half: ExactMatrix = defaultdict(dict)
        for (i, j), value in matrix.items():
            for a, weight in holders[i]:
                add_to(half[a, j], atoms.multiply(weight, value))
        whole: ExactMatrix = defaultdict(dict)
        for (a, j), value in half.items():
            for b, weight in holders[j]:
                add_to(whole[a, b], atoms.multiply(value, atoms.conjugated(weight)))
        return {key: x for key in sorted(whole) if (x := lowest_terms(atoms, whole[key]))}

    def back(self, ring: Ring, entries: Entries) -> Entries:
        rows, whole = [row for _, row in self.rows], dict(entries)
        for (a, b), entry in entries.items():
            if a != b:
                whole[b, a] = {
                    w._replace(frequency=-w.frequency): ring.conjugate(c) for w, c in entry.items()
                }
        half: dict[Position, Entry] = defaultdict(lambda: defaultdict(dict))
        for (a, b), entry in whole.items():
            for j, weight in rows[b].items():
                for wave, coefficient in entry.items():
                    add_product(half[a, j][wave], coefficient, ring.coefficient(weight))
        result: dict[Position, Entry] = defaultdict(lambda: defaultdict(dict))
        for (a, j), entry in half.items():
            for i in (i for i in rows[a] if is_listed((i, j))):
                mirror = ring.coefficient(ring.atoms.conjugated(rows[a][i]))
                for wave, coefficient in entry.items():
                    add_product(result[i, j][wave], mirror, coefficient)
        found = simplest_entries(ring, dict(sorted(result.items())))
        if not self.is_exact:
            return _rounded(found)
        return {
            key: {w: rewritten(ring, c, in_sines) for w, c in x.items()} for key, x in found.items()
        }

    def at(self, values: Mapping[sp.Expr, sp.Expr]) -> Array:
        W = np.zeros((len(self.rows), self._given.space.dimension), complex)
        for k, (_, row) in enumerate(self.rows):
            for level, weight in row.items():
                W[k, level] = complex(self._atoms.to_sympy(weight).xreplace(values))
        return W


def written_roots(statement: Statement) -> set[sp.Expr]:
    """The sums that stand under a square root in a model."""
    written = (
        *statement.H_scalars,
        *(statement.scales.slow or ()),
        *statement.wording.abbreviations.values(),
    )
    roots = (x for x in nodes_in(written) if x.is_Pow and x.exp.is_Rational and x.exp.q == 2)
    return {x.base for x in roots if x.base.is_Add}


def simplest_entries(ring: Ring, entries: Entries) -> Entries:
    """Some entries in lowest terms, with the roots of H₀ too, and without those that are zero."""
    simplest = {}
    for position, entry in entries.items():
        waves = {wave: in_lowest_terms(ring, ring.reduced(c)) for wave, c in entry.items()}
        if any(waves.values()):
            simplest[position] = {wave: c for wave, c in waves.items() if c}
    return simplest


def _without_noise(matrix: ExactMatrix) -> ExactMatrix:
    """A coupling that a symmetry forbids must stay zero."""
    noise = max((abs(c) for x in matrix.values() for c in x.values()), default=0) / 10**_DIGITS
    return {key: {m: c for m, c in x.items() if abs(c) > noise} for key, x in matrix.items()}


def _rounded(entries: Entries) -> Entries:
    """Some entries, with their numbers cut to the digits that mean something."""
    numbers = [
        abs(x.coeffs()[0]) for entry in entries.values() for c in entry.values() for x in c.values()
    ]
    step = fmpq(10) ** (floor(log10(max(numbers, default=fmpq(1)))) - _DIGITS)

    def short(coefficient: Coefficient) -> Coefficient:
        plain = (key for key, x in coefficient.items() if key[1] == NO_GAPS and x.is_constant())
        counts = {key: (coefficient[key].coeffs()[0] / step).round() for key in plain}
        rounded = {key: 0 * coefficient[key] + n * step for key, n in counts.items()}
        return {key: x for key, x in (coefficient | rounded).items() if x}

    return {
        key: {w: x for w, c in entry.items() if (x := short(c))} for key, entry in entries.items()
    }
