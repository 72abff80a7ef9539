"""What a result shows of itself in a notebook."""

from collections.abc import Sequence

import sympy as sp

from symmagnus.emit.formats import notebook
from symmagnus.emit.formats.document import MatrixSeries, OperatorSeries
from symmagnus.emit.formats.shorthand import Shorthand, formulas_in, split_off, worthwhile_names
from symmagnus.results import jumps
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.results.operators import ResultOperators

_MOST_ORDERS, _MOST_LEVELS, _MOST_CONDITIONS = 6, 8, 4


def typeset(inner: Derivation, series: str, operators: ResultOperators | None) -> str:
    """The relevant block and its conditions come first. Without `operators` it has only entries."""
    statement, highest = inner.statement, min(inner.order, _MOST_ORDERS)
    block: MatrixSeries | None = None
    whole: MatrixSeries | OperatorSeries | None = None
    labels: Sequence[str] = ()
    conditions: Sequence[sp.Expr] = ()
    if statement.H.floats:
        labels = inner.labels
        rows = tuple((statement.relevant or range(len(labels)))[:_MOST_LEVELS])
        described = inner.described(series, "", "lab", highest, rows)
        block, whole = (described, None) if statement.relevant else (None, described)
    elif operators and (whole := operators.if_readable("", "lab", highest)):
        block = operators.block(whole, "lab")
    else:
        matrices = inner.matrices()
        whole, labels = matrices.described(series, "", "lab", highest), matrices.labels
        if relevant := statement.relevant_labels:
            block, whole, *_ = (*split_off(whole, labels, relevant), None)
    if block and series == "limit" and not statement.H.floats:
        conditions = inner.checks.chief_ratios()[:_MOST_CONDITIONS]
    decays = list(jumps.described(inner, "lab"))
    formulas = [x for part in filter(None, [block, whole]) for x in formulas_in(part)]
    formulas += [x for jump in decays for x in jump.shown]
    known = statement.wording.abbreviations
    names = worthwhile_names(formulas, known, {*known, *statement.variables})
    short = Shorthand({**known, **names}, has_decimals=statement.wording.has_decimals)
    lines = []
    if block:
        lines += notebook.entry_rows(short.series(block), labels, "the relevant levels: ")
        lines += notebook.condition_rows(list(map(short, conditions)))
    if isinstance(whole, MatrixSeries):
        lines += notebook.entry_rows(short.series(whole), labels)
    elif whole:
        lines += notebook.operator_rows(short.series(whole))
    lines += notebook.jump_rows(list(map(short.jump, decays)))
    return notebook.aligned([*lines, *notebook.meaning_rows(short.legend())])
