"""The method of a model with jumps: the effective master equation."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from itertools import count, product
from math import inf, prod
from typing import Any

import sympy as sp

from symmagnus.algebra.packed import Frequency
from symmagnus.algebra.relations import to_rational
from symmagnus.checks.conditions import Near
from symmagnus.checks.decay import graded_fast_rates, motion_over_widths, shelved
from symmagnus.checks.jumps import divisors_in_time, jump_doubts
from symmagnus.checks.span import LIFETIMES_TO_SETTLE, TRANSIENTS_FOLLOWED
from symmagnus.emit.code.binding import Point
from symmagnus.emit.jumps.writer import EffectiveJump, JumpWriter
from symmagnus.errors import ModelError
from symmagnus.expansion.decay import MasterEquation
from symmagnus.expansion.series import Series
from symmagnus.findings import Finding
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.modal import ModalKernel
from symmagnus.kernels.transitions import Transition
from symmagnus.operators.matrix.entries import Weights
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.operators.modal.operator import Key, Levels, Modal
from symmagnus.results.derivation.method import Method


def check_decays(fast_rates: list[sp.Expr], point: Point) -> None:
    """Refuse values at which a level that was eliminated does not decay."""
    if any(complex(rate.xreplace(point.substitution)).real <= 0 for rate in fast_rates):
        raise ModelError("a fast rate is zero at these values, so that its level never empties")


class DecayMethod(Method):
    """See `Method`. Its "limit" is H_eff, and its "master equation" the Kossakowski matrix C."""

    kernel: ModalKernel
    no_kick = "with jumps no one kick leads to the true state; use dressed for an observable"
    no_window = "the window is for closed systems; remove the jumps, or use the limit"

    def __init__(self, kernel: ModalKernel, order: int, max_terms: int) -> None:
        super().__init__(kernel, order, max_terms)
        self.open, self.equation = kernel.open, MasterEquation(kernel.open)
        self._factorised = cache(self._factorised_in)

    def terms(self, name: str) -> Iterator[Modal]:
        if name == "master equation":
            return map(self.equation.kossakowski, count(1))
        return map(self._hamiltonian, count(1))

    def _hamiltonian(self, order: int) -> Modal:
        self.gains(order)
        return self.equation.hamiltonian(order)

    def gains(self, order: int) -> Modal:
        """C at one order. With it, all else of that order has been derived within the budget."""
        return self.series("master equation")[order]

    def on_matrices(self, kernel: Kernel) -> Method:
        return self

    def motion(self) -> list[Modal]:
        self.gains(self.order)
        return [self.equation.generator(order) for order in range(1, self.order + 1)]

    @cached_property
    def rotating_frame(self) -> Levels:
        terms = [*self.motion(), *map(self.gains, range(1, self.order + 1))]
        return self.kernel.rotating_frame(terms, self.order)

    def generator(self, order: int, frame: Levels) -> Modal:
        """i𝓛 at one order, in a frame."""
        if order == 0:
            return self.open.liouville.motion(self.kernel.order_zero(frame), self.open.kept_unit)
        self.gains(order)
        return self.kernel.seen_from(frame, self.equation.generator(order))

    def liouvillian(self, kept: ModalKernel, order: int, frame: Levels) -> dict[Position, sp.Expr]:
        """The entries of 𝓛 at one order, on ρ of some kept levels stacked by columns."""
        size, found = len(kept.states), dict[Position, list[Any]]()
        for key, coefficient in (self.generator(order, frame).times_i() * -1).terms.items():
            sides = map(kept.elements, self.open.liouville.sides(key))
            for (i, k, left), (j, m, right) in product(*sides):
                position = j * size + i, m * size + k
                found.setdefault(position, []).append((key, coefficient, left * right))
        with self.budgeted():
            return {position: kept.writer.write(kept.entry(x)) for position, x in found.items()}

    def jumps(self, frame: Levels) -> list[EffectiveJump]:
        """Tones in C can put false poles into its factors, which the rotating frame is free of."""
        jumps = self._factorised(frame)
        if self.picture.drives and divisors_in_time(jumps, self.picture.time):
            with suppress(ModelError):  # there may be no such frame
                still = self._factorised(self.rotating_frame)
                return [self._turned(jump, frame) for jump in still]
        return jumps

    def _turned(self, jump: EffectiveJump, frame: Levels) -> EffectiveJump:
        """A jump of the rotating frame in another, with the phase of its first term left out."""

        def rate(key: Key) -> Frequency:
            return frame.frequency(key) - self.rotating_frame.frequency(key)

        first, operator = rate(min(jump.operator[0])), {}
        for order, terms in jump.operator.items():
            angles = {key: self.open.ring.frequencies.angle(rate(key) - first) for key in terms}
            operator[order] = {key: x * sp.exp(sp.I * angles[key]) for key, x in terms.items()}
        return jump._replace(operator=operator)

    def _factorised_in(self, frame: Levels) -> list[EffectiveJump]:
        self.gains(self.order)
        marked = map(self.equation.marked, range(1, self.order + 1))
        C = [self.kernel.seen_from(frame, term) for term in marked]
        with self.budgeted("its jumps were not written"):
            return JumpWriter(C, self.open, self.kernel.writer).jumps()

    def rate(self, weights: Weights, order: int) -> sp.Expr:
        kernel, sides = self.kernel, self.open.liouville.sides
        terms = self.gains(order).terms if order else {}
        parts = []
        with self.budgeted():
            for (start, end), size, _ in weights:
                entry = kernel.entry(
                    (key, c, prod(kernel.squared_element(x, end, start) for x in sides(key)))
                    for key, c in terms.items()
                )
                parts.append(kernel.writer.write(entry) * to_rational(size))
        return sp.Add(*parts)

    def dressed(self, observable: Modal) -> Iterator[Modal]:
        return map(self.equation.dressed(observable), count())

    @property
    def fast_rates(self) -> list[sp.Expr]:
        """The width of each level that was eliminated."""
        return list(map(self.open.ring.atoms.to_sympy, self.open.decay.widths.values()))

    def widths(self, point: Point) -> list[float]:
        return [complex(x.xreplace(point.substitution)).real for x in self.fast_rates]

    def transient(self, point: Point) -> float:
        """How long the fast decay takes to settle."""
        return LIFETIMES_TO_SETTLE / min(self.widths(point), default=inf)

    def shortest_span(self, point: Point) -> float:
        return TRANSIENTS_FOLLOWED * self.transient(point)

    @property
    def work(self) -> int:
        return self.series("master equation").work

    @property
    def check_budget(self) -> int:
        return self.max_terms  # nearly all that the checks read has been derived already

    def direct(self) -> list[Modal]:
        depth, is_slow = self.open.decay.depth, self.open.is_slow_in_H

        def is_fast(key: Key) -> bool:
            return not depth[key.column] and bool(depth[key.row] or not is_slow(key))

        couplings = map(self.open.no_jump.V, range(1, self.order + 1))
        return [V.where(is_fast).over_frequency() for V in couplings]

    def longer(self, order: int) -> list[Modal]:
        return self._amplitudes[order]

    @cached_property
    def _amplitudes(self) -> Series[list[Modal]]:
        """Those of the elimination, of the dressing, and of the average that is left."""
        equation = self.equation

        def of_order(order: int) -> list[Modal]:
            of_H = [equation.amplitudes(order), equation.kick(order)] if order > 1 else []
            return [*of_H, equation.averaging(order)]

        budget = self.kernel.ring.budget
        return Series("check", budget, lambda: map(of_order, count(1)), self.check_budget)

    def other_ratios(self, steps: int, near: Near) -> Iterator[Transition]:
        if steps == 1:
            yield from shelved(self.kernel, self.equation, self.order, near)
        if steps == 2 and self.order > 2:
            yield from motion_over_widths(self.kernel, self.equation, near)

    def findings(self) -> Iterator[Finding]:
        yield from graded_fast_rates(self.picture)
        yield from jump_doubts(self.picture, self.jumps(self.kernel.lab_frame))


def entries_of_jump(kept: ModalKernel, terms: Mapping[Key, sp.Expr]) -> dict[Position, sp.Expr]:
    """One order of a jump operator, as a matrix on some kept levels."""
    entries: dict[Position, sp.Expr] = {}
    for key, value in terms.items():
        for row, column, squared in kept.elements(key):
            entries[row, column] = entries.get((row, column), 0) + value * sp.sqrt(squared)
    return entries
