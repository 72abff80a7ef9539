"""Finished matrix entries: coefficients times real or complex functions of t and τ."""

from typing import NamedTuple

import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, accumulate
from symmagnus.algebra.frequencies import Frequency
from symmagnus.algebra.operator import Operator


class Wave(NamedTuple):
    """e^{i frequency t}, times a function of the window length τ.

    That function is sinc(beat τ/2) for `power` −1, and otherwise τ^power times the cosine (even
    powers) or sine (odd powers) of beat τ/2. The limit has power 0 and beat 0 throughout.
    """

    frequency: Frequency
    power: int = 0
    beat: Frequency = 0

    @property
    def shape(self) -> sp.FunctionClass:
        return sp.sinc if self.power < 0 else sp.sin if self.power % 2 else sp.cos


Entry = dict[Wave, Coefficient]
# The entries of a Hermitian matrix with row >= column.
Entries = dict[tuple[int, int], Entry]


class Weight(NamedTuple):
    """How much of one entry goes into a sum: a rational number, perhaps times i."""

    position: tuple[int, int]
    size: fmpq = fmpq(1)
    is_imaginary: bool = False


Weights = list[Weight]


def add_wave(entry: Entry, wave: Wave, coefficient: Coefficient) -> None:
    accumulate(entry.setdefault(wave, {}), coefficient)


def entries_of(operator: Operator) -> Entries:
    entries: Entries = {}
    for (row, column, frequency), coefficient in operator.harmonics.items():
        if row >= column:
            entries.setdefault((row, column), {})[Wave(frequency)] = coefficient
    return entries
