"""Everything that a model file asks for, gathered for the output formats."""

from collections import Counter

from symmagnus.emit.document import Document, MatrixSeries
from symmagnus.errors import ModelError
from symmagnus.expansion.conditions import conditions
from symmagnus.forms import Forms
from symmagnus.model.limits import checked_order
from symmagnus.model.model import Model
from symmagnus.results import Effective, Window

DEFAULT_ORDER = 2


def chosen_order(model: Model, order: int | None) -> int:
    stated = model._statement.order or DEFAULT_ORDER
    return checked_order(stated if order is None else order)


def stated_hamiltonian(model: Model) -> MatrixSeries:
    lower = {(r, c): value for (r, c), value in model._statement.H.items() if r >= c}
    return MatrixSeries("H", "the Hamiltonian", {0: lower}, has_poles=False)


def derive(model: Model, source: str, order: int, max_terms: int, *, with_window: bool) -> Document:
    statement = model._statement
    forms = Forms(model, order, max_terms)
    limit = forms.result(model, Effective, order)
    assert isinstance(limit, Effective)
    limit._derive()
    matrices = [limit._described("H_eff", "lab", range(order + 1))]
    if with_window:
        window = forms.result(model, Window, order)
        matrices.append(window._described("H_window", "lab", range(order + 1)))
    formulas = [forms.formula(form) for form in statement.forms]
    for name, count in Counter(item.name for item in (*formulas, *matrices)).items():
        if count > 1:
            raise ModelError(f"forms.{name}: another generated function has that name; rename it")
    used = {symbol.name for formula in formulas for symbol in formula.shown.free_symbols}
    direct = conditions(model._picture, min(order, 2))
    return Document(
        statement.title,
        source,
        model.levels,
        stated_hamiltonian(model),
        model._picture.ring.atoms.complex_atoms,
        {name: meaning for name, meaning in statement.abbreviations.items() if name in used},
        formulas,
        matrices,
        list(dict.fromkeys(map(limit._ratio, direct))),
    )
