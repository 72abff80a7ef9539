"""Model: a Hamiltonian, and which of its frequencies are slow."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy as sp

from symmagnus.emit.formats.notebook import notebook_operator
from symmagnus.emit.formats.shorthand import Shorthand
from symmagnus.emit.formula.labels import level_label
from symmagnus.emit.formula.latex import Latex, without_hints
from symmagnus.errors import ModelError
from symmagnus.model.inputs.schema import python_statement
from symmagnus.model.statement import Statement
from symmagnus.picture.choice import picture_for, read_model
from symmagnus.picture.interaction import Picture
from symmagnus.results.stated import stated_expression, stated_tree

_LARGEST_TYPESET = 8


class Model:
    """A Hamiltonian H = H₀ + V, with ħ = 1.

    Parameters
    ----------
    H
        A square matrix (SymPy, NumPy, SciPy or nested lists), text in the notation of model
        files, an expression in SymPy's `BosonOp`, `FermionOp` and Pauli operators, or QuTiP's list
        ``[H0, [H1, coefficient], ...]`` with SymPy coefficients. Floats are read as the decimals
        they stand for, but computed ones stay floats in a model of over 8 levels. A plain symbol
        is real unless H conjugates it.
    H0
        The part to expand about: an operator, a matrix, a list of energies, or 0. It may be off the
        diagonal, move slowly, or hold a tone. By default, the constant part of the diagonal of H;
        with an untruncated oscillator, the terms that are written as diagonal.
    slow
        Frequencies whose rational combinations are slow. All others are fast.
    fast
        Symbols that are fast. All others are slow, and so are numbers unless there is a `cutoff`.
    cutoff
        Numeric frequencies up to this size are slow.
    relevant
        The levels of interest. With neither `slow` nor `fast`, the gaps between them are slow.
    time
        The time symbol. By default `t`, if it stands inside a function.
    blocks
        Subspaces to decouple, such as ``[[0, 1], [2, 3]]``. Terms inside a block stay, and terms
        between blocks go. The levels that are not listed form one more block.
    jumps
        Collapse operators: text, matrices or QuTiP's, pairs ``(rate, operator)``, or dicts with
        `rate`, `operator` and `fast`.
    sequence
        Steps, each a dict with any of `duration`, `pulse` and `add`; or with `repeat` and `steps`.
    orders
        The order that a symbol counts as, such as ``{"g_4": 2}``.
    sector
        Equations for the states to show the operator between, such as ``"n_i = 1"``.
    levels, subsystems, sizes, periodic, real, complex, abbreviations, values, span, ...
        As the keys of a model file, with a dict for each table.

    Raises
    ------
    ModelError
        If H is not Hermitian, or depends on time in a way that cannot be treated.
    """

    def __init__(
        self,
        H: Any,
        H0: Any = None,
        slow: Any = None,
        fast: Any = None,
        cutoff: Any = None,
        relevant: Any = None,
        time: Any = None,
        *,
        blocks: Any = None,
        jumps: Any = None,
        sequence: Any = None,
        stroboscopic: Any = None,
        sidebands: Any = None,
        orders: Any = None,
        sector: Any = None,
        levels: Any = None,
        subsystems: Any = None,
        sizes: Any = None,
        periodic: Any = None,
        real: Any = None,
        complex: Any = None,
        abbreviations: Any = None,
        values: Any = None,
        span: Any = None,
        order: Any = None,
        title: Any = None,
        forms: Any = None,
    ) -> None:
        if not isinstance(H, Picture):
            arguments = {key: x for key, x in locals().items() if key not in ("self", "H")}
            H = picture_for(python_statement(H, arguments))
        self._picture: Picture = H
        self._statement: Statement = H.statement

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._picture,)

    @cached_property
    def _matrices(self) -> Picture:
        return self._picture.as_matrices({})

    @property
    def H(self) -> sp.Matrix:
        """The Hamiltonian, as understood. If no matrix can hold it, it is in SymPy's operators."""
        if not self._statement.space.has_matrices:
            return stated_expression(self._picture)
        return dense(self._matrices.statement.exact_H, len(self.levels))

    @property
    def H0(self) -> sp.Matrix:
        """The part that the expansion is about; likewise."""
        if not self._statement.space.has_matrices:
            return stated_expression(self._picture, self._picture.H0)
        if self._statement.H0.mixing:
            return dense(self._statement.H0.mixing, len(self.levels))
        if self._statement.modulation and (given := self._statement.given.H0.diagonal):
            return dense({(k, k): x for k, x in given.items()}, len(self.levels))
        energies = self._matrices.H0_diagonal()
        return dense({(k, k): energy for k, energy in enumerate(energies)}, len(self.levels))

    @property
    def levels(self) -> tuple[str, ...]:
        """The label of each row."""
        return self._statement.space.labels

    @property
    def relevant(self) -> tuple[int, ...] | None:
        """The rows of the relevant levels."""
        return self._statement.relevant

    @property
    def symbols(self) -> dict[str, sp.Expr]:
        """The parameters and unknown envelopes, by name."""
        return dict(self._statement.variables)

    def __repr__(self) -> str:
        title = f" {self._statement.wording.title!r}" if self._statement.wording.title else ""
        names = list(self.symbols)
        if len(names) > 10:
            names[10:] = ["..."]
        shown = ", ".join(names) or "no symbols"
        space = self._statement.space
        size = (
            f"{space.dimension} levels" if space.has_matrices else f"{len(space.dims)} subsystems"
        )
        return f"<Model{title}: {size}; {shown}>"

    def _repr_latex_(self) -> str | None:
        if operator := stated_tree(self._picture):
            return notebook_operator(operator.terms[0], "H", operator.legend.equations)
        size = min(len(self.levels), _LARGEST_TYPESET)
        shown = Shorthand({}, has_decimals=self._statement.wording.has_decimals)
        corner = {key: shown(x) for key, x in self._statement.corner(size).items()}
        cells = ((Latex()(corner.get((r, c), sp.S.Zero)) for c in range(size)) for r in range(size))
        rows = without_hints(r" \\ ".join(map(" & ".join, cells)))
        labels, notes = list(self.levels), []
        if size < len(labels):
            notes.append(rf"\text{{the first {size} of {len(labels)} levels}}")
        if labels[:size] != list(map(str, range(size))):
            names = r";\; ".join(map(level_label, labels[:size]))
            notes.append(rf"\text{{in the order }} {names}")
        rest = r"\quad (" + r",\; ".join(notes) + ")" if notes else ""
        return rf"$H = \begin{{pmatrix}} {rows} \end{{pmatrix}}{rest}$"


def dense(entries: Mapping[tuple[int, int], sp.Expr], size: int) -> sp.Matrix:
    """A SymPy matrix, built in a time that grows only with the number of entries."""
    return sp.Matrix.from_dok(size, size, {key: x for key, x in entries.items() if x != 0})


def picture_of(model: Any) -> Picture:
    if not isinstance(model, Model):
        raise ModelError(f"expected a Model, not {type(model).__name__}; use Model(H) or load")
    return model._picture  # noqa: SLF001


def load(model: str | Path) -> Model:
    """Read a model file, or a shipped model by name, such as ``"lambda_system"``."""
    return Model(read_model(model))
