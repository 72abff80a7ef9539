"""SymPy's BosonOp, FermionOp and Pauli operators, as sums of words."""

import re
import sys
from collections import defaultdict
from typing import Any

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.limits import MAX_EXPONENT
from symmagnus.notation.meaning.sums import (
    added,
    added_as_written,
    adjoint,
    as_operator,
    function_of,
    multiplied,
)
from symmagnus.notation.names.scope import Value
from symmagnus.notation.space import Space, Subsystem
from symmagnus.notation.space.kinds import declared_subsystems
from symmagnus.notation.space.spin_operators import pauli
from symmagnus.notation.syntax.text import plain_name
from symmagnus.operators.groupings import Addend, Raised
from symmagnus.operators.words import Local, OperatorSum

# For each of SymPy's operators, the declaration of the subsystem that it acts on.
_KINDS: dict[str, Any] = {"BosonOp": "oscillator", "FermionOp": "fermion"}
_KINDS |= {f"Sigma{x}": "qubit" for x in ("X", "Y", "Z", "Plus", "Minus")}


def _kind(node: sp.Basic) -> Any:
    # By name, since importing sympy.physics.quantum is slow, and changes how Mul behaves.
    is_quantum = type(node).__module__.startswith("sympy.physics.quantum")
    return _KINDS.get(type(node).__name__) if is_quantum else None


def _name(node: sp.Basic) -> str:
    return "q" if node.name is False else plain_name(str(node.name))


def is_quantum(value: Any) -> bool:
    is_possible = isinstance(value, sp.Expr) and "sympy.physics.quantum" in sys.modules
    return is_possible and any(map(_kind, sp.preorder_traversal(value)))


def space_of(H: sp.Expr) -> Space:
    """The subsystems of a SymPy Hamiltonian, in the order of their names, with ↑ before ↓."""
    found = {(_name(x), _kind(x)) for x in sp.preorder_traversal(H) if _kind(x)}
    parts = [part for name, kind in found for part in declared_subsystems(name, kind)]
    if len({part.name for part in parts}) < len(parts):
        raise ModelError("two kinds of operator have the same name; rename one")

    def order(part: Subsystem) -> tuple[str, bool]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(9), part.orbital), part.spin != "up"

    return Space(tuple(sorted(parts, key=order)))


def operator_of(expr: sp.Expr, space: Space) -> OperatorSum:
    """An expression in SymPy's bosons, fermions and Pauli operators, as a sum of words."""

    def read(node: sp.Expr) -> Value:
        name = type(node).__name__
        if _kind(node):
            return _elementary(node, space)
        if not is_quantum(node):
            return node.replace(sp.adjoint, sp.conjugate)
        if node.is_Add:
            return added_as_written([Addend(tuple(map(read, node.args)))])
        if node.is_Mul:
            return multiplied(list(map(read, node.args)))
        if node.is_Pow and node.exp.is_Integer and 0 < node.exp <= MAX_EXPONENT:
            base, exponent = as_operator(read(node.base)), int(node.exp)
            return as_operator(multiplied([base] * exponent)).written_as(Raised(base, exponent))
        if isinstance(node, sp.adjoint):
            return adjoint(read(node.args[0]))
        if name in ("Commutator", "AntiCommutator"):
            A, B = map(read, node.args)
            sign = sp.Integer(-1 if name == "Commutator" else 1)
            return added([multiplied([A, B]), multiplied([sign, B, A])])
        if name in ("exp", "cos", "sin"):
            return function_of(name, as_operator(read(node.args[0])))
        raise ModelError(
            f"{node!s:.60} cannot be read; write it as sums, products and powers of operators"
        )

    return as_operator(read(expr))


def labels_of(H: sp.Expr, space: Space) -> dict[int, tuple[sp.Basic, ...]]:
    nodes = filter(_kind, sp.preorder_traversal(H))
    return {_site(x, space): () if x.name is False else (x.name,) for x in nodes}


def spellings_of(H: sp.Expr, space: Space) -> dict[int, set[str]]:
    """The Pauli operators of a SymPy Hamiltonian, as the notation would name them."""
    spellings = defaultdict(set)
    for node in (x for x in sp.preorder_traversal(H) if _kind(x) == "qubit"):
        spellings[_site(node, space)].add(type(node).__name__.lower().replace("sigma", "sigma_"))
    return dict(spellings)


def _site(node: sp.Expr, space: Space) -> int:
    name, kind = _name(node), _kind(node)
    sites = {part.name: site for site, part in enumerate(space.subsystems)}
    # An unnamed Pauli operator is that of the only two-level subsystem.
    fitting = [k for k, x in enumerate(space.subsystems) if _has_operators_of(x, "qubit")]
    site = sites.get(name, fitting[0] if node.name is False and len(fitting) == 1 else None)
    if site is None or not _has_operators_of(space.subsystems[site], kind):
        raise ModelError(f'{node} needs the subsystem {name} = "{kind}"')
    return site


def _has_operators_of(part: Subsystem, kind: str) -> bool:
    """Whether SymPy's operators of a qubit, an oscillator or a fermion can act on a subsystem."""
    if kind == "qubit":
        return part.is_spin_like and len(part.labels) == 2
    return part.is_boson if kind == "oscillator" else part.is_fermion


def _elementary(node: sp.Expr, space: Space) -> OperatorSum:
    site, kind = _site(node, space), _kind(node)
    if kind == "qubit":
        component = type(node).__name__.removeprefix("Sigma").lower()
        return OperatorSum.on(site, pauli(space.subsystems[site], component))
    lowering = Local(kind == "oscillator", 0, 1, is_odd=kind == "fermion")
    return OperatorSum.on(site, [(lowering if node.is_annihilation else lowering.adjoint(), 1)])
