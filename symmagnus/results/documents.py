"""Everything that a model file asks for, gathered for the output formats."""

from collections import Counter
from collections.abc import Iterator

from symmagnus.emit.formats.document import Document, MatrixSeries, OperatorSeries
from symmagnus.emit.formula.latex import symbol
from symmagnus.emit.operator.tree import Tree
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding, warn
from symmagnus.limits import checked_order
from symmagnus.model.statement import Statement
from symmagnus.operators.matrix.entries import is_listed
from symmagnus.picture.interaction import Picture
from symmagnus.results.derivation.derivation import Derivation, derivation_for
from symmagnus.results.forms import Forms
from symmagnus.results.jumps import described
from symmagnus.results.operators import ResultOperators
from symmagnus.results.stated import stated_decay, stated_steps, stated_tree

DEFAULT_ORDER = 2


def chosen_order(statement: Statement, order: int | None) -> int:
    stated = statement.requests.order or DEFAULT_ORDER
    return checked_order(stated if order is None else order)


def stated_hamiltonian(picture: Picture, *, as_entries: bool) -> MatrixSeries | OperatorSeries:
    if not as_entries and (operator := stated_tree(picture)):
        return operator
    H = picture.as_matrices({}).statement.exact_H
    lower = {key: value for key, value in H.items() if is_listed(key)}
    return MatrixSeries("H", "the Hamiltonian", {0: lower}, has_poles=False)


def derive(
    picture: Picture,
    source: str,
    order: int,
    max_terms: int,
    *,
    frame: str,
    with_window: bool,
    as_entries: bool = False,
    wants_matrices: bool = True,
) -> Document:
    """`wants_matrices` asks for entries beside an operator, if it has a matrix and no sector."""
    statement, inner = picture.statement, derivation_for(picture, order, max_terms)
    hamiltonian = stated_hamiltonian(picture, as_entries=as_entries)
    findings = inner.findings()
    results = ResultOperators(inner)
    operator = None if as_entries else results.if_readable("H_eff", frame, order)
    decay = None
    if statement.jumps:
        decay = stated_decay(picture, inner.decay.open)._replace(
            jumps=list(described(inner, frame))
        )
    can_list = inner.kernel.space.has_matrices and not statement.sector
    has_entries = not operator or (wants_matrices and can_list)
    if operator and not (has_entries or operator.caution):
        # Only the formula of the untruncated oscillators is shown, which nothing has spoiled.
        findings = [finding for finding in findings if finding.code is not Code.SPOILED]
    warn(findings)
    warn(_typeset_alike(statement))
    matrices = [inner.matrices().described("limit", "H_eff", frame, order)] if has_entries else []
    if with_window:
        matrices.append(inner.window().described("window", "H_window", frame, order))
    forms = Forms(inner, results)
    formulas = [forms.formula(form) for form in statement.requests.forms]
    names = [x.name for x in formulas] + [x.name for x in matrices]
    names += [
        f"{x}_{k + 1}" for k in range(len(decay.jumps) if decay else 0) for x in ("rate", "jump")
    ]
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"forms.{name}: another generated function has that name; rename it")
    return Document(
        statement.wording.title,
        source,
        picture.space.labels if picture.space.has_matrices and (matrices or not operator) else (),
        hamiltonian,
        list(statement.variables.values()),
        picture.ring.atoms.complex_atoms,
        statement.wording.abbreviations,
        formulas,
        matrices,
        inner.checks.chief_ratios(),
        picture.nonnegative,
        [operator] if operator else [],
        decay,
        stated_steps(picture, statement.sequence),
        _pulses_left(inner, results),
        list(inner.notes()),
        statement.wording.has_decimals,
        statement.relevant_labels,
        results.block(operator, frame) if operator else None,
    )


def _typeset_alike(statement: Statement) -> Iterator[Finding]:
    """Parameters that print alike: g3 and g_3 in LaTeX, or an i beside the imaginary unit."""
    for name, constant in (("i", "the imaginary unit"), ("pi", "the number")):
        if name in statement.variables:
            text = f"the parameter {name} is printed just as {constant} is; rename it"
            yield Finding(Code.LOOKALIKE_NAMES, text)
    by_look: dict[str, str] = {}
    for name in (*statement.variables, *statement.wording.abbreviations):
        if (other := by_look.setdefault(symbol(name), name)) != name:
            text = f"{other} and {name} are two symbols, but look alike in LaTeX; rename one"
            yield Finding(Code.LOOKALIKE_NAMES, text)


def _pulses_left(inner: Derivation, results: ResultOperators) -> list[Tree]:
    if inner.method.is_cyclic:
        return []
    operators = results.of(results.source("lab"))
    factors = inner.method.pulses_left() or []
    with inner.budgeted():
        return list(map(operators.tree, factors))
