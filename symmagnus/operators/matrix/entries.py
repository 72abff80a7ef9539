"""Finished Hermitian matrices. They list the entries on and below the diagonal."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Ring, scaled
from symmagnus.algebra.conjugation import conjugate
from symmagnus.algebra.packed import NO_ATOMS, Frequency
from symmagnus.algebra.waves import Entry, Wave, add_wave
from symmagnus.operators.matrix.harmonics import Harmonics, Position
from symmagnus.operators.words import StatePair

Entries = dict[Position, Entry]


class Weight(NamedTuple):
    """How much of the entry between two states goes into a sum: a fraction, perhaps times i."""

    position: StatePair
    size: fmpq = fmpq(1)
    is_imaginary: bool = False


Weights = list[Weight]


def is_listed(position: Position | StatePair) -> bool:
    row, column = position
    return row >= column  # type: ignore[operator]


def entries_of(operator: Harmonics[Frequency]) -> Entries:
    entries: Entries = {}
    for levels, frequency, coefficient in operator:
        if is_listed(levels):
            entries.setdefault(levels, {})[Wave(frequency)] = coefficient
    return entries


def harmonics_of(ring: Ring, entries: Entries) -> Harmonics[Frequency]:
    waves = ((key, x) for key, entry in entries.items() for x in entry.items())
    return Harmonics(ring, {(*key, wave.frequency): c for key, (wave, c) in waves}).mirrored()


def weighted_sum(ring: Ring, entries: Mapping[StatePair, Entry], weights: Weights) -> Entry:
    total: Entry = {}
    for position, weight, is_imaginary in weights:
        for wave, coefficient in entries.get((max(position), min(position)), {}).items():
            if not is_listed(position):
                wave = wave._replace(frequency=-wave.frequency)
                coefficient = ring.conjugate(coefficient)
            unit = ring.atoms.i if is_imaginary else NO_ATOMS
            add_wave(total, wave, scaled(coefficient, weight, unit))
    return total


def completed(ring: Ring, listed: Mapping[Position, sp.Expr]) -> dict[Position, sp.Expr]:
    """The formulas of all the entries."""
    complex_atoms = ring.atoms.complex_atoms
    return {(c, r): conjugate(x, complex_atoms) for (r, c), x in listed.items() if r != c} | {
        **listed
    }
