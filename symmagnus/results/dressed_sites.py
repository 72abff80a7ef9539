"""The operators of a model whose H₀ mixes levels only within single subsystems, for every n.

Each such subsystem is lifted on its own, as `Eigenspaces` lifts a whole matrix.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice, product

import sympy as sp

from symmagnus.algebra.atoms import Atoms
from symmagnus.errors import ModelError
from symmagnus.findings import Finding
from symmagnus.model.statement import StatedOperator, Statement
from symmagnus.notation.space import Multilevel, Space, numbered
from symmagnus.operators.strings.layout import String
from symmagnus.operators.strings.operator import Algebra, Strings
from symmagnus.operators.strings.pulses import linearly
from symmagnus.operators.words import Local, OperatorSum, Word, is_diagonal
from symmagnus.picture.strings import StringPicture, layout_of, strings_of
from symmagnus.results.derivation.derivation import Derivation, derivation_for
from symmagnus.transforms.eigenspaces import written_roots
from symmagnus.transforms.spectral import Spectral

_Rows = list[dict[int, sp.Expr]]


class FromDressedSites:
    """See `OperatorSource`. It has the lab frame alone. `statement` has no sizes."""

    def __init__(self, statement: Statement, truncated: Derivation, max_terms: int) -> None:
        assert statement.H.operator and statement.H0.operator
        if statement.has_implied_scales and len(statement.relevant_states or ()) > 1:
            raise ModelError("the relevant levels, which decide what is slow, are not lifted")
        H0, self._atoms, self.statement = statement.H0.operator, truncated.ring.atoms, statement
        sites = {site for word in H0.terms if not is_diagonal(word) for site, _ in word}
        if any(statement.space.subsystems[k].is_mode for k in sites) or any(
            len(word) > 1 and sites & dict(word).keys() for word in H0.terms
        ):
            raise ModelError("H0 mixes the levels of several subsystems")
        self._rows, energies = dict[int, _Rows](), []
        for site in sites:
            energies += self._diagonalised(site, H0, self._atoms)
        large = OperatorSum.total(
            [H0.where(lambda x: not sites & dict(x).keys()), OperatorSum(energies)]
        )
        V = OperatorSum.total([statement.H.operator, H0.scaled(sp.S.NegativeOne)])
        parts = (
            Multilevel(x.name, numbered(len(self._rows[k]))) if k in sites else x
            for k, x in enumerate(statement.space.subsystems)
        )
        lifted = replace(
            statement,
            space=Space(tuple(parts)),
            H=StatedOperator(operator=OperatorSum.total([large, self._lifted(V)])),
            H0=StatedOperator(operator=large),
            relevant_states=None,
            sector=None,
        )
        picture = StringPicture(lifted, truncated.picture.tau, is_freed=True)
        self.derived = derivation_for(picture, truncated.order, max_terms)
        self.writer, self._lifted_algebra = self.derived.kernel.writer, picture.algebra
        self.algebra = Algebra(layout_of(statement.space), picture.algebra.ring)
        self._image, self.term = cache(self._in_own_basis), cache(self._term)

    def _diagonalised(self, site: int, H0: OperatorSum, atoms: Atoms) -> list[tuple[Word, sp.Expr]]:
        own = ((x[0][1], c) for x, c in H0.terms.items() if x and x[0][0] == site)
        size = self.statement.space.dims[site]
        matrix = {key: atoms.expand(x) for key, x in OperatorSum.on(0, own).matrix((size,)).items()}
        spaces = list(Spectral(atoms, written_roots(self.statement)).of(matrix, size))
        if not all(x.is_exact for x in spaces):
            raise ModelError("H0 has no exact eigenvalues")
        rows = [(x.value, row) for x in spaces for row in x.rows]
        self._rows[site] = [{k: atoms.to_sympy(x) for k, x in row.items()} for _, row in rows]
        return [(((site, Local.ketbra(k, k)),), atoms.to_sympy(x)) for k, (x, _) in enumerate(rows)]

    def _mirror(self, value: sp.Expr) -> sp.Expr:
        return self._atoms.to_sympy(self._atoms.conjugated(self._atoms.expand(value)))

    def _lifted(self, operator: OperatorSum) -> OperatorSum:
        def images(site: int, x: Local) -> list[tuple[Local, sp.Expr]]:
            if site not in self._rows:
                return [(x, sp.S.One)]
            return [
                (Local.ketbra(a, b), left[x.left] * self._mirror(right[x.right]))
                for (a, left), (b, right) in product(enumerate(self._rows[site]), repeat=2)
                if x.left in left and x.right in right
            ]

        return OperatorSum(
            (
                tuple((k, x) for (k, _), (x, _) in zip(word, choice, strict=True)),
                sp.Mul(c, *(y for _, y in choice)),
            )
            for word, c in operator.terms.items()
            for choice in product(*(images(*factor) for factor in word))
        )

    def _in_own_basis(self, string: String) -> Strings:
        ring, terms = self.algebra.ring, defaultdict[String, sp.Expr](int)

        def images(site: int, a: int, b: int) -> list[tuple[tuple[int, int, int], sp.Expr]]:
            if site not in self._rows:
                return [((site, a, b), sp.S.One)]
            pairs = product(self._rows[site][a].items(), self._rows[site][b].items())
            return [((site, i, j), self._mirror(x) * y) for (i, x), (j, y) in pairs]

        for choice in product(*(images(*x) for x in self._lifted_algebra.layout.factors(string))):
            own = self.algebra.layout.string((x for x, _ in choice), string[3])
            terms[own] += sp.Mul(*(x for _, x in choice))
        return Strings(
            self.algebra, {x: ring.coefficient(ring.atoms.expand(c)) for x, c in terms.items()}
        )

    def _term(self, order: int, frame: str) -> Strings:
        if frame != "lab":
            raise ModelError("only the entries have this frame")
        term = self.derived.term("limit", order, frame)
        return linearly(self._image, term, self.algebra).finished()

    def dressed(self, observable: Strings) -> Iterator[Strings]:
        ring, layout = self.algebra.ring, self.algebra.layout

        def image(string: String) -> Strings:
            word = tuple((k, Local.ketbra(i, j)) for k, i, j in layout.factors(string))
            terms = self._lifted(OperatorSum([(word, sp.S.One)])).terms.items()
            found = strings_of(self._lifted_algebra, {x: ring.atoms.expand(c) for x, c in terms})
            return Strings(
                found.algebra, {(*x[:3], *string[3:]): c for x, c in found.terms.items()}
            )

        A = linearly(image, observable, self._lifted_algebra)
        yield observable
        for term in islice(self.derived.method.dressed(A), 1, None):
            yield linearly(self._image, term, self.algebra)

    def truncation(self, order: int) -> Iterator[Finding]:
        return iter(())
