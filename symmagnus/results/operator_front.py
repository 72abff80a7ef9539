"""Operator: a result, or a dressed observable, as a user holds it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from operator import add
from typing import Any

import sympy as sp

from symmagnus.emit.formats.notebook import notebook_operator
from symmagnus.emit.formula.latex import without_hints
from symmagnus.emit.operator.legend import legend_of
from symmagnus.emit.operator.spelling import LatexOperators, UnicodeOperators
from symmagnus.emit.operator.tree import Named, Tree
from symmagnus.findings import warn
from symmagnus.model.inputs.subsystems import sizes_by_site
from symmagnus.model.statement import Statement
from symmagnus.notation.space import Space
from symmagnus.operators.conversions import all_entries, element
from symmagnus.operators.strings.operator import Strings
from symmagnus.operators.words import State
from symmagnus.results.model import dense
from symmagnus.results.operator_sources import OperatorSource
from symmagnus.results.operators import Operators


class Operator:
    """A sum of orders, in the model's own operators. `str` and `latex` write it out.

    With a `sector`, all but `entry` and `matrix` give the part within it.
    """

    def __init__(
        self,
        terms: Mapping[int, Strings],
        source: OperatorSource,
        operators: Operators,
        statement: Statement,
        remake: Callable[[], "Operator"],
    ) -> None:
        self._remake = remake
        self._terms, self._operators, self._statement = terms, operators, statement
        self._budgeted = source.derived.budgeted
        self._derived = source.derived
        warn(source.truncation(max(terms)), stacklevel=3)

    def __reduce__(self) -> tuple[Any, ...]:
        """As a result does, it is pickled as the request that made it, and is derived afresh."""
        return self._remake, ()

    @cached_property
    def _tree(self) -> Tree:
        with self._budgeted():
            return reduce(add, map(self._operators.tree, self._terms.values()))

    def __str__(self) -> str:
        return UnicodeOperators().operator(self._tree)

    @cached_property
    def _totals(self) -> list[tuple[Tree, Tree]]:
        """The meaning of each total spin that it has and the model has not."""
        equations = legend_of([self._tree]).equations
        return [x for x in equations if isinstance(x[0].root.terms[0].factors[0], Named)]

    def __repr__(self) -> str:
        lines = (" = ".join(map(UnicodeOperators().operator, sides)) for sides in self._totals)
        return "\n  with ".join([str(self), *lines])

    def latex(self) -> str:
        """Without dollar signs."""
        return without_hints(LatexOperators().operator(self._tree))

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        return notebook_operator(self._tree, "", self._totals)

    def coefficient(self, operator: Any) -> sp.Expr:
        """The coefficient of an operator such as ``"a†^2 a^2"``, ``"sigma_z n"`` or ``"J_x^2"``.

        Its words choose the basis: normal order for a†a, and powers for n; 1 and σz for σz; 1 and
        n for an atom's n; every level's own projector for a ket-bra. A subsystem that it does not
        name has the basis in which the model was written.
        """
        with self._budgeted():
            return self._operators.coefficient(operator, self._terms.values(), self._statement)

    def entry(self, row: Any, column: Any) -> sp.Expr:
        """⟨row|A|column⟩, for labels such as ``"g,1000"``."""
        kets, bras = map(self._operators.statement.space.state_of, (row, column))
        with self._budgeted():
            entries = (element(term, kets, bras) for term in self._terms.values())
            return sp.Add(*map(self._operators.formulas.write, entries))

    def matrix(self, sizes: Any = None) -> sp.Matrix:
        """Its entries on the kept levels. Untruncated oscillators need `sizes`."""
        if self._statement.jumps:
            kept = self._derived.matrices(sizes).kernel
            space, states = kept.space, kept.states
        else:
            space = self._statement.space.resized(sizes_by_site(self._statement.space, sizes))
            states = space.states
        with self._budgeted():
            return matrix_of(self._terms.values(), self._operators, space, states)

    def to_sympy(self) -> Any:
        """This operator in SymPy's bosons, fermions and Paulis; with no subsystems, a matrix."""
        if not self._statement.space.subsystems[0].name:
            return self.matrix()
        from symmagnus.emit.operator.spelling.quantum import SympyOperators

        writer, projected = self._operators.writer, self._operators.projected
        with self._budgeted():
            sums = [writer.write_in_normal_order(projected(x)) for x in self._terms.values()]
        return sp.Add(*map(SympyOperators(writer.alphabet).operator, sums))


def matrix_of(
    terms: Iterable[Strings],
    operators: Operators,
    space: Space,
    states: Sequence[State] | None = None,
) -> sp.Matrix:
    """The sum of some terms between some states of a space; by default, between them all."""
    rows = {space.index[state]: row for row, state in enumerate(states or space.states)}
    parts = defaultdict(list)
    for term in terms:
        for (row, column), entry in all_entries(term, space.dims).items():
            if row in rows and column in rows:
                parts[rows[row], rows[column]].append(operators.formulas.write(entry))
    return dense({position: sp.Add(*values) for position, values in parts.items()}, len(rows))
