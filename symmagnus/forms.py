"""The named forms of a model file, such as "window(4)[0, 0] / limit(4)[0, 0]"."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from symmagnus.algebra.atoms import conjugate, to_fmpq
from symmagnus.algebra.names import identifier, leaves
from symmagnus.emit.document import Formula
from symmagnus.emit.latex import width
from symmagnus.emit.text import PlainText
from symmagnus.errors import ModelError, suggestion
from symmagnus.expansion.series import Series, Weights
from symmagnus.model.model import Model, model_of
from symmagnus.model.notation.grammar import parse
from symmagnus.model.pauli import pauli_weights, qubit_basis
from symmagnus.model.statement import Form
from symmagnus.model.values import reader_for
from symmagnus.results import Effective, Window

_KINDS = ("limit", "hamiltonian", "kick", "window", "asymptote")
_LONGEST_FACTORED = 300


class _Request(NamedTuple):
    kind: str
    order: int


class Forms:
    """Evaluates the forms of one model. Those with the same `where` share their derivations."""

    def __init__(self, model: Model, order: int, max_terms: int) -> None:
        self._model = model
        self._order = order
        self._max_terms = max_terms
        self._models: dict[frozenset[object], Model] = {frozenset(): model}
        self._results: dict[tuple[int, type, int], Effective | Window] = {}

    def result(
        self, model: Model, kind: type[Effective | Window], order: int
    ) -> Effective | Window:
        key = id(model), kind, max(order, self._order)
        if key not in self._results:
            self._results[key] = kind(model, key[2], max_terms=self._max_terms)
        return self._results[key]

    def formula(self, form: Form) -> Formula:
        place = f"forms.{form.name}"
        try:
            model = self._model_for(form)
        except ModelError as error:
            raise ModelError(f"{place}, where: {error}") from None
        asked: dict[sp.Dummy, tuple[_Request, Weights]] = {}

        def stand_in(text: str) -> sp.Expr:
            asked[symbol := sp.Dummy()] = _request(text, model)
            return symbol

        reader = reader_for(self._model._statement)
        reader.vocabulary.result = stand_in
        reader.vocabulary.symbols |= {x.name: x for x in (model._time, model._tau)}
        known = set(reader.vocabulary.symbols)
        expr = reader.scalar(parse(form.text, place)).xreplace(form.where)
        for name in sorted(reader.vocabulary.symbols.keys() - known):
            hint = (
                "results are like limit(2)[0, 0]"
                if name in _KINDS
                else suggestion(name, sorted(known))
            )
            raise ModelError(f"{place}: the model has no symbol {name}; {hint}")
        cautions: list[str] = []
        value = self._filled_in(expr, asked, model, form.frame, cautions)
        if value.has(sp.nan, sp.zoo):
            raise ModelError(f"{place}: it divides by an entry that is zero")
        is_window = any(request.kind == "window" for request, _ in asked.values())
        return Formula(
            identifier(form.name),
            _origin(form),
            value,
            _abbreviated(value, model._statement.abbreviations),
            has_poles=not is_window,
            caution=next(filter(None, cautions), ""),
        )

    def _model_for(self, form: Form) -> Model:
        key = frozenset(form.where.items())
        if key not in self._models:
            model = model_of(self._model._statement.substituted(form.where))
            model._tau = self._model._tau
            self._models[key] = model
        return self._models[key]

    def _filled_in(
        self,
        expr: sp.Expr,
        asked: Mapping[sp.Dummy, tuple[_Request, Weights]],
        model: Model,
        frame: str,
        cautions: list[str],
    ) -> sp.Expr:
        """Put the results in. Sums of entries are taken in the engine, where they cancel exactly."""
        if not expr.has(*asked):
            return expr
        sums: dict[tuple[_Request, bool], dict[tuple[int, int], tuple[fmpq, bool]]] = defaultdict(
            dict
        )
        parts = []
        for term in sp.Add.make_args(expr):
            number, rest = term.as_coeff_Mul()
            if rest in asked:
                request, weights = asked[rest]
                for position, (weight, is_imaginary) in weights.items():
                    so_far, _ = sums[request, is_imaginary].get(position, (0, False))
                    sums[request, is_imaginary][position] = (
                        so_far + weight * to_fmpq(number),
                        is_imaginary,
                    )
                continue
            arguments = [self._filled_in(x, asked, model, frame, cautions) for x in term.args]
            if isinstance(term, sp.conjugate):
                parts.append(conjugate(arguments[0], model._picture.ring.atoms.complex_atoms))
            else:
                parts.append(_cancelled(term.func(*arguments)) if arguments else term)
        for (request, _), weights in sums.items():
            kind = Window if request.kind in ("window", "asymptote") else Effective
            result = self.result(model, kind, request.order)
            orders = range(request.order + 1) if request.kind == "hamiltonian" else [request.order]
            parts.append(result._sum(_series(result, request.kind), weights, orders, frame))
            checker = (
                self.result(model, Window, request.order) if request.kind == "kick" else result
            )
            cautions.append(checker._caution(weights, request.order))
        return sp.Add(*parts)


def _series(result: Effective | Window, kind: str) -> Series:
    if isinstance(result, Window):
        return result._lasting if kind == "asymptote" else result._series
    return result._kicks if kind == "kick" else result._series


def _request(text: str, model: Model) -> tuple[_Request, Weights]:
    """Read limit(2)[0, 1], limit(2)[(g,1), (e,0)], <g,1|limit(2)|e,0> or limit(2)[ZZ]."""
    space = model._picture.space
    match = re.fullmatch(r"(?:<(.*)\|)?\s*(\w+)\((.*?)\)\s*(?:\|(.*)>|\[(.*)\])?", text, re.DOTALL)
    assert match
    bra, kind, order, ket, inside = match.groups()
    if kind not in _KINDS:
        raise ModelError(f"unknown result {kind}; {suggestion(kind, _KINDS)}")
    if len(order) > 3 or int(order) < (kind in ("kick", "asymptote")):
        raise ModelError(f"{kind} has no order {order}")
    request = _Request(kind, int(order))
    labels = [bra, ket] if inside is None else re.findall(r"\([^()]*\)|[^,\s][^,]*", inside)
    if len(labels) == 1 and re.fullmatch(r"[IXYZ]+", labels[0].strip()):
        return request, pauli_weights(qubit_basis(space, model.relevant), labels[0].strip())
    if len(labels) != 2 or None in labels:
        raise ModelError(
            f"{text} must name one entry, as in {kind}({order})[0, 1], <g,1|{kind}({order})|e,0> "
            f"or {kind}({order})[ZZ]"
        )
    row, column = (space.locate(label.strip("() ")) for label in labels)
    return request, {(row, column): (fmpq(1), False)}


def _cancelled(expr: sp.Expr) -> sp.Expr:
    """A quotient, with the factors cancelled that its two sides write in different ways."""
    if not (expr.is_Mul and any(x.is_Pow and x.base.is_Add for x in expr.args)):
        return expr
    factors = [
        sp.factor(x)
        if x.as_base_exp()[0].is_Add
        and width(x) < _LONGEST_FACTORED
        and not x.has(sp.cos, sp.sin, sp.sinc, sp.exp)
        else x
        for x in expr.args
    ]
    return min(expr, sp.Mul(*factors), key=lambda x: len(x.atoms(sp.Add)))


def _abbreviated(value: sp.Expr, abbreviations: Mapping[str, sp.Expr]) -> sp.Expr:
    """The value with each abbreviation put in that makes it shorter."""
    for name, meaning in abbreviations.items():
        sums = [x for x in sp.Mul.make_args(sp.factor_terms(meaning)) if x.is_Add]
        rule = {}
        for found in value.atoms(sp.Add) if len(sums) == 1 else ():
            if len(found.args) == len(sums[0].args) and leaves(found) == leaves(sums[0]):
                if not (scale := sp.cancel(found / meaning)).has(sp.Add):
                    rule[found] = scale * sp.Symbol(name, real=True)
        value = min(value, value.xreplace(rule), key=width)
    return value


def _origin(form: Form) -> str:
    text = PlainText()
    where = ", ".join(f"{text(name)} = {text(value)}" for name, value in form.where.items())
    frame = f", in the {form.frame} frame" if form.frame != "lab" else ""
    return " ".join(form.text.split()) + (f", at {where}" if where else "") + frame
