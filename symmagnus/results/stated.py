"""The Hamiltonian, the jumps and the steps as they were understood, ready to be shown."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap

import sympy as sp

from symmagnus.emit.formats.document import Decay, JumpForm, OperatorSeries, StepForm
from symmagnus.emit.formula.writer import FormulaWriter
from symmagnus.emit.operator.as_given import GivenOperators
from symmagnus.emit.operator.legend import legend_of
from symmagnus.model.sequence import Repeat, Steps
from symmagnus.operators.strings.operator import Algebra
from symmagnus.operators.strings.ring import NumberRing
from symmagnus.operators.words import OperatorSum
from symmagnus.picture.decay import DecayPicture
from symmagnus.picture.interaction import Picture
from symmagnus.picture.strings import layout_of
from symmagnus.results.operator_sources import freed
from symmagnus.results.operators import Operators

_LEVELS_NAMED = 24


def _given_operators(picture: Picture) -> GivenOperators:
    """A writer for the model with no sizes and no sector."""
    statement = replace(freed(picture.statement), sector=None)
    layout = layout_of(statement.space)
    algebra = Algebra(layout, NumberRing(picture.ring, len(layout.modes)))
    operators = Operators(statement, algebra, FormulaWriter(picture.ring, picture.tau))
    return GivenOperators(operators.writer, operators.strings, picture.resolved)


def stated_tree(picture: Picture, operator: OperatorSum | None = None) -> OperatorSeries | None:
    """The Hamiltonian as understood, or a part of it, if it was given as operators."""
    hamiltonian = picture.statement.given.H.operator
    if not (hamiltonian and picture.statement.prints_operators):
        return None
    tree = _given_operators(picture).tree(operator or hamiltonian)
    legend = legend_of([tree])
    if picture.statement.wording.is_periodic:
        legend.notes.append("Sites are counted around the ring.")
    return OperatorSeries("H", "the Hamiltonian", {0: tree}, legend)


def stated_decay(picture: Picture, opened: DecayPicture) -> Decay:
    """The jumps as the user gave them, whether each is fast, and the levels that are kept."""
    given, jumps = _given_operators(picture), []
    for jump, is_fast in zip(picture.statement.jumps, picture.fast_jumps, strict=True):
        rate, operator = jump.as_given()
        jumps.append((JumpForm([rate], [rate], given.shortest(operator)), is_fast))

    def label(site: int, level: int) -> str:
        part = opened.space.subsystems[site]
        is_lettered = not picture.statement.wording.has_numbered_kets
        if site in opened.modes:
            return "n"
        return part.letter(level) if is_lettered else part.label(level)

    labels = [",".join(starmap(label, enumerate(opened.states[k]))) for k in opened.kept]
    more = ["..."] if len(labels) > _LEVELS_NAMED else []
    return Decay(
        jumps, "; ".join(labels[:_LEVELS_NAMED] + more) if any(picture.fast_jumps) else "all"
    )


def stated_steps(picture: Picture, steps: Steps) -> list[StepForm]:
    return list(_step_forms(_given_operators(picture), steps, 0)) if steps else []


def _step_forms(given: GivenOperators, steps: Steps, depth: int) -> Iterator[StepForm]:
    for item in steps:
        if isinstance(item, Repeat):
            yield StepForm(depth, item.times)
            yield from _step_forms(given, item.steps, depth + 1)
        else:
            pulse, add = (given.tree(x) if x.terms else None for x in (item.pulse, item.add))
            yield StepForm(depth, 0, item.duration, pulse, add)


def stated_expression(picture: Picture, operator: OperatorSum | None = None) -> sp.Expr:
    """The Hamiltonian as understood, or a part of it, in SymPy's operators."""
    from symmagnus.emit.operator.spelling.quantum import SympyOperators

    operator, given = operator or picture.statement.given.H.operator, _given_operators(picture)
    assert operator
    return SympyOperators(given.alphabet).operator(given.in_normal_order(operator))
