"""What is doubtful about the effective jumps, at the model's values or at seeded ones."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp

from symmagnus.algebra.names import leaves, name_of
from symmagnus.emit.formula.text import in_message
from symmagnus.emit.jumps.writer import EffectiveJump
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.model.values import resolved
from symmagnus.operators.modal.operator import Key
from symmagnus.picture.interaction import Picture

_Point = Mapping[sp.Expr, sp.Expr]
_SAMPLES = 12
# The weight of a jump beside one of the next lower order.
_SMALL = 1e-3


def jump_doubts(picture: Picture, jumps: Sequence[EffectiveJump]) -> Iterator[Finding]:
    """Negative rates, corrections that outgrow their jump, and divisions by an envelope."""
    statement, given = picture.statement, dict[str, sp.Expr]()
    with suppress(ModelError):
        values = resolved(statement, statement.requests.values, may_lack=True)
        given = {name: x for name, x in values.items() if x.is_number}
    yield from _negative_rate(picture, jumps, given)
    yield from _large_corrections(jumps, given)
    yield from _division_by_envelope(picture, jumps)


def _negative_rate(
    picture: Picture, jumps: Sequence[EffectiveJump], given: Mapping[str, sp.Expr]
) -> Iterator[Finding]:
    """The first rate that spoils positivity, with seeded values for the symbols that have none."""
    stated = sp.Tuple(*(jump.rate for jump in picture.statement.jumps), *picture.nonnegative)
    leading = (y for x in jumps for y in (_leading(x), *x.operator[0].values()))
    variables, positive = sorted(leaves(sp.Tuple(*leading, *stated)), key=name_of), leaves(stated)
    is_fixed = all(name_of(x) in given for x in variables)
    for seed in range(1 if is_fixed else _SAMPLES):
        draw, point = random.Random(seed), {}
        for x in variables:
            sign = 1 if x in positive or x.is_positive else draw.choice([1, -1])
            point[x] = sp.S(given.get(name_of(x), sign * 10 ** draw.uniform(-1, 1)))
        try:
            is_allowed = all(x >= 0 for x in stated.xreplace(point))
            number = _negative(jumps, point) if is_allowed else 0
        except TypeError:  # at a pole
            continue
        if number == 0:
            continue
        rate = _leading(jumps[number - 1])
        if not is_fixed:
            when = "can be negative"
        elif rate.free_symbols:
            when = "is negative at the file's values"
        else:
            when = "is negative"
        text = (
            f"the rate of jump {number}, {in_message(rate):.100}, {when}, so the master equation "
            "is not completely positive"
        )
        if picture.scales.cutoff:
            text += "; the cutoff may be the cause, if it falls among close frequencies"
        yield Finding(Code.NEGATIVE_RATE, text)
        return


def divisors_in_time(jumps: Sequence[EffectiveJump], time: sp.Symbol) -> list[sp.Expr]:
    """The functions of time that some rate or operator divides by."""
    entries = (y for x in jumps for term in x.operator.values() for y in term.values())
    every = sp.Tuple(*entries, *(y for x in jumps for y in x.rate.values()))
    divisors = {x.base for x in every.atoms(sp.Pow) if x.exp.is_negative}
    return list(sp.ordered(x for x in divisors if x.has(time)))


def _division_by_envelope(picture: Picture, jumps: Sequence[EffectiveJump]) -> Iterator[Finding]:
    envelopes = divisors_in_time(jumps, picture.time)
    if envelopes:
        yield Finding(
            Code.SINGULAR_JUMP,
            f"the jumps divide by {in_message(envelopes[0]):.60}, and fail where that is small; "
            "liouvillian, rate and to_qutip hold there too",
        )


def _leading(jump: EffectiveJump) -> sp.Expr:
    return jump.rate[min(jump.rate)]


@np.errstate(all="ignore")  # a sample may fall near a pole
def _negative(jumps: Sequence[EffectiveJump], point: _Point) -> int:
    """The number of a jump that spoils positivity. The part of a jump along 1 does not count."""
    rates = [complex(_leading(x).xreplace(point)).real for x in jumps]
    if min(rates, default=0) >= 0:
        return 0
    keys = {key for x in jumps for key in x.operator[0]}
    plain = ((0, 0),) * len(min(keys).ladders)
    unit = {Key(level, level, plain) for key in keys for level in key[:2]}
    basis, orders = sorted(keys | unit), sorted({min(x.rate) for x in jumps})
    identity = np.array([key in unit for key in basis]) / np.sqrt(len(unit))
    C = np.zeros((len(basis),) * 2, complex)
    for jump, rate in zip(jumps, rates, strict=True):
        v = np.array([complex(sp.S(jump.operator[0].get(x, 0)).xreplace(point)) for x in basis])
        v -= identity * (identity @ v)
        C += rate * _SMALL ** orders.index(min(jump.rate)) * np.outer(v, v.conj())
    values = np.linalg.eigvalsh(np.nan_to_num(C))
    is_indefinite = values[0] < -1e-13 * abs(values).max()
    return next(k for k, rate in enumerate(rates, 1) if rate < 0) if is_indefinite else 0


def _large_corrections(
    jumps: Sequence[EffectiveJump], given: Mapping[str, sp.Expr]
) -> Iterator[Finding]:
    for k, jump in enumerate(jumps, 1):
        terms = [sp.Tuple(*x.values()) for x in jump.operator.values()]
        point = {x: given.get(name_of(x), x) for x in leaves(sp.Tuple(*terms))}
        with suppress(TypeError):  # some value is missing
            first, *others = (max(abs(complex(x)) for x in y.xreplace(point)) for y in terms)
            if not max(others, default=0) <= first:
                yield Finding(
                    Code.LARGE_CORRECTION,
                    f"at the model's values the corrections to jump {k} exceed it, as its rate "
                    "is smaller than its order suggests; use the liouvillian, or state [orders]",
                )
                return
