"""The effective jumps, as users and the output formats get them."""

from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import Any, cast

import sympy as sp

from symmagnus.algebra.coefficients import Ring
from symmagnus.emit.formats.document import JumpForm, MatrixSeries
from symmagnus.emit.formula.abbreviations import Abbreviations
from symmagnus.emit.formula.writer import FormulaWriter
from symmagnus.emit.jumps.writer import EffectiveJump
from symmagnus.emit.operator.tree import KetBra, Sum, Summation, nodes_in
from symmagnus.kernels.modal import ModalKernel
from symmagnus.operators.modal.operator import Modal
from symmagnus.operators.strings.operator import Strings
from symmagnus.results.derivation.decay import entries_of_jump
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.results.operators import Operators


class StandIns(FormulaWriter):
    """Writes finished formulas, each of which an atom has stood in for."""

    def __init__(self, ring: Ring, tau: sp.Symbol) -> None:
        super().__init__(ring, tau)
        self._symbols: dict[sp.Expr, sp.Dummy] = {}

    def stand_in(self, value: sp.Expr) -> sp.Expr:
        number, rest = value.as_independent(*value.free_symbols, as_Add=False)
        if not (number.is_Rational or (number**2).is_Rational):
            number, rest = value.as_coeff_Mul()
        if rest == 1:
            return number
        symbol = self._symbols.setdefault(rest, sp.Dummy())
        self.meanings[symbol] = rest
        return number * symbol


def kept_levels(inner: Derivation, sizes: Any = None) -> ModalKernel:
    """The kernel of a model with jumps, with sizes for the untruncated modes that it keeps."""
    return cast(ModalKernel, inner.matrices(sizes).kernel)


def as_strings(jump: EffectiveJump, kernel: ModalKernel) -> tuple[Operators, dict[int, Strings]]:
    """The orders of a jump operator, and what writes them out."""
    ring, writer = kernel.ring, StandIns(kernel.ring, kernel.picture.tau)
    terms = {}
    for order, formulas in jump.operator.items():
        atoms = {key: ring.atoms.expand(writer.stand_in(x)) for key, x in formulas.items()}
        values = {key: ring.coefficient(x) for key, x in atoms.items()}
        terms[order] = kernel.as_strings(Modal(kernel.open.hilbert, values))
    return Operators(kernel.shown_statement, kernel.algebra, writer), terms


def as_entries(jump: EffectiveJump, matrices: ModalKernel) -> MatrixSeries:
    terms = {order: entries_of_jump(matrices, x) for order, x in jump.operator.items()}
    return MatrixSeries(
        "", "a jump operator", terms, has_poles=True, levels=matrices.labels, is_hermitian=False
    )


def shown(inner: Derivation, frame: str) -> list[EffectiveJump]:
    """The jumps, with S₋ or a where the factorisation gave a multiple of it, such as S₋/√10."""
    parts, derived = inner.statement.space.subsystems, inner.method.jumps(inner.frame(frame))
    if not any(x.is_angular_momentum or x.is_truncated for x in parts):
        return derived
    jumps = []
    for jump in derived:
        if not jump.is_stated:
            with inner.budgeted():
                first = jump._replace(operator={0: jump.operator[0]})
                operators, terms = as_strings(first, inner.decay.kernel)
                leading = operators.tree(terms[0]).root
            if not any(isinstance(node, KetBra) for node in nodes_in(leading)):
                jump = jump.times(1 / _first_number(leading))
        jumps.append(jump)
    return jumps


def _first_number(total: Sum) -> sp.Expr:
    """The size of the number in the first term that a sum multiplies out to."""
    if not total.terms:
        return sp.S.One
    scalar, factors = total.terms[0]
    numbers = [x for x in sp.Mul.make_args(scalar) if x.is_number]
    sums = (x.body if isinstance(x, Summation) else x for x in factors)
    return abs(sp.Mul(*numbers, *(_first_number(x) for x in sums if isinstance(x, Sum))))


def described(inner: Derivation, frame: str) -> Iterator[JumpForm]:
    """The jumps as the output formats take them; none for a closed model."""
    for jump in shown(inner, frame):
        kernel = inner.decay.kernel
        with inner.budgeted():
            operators, terms = as_strings(jump, kernel)
            tree = reduce(add, map(operators.tree, terms.values()))
        rate = list(jump.rate.values())
        short = list(map(Abbreviations(inner.statement.wording.abbreviations), rate))
        yield JumpForm(rate, short, tree, None if kernel.open.modes else as_entries(jump, kernel))
