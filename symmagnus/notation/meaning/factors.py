"""One factor of a product: a number, a name, a bracket or a call."""

import re
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice

import sympy as sp

from symmagnus.algebra.names import GREEK
from symmagnus.errors import ModelError
from symmagnus.notation import scalars
from symmagnus.notation.lexemes import Lexeme, located
from symmagnus.notation.meaning.ambiguity import Unit, check_leibniz
from symmagnus.notation.meaning.bessel import BesselCalls
from symmagnus.notation.meaning.calls import Calls
from symmagnus.notation.meaning.kets import KetBraReader
from symmagnus.notation.meaning.meanings import Meanings
from symmagnus.notation.meaning.projectors import Projectors
from symmagnus.notation.meaning.quotients import check_commutes
from symmagnus.notation.meaning.scripts import Scripts
from symmagnus.notation.meaning.sums import multiplied
from symmagnus.notation.meaning.vectors import Vectors
from symmagnus.notation.names import stars
from symmagnus.notation.names.derivatives import order_of_derivative
from symmagnus.notation.names.naming import Name, Naming
from symmagnus.notation.names.scope import Scope, Value, with_index
from symmagnus.notation.names.vocabulary import Use, Vocabulary
from symmagnus.notation.square_waves import step_advice
from symmagnus.notation.syntax.dirac import request_of
from symmagnus.notation.syntax.grammar import Factor, Fraction, Group, ParsedSum, factors_within
from symmagnus.notation.syntax.labels import Index, Label
from symmagnus.operators.words import Local, OperatorSum


class Factors:
    """`total` evaluates a sum, and `abbreviation` the abbreviation of a name."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        scripts: Scripts,
        total: Callable[[ParsedSum, Scope], Value],
        abbreviation: Callable[[str, Mapping[str, Index]], Value],
    ) -> None:
        self._vocabulary, self._found, self._total = vocabulary, vocabulary.found, total
        self._scripts = scripts
        self.naming = Naming(vocabulary, self._scripts.number_in, abbreviation)
        self._calls = Calls(vocabulary, scripts, total, self.unit, self._atom)
        self._meanings = Meanings(vocabulary, self.naming, abbreviation)
        self._bessel = BesselCalls(vocabulary, self.naming, scripts, total)
        self._projectors = Projectors(vocabulary, scripts, total)

    def unit(self, items: deque[Factor], scope: Scope) -> Unit:
        """Read the next factor, and take its argument too if it has one."""
        factor, left, count = items.popleft(), list(islice(items, 12)), len(self._found.uses)
        waiting = len(items)
        scope = scope._replace(is_divisor=True) if factor.is_joined_by("OVER") else scope
        with located(scope.text.source, factor.span):
            if factor.word:
                value = self._word(factor, items, scope)
            else:
                atom = self._atom(factor, scope)
                uses = self._found.uses[count:]
                value = self._scripts.scripted(atom, factor.scripts, scope, uses=uses)
        last = [factor, *left][min(max(waiting - len(items), 0), len(left))]
        is_call = last is not factor or (
            factor.word == "e"
            and bool(factor.scripts)
            and not isinstance(value, sp.Pow | sp.Symbol)
        )
        conjugate = None
        if last.is_starred:
            conjugate = stars.conjugated(
                value, scope.text, self._vocabulary, is_before_a_sum=not items
            )
        value = value if conjugate is None else conjugate
        value = multiplied([sp.S.NegativeOne, value]) if factor.is_negated else value
        return Unit(
            factor,
            value,
            (factor.span[0], max(factor.span[1], last.span[1])),
            self._found.uses[count:],
            is_call,
        )

    def _atom(self, factor: Factor, scope: Scope) -> Value:
        atom = factor.atom
        if isinstance(atom, Fraction):
            return self._fraction(atom, scope)
        if isinstance(atom, Group):
            if factor in scope.components:
                return self._total(atom.items["xyz".index(scope.components[factor][0])], scope)
            return self._group(atom, scope)
        match atom.kind:
            case "NUMBER":
                return self._literal(atom, scope)
            case "DYAD":
                return KetBraReader(self._vocabulary, self.naming, scope).operator(atom)
            case "MODULUS":
                return self._modulus(scope.text.parsed(atom.inner), scope)
            case "CONDITION":
                return self._projectors.of(atom, scope)
            case "RESULT" if self._vocabulary.result:
                return self._vocabulary.result(request_of(atom, scope.text.source.text))
        raise ModelError(f"{atom.text}(...) is a result, and only [forms] can use one")

    def _fraction(self, fraction: Fraction, scope: Scope) -> Value:
        check_leibniz(fraction, self._vocabulary)
        count = len(self._found.uses)
        below = self._group(fraction.bottom, scope._replace(is_divisor=True))
        inverse = self._scripts.inverse(below, self._found.uses[count:], scope)
        above = self._group(fraction.top, scope)
        if isinstance(below, OperatorSum):
            check_commutes(above, below)
        return multiplied([above, inverse])

    def _modulus(self, terms: ParsedSum, scope: Scope) -> Value:
        """Between vectors, |r_i − r_j| is a distance in space."""
        if len(terms) == 1 or not (leaves := Vectors(self.naming, scope).leaves(terms)):
            return self._calls.function("abs", partial(self._total, terms, scope), scope)
        scopes = (scope._replace(components=dict.fromkeys(leaves, axis)) for axis in "xyz")
        parts = (self._scripts.number(partial(self._total, terms, x), "a distance") for x in scopes)
        return sp.sqrt(sp.Add(*(part**2 for part in parts)))

    def _literal(self, number: Lexeme, scope: Scope) -> Value:
        text, tail = number.text, re.search(r"[eE]\d+$", number.text)
        if tail and tail[0] in scope.text.words:
            raise ModelError(f"{text} could be a number or a product with {tail[0]}; use *")
        self._vocabulary.found.has_decimals |= not text.removesuffix("j").isdigit()
        if text.endswith("j") and "j" in scope.indices:
            return scalars.number(text[:-1]) * self._scripts.number_in(
                [number.made("WORD", "j")], scope
            )
        return scalars.number(text)

    def _group(self, group: Group, scope: Scope) -> Value:
        if len(group.items) == 1:
            return self._total(group.items[0], scope)
        rows = [
            terms[0].factors[0].atom
            if len(terms) == len(terms[0].factors) == 1 and terms[0].sign > 0
            else None
            for terms in group.items
        ]
        if group.opening.text != "[" or not all(isinstance(row, Group) for row in rows):
            raise ModelError(
                "functions take one argument, and terms are joined by + or -; write decimals "
                "with a point"
            )
        return self._matrix([row.items for row in rows if isinstance(row, Group)], scope)

    def _matrix(self, rows: list[tuple[ParsedSum, ...]], scope: Scope) -> OperatorSum:
        """On the whole space, or on the subsystem of its place in a tensor product."""
        space, size, site = self._vocabulary.space, len(rows), None
        if space.fermions:
            raise ModelError("a matrix cannot stand in a text with fermions; write c and c†")
        if self._vocabulary.is_surveying:
            self._found.rows, site = size, 0
        elif size != space.dimension:
            fitting = [k for k, dim in enumerate(space.dims) if dim == size]
            site = space.in_slot(fitting, *scope.slot) if scope.slot else None
            site = fitting[0] if len(fitting) == 1 else site
        if (site is None and size != space.dimension) or any(len(row) != size for row in rows):
            side = size if self._vocabulary.is_surveying else space.dimension
            raise ModelError(f"the matrix is ragged, or is not {side} by {side}")
        cells = {
            (r, c): self._scripts.number(partial(self._total, cell, scope), "an entry of a matrix")
            for r, row in enumerate(rows)
            for c, cell in enumerate(row)
        }
        self._found.uses.append(
            Use("", frozenset(range(len(space.dims)) if site is None else [site]))
        )
        if site is None:
            return OperatorSum.ketbras(
                (space.states[r], space.states[c], x) for (r, c), x in cells.items()
            )
        return OperatorSum.on(site, [(Local.ketbra(*key), x) for key, x in cells.items()])

    def _word(self, factor: Factor, items: deque[Factor], scope: Scope) -> Value:
        vocabulary, word = self._vocabulary, factor.word
        is_plain = not any(script.kind == "SUB" for script in factor.scripts)
        if is_plain and self._holds_an_index(factor, scope):
            assert isinstance(factor.atom, Lexeme)
            self._found.cut_words.setdefault(factor.span[1], word)
            head, tail = factor.atom.cut(1)
            items.appendleft(Factor(tail, factor.scripts, factor.span, ""))
            return self._word(Factor(head, (), factor.span, ""), deque(), scope)
        if (
            word == "e"
            and is_plain
            and (value := self._calls.exponential(factor, items, scope)) is not None
        ):
            return value
        following = items[0] if items and not items[0].joint else None
        bracket = following.atom if following and isinstance(following.atom, Group) else None
        if (
            bracket
            and is_plain
            and word.lower() in scalars.STEPS
            and not vocabulary.is_declared(word)
        ):
            raise ModelError(f"{word}(...) is a step; {step_advice(scope.text.source.text)}")
        if (
            following
            and is_plain
            and vocabulary.is_function(word)
            and (value := self._calls.call(factor, items, scope)) is not None
        ):
            return value
        if is_plain and (value := self._bessel.spelt_out(factor, items, scope)) is not None:
            return value
        name, scripts = self.naming.name(factor, scope)
        if component := scope.components.get(factor):
            if "hat" in factor.style and str(name) in ("x", "y", "z"):
                return sp.Integer(str(name) == component)
            name = name.plus(Label(component))
        is_envelope = False
        if following and bracket and bracket.opening.text == "(" and len(bracket.items) == 1:
            is_envelope = self._is_time(bracket) and self._may_be_envelope(name, scope)
            site = None if is_envelope else self._site(name, following, bracket, scope)
            if is_envelope or site:
                name, scripts = (
                    name.plus(*filter(None, [site])),
                    [*scripts, *items.popleft().scripts],
                )
            elif (value := self._bessel.lettered(name, scripts, factor, items, scope)) is not None:
                return value
        if is_envelope:
            return self._envelope(name, scripts, factor, scope)
        if not self.naming.is_operator(name) or self._vocabulary.is_parameter(f"{name}_prime"):
            name = name.plus(*(Label("prime") for x in scripts if x.text == "'"))
            scripts = [x for x in scripts if x.text != "'"]
        count = len(self._found.uses)
        value = self._meanings.value(name, factor, scope, is_envelope=False)
        uses = self._found.uses[count:]
        return self._scripts.scripted(value, scripts, scope, is_name=True, uses=uses)

    def _holds_an_index(self, factor: Factor, scope: Scope) -> bool:
        """Within a sum over j, kj is a product."""
        word, vocabulary = factor.word, self._vocabulary
        if not (2 <= len(word) <= 3 and word.isalpha() and scope.indices.keys() & set(word)):
            return False
        is_name = word in GREEK or word in scope.indices or vocabulary.is_function(word)
        return not (is_name or factor.style or vocabulary.lexicon().is_known(word))

    def _is_time(self, bracket: Group) -> bool:
        words = [(x.word, x.scripts) for x in factors_within(bracket)]
        return words == [(self._vocabulary.time_name, ())] and bracket.items[0][0].sign > 0

    def _may_be_envelope(self, name: Name, scope: Scope) -> bool:
        vocabulary, text = self._vocabulary, str(name)
        if text in vocabulary.abbreviations:
            return True
        meanings = vocabulary.meanings(text)
        if meanings and meanings[0].may_be_parameter and not name.indices:
            self._found.parameters.add(text)
        is_number = text in (*scope.indices, *vocabulary.sizes) or (
            text in scalars.CONSTANTS.keys() - {"I", "pi"} and not vocabulary.is_declared(text)
        )
        return not (is_number or self.naming.is_operator(name) or text == vocabulary.time_name)

    def _envelope(self, name: Name, scripts: list[Lexeme], factor: Factor, scope: Scope) -> Value:
        """f(t), or a derivative of it: f'(t), ḟ(t) or f_dot(t)."""
        dots = [x for x in name.labels if re.fullmatch("d{1,8}ot", x.text)]
        count = sum(len(x.text) - 2 for x in dots) + sum(x.text == "'" for x in scripts)
        name = Name(name.stem, tuple(x for x in name.labels if x not in dots))
        if order := order_of_derivative(name, factor, scope.text, self._vocabulary):
            name, count = Name(name.stem, name.labels[:-1]), count + order
        time = self._vocabulary.symbol(str(self._vocabulary.time_name))
        self._found.in_functions.add(time.name)
        value = self._meanings.value(name, factor, scope, is_envelope=True)
        if count:
            value = self._scripts.as_number(value, (), "an envelope").diff(time, count)
        return self._scripts.scripted(value, [x for x in scripts if x.text != "'"], scope)

    def _site(self, name: Name, factor: Factor, bracket: Group, scope: Scope) -> Label | None:
        """The site of σ_z(n + 1), or the index of h(n)."""
        inside, known = list(factors_within(bracket)), (*scope.indices, *self._vocabulary.sizes)
        if factor.space or str(name) in known or any(x.scripts for x in inside):
            return None
        if not all(x.kind == "NUMBER" or x.word in known for x in inside):
            return None
        indices = tuple(x.word for x in inside if x.word)
        if len(inside) == 1 and inside[0].word in scope.indices:
            site = Label(str(scope.indices[inside[0].word]), indices)
            return (
                site
                if self.naming.is_operator(name.plus(site)) or not self.naming.is_operator(name)
                else None
            )
        if not self.naming.is_operator(name.plus(Label("", ("",)))):
            return None
        value = with_index(
            self._scripts.number(lambda: self._group(bracket, scope), "a site"), scope
        )
        return Label(str(value), indices, is_shifted=bool(indices))
