"""The named forms of a model file, such as "window(4)[0, 0] / limit(4)[0, 0]"."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import sympy as sp

from symmagnus.algebra.conjugation import conjugate
from symmagnus.algebra.names import identifier
from symmagnus.algebra.relations import to_fmpq
from symmagnus.emit.formats.document import Formula
from symmagnus.emit.formula.abbreviations import Abbreviations
from symmagnus.emit.formula.quotients import cancelled
from symmagnus.emit.formula.text import PlainText
from symmagnus.errors import ModelError, suggestion
from symmagnus.findings import Finding, first_text, warn
from symmagnus.limits import MAX_ORDER
from symmagnus.model.pauli import pauli_weights
from symmagnus.model.statement import Form
from symmagnus.model.values import reader_for
from symmagnus.notation.lexemes import within
from symmagnus.notation.syntax.dirac import RESULTS, Request, request_of
from symmagnus.notation.syntax.text import Text
from symmagnus.operators.matrix.entries import Weight, Weights
from symmagnus.picture.choice import exact_picture
from symmagnus.results.derivation.derivation import Derivation, derivation_for
from symmagnus.results.operators import ResultOperators


class Forms:
    """Evaluates the forms of one model. Those with the same `where` share their derivations."""

    def __init__(self, inner: Derivation, operators: ResultOperators) -> None:
        self._inner = inner
        self._picture = inner.given
        self._operators = cache(lambda x: operators if x is inner else ResultOperators(x))
        own = frozenset[object](), inner.order, inner.statement.stroboscopic
        self._derivations: dict[object, Derivation] = {own: inner}

    def formula(self, form: Form) -> Formula:
        """One named form, with the results that its text asks for derived and put in."""
        place = f"forms.{form.name}"
        reader = reader_for(self._inner.statement)
        text = Text.of(form.text, place, reader.vocabulary.lexicon())
        # One order for the whole form, so that all its results share a rotating frame.
        orders = [request_of(x).order for x in within(text.read) if x.kind == "RESULT"]
        order = min(max([self._inner.order, *orders]), MAX_ORDER)
        try:
            inner = self._derivation(form, order)
        except ModelError as error:
            raise ModelError(f"{place}, where: {error}") from None
        picture, evaluation = inner.picture, _Evaluation(inner, self._operators(inner), form.frame)
        reader.vocabulary.result = evaluation.stand_in
        reader.vocabulary.symbols |= {x.name: x for x in (picture.time, picture.tau)}
        known = sorted(reader.vocabulary.symbols)
        expr = reader.scalar(text).xreplace(form.where)
        for name in sorted(reader.vocabulary.symbols.keys() - known):
            hint = "write it as limit(2)[0, 0]" if name in RESULTS else suggestion(name, known)
            raise ModelError(f"{place}: the model has no symbol {name}; {hint}")
        value = evaluation.filled_in(expr)
        if value.has(sp.nan, sp.zoo):
            raise ModelError(f"{place}: it divides by an entry that is zero")
        requests = [request for request, _ in evaluation.asked.values()]
        orders = [x.order for x in requests if x.kind in ("limit", "hamiltonian")]
        if orders and inner is not self._inner:
            warn(
                finding.after(f"{place}: ") for finding in inner.checks.coupled_outside(max(orders))
            )
        return Formula(
            identifier(form.name),
            _origin(form, inner),
            value,
            Abbreviations(inner.statement.wording.abbreviations)(value),
            has_poles=all(request.kind != "window" for request in requests),
            caution=first_text(evaluation.truncations),
            nonnegative=picture.nonnegative,
        )

    def _derivation(self, form: Form, order: int) -> Derivation:
        key, picture = (frozenset(form.where.items()), order, form.stroboscopic), self._picture
        if key not in self._derivations:
            if form.stroboscopic != picture.statement.stroboscopic:
                statement = replace(picture.statement, stroboscopic=form.stroboscopic)
                picture = exact_picture(statement, picture.tau)
            if form.where:
                picture = picture.substituted(form.where, order)
            self._derivations[key] = derivation_for(picture, order, self._inner.max_terms)
        return self._derivations[key]


def _origin(form: Form, inner: Derivation) -> str:
    text = PlainText()
    parts = [" ".join(form.text.split())]
    parts += [f"at {text(name)} = {text(value)}" for name, value in form.where.items()]
    if form.stroboscopic is not None:
        parts.append(f"exact at the time {text(form.stroboscopic)}")
    if form.frame != "lab":
        parts.append(f"in {inner.frame_name(form.frame)}")
    return ", ".join(parts)


class _Evaluation:
    """One form: the results that it asks for, each behind a stand-in until the text is read."""

    def __init__(self, inner: Derivation, operators: ResultOperators, frame: str) -> None:
        self._inner, self._operators, self._frame = inner, operators, frame
        self.asked: dict[sp.Dummy, tuple[Request, Weights]] = {}
        self.truncations: list[Finding] = []

    def stand_in(self, request: Request) -> sp.Expr:
        self.asked[symbol := sp.Dummy()] = request, _weights(request, self._inner)
        return symbol

    def filled_in(self, expr: sp.Expr) -> sp.Expr:
        """Put the results in. Entries are summed in the engine, where they cancel exactly."""
        if not expr.free_symbols & self.asked.keys():
            return expr
        sums: dict[Request, list[Weight]] = defaultdict(list)
        parts = []
        for term in sp.Add.make_args(expr):
            number, rest = term.as_coeff_Mul()
            if rest in self.asked and not self.asked[rest][1]:
                parts.append(number * self._coefficient(self.asked[rest][0]))
            elif rest in self.asked:
                request, weights = self.asked[rest]
                sums[request._replace(labels=(), bracket="")] += [
                    x._replace(size=x.size * to_fmpq(number)) for x in weights
                ]
            elif isinstance(term, sp.conjugate):
                complex_atoms = self._inner.ring.atoms.complex_atoms
                parts.append(conjugate(self.filled_in(term.args[0]), complex_atoms))
            elif term.free_symbols & self.asked.keys():
                whole = term.func(*map(self.filled_in, term.args))
                parts.append(self._inner.kernel.writer.sample.checked(cancelled(whole), whole))
            else:
                parts.append(term)
        return sp.Add(*parts, *(self._sum(*item) for item in sums.items()))

    def _coefficient(self, request: Request) -> sp.Expr:
        source = self._operators.source(self._frame)
        orders = range(request.order + 1) if request.kind == "hamiltonian" else [request.order]
        terms = [source.term(order, self._frame) for order in orders]
        self.truncations += source.truncation(request.order)
        with source.derived.budgeted():
            return self._operators.of(source).coefficient(
                request.bracket, terms, self._inner.statement
            )

    def _sum(self, request: Request, weights: Weights) -> sp.Expr:
        kind, order = request[:2]
        series, pairs = "limit" if kind == "hamiltonian" else kind, [x.position for x in weights]
        self.truncations += self._inner.checks.spoiled.finding(series, pairs, order)
        orders = range(order + 1) if kind == "hamiltonian" else [order]
        return self._inner.sum(series, weights, orders, self._frame)


def _weights(request: Request, inner: Derivation) -> Weights:
    """None for the coefficient of an operator."""
    kind, order, labels, _ = request
    if kind == "rate" and (len(labels) != 2 or not inner.statement.jumps):
        raise ModelError(
            f"a rate needs jumps, and the levels that it leads from and to, as in "
            f"rate({order})[0, 1] or rate({order})[(e,0), (g,0)]"
        )
    lowest = 1 if kind in ("kick", "asymptote") else 0
    if not lowest <= order <= MAX_ORDER:
        raise ModelError(f"{kind} has no order {order}")
    if len(labels) == 1 and set(labels[0]) <= set("IXYZ"):
        return pauli_weights(inner.qubit_states(), labels[0])
    if len(labels) == 1 and kind in ("limit", "hamiltonian") and not labels[0].isdigit():
        return []
    if len(labels) != 2:
        raise ModelError(
            f"{kind}({order}) must name one entry, as in {kind}({order})[0, 1], "
            f"<g,1|{kind}({order})|e,0> or {kind}({order})[ZZ], or an operator of the limit"
        )
    row, column = map(inner.kernel.locate, labels)
    return [Weight((row, column))]
