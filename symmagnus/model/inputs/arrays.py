"""Matrices as SymPy, NumPy, SciPy, QuTiP and nested lists hold them, as sparse entries."""

from collections import defaultdict
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from symmagnus.algebra.nodes import check_nodes
from symmagnus.errors import ModelError
from symmagnus.limits import check_levels
from symmagnus.notation.space import Multilevel, Space, numbered
from symmagnus.runtime.arguments import check_plain

# Entries as given: numbers, SymPy expressions or text.
Cells = dict[tuple[int, int], Any]


def _is_qobj(value: Any) -> bool:
    return hasattr(value, "dims") and hasattr(value, "full")


def is_evolving(value: Any) -> bool:
    return hasattr(value, "dims") and hasattr(value, "to_list")


def is_array(value: Any) -> bool:
    """A matrix of numbers, dense or sparse."""
    is_numeric = isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iufc"
    return is_numeric or hasattr(value, "tocoo")


def _is_operator(value: Any) -> bool:
    return _is_qobj(value) or is_array(value)


def _flattened(H: Any, name: str) -> Iterator[Any]:
    """A lone pair is one term, and a constant `QobjEvo` is its own list."""
    terms = H if isinstance(H, list | tuple) else [H]
    others = [
        x for x in terms if not (_is_operator(x) or is_evolving(x) or isinstance(x, list | tuple))
    ]
    listed: list[Any] = [terms] if len(terms) == 2 and len(others) == 1 else list(terms)
    for term in listed:
        if is_evolving(term):
            if not term.isconstant:  # H and H0 have been through `evolving.unpacked`
                raise ModelError(f"{name} must be a constant operator, not a QobjEvo")
            yield from term.to_list()
        else:
            yield term


def is_qutip(H: Any) -> bool:
    """Whether it is one of QuTiP's operators, or a list in its format, of those or of arrays."""
    terms = H if isinstance(H, list | tuple) else [H]
    pairs = [term for term in terms if isinstance(term, list | tuple) and len(term) == 2]
    parts = [*terms, *(y for x in pairs for y in x)]
    return not is_array(H) and any(_is_operator(x) or is_evolving(x) for x in parts)


def cells_of(H: Any, name: str) -> tuple[int, Cells]:
    """The size of a square matrix, and its entries that are not plainly zero."""
    if isinstance(H, sp.MatrixExpr) and not isinstance(H, sp.MatrixBase):
        H = _explicit(H, name)
    if isinstance(H, sp.MatrixBase):
        return side_of(H.shape, name), H.todok()
    if isinstance(H, sp.Expr):
        check_nodes(H)
    check_plain(name, H)
    if hasattr(H, "todok"):
        return side_of(H.shape, name), {(int(r), int(c)): x for (r, c), x in H.todok().items()}
    if isinstance(H, np.ndarray) and H.dtype.kind in "iufc":
        size = side_of(H.shape, name)
        return size, {(int(r), int(c)): H[r, c] for r, c in zip(*np.nonzero(H), strict=True)}
    rows = H.tolist() if isinstance(H, np.ndarray) else H
    sequence = (list, tuple, np.ndarray)
    if not isinstance(rows, sequence) or not all(isinstance(row, sequence) for row in rows):
        raise ModelError(f"{name} must be a square matrix or text such as 'g |0><1| + h.c.'")
    check_levels(len(rows))
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise ModelError(
                f"{name} is ragged or not square: it has {len(rows)} rows, but row {index} "
                f"(counting from 0) has {len(row)} entries"
            )
    cells = (((r, c), x) for r, row in enumerate(rows) for c, x in enumerate(row))
    return len(rows), {position: x for position, x in cells if not (type(x) is int and x == 0)}


def _explicit(H: sp.MatrixExpr, name: str) -> sp.MatrixBase:
    if unknown := H.atoms(sp.MatrixSymbol):
        raise ModelError(f"{name} holds {min(map(str, unknown))}, a matrix with no entries")
    check_levels(H.shape[0])
    if isinstance(H, sp.BlockMatrix):
        return sp.Matrix(
            sp.BlockMatrix([[_explicit(x, name) for x in y] for y in H.blocks.tolist()])
        )
    # SymPy cannot index a Kronecker product or a block matrix that is inside another expression.
    is_leaf = isinstance(H, sp.MatrixBase)
    inner = (_explicit(x, name) if isinstance(x, sp.MatrixExpr) else x for x in H.args)
    return H if is_leaf else H.func(*inner).doit().as_explicit()


def side_of(shape: tuple[int, ...], name: str) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ModelError(f"{name} must be square, not of shape {shape}")
    check_levels(shape[0])
    return shape[0]


def listed_terms(H: Any, name: str) -> tuple[Space, list[tuple[Any, Any]]]:
    """The arrays and coefficients of QuTiP's list format, [H0, [H1, coefficient], …]."""
    terms, all_dims = [], []
    for term in _flattened(H, name):
        pair: list[Any] = list(term) if isinstance(term, list | tuple) else [term, 1]
        operator, coefficient, *_ = [*(pair if _is_operator(pair[0]) else pair[::-1]), None]
        if len(pair) != 2 or not (is_array(operator) or (_is_qobj(operator) and operator.isoper)):
            raise ModelError(f"each term of {name} needs a Qobj operator, or an array")
        if callable(coefficient) and not isinstance(coefficient, sp.Expr):
            raise ModelError(f"a coefficient of {name} is a Python function; give it in SymPy")
        check_plain(name, operator)
        size = side_of(operator.shape, name)
        all_dims.append(dims := operator.dims if _is_qobj(operator) else [[size], [size]])
        if dims != all_dims[0]:
            raise ModelError(f"the terms of {name} must all have the same dims")
        if dims[0] != dims[1] or prod(dims[0]) != size:
            raise ModelError(
                f"an operator of {name} has the dims {dims} but {size} rows, as from "
                "enr_destroy; build it with tensor, or pass qutip.Qobj(operator.full())"
            )
        matrix = operator.to("csr").data_as("csr_matrix") if _is_qobj(operator) else operator
        terms.append((matrix, coefficient))
    sizes = all_dims[0][0]
    if not any(_is_qobj(x) for term in _flattened(H, name) for x in _parts(term)):
        return Space.of_levels(numbered(sizes[0])), terms
    parts = (Multilevel(str(k), numbered(size)) for k, size in enumerate(sizes))
    return Space(tuple(parts)), terms


def _parts(term: Any) -> Any:
    return term if isinstance(term, list | tuple) else [term]


def qutip_terms(H: Any, name: str) -> tuple[Space, list[tuple[Cells, Any]]]:
    space, terms = listed_terms(H, name)
    return space, [(cells_of(matrix, name)[1], coefficient) for matrix, coefficient in terms]


def summed(terms: list[tuple[Cells, Any]]) -> Cells:
    parts = defaultdict(list)
    for cells, coefficient in terms:
        for position, value in cells.items():
            parts[position].append(value if coefficient == 1 else coefficient * value)
    return {position: sp.Add(*values) for position, values in parts.items()}
