"""Writes an operator as a tree: in the user's letters, shortened by rewrites, and then checked."""

from collections import ChainMap
from collections.abc import Callable, Sequence
from functools import cache, cached_property

from symmagnus.algebra.waves import Wave
from symmagnus.emit.formula.abbreviations import Abbreviations
from symmagnus.emit.formula.plain import plain_formula
from symmagnus.emit.formula.samples import Sample, report_mismatch
from symmagnus.emit.formula.writer import FormulaWriter
from symmagnus.emit.operator.check.comparison import equals_strings, has_distinct_names
from symmagnus.emit.operator.letters.alphabet import Alphabet
from symmagnus.emit.operator.letters.collective import Totals, TotalSpin
from symmagnus.emit.operator.letters.dot_products import DotProducts
from symmagnus.emit.operator.letters.lettering import Lettering, Style
from symmagnus.emit.operator.rewrites import REWRITES, Draft, Rewrite, Tools, first_draft
from symmagnus.emit.operator.spelling import UnicodeOperators
from symmagnus.emit.operator.terms.grouping import grouped, with_common_factor
from symmagnus.emit.operator.terms.items import Item, Itemiser, ItemPart
from symmagnus.emit.operator.terms.lattice import Lattice
from symmagnus.emit.operator.terms.long_numbers import with_numbers_placed
from symmagnus.emit.operator.terms.ordering import Ordering, term_order
from symmagnus.emit.operator.terms.pairs import with_adjoints, with_spins_summed, with_total_numbers
from symmagnus.emit.operator.terms.scalars import Parting, Scalars
from symmagnus.emit.operator.tree import Factors, Named, Number, Sum, Term, Tree, nodes_in
from symmagnus.errors import ModelError
from symmagnus.model.statement import Statement
from symmagnus.operators.strings.operator import Algebra, Strings

# The handicaps of an n where the user wrote a†a, and of a σy on levels such as g and r, where
# authors differ on its sign.
_NEW_NUMBER, _DOUBTFUL_SIGN = 1.35, 3.0
# Past this many fractions, drafts are compared by that count, and only the best is written out.
_MANY_FRACTIONS = 150


class OperatorWriter:
    """Writes the operators of one algebra. `total_spin` finds a name for the total spin."""

    def __init__(
        self,
        statement: Statement,
        algebra: Algebra,
        formulas: FormulaWriter,
        total_spin: Callable[[Totals], TotalSpin],
    ) -> None:
        self.alphabet = alphabet = Alphabet(statement, algebra.layout)
        self.lettering = Lettering(alphabet, algebra.ring)
        self._dots = DotProducts(alphabet, algebra)
        self.totals = Totals(self.lettering, self._dots, algebra)
        self.total_spin = cache(lambda: total_spin(self.totals))
        self.total_component = cache(self._total_component)
        self._formulas, self._has_decimals = formulas, statement.wording.has_decimals
        numbers = list(map(alphabet.number_symbol, algebra.layout.modes))
        self._scalars = Scalars(algebra.ring, formulas, numbers, has_decimals=self._has_decimals)
        abbreviations = Abbreviations(statement.wording.abbreviations)
        self.abbreviated = cache(abbreviations)
        self._itemised = Itemiser(alphabet, self._scalars, self.abbreviated)
        self._ordering, self._speller = Ordering(statement), UnicodeOperators()
        self.lattice = Lattice(statement, self._ordering)
        # The stand-ins of the formula writer may still grow in number.
        meanings = ChainMap(abbreviations.meanings, formulas.meanings)
        self.sample = Sample(algebra.ring.atoms.complex_atoms, meanings)

    @cached_property
    def _tools(self) -> Tools:
        return Tools(self.lettering, self._dots, self.totals, self.total_spin, self.total_component)

    def write(self, operator: Strings, rewrites: Sequence[Rewrite] = REWRITES) -> Tree:
        """An operator as a physicist would write it."""
        if not operator:
            return Tree(Sum(()))
        # Two drafts often come to the same parts, which are then grouped only once.
        grouped_once = cache(self._grouped)

        @cache
        def written(draft: Draft) -> tuple[Sum, int]:
            return grouped_once(
                self._itemised.parts(draft.terms, draft.parting, is_normal=draft.is_normal)
            )

        draft = first_draft(operator, self._tools)
        for rewrite in rewrites:
            for proposal in rewrite(draft):
                if self._is_shorter(proposal, draft, written):
                    draft = proposal
        return Tree(self._checked(written(draft)[0], operator), self._has_decimals)

    def write_in_normal_order(self, operator: Strings) -> Sum:
        """An operator with no brackets and no abbreviations, in σz, σ±, ket-bras and a†ᵖ aᵠ."""
        alphabet, styles = self.alphabet, dict[int, Style]()
        for site in alphabet.finite:
            is_qubit = alphabet.is_two_level(site)
            styles[site] = Style("z", "±") if is_qubit else Style("projectors", "ketbras")
        itemised = Itemiser(alphabet, self._scalars, lambda scalar: scalar)
        parts = itemised.parts(self.lettering(operator, styles), Parting.WHOLE, is_normal=True)
        items = itemised.items(parts)
        return self._checked(Sum(tuple(Term(x.scalar, x.factors) for x in items)), operator)

    def _checked(self, written: Sum, operator: Strings) -> Sum:
        """What was written, if it multiplies out to the operator; and otherwise the plain sum."""
        if has_distinct_names(written) and equals_strings(
            written, operator, self.alphabet, self.sample
        ):
            return written
        report_mismatch(f"the operator {self._speller.operator(Tree(written)):.300}")
        plain = self.plain_sum(operator)
        if not equals_strings(plain, operator, self.alphabet, self.sample):
            raise ModelError("this operator could not be written faithfully; ask for its entries")
        return plain

    def plain_sum(self, operator: Strings) -> Sum:
        """One term for each string, with nothing tidied."""
        layout, terms = operator.layout, list[Term]()
        for string, coefficient in operator.terms.items():
            finite = (x for pair in layout.factors(string) for x in self._plain_letters(*pair))
            formula = plain_formula(coefficient, operator.ring, self._scalars.n)
            formula = formula.xreplace(self._formulas.meanings)
            *_, ladders, tone = string
            scalar, modes = self._itemised.of_modes(
                ladders, (0,) * len(layout.modes), formula, False
            )
            terms.append(Term(scalar * self._formulas.plain_wave(Wave(tone)), (*finite, *modes)))
        return Sum(tuple(terms))

    def _plain_letters(self, site: int, ket: int, bra: int) -> Factors:
        if site not in self.alphabet.layout.fermions:
            return (self.alphabet.ketbra(site, ket, bra),)
        if ket == bra == 0:
            return self.alphabet.ladders(site, 0, 1) + self.alphabet.ladders(site, 1, 0)
        return self.alphabet.ladders(site, ket, bra)

    def _is_shorter(
        self, proposal: Draft, draft: Draft, written: Callable[[Draft], tuple[Sum, int]]
    ) -> bool:
        new, old = _count_fractions(proposal), _count_fractions(draft)
        if new > 2 * old + 2:  # not worth writing out
            return False
        if max(new, old) > _MANY_FRACTIONS:
            return new * self._handicap(proposal) < old * self._handicap(draft)

        def cost(one: Draft) -> float:
            total, length = written(one)
            has_new_n = any(isinstance(x, Number) and x.lowering for x in nodes_in(total))
            return length * self._handicap(one) * (_NEW_NUMBER if has_new_n else 1)

        return cost(proposal) < cost(draft)

    def _handicap(self, draft: Draft) -> float:
        """That of its rewrites, and of any σy whose sign is doubtful."""
        alphabet = self.alphabet
        unclear = [
            k for k in draft.styles if alphabet.is_two_level(k) and not alphabet.has_plain_pauli(k)
        ]
        doubtful = {(site, (alphabet.component(site, "y")[0],)) for site in unclear}
        if any(pair in doubtful for shape in draft.terms for pair in shape.spelling):
            return draft.handicap * _DOUBTFUL_SIGN
        return draft.handicap

    def _grouped(self, parts: Sequence[ItemPart]) -> tuple[Sum, int]:
        """Some parts with their brackets, and the length of that in characters."""
        total = grouped(self._combined(self._itemised.items(parts)))
        forms = list(filter(None, [with_common_factor(total), total]))
        if self._has_decimals:
            forms = list(map(with_numbers_placed, forms))
        lengths = [len(self._speller.operator(Tree(x, self._has_decimals))) for x in forms]
        return forms[lengths.index(min(lengths))], min(lengths)

    def _combined(self, given: Sequence[Item]) -> list[Item]:
        """Items in their order, with h.c. and Σ in place of those that are alike."""
        items = []
        for item in given:
            factors, sign = self._ordering.ordered(item.factors)
            items.append(Item(sign * item.scalar, factors))
        has_spins = any(part.spin for part in self.alphabet.parts)
        if has_spins:
            items = with_total_numbers(items)
        items = with_adjoints(items, self._ordering, self.sample)
        if has_spins and (letter := self.lattice.spin_letter):
            items = with_spins_summed(items, letter, self._ordering.ordered)
        return self.lattice.summed(sorted(items, key=lambda item: term_order(item.factors)))

    def _total_component(self, axis: str) -> Named:
        stem, scales = self.total_spin()
        style = Style("z", "xy" if axis in "xy" else "±")
        if not self.alphabet.has_plain_pauli(self.totals.sites[0]):  # so as to say which is up
            style = Style("projectors", "ketbras", None)
        items = []
        for site in self.totals.sites:
            own = self.totals.component(axis, [site]) * scales.get(axis, 1)
            terms = self.lettering(own.finished(), {site: style})
            items += self._itemised.items(
                self._itemised.parts(terms, Parting.WHOLE, is_normal=False)
            )
        return Named(stem, axis, grouped(self._combined(items)), needs_legend=axis not in scales)


def _count_fractions(draft: Draft) -> int:
    return sum(map(len, draft.terms.values()))
