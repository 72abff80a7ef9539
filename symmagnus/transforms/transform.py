"""A change of basis that is made before the recursion, and undone in its results."""

from collections.abc import Mapping

import sympy as sp

from symmagnus.algebra.coefficients import Ring
from symmagnus.algebra.relations import Polynomial
from symmagnus.model.statement import Statement
from symmagnus.operators.matrix.entries import Entries
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.runtime.evaluation import Array

ExactMatrix = dict[Position, Polynomial]


class Transform:
    """A map W from the user's levels to those that the engine works on. This one changes nothing.

    Attributes
    ----------
    statement
        The model in the new basis, where its H₀ is diagonal.
    """

    def __init__(self, statement: Statement) -> None:
        self.statement = statement

    def forth(self, matrix: ExactMatrix) -> ExactMatrix:
        """W A W†, for an operator of the user's."""
        return matrix

    def back(self, ring: Ring, entries: Entries) -> Entries:
        """W† A W, for a Hermitian result."""
        return entries

    def at(self, values: Mapping[sp.Expr, sp.Expr]) -> Array | None:
        """W in numbers; None if it is the identity."""
        return None
