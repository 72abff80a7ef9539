"""A Hamiltonian of computed floats, as a few matrices and their coefficients."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from numbers import Complex, Real
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symmagnus.algebra.exact import FLOAT_NOISE, as_double, exact, is_computed
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding, warn
from symmagnus.model.inputs.arrays import (
    cells_of,
    is_array,
    is_qutip,
    listed_terms,
    side_of,
    summed,
)
from symmagnus.model.statement import FloatTerm, StatedOperator, Statement
from symmagnus.notation.space import Space, numbered
from symmagnus.operators.floats.operator import Stored, block_of, nonzeros, split_number
from symmagnus.runtime.arguments import check_plain
from symmagnus.runtime.evaluation import Array

# Up to here exact fractions are quick, and keep true zeros.
MOST_EXACT_LEVELS = 8
_MOST_COEFFICIENTS = 16
_MOST_LEVELS_CLEANED = 500
_SINGLE = Finding(
    Code.SINGLE_PRECISION,
    "H is in single precision, whose rounding splits degenerate levels by 1e-7 of their energy; "
    "compute it in double precision, or give a cutoff",
)
_SLOW_AS_FRACTIONS, _MOST_FRACTIONS = 5_000, 300_000
_FOR_FRACTIONS_ALONE = (
    "fast",
    "jumps",
    "sequence",
    "stroboscopic",
    "sidebands",
    "orders",
    "sector",
    "forms",
)


class FloatInput(NamedTuple):
    space: Space
    terms: list[tuple[Stored, Any]]
    energies: Array | None


def float_input(H: Any, options: Mapping[str, Any]) -> FloatInput | None:
    """None unless H is large, holds a float that was computed, and has options that floats take."""
    found = _terms(H)
    if not found or not any(_holds_computed(matrix) for matrix, _ in found[1]):
        return None
    space, terms = found
    energies = _energies(options["H0"], space.dimension) if "H0" in options else None
    scales = [options.get("cutoff", 0), *np.ravel(np.array(options.get("slow", []), object))]
    causes = [key for key in _FOR_FRACTIONS_ALONE if key in options]
    if "H0" in options and energies is None:
        causes.append("an H0 that is not a diagonal of numbers")
    if not all(map(_is_real_number, scales)):
        causes.append("a symbol under slow")
    if len(terms) > _MOST_COEFFICIENTS:
        causes.append(f"more than {_MOST_COEFFICIENTS} coefficients")
    if not causes:
        return FloatInput(space, [(_without_noise(x), c) for x, c in terms], energies)
    check_as_fractions([matrix for matrix, _ in terms], causes[0])
    return None


def check_as_fractions(matrices: list[Stored], cause: str) -> None:
    count = sum(map(count_nonzeros, matrices))
    reason = f"{cause} needs exact fractions, and H has {count:,} computed floats"
    if count > _MOST_FRACTIONS:
        raise ModelError(f"{reason}, which are too many; keep fewer levels")
    if count > _SLOW_AS_FRACTIONS:
        warn([Finding(Code.COSTLY, f"{reason}; that may take long", size=count)])


def count_nonzeros(matrix: Stored) -> int:
    if isinstance(matrix, np.ndarray):
        return int(np.count_nonzero(matrix != 0))  # NumPy counts truth values several times faster
    return int(matrix.nnz)


def as_fractions(
    statement: Statement, cause: str, energies: Mapping[int, Any] | None = None
) -> Statement:
    """The same model, for the exact engine."""
    check_as_fractions([x.matrix for x in statement.H.floats], cause)
    terms = []
    for coefficient, matrix in statement.H.floats:
        rows, columns, values = (x.tolist() for x in nonzeros(matrix))
        cells = zip(zip(rows, columns, strict=True), map(exact, values), strict=True)
        terms.append((dict(cells), coefficient))
    H = {key: x for key, x in sorted(summed(terms).items()) if x != 0}
    energies = energies or statement.H0.diagonal
    H0 = StatedOperator()
    if energies:
        H0 = StatedOperator.of_energies({level: exact(x) for level, x in energies.items()})
    return replace(statement, H=StatedOperator(H), H0=H0)


def with_floats(skeleton: Statement, given: FloatInput) -> Statement:
    """The statement of a model of floats, from one whose diagonal holds the coefficients."""
    diagonal = skeleton.H.diagonal or {}
    terms = (FloatTerm(diagonal.get(k, sp.S.Zero), x) for k, (x, _) in enumerate(given.terms))
    H0 = StatedOperator()
    if given.energies is not None:
        H0 = StatedOperator.of_energies(dict(enumerate(map(sp.Float, given.energies))))
    return replace(
        skeleton,
        H=StatedOperator({}, floats=tuple(terms)),
        H0=H0,
        is_rounded=True,
        wording=replace(skeleton.wording, has_decimals=True),
    )


def _is_real_number(value: Any) -> bool:
    return isinstance(value, Real) or (isinstance(value, sp.Expr) and value.is_number)


def _terms(H: Any) -> tuple[Space, list[tuple[Stored, Any]]] | None:
    if is_array(H) or is_qutip(H):
        check_plain("H", H)
        space, terms = (None, [(H, 1)]) if is_array(H) else listed_terms(H, "H")
        size = side_of(terms[0][0].shape, "H")
        if any(_is_computed_in_single(x) for x, _ in terms):
            warn([_SINGLE])
        are_formulas = all(isinstance(x, Complex | str | sp.Expr) for _, x in terms)
        if size <= MOST_EXACT_LEVELS or not are_formulas:
            return None
        together: dict[Any, Stored] = {}
        for matrix, coefficient in terms:
            matrix = _copied(matrix)
            if isinstance(coefficient, Complex) and not isinstance(coefficient, bool | sp.Expr):
                matrix, coefficient = matrix if coefficient == 1 else matrix * coefficient, 1
            together[coefficient] = (
                together[coefficient] + matrix if coefficient in together else matrix
            )
        return space or Space.of_levels(numbered(size)), [(x, c) for c, x in together.items()]
    is_listed = isinstance(H, list | tuple) or (isinstance(H, np.ndarray) and H.ndim == 2)
    size = H.rows if isinstance(H, sp.MatrixBase) else len(H) if is_listed else 0
    return _by_coefficient(*cells_of(H, "H")) if size > MOST_EXACT_LEVELS else None


def _is_single(matrix: Any) -> bool:
    return matrix.dtype.kind in "fc" and np.finfo(matrix.dtype).bits < 64


def _is_computed_in_single(matrix: Any) -> bool:
    if not _is_single(matrix):
        return False
    values = np.ravel(matrix) if isinstance(matrix, np.ndarray) else matrix.tocoo().data
    parts = np.unique([values.real, values.imag])
    return any(float(f"{x:.5g}") != as_double(x) for x in parts[np.isfinite(parts)])


def _without_noise(matrix: Stored) -> Stored:
    """A forbidden transition comes out of a diagonalisation as 1e-16, which would count."""
    if isinstance(matrix, np.ndarray) and len(matrix) > _MOST_LEVELS_CLEANED:
        return matrix
    if isinstance(matrix, np.ndarray):
        couplings = abs(matrix)
        np.fill_diagonal(couplings, 0)
        matrix[abs(matrix) < FLOAT_NOISE * couplings.max()] = 0
        return matrix
    rows, columns, values = nonzeros(matrix)
    matrix.data[abs(matrix.data) < FLOAT_NOISE * abs(values[rows != columns]).max(initial=0)] = 0
    matrix.eliminate_zeros()
    return matrix


def _in_doubles(matrix: Array) -> Array:
    """Return the doubles that a dense matrix in single precision stands for."""
    if matrix.dtype.kind == "c":
        return _in_doubles(matrix.real) + 1j * _in_doubles(matrix.imag)
    distinct, places = np.unique(np.asarray(matrix).ravel(), return_inverse=True)
    return np.array([as_double(x) for x in distinct])[places].reshape(matrix.shape)


def _copied(matrix: Any) -> Stored:
    from scipy import sparse

    if matrix.dtype.kind == "c" and not count_nonzeros(matrix.imag != 0):
        matrix = matrix.real
    kind = complex if matrix.dtype.kind == "c" else float
    if _is_single(matrix):
        matrix = _in_doubles(block_of(matrix, slice(None), slice(None)))
    if isinstance(matrix, np.ndarray):
        return np.array(matrix, kind)
    found = sparse.csr_array(matrix, dtype=kind, copy=True)
    found.sum_duplicates()
    return found


def _by_coefficient(size: int, cells: Mapping[Any, Any]) -> tuple[Space, list[Any]] | None:
    from scipy import sparse

    groups: dict[sp.Expr, list[tuple[complex, int, int]]] = defaultdict(list)
    for (row, column), value in cells.items():
        if isinstance(value, bool) or not isinstance(value, Complex | sp.Expr):
            return None
        is_plain = not isinstance(value, sp.Expr)
        for term in [value] if is_plain else sp.Add.make_args(value):
            number, shape = (complex(term), sp.S.One) if is_plain else split_number(term)
            groups[shape].append((number, row, column))
    # An exact number may be as long as it likes.
    if not any(x.has(sp.Float) if isinstance(x, sp.Expr) else x for x in cells.values()):
        return None
    terms = []
    for shape, found in groups.items():
        values, rows, columns = zip(*found, strict=True)
        terms.append((_copied(sparse.coo_array((values, (rows, columns)), (size, size))), shape))
    return Space.of_levels(numbered(size)), terms


def _holds_computed(matrix: Stored) -> bool:
    def is_any(values: Array) -> bool:
        return any(map(is_computed, np.unique([values.real, values.imag]).tolist()))

    values = matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data
    return is_any(values[:4]) or is_any(values[values != 0])


def _energies(H0: Any, size: int) -> Array | None:
    """None unless it is plainly a real diagonal of this size."""
    if is_qutip(H0) and not isinstance(H0, list | tuple):
        H0 = listed_terms(H0, "H0")[1][0][0]
    if isinstance(H0, str):
        return None
    check_plain("H0", H0)
    try:
        values = H0.toarray() if hasattr(H0, "toarray") else np.asarray(H0)
        values = values if values.dtype.kind in "iufc" else values.astype(complex)
    except (TypeError, ValueError):
        return None
    if values.shape == (size, size) and count_nonzeros(values) == count_nonzeros(values.diagonal()):
        values = values.diagonal()
    values = np.full(size, values) if values.ndim == 0 else values.squeeze()
    return values.real.astype(float) if values.shape == (size,) and not values.imag.any() else None
