"""An operator that the user stated, as a tree with the user's own order and brackets."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symmagnus.emit.formula.samples import report_mismatch
from symmagnus.emit.operator.check.comparison import equals_words
from symmagnus.emit.operator.check.evaluation import local_terms
from symmagnus.emit.operator.letters.alphabet import Alphabet
from symmagnus.emit.operator.rewrites import REWRITES, total_spin
from symmagnus.emit.operator.spelling import UnicodeOperators
from symmagnus.emit.operator.terms.items import Item
from symmagnus.emit.operator.terms.pairs import with_spins_summed
from symmagnus.emit.operator.tree import (
    Call,
    Factors,
    Letter,
    Named,
    Node,
    Sum,
    Summation,
    Term,
    Tree,
    flattened,
    power_of,
    product_of,
    terms_of,
)
from symmagnus.emit.operator.writer import OperatorWriter
from symmagnus.notation.meaning.sums import added, as_operator, is_hermitian
from symmagnus.notation.names.scope import Value
from symmagnus.operators.groupings import Abbreviated, Added, Addend, Applied, Multiplied, Raised
from symmagnus.operators.strings.operator import Strings
from symmagnus.operators.words import Local, OperatorSum, Word, word_of

# What the user stated is shown without any name that they did not give it.
_REWRITES = [rewrite for rewrite in REWRITES if rewrite is not total_spin]


class GivenOperators:
    """Writes the stated operators of one model, in which every oscillator is untruncated.

    `strings` converts an operator that has no exponentials, and `resolved` takes the conjugates of
    real symbols out of a scalar.
    """

    def __init__(
        self,
        writer: OperatorWriter,
        strings: Callable[[OperatorSum], Strings],
        resolved: Callable[[sp.Expr], sp.Expr],
    ) -> None:
        self._writer, self.alphabet = writer, writer.alphabet
        self._strings, self._resolved = strings, resolved

    def tree(self, operator: OperatorSum) -> Tree:
        """An operator in the user's grouping; multiplied out if that is lost or is not right."""
        total = self._grouped(operator)
        if operator.grouping and not equals_words(
            total, operator, self.alphabet, self._writer.sample
        ):
            report_mismatch(f"the stated operator {_text(total):.300}")
            total = self._multiplied_out(operator)
        return Tree(total, self.alphabet.statement.wording.has_decimals)

    def shortest(self, operator: OperatorSum) -> Tree:
        """An operator in the user's grouping, or multiplied out if that is shorter."""
        given = self.tree(operator)
        return Tree(
            min(given.root, self._multiplied_out(operator), key=_length), given.has_decimals
        )

    def in_normal_order(self, operator: OperatorSum) -> Sum:
        return self._beside_exponentials(operator, self._writer.write_in_normal_order)

    def _multiplied_out(self, operator: OperatorSum) -> Sum:
        def written(strings: Strings) -> Sum:
            return self._writer.write(strings, _REWRITES).root

        return flattened(self._beside_exponentials(operator, written))

    def _beside_exponentials(self, operator: OperatorSum, written: Callable[[Strings], Sum]) -> Sum:
        """A term for each exponential of a and a†, with all that multiplies it written as one."""
        parts: dict[Word, list[tuple[Word, sp.Expr]]] = defaultdict(list)
        for word, coefficient in operator.terms.items():
            displaced = tuple(x for x in word if x[1].is_displaced)
            if displaced:  # e^{αa†} e^{βa} = e^{−αβ/2} e^{αa† + βa}
                exponent = -sp.Add(*(x.alpha * x.beta for _, x in displaced)) / 2
                coefficient = sp.powsimp(coefficient * sp.exp(exponent))
            rest = word_of(x for x in word if x not in displaced)
            parts[displaced].append((rest, self._resolved(coefficient)))
        terms = []
        for displaced in sorted(parts, key=bool):
            rest_written = written(self._strings(OperatorSum(parts[displaced])))
            terms.append(Term(sp.S.One, (rest_written, *_exponential(displaced, self.alphabet))))
        return Sum(tuple(terms))

    def _grouped(self, value: Value) -> Sum:
        if not isinstance(value, OperatorSum):
            return Sum((Term(self._scalar(value)),) if value != 0 else ())
        match value.grouping:
            case Added(addends):
                total = self._added(addends)
            case Multiplied(scalar, factors):
                total = Sum((Term(self._scalar(scalar), tuple(map(self._grouped, factors))),))
            case Raised(base, exponent):
                total = product_of(*power_of(self._node(base), exponent))
            case Applied(function, argument):
                total = product_of(Call(function, self._grouped(argument)))
            case Abbreviated(name, meaning):
                total = product_of(Named(name, "", self._grouped(meaning)))
            case None:
                total = self._as_letters(value) or self._multiplied_out(value)
        return flattened(total) if value.terms else Sum(())

    def _node(self, operator: OperatorSum) -> Node:
        match total := self._grouped(operator):
            case Sum((Term(1, (only,)),), False):
                return only
        return total

    def _scalar(self, scalar: sp.Expr) -> sp.Expr:
        return self._writer.abbreviated(self._resolved(scalar))

    def _added(self, addends: Sequence[Addend]) -> Sum:
        terms, uncovered = list[Term](), list[Addend]()
        for addend in addends:
            if not addend.is_adjoint:
                uncovered.append(addend)
                continue
            terms += self._with_adjoints(uncovered, addend)
            uncovered = []
        return Sum((*terms, *self._terms(uncovered)))

    def _with_adjoints(self, covered: Sequence[Addend], adjoints: Addend) -> list[Term]:
        """The terms before an h.c. Those that are Hermitian stand outside its bracket.

        The reader has added one adjoint for each part that is not Hermitian. So if the counts
        agree, every part in the bracket has one; and if they cannot, the adjoints are written out.
        """
        outside, inside = list[Addend](), list(covered)
        if sum(len(x.parts) for x in covered) != len(adjoints.parts):
            outside, inside = sp.sift(covered, _is_hermitian, binary=True)
        if sum(len(x.parts) for x in inside) != len(adjoints.parts):
            return self._terms([*covered, adjoints])
        bracket = Sum(tuple(self._terms(inside)), has_adjoint=True)
        return [*self._terms(outside), Term(sp.S.One, (bracket,))]

    def _terms(self, addends: Sequence[Addend]) -> list[Term]:
        return [term for addend in addends for term in terms_of(self._summed(addend.parts))]

    def _summed(self, parts: Sequence[Value]) -> Sum:
        """The terms of a Σ under one again. Where that fails, any shorter form will do."""
        sums = [total for part in parts if (total := self._grouped(part)).terms]
        if len(sums) == 1:
            return sums[0]
        items, lattice = list(map(_as_item, sums)), self._writer.lattice
        if lattice.spin_letter:
            items = with_spins_summed(items, lattice.spin_letter, lambda factors: (factors, 1))
        folded = flattened(Sum(tuple(map(_under_its_sums, lattice.summed(items)))))
        if len(folded.terms) < 2:
            return folded
        return min(folded, self._multiplied_out(as_operator(added(parts))), key=_length)

    def _as_letters(self, operator: OperatorSum) -> Sum | None:
        """A multiple of one named operator, or of one product of ket-bras."""
        if len(operator.terms) == 1:
            ((word, coefficient),) = operator.terms.items()
            found = [self._as_letter(site, {local: sp.S.One}) for site, local in word]
        elif len(operator.sites) == 1 and () not in operator.terms:
            (site,), coefficient = operator.sites, sp.S.One
            found = [self._as_letter(site, {word[0][1]: c for word, c in operator.terms.items()})]
        else:
            return None
        letters = [term for term in found if term]
        if len(letters) < len(found):
            return None
        scalar = sp.Mul(coefficient, *(term.scalar for term in letters))
        return Sum((Term(self._scalar(scalar), sum((term.factors for term in letters), ())),))

    def _as_letter(self, site: int, terms: dict[Local, sp.Expr]) -> Term | None:
        for letter in self._candidates(site, next(iter(terms))):
            own = dict(local_terms(letter))
            if own.keys() == terms.keys() and len(ratios := {terms[x] / own[x] for x in own}) == 1:
                return Term(ratios.pop(), (letter,))
        return None

    def _candidates(self, site: int, first: Local) -> Iterator[Letter]:
        """The letters of a subsystem, the likeliest first."""
        alphabet = self.alphabet
        if alphabet.parts[site].is_mode:
            lowering = alphabet.lowering(site)
            yield from (lowering, replace(lowering, is_raising=True), alphabet.number(site))
        ketbras = [] if first.is_ladder else [alphabet.ketbra(site, first.left, first.right)]
        if self._writer.lettering.own_style(site).flips == "ketbras":
            yield from ketbras
        if alphabet.is_spin(site):
            yield from (alphabet.component(site, axis)[0] for axis in "z+-xy")
        if site not in alphabet.layout.fermions:
            yield from ketbras


def _is_hermitian(addend: Addend) -> bool:
    return all(is_hermitian(as_operator(part)) for part in addend.parts)


def _as_item(total: Sum) -> Item:
    terms = terms_of(total)
    return Item(*terms[0]) if len(terms) == 1 else Item(sp.S.One, (total,))


def _under_its_sums(item: Item) -> Term:
    body = Term(item.scalar if item.is_indexed else sp.S.One, item.factors)
    for over in reversed(item.sums):
        body = Term(sp.S.One, (Summation(over, Sum((body,))),))
    return Term(sp.S.One if item.is_indexed else item.scalar, body.factors)


def _exponential(displaced: Word, alphabet: Alphabet) -> Factors:
    """a†ᵖ e^{αa† + βa} aᵠ for each of some modes."""
    if not displaced:
        return ()
    before, exponent, after = list[Node](), list[Term](), list[Node]()
    for site, local in displaced:
        before += alphabet.ladders(site, local.left, 0)
        exponent.append(Term(sp.S(local.alpha), alphabet.ladders(site, 1, 0)))
        exponent.append(Term(sp.S(local.beta), alphabet.ladders(site, 0, 1)))
        after += alphabet.ladders(site, 0, local.right)
    return *before, Call("exp", Sum(tuple(x for x in exponent if x.scalar != 0))), *after


def _text(total: Sum) -> str:
    return UnicodeOperators().operator(Tree(total))


def _length(total: Sum) -> int:
    return len(_text(total))
