"""The picture of a model whose H₀ is not diagonal."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symmagnus.algebra.span import combination
from symmagnus.errors import ModelError
from symmagnus.model.hermiticity import lower_half
from symmagnus.model.statement import Statement
from symmagnus.operators.words import Matrix
from symmagnus.picture.interaction import Beat, InteractionPicture, Picture, with_scales_kept
from symmagnus.transforms.eigenspaces import Eigenspaces
from symmagnus.transforms.transform import ExactMatrix


class DressedPicture(Picture):
    """Its `statement` and `space` are the user's, and the engine works in `diagonal`."""

    transform: Eigenspaces

    def __init__(self, statement: Statement, tau: sp.Symbol | None = None) -> None:
        super().__init__(statement, tau)
        H, stated = statement.H.entries or {}, statement.H0.mixing or {}
        self._find_atoms(H, lambda key: H.get(key[::-1], sp.S.Zero), ())
        if any(x.has(self.time) for x in stated.values()):
            raise ModelError("an H0 that is not diagonal must be constant: no tone, no moving gap")
        V, H0 = self._whole(H), self._whole(stated, "H0: ")
        for key, value in H0.items():
            V[key] = combination([(1, V.get(key, {})), (-1, value)])
        self.transform = Eigenspaces(statement, self._atoms, H0, V)
        self.diagonal = diagonal = InteractionPicture(
            self.transform.statement,
            self.tau,
            atoms=self._atoms,
            in_divisors=self._energies_in_divisors(),
        )
        # What has no levels in it is the same in both pictures.
        self.ring, self.drives = diagonal.ring, diagonal.drives
        self.scales, self.stated_scales = diagonal.scales, diagonal.stated_scales
        self.monomials, self.has_envelopes = diagonal.monomials, diagonal.has_envelopes

    def __reduce__(self) -> tuple[Any, ...]:
        return DressedPicture, (self.statement, self.tau)

    def _whole(self, matrix: Matrix, place: str = "") -> ExactMatrix:
        try:
            resolved = {key: self.resolved(x) for key, x in matrix.items()}
            lower = lower_half(resolved, self._atoms, self.statement)
        except ModelError as error:
            raise ModelError(f"{place}{error}") from None
        return {(c, r): self._atoms.conjugated(x) for (r, c), x in lower.items()} | lower

    def beats(self, most_steps: int) -> Iterator[Beat]:
        return self.diagonal.beats(most_steps)

    def H0_diagonal(self) -> list[sp.Expr]:
        return self.diagonal.H0_diagonal()

    def substituted(self, where: Mapping[sp.Expr, sp.Expr], steps: int) -> Picture:
        return with_scales_kept(self, where, steps)
