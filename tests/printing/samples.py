"""All that the product prints for one random model, each with the numbers that it should mean."""

import random
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

import symmagnus as sm
from symmagnus.algebra.names import variables_in
from symmagnus.emit.formats.shorthand import presented
from symmagnus.emit.formula.latex import Latex
from symmagnus.emit.formula.text import PlainText, UnicodeText
from symmagnus.emit.operator.legend import legend_of
from symmagnus.emit.operator.spelling import LatexOperators, PlainOperators, UnicodeOperators
from symmagnus.results.documents import derive
from symmagnus.results.fronts import DEFAULT_MAX_TERMS, derivation_of
from symmagnus.results.model import picture_of
from tests.printing.models import recipe_for
from tests.printing.reader import key_of

OPERATOR_SPELLERS = {"unicode": UnicodeOperators, "ascii": PlainOperators, "latex": LatexOperators}
SCALAR_SPELLERS = {"unicode": UnicodeText, "ascii": PlainText, "latex": Latex}


@dataclass
class Printed:
    """One formula in each spelling, with the equations of its legend in each spelling too.

    Its `role` is "hermitian", "operator", "jump" or "scalar". An operator's `value` is its matrix
    between the `rows` of the whole space, if it has only some; `in_sector` says that it is meant
    only between the states of the model's sector.
    """

    title: str
    role: str
    texts: dict
    value: np.ndarray | complex
    legend: list = field(default_factory=list)
    rows: list | None = None
    in_sector: bool = False
    # Those that a function of an untruncated oscillator is expanded in.
    orders: dict = field(default_factory=dict)


class Point:
    """A seeded number for each symbol, envelope and derivative that it is asked about."""

    def __init__(self, seed):
        self._seed, self.values = seed, {}

    def add(self, name, *, is_real):
        draw = random.Random(f"{self._seed} {name}")
        self.values[key_of(name)] = draw.uniform(0.4, 1.4) + (
            0 if is_real else draw.uniform(0.3, 1) * 1j
        )

    def add_variable(self, variable):
        if not isinstance(variable, AppliedUndef):
            self.add(variable.name, is_real=variable.is_real)
            return
        for count in range(8):
            self.add(variable.name + "'" * count + "(t)", is_real=variable.is_real)

    def __call__(self, expr):
        """Raises KeyError for a name that the model does not have. J_1_2 is the same as J_12."""
        rule = {x: self.values[key_of(x.name)] for x in expr.free_symbols}
        rule |= {x: self.values[key_of(x.name) + "(t)"] for x in expr.atoms(AppliedUndef)}
        for x in expr.atoms(sp.Derivative):
            rule[x] = self.values[key_of(x.expr.name) + "'" * x.derivative_count + "(t)"]
        return complex(expr.xreplace({x: sp.sympify(value) for x, value in rule.items()}))

    def matrix(self, entries, size):
        matrix, value = np.zeros((size, size), complex), cache(self)
        for position, entry in entries.items():
            matrix[position] = value(entry)
        return matrix


def spelt(tree):
    return {name: speller().operator(tree) for name, speller in OPERATOR_SPELLERS.items()}


def spelt_scalar(*parts):
    return {name: speller()(*parts) for name, speller in SCALAR_SPELLERS.items()}


def spelt_legend(legend):
    return [(spelt(name), spelt(meaning)) for name, meaning in legend.equations]


class Sample:
    """One random model, derived and printed. `size` is given to each untruncated oscillator."""

    def __init__(self, kind, seed):
        self.recipe = recipe = recipe_for(kind, seed)
        self.model = sm.Model(recipe.text, **recipe.space, **recipe.keys, **recipe.names)
        self.statement = picture_of(self.model).statement
        self.point = Point(seed)
        # A size may leave a term of H with no entry, and so its coupling out of the symbols.
        in_terms = variables_in(self.statement.given.H.operator.scalars)
        for variable in [*self.model.symbols.values(), *in_terms]:
            self.point.add_variable(variable)
        if self.statement.time:
            self.point.add_variable(self.statement.time)
        modes = self.statement.space.untruncated
        self.size = {1: 6, 2: 3}.get(len(modes), 2)
        self.space = self.statement.space.resized(dict.fromkeys(modes, self.size))
        self._effective = sm.effective(self.model, recipe.order)
        if self.statement.jumps:  # a mode that is emptied needs no size
            modes = derivation_of(self._effective).decay.open.modes
        self._sizes = self.size if modes else None
        self._rows = self._kept_rows()
        self._document = derive(
            picture_of(self.model),
            kind,
            recipe.order,
            DEFAULT_MAX_TERMS,
            frame=recipe.frame,
            with_window=False,
            wants_matrices=False,
        )
        self._shown = presented(self._document, names_gaps=seed % 2 == 1)
        self._abbreviations = [
            (spelt_scalar(sp.Symbol(name)), spelt_scalar(meaning))
            for name, meaning in self._shown.abbreviations.items()
        ]
        self.printed = [*self._stated(), *self._operators(), *self._jumps(), *self._scalars()]

    def matrix_of(self, operator):
        """The matrix of an operator as the notation gives it."""
        entries = operator.matrix(self.space.dims, self.space.fermions)
        return self.point.matrix(entries, self.space.dimension)

    def _kept_rows(self):
        if not self.statement.jumps:
            return None
        states = derivation_of(self._effective).matrices(self._sizes).kernel.states
        return [self.space.index[state] for state in states]

    def _numbers(self, value):
        matrix = value if isinstance(value, sp.MatrixBase) else value.matrix(self._sizes)
        return self.point.matrix(matrix.todok(), matrix.rows)

    def _stated(self):
        """H as understood, and the pulses of a sequence."""
        if not self.statement.prints_operators:
            return
        series, H = self._shown.hamiltonian, self.matrix_of(self.statement.given.H.operator)
        legend = spelt_legend(series.legend) + self._abbreviations
        orders = self.recipe.keys.get("orders", {})
        yield Printed(
            "H as understood", "hermitian", spelt(series.terms[0]), H, legend, orders=orders
        )
        for form, step in list(zip(self._shown.steps, self.statement.sequence, strict=True))[:2]:
            if form.pulse:
                yield Printed("a pulse", "hermitian", spelt(form.pulse), self.matrix_of(step.pulse))

    def _of_front(self, title, operator):
        texts = spelt(operator._tree) | {"unicode": str(operator), "latex": operator.latex()}
        legend = spelt_legend(legend_of([operator._tree]))
        value = self._numbers(operator)
        role = "hermitian" if np.allclose(value, value.conj().T, 1e-12, 0) else "operator"
        return Printed(title, role, texts, value, legend, self._rows, in_sector=True)

    def _operators(self):
        """The whole result and an observable as in Python, and the last order as in derive."""
        recipe, effective = self.recipe, self._effective
        yield self._of_front("H_eff", effective.operator(frame=recipe.frame))
        if recipe.observable:
            order = min(recipe.order - 1, 1 if len(self.space.dims) > 1 else 4)
            yield self._of_front("an observable", effective.dressed(recipe.observable, order))
        for series in self._shown.operators:
            order = max((n for n, tree in series.terms.items() if tree.root.terms), default=0)
            texts, legend = spelt(series.terms[order]), spelt_legend(series.legend)
            value = self._numbers(effective.operator(order, recipe.frame))
            legend += self._abbreviations
            yield Printed(f"order {order}", "hermitian", texts, value, legend, self._rows, True)

    def _jumps(self):
        if not self._shown.decay:
            return
        for (form, _), jump in zip(self._shown.decay.stated, self.statement.jumps, strict=True):
            value, legend = self.matrix_of(jump.operator), spelt_legend(legend_of([form.operator]))
            yield Printed("a jump as understood", "jump", spelt(form.operator), value, legend)
        pairs = zip(self._shown.decay.jumps, self._effective.jumps, strict=True)
        for form, (rate, jump) in pairs:
            legend = spelt_legend(self._shown.decay.legend) + self._abbreviations
            value = self._numbers(jump)
            yield Printed("a jump", "jump", spelt(form.operator), value, legend, self._rows)
            yield Printed("a rate", "scalar", spelt_scalar(*form.shown), self.point(rate), legend)

    def _scalars(self):
        """The longest entry of the result, a condition, and an entry of the window."""
        for condition in self._document.conditions[:1]:
            if not any(x.is_integer for x in condition.free_symbols):
                yield Printed(
                    "a condition", "scalar", spelt_scalar(condition), self.point(condition)
                )
        if self.recipe.has_window:
            window = sm.window(self.model, 2)
            self.point.add_variable(window.tau)
            entry = window.term(2)[0, 1]
            for time in entry.free_symbols:
                self.point.add_variable(time)
            yield Printed("the window", "scalar", spelt_scalar(entry), self.point(entry))
        entries = self._effective.operator(frame=self.recipe.frame).matrix(self._sizes).values()
        if entries:
            entry = max(sp.ordered(set(entries)), key=sp.count_ops)
            yield Printed("an entry", "scalar", spelt_scalar(entry), self.point(entry))


@cache
def sample_for(kind, seed):
    return Sample(kind, seed)
