"""The effective jumps, as users and the output formats get them."""

from collections.abc import Iterator
from functools import reduce
from operator import add

import sympy as sp

from symmagnus.emit.formats.document import JumpForm, MatrixSeries
from symmagnus.emit.formula.abbreviations import Abbreviations
from symmagnus.emit.jumps.writer import EffectiveJump
from symmagnus.emit.operator.tree import KetBra, Sum, Summation, nodes_in
from symmagnus.operators.strings.operator import Strings
from symmagnus.results.decay_operators import FromDecay, StandIns
from symmagnus.results.derivation.decay import DecayDerivation
from symmagnus.results.derivation.kept_matrices import KeptMatrices
from symmagnus.results.operators import Operators


def as_strings(jump: EffectiveJump, source: FromDecay) -> tuple[Operators, dict[int, Strings]]:
    writer = StandIns(source.derived.ring, source.derived.picture.tau)
    terms = {order: source.of_jump(x, writer) for order, x in jump.operator.items()}
    return Operators(source.statement, source.algebra, writer), terms


def as_entries(jump: EffectiveJump, matrices: KeptMatrices) -> MatrixSeries:
    terms = {order: matrices.of_jump(x) for order, x in jump.operator.items()}
    return MatrixSeries(
        "", "a jump operator", terms, has_poles=True, levels=matrices.labels, is_hermitian=False
    )


def shown(inner: DecayDerivation, frame: str) -> list[EffectiveJump]:
    """The jumps, with S₋ or a where the factorisation gave a multiple of it, such as S₋/√10."""
    parts = inner.statement.space.subsystems
    if not any(x.is_angular_momentum or x.is_truncated for x in parts):
        return inner.jumps(frame)
    source, jumps = FromDecay(inner), []
    for jump in inner.jumps(frame):
        if not jump.is_stated:
            with inner.budgeted():
                operators, terms = as_strings(jump._replace(operator={0: jump.operator[0]}), source)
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


def described(inner: DecayDerivation, frame: str) -> Iterator[JumpForm]:
    source, matrices = FromDecay(inner), None if inner.open.modes else inner.matrices()
    for jump in shown(inner, frame):
        with inner.budgeted():
            operators, terms = as_strings(jump, source)
            tree = reduce(add, map(operators.tree, terms.values()))
        rate = list(jump.rate.values())
        short = list(map(Abbreviations(inner.statement.abbreviations), rate))
        yield JumpForm(rate, short, tree, as_entries(jump, matrices) if matrices else None)
