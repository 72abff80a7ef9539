"""The operators of a result: projected on the sector, written out, and asked about."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, cached_property
from itertools import islice
from typing import Any

import sympy as sp
from flint import fmpq

from symmagnus.algebra.packed import NO_ATOMS, NO_GAPS
from symmagnus.emit.formats.document import MatrixSeries, OperatorSeries
from symmagnus.emit.formula.writer import FormulaWriter
from symmagnus.emit.operator.legend import legend_of
from symmagnus.emit.operator.letters.collective import AXIS_NAMES, Totals, TotalSpin
from symmagnus.emit.operator.letters.lettering import Lettered, Style
from symmagnus.emit.operator.tree import Tree
from symmagnus.emit.operator.writer import OperatorWriter
from symmagnus.errors import BudgetError, ModelError
from symmagnus.expansion.projection import Projection
from symmagnus.findings import first_text
from symmagnus.model.queries import Spellings, read_operator
from symmagnus.model.statement import Statement
from symmagnus.operators.conversions import element
from symmagnus.operators.strings.operator import Algebra, Strings
from symmagnus.operators.words import OperatorSum
from symmagnus.picture.strings import strings_of
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.results.operator_coefficients import coefficient_of, in_basis
from symmagnus.results.operator_sources import OperatorSource, rotation, sources_of

_MOST_IN_A_BLOCK = 8


class Operators:
    """Writes the strings of one algebra, between the states of the model's sector."""

    def __init__(self, statement: Statement, algebra: Algebra, formulas: FormulaWriter) -> None:
        self.statement, self.algebra, self.formulas = statement, algebra, formulas
        self._projection = statement.sector and Projection(statement.sector, algebra)
        shown = self._projection.algebra if self._projection else algebra
        self.writer = OperatorWriter(statement, shown, formulas, self._total_spin)

    def strings(self, operator: OperatorSum) -> Strings:
        expand = self.algebra.ring.atoms.expand
        return strings_of(
            self.algebra, {x: expand(c) for x, c in operator.terms.items()}
        ).finished()

    def projected(self, operator: Strings) -> Strings:
        return self._projection(operator) if self._projection else operator

    def tree(self, operator: Strings) -> Tree:
        shown = self.projected(operator)
        if self._projection:
            shown = self._projection.guarded(
                shown, [x.family[1] for x in self.statement.space.subsystems]
            )
        return self.writer.write(shown)

    def read(self, given: Any, statement: Statement) -> tuple[Strings, Spellings]:
        """`statement` is the model with its own sizes. A total spin has its printed name."""
        more = {}
        if isinstance(given, str) and (sites := self.writer.totals.sites):
            stem, scales = self.writer.total_spin()
            for mark, word in AXIS_NAMES.items() if stem in given else ():
                parts = (self._spin_name(site, word) for site in sites)
                more[f"{stem}_{word}"] = f"({scales.get(mark, 1)}) ({' + '.join(parts)})"
        operator, spellings = read_operator(given, self.statement, statement.space, more)
        return self.strings(operator), spellings

    def _spin_name(self, site: int, component: str) -> str:
        part = self.statement.space.subsystems[site]
        if part.is_fermion:
            return f"S_{component}_{part.orbital}"
        pauli = f"sigma_{component}_{part.name}"
        return f"{pauli}/2" if component in "xyz" else pauli

    def coefficient(self, given: Any, terms: Iterable[Strings], statement: Statement) -> sp.Expr:
        """The coefficient of a user's operator in the sum of some terms, within the sector."""
        asked, spellings = self.read(given, statement)
        if any(
            key != (NO_ATOMS, NO_GAPS) and self.algebra.ring.atoms.expr(key[0]).free_symbols
            for c in asked.terms.values()
            for key in c
        ):
            raise ModelError(f"coefficient of {given}: name the operator alone, with no parameter")
        modes = self.algebra.layout.modes
        writes_n = any(name[0] in "nN" for site in modes for name in spellings.get(site, ()))
        try:
            pairs = (
                self._in_basis(given, [self.projected(asked), self.projected(x)], spellings)
                for x in terms
            )
            entries = [
                coefficient_of(self.algebra.ring, *pair, writes_n=writes_n) for pair in pairs
            ]
        except ModelError as error:
            raise ModelError(f"coefficient of {given!s:.60}: {error}") from None
        return sp.Add(*map(self.formulas.write, entries))

    def _in_basis(
        self, given: Any, pair: list[Strings], spellings: Spellings
    ) -> tuple[Lettered, Lettered]:
        """A question in the total spin is answered in its powers, where the operator has them."""
        writer = self.writer
        if isinstance(given, str) and writer.totals.sites:
            stem, scales = writer.total_spin()
            names_it = re.search(rf"{stem}(?!_?{{?\d)", given)
            for style in (Style("z", "±"), Style("z", "xy")) if names_it else ():
                question, terms = (
                    writer.totals.in_powers(x, {}, style, scales, writer.total_component)
                    for x in pair
                )
                if question and terms and len(question) == 1:
                    return question, terms
        question, terms = in_basis(pair, writer.lettering, spellings)
        return question, terms

    def _total_spin(self, totals: Totals) -> TotalSpin:
        """The user's, if the abbreviations have one; else the first letter that is free."""
        statement, alphabet = self.statement, self.writer.alphabet
        taken = {*statement.variables, *statement.wording.definitions}
        vectors = (alphabet.vector(k) for k, x in enumerate(alphabet.parts) if x.is_spin_like)
        in_use = {vector.stem for vector in vectors if not vector.place.is_written}
        of_modes = {part.family[0] or part.name for part in alphabet.parts if part.is_mode}
        free = []
        for stem in (x for x in "JSLFK" if x not in in_use):
            names = {x: f"{stem}_{word}" for x, word in AXIS_NAMES.items()}
            defined = {axis: name for axis, name in names.items() if name in taken}
            scales = {x: self._scale(name, totals.component(x)) for x, name in defined.items()}
            if defined and all(scales.values()):
                return TotalSpin(stem, scales)
            if not defined and stem not in taken and stem not in of_modes:
                free.append(stem)
        return TotalSpin(next(iter(free), "Lambda"), {})

    def _scale(self, name: str, total: Strings) -> fmpq:
        """How many times the total spin an abbreviation is; zero if it is something else."""
        with suppress(ModelError):
            own = self.projected(
                self.strings(read_operator(name, self.statement, self.statement.space)[0])
            )
            for scale in (fmpq(1), fmpq(2)):
                if not (own + total * -scale).finished():
                    return scale
        return fmpq(0)


class ResultOperators:
    """The limit of one derivation, as operators."""

    def __init__(self, derived: Derivation) -> None:
        self._derived, self.statement = derived, derived.statement
        self.of = cache(lambda source: Operators(source.statement, source.algebra, source.writer))
        self.source = cache(self._source)

    @cached_property
    def _sources(self) -> list[OperatorSource]:
        return list(sources_of(self._derived))

    def _source(self, frame: str) -> OperatorSource:
        *better, last = self._sources
        for source in better:
            with suppress(ModelError):
                for order in range(self._derived.order + 1):
                    source.term(order, frame)
                return source
        return last

    def dressed(self, observable: Any, order: int) -> tuple[OperatorSource, list[Strings]]:
        """The terms of a dressed observable from order 0, and the source that they belong to."""
        source = self.source("lab")
        A, _ = self.of(source).read(observable, self._derived.statement)
        modulation = self._derived.statement.modulation
        if modulation and modulation.kick.terms and any(x[1] != x[2] or x[3] for x in A.terms):
            raise ModelError("with a tone in H0, only a diagonal observable can be dressed")
        halves = A * fmpq(1, 2), A.times_i() * fmpq(-1, 2)
        real, imaginary = (half.plus_adjoint().finished() for half in halves)
        with source.derived.budgeted("the observable was not completed"):
            first, second = (
                list(islice(source.dressed(x), order + 1)) if x else [x] * (order + 1)
                for x in (real, imaginary)
            )
            terms = [(x + y.times_i()).finished() for x, y in zip(first, second, strict=True)]
        return source, terms

    def described(self, name: str, frame: str, highest: int) -> OperatorSeries:
        """The orders of a result as trees, with their legend and a line on what they are."""
        derived, source = self._derived, self.source(frame)
        operators, sector = self.of(source), derived.statement.sector
        terms = [source.term(order, frame) for order in range(highest + 1)]
        with source.derived.budgeted():
            trees = dict(enumerate(map(operators.tree, terms)))
            turning = operators.tree(rotation(source, frame)) if frame == "rotating" else None
        legend = legend_of([*trees.values(), *filter(None, [turning])])
        name_of_frame = f"the {frame} frame"
        if turning is not None:
            R = derived.name_of_rotation
            legend.equations.insert(0, (Tree.of_scalar(sp.Symbol(R)), turning))
            name_of_frame = f"the frame that rotates with {R}"
        origin = derived.method.origin("limit", name_of_frame)
        origin += f", where {' and '.join(sector.equations)}" if sector else ""
        if source.derived is not derived:
            legend.notes.append("It is that of untruncated oscillators, and holds at every n.")
        return OperatorSeries(name, origin, trees, legend, first_text(source.truncation(highest)))

    def block(self, series: OperatorSeries, frame: str) -> MatrixSeries | None:
        """The entries of that operator between the relevant levels, if they are a few."""
        statement, source = self.statement, self.source(frame)
        states, space = statement.relevant_states or (), statement.space
        states = tuple(filter(self._derived.kernel.keeps, states))
        if not statement.relevant_labels or not 0 < len(states) <= _MOST_IN_A_BLOCK:
            return None

        def entries(term: Strings) -> dict[tuple[int, int], sp.Expr]:
            pairs = ((r, c) for r in range(len(states)) for c in range(r + 1))
            found = ((x, element(term, *(states[k] for k in x))) for x in pairs)
            return {x: value for x, entry in found if (value := source.writer.write(entry)) != 0}

        with source.derived.budgeted():
            terms = {n: entries(source.term(n, frame)) for n in series.terms}
        labels = list(map(space.label, states))
        return MatrixSeries(series.name, series.origin, terms, has_poles=True, levels=labels)

    def if_readable(self, name: str, frame: str, highest: int) -> OperatorSeries | None:
        """None where the entries serve better: with no subsystems, or where it outgrows them."""
        statement = self._derived.statement
        if not statement.prints_operators:
            return None
        if statement.jumps or not statement.has_matrix:
            return self.described(name, frame, highest)
        with suppress(BudgetError):
            source = self.source(frame)
            if source.derived is not self._derived or not self._outgrows(source, frame, highest):
                return self.described(name, frame, highest)
        return None

    def _outgrows(self, source: OperatorSource, frame: str, highest: int) -> bool:
        for order in range(1, highest + 1):
            entries = self._derived.term("limit", order, frame).values()
            size = sum(len(c) for entry in entries for c in entry.values())
            if sum(map(len, source.term(order, frame).terms.values())) > max(4 * size, 2000):
                return True
        return False
