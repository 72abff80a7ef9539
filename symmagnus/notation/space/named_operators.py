"""How a subsystem lists its operators, each with the names that it goes by."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import sympy as sp

from symmagnus.operators.words import Local

# An operator on one subsystem, as a weighted sum.
LocalTerms = list[tuple[Local, sp.Expr]]


class Rank(IntEnum):
    """How strong a claim on a name is. Where two subsystems share a name, the lower rank has it.

    From USUAL on, a name is also a plausible parameter, and the text decides.
    """

    OWN = 0  # made of the subsystem's name, as b_dag is for b
    GENERIC = 1  # what any subsystem of the kind calls it, as sigma_x or sigma_x_q1
    BY_LABEL = 2  # with only a part of the subsystem's name, as sigma_x_1 is for q1
    USUAL = 3
    RARE = 4
    RAREST = 5


class NamedOperator(NamedTuple):
    """Some names of one operator. Its terms are built only when a text uses it."""

    rank: Rank
    names: list[str]
    terms: Callable[[], LocalTerms]


def single(local: Local) -> Callable[[], LocalTerms]:
    """The `terms` of an operator that is one ket-bra or one product of ladder operators."""
    return lambda: [(local, sp.S.One)]


def subscripted(stems: list[str], *subscripts: str) -> list[str]:
    """Each stem with each subscript, as in n_a. An empty subscript leaves the stem bare."""
    return [f"{stem}_{below}" if below else stem for stem in stems for below in subscripts]


def adjoint_names(name: str) -> list[str]:
    """The names of a mode's raising operator, given that of its lowering operator."""
    return [name + end for end in ("dag", "_dag", "_dagger", "_plus")]
