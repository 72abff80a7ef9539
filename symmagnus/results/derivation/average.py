"""The method of a pulse sequence, whose "limit" is the average Hamiltonian."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from math import pi

import sympy as sp

from symmagnus.algebra.waves import Wave
from symmagnus.checks.angles import angle_shapes, known_angles, large_angle
from symmagnus.checks.span import FEWEST_CYCLES
from symmagnus.emit.code.binding import Point
from symmagnus.emit.formula.text import in_message
from symmagnus.expansion.sequence import Average
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Kernel
from symmagnus.operators.strings.operator import Strings
from symmagnus.picture.sequence import SequencePicture
from symmagnus.results.derivation.limit import WithinSizes
from symmagnus.results.derivation.method import Method


class AverageMethod(Method):
    """See `Method`. Nothing in it is fast, so its conditions are angles and no ratios."""

    picture: SequencePicture
    no_kick = "a sequence has no kick: its average is exact at whole cycles, for any observable"
    no_window = "a sequence has no window; its average is the Magnus term over one cycle"

    def __init__(self, kernel: Kernel, order: int, max_terms: int) -> None:
        super().__init__(kernel, order, max_terms)
        with self.budgeted("no order was completed"):
            self._average = Average(self.picture, self.statement.sequence)

    def terms(self, name: str) -> Iterator[Strings]:
        return map(self._average.hamiltonian, count(1))

    def on_matrices(self, kernel: Kernel) -> Method:
        return WithinSizes(kernel, self)

    def pulses_left(self) -> list[Strings] | None:
        with self.budgeted():
            return self._average.pulses_alone()

    @cached_property
    def is_cyclic(self) -> bool:
        with self.budgeted():
            return self._average.toggling.is_cyclic()

    def findings(self) -> Iterator[Finding]:
        if not self.is_cyclic:
            yield Finding(
                Code.NOT_CYCLIC,
                "the sequence is not cyclic: its pulses leave U_c, and one cycle is "
                f"U_c exp(-i {self._name_of_length} H_eff); derive prints U_c, and in Python "
                "it is eff.pulses",
            )
        yield from large_angle(self.picture)

    def shortest_span(self, point: Point) -> float:
        return FEWEST_CYCLES * complex(self.picture.length.xreplace(point.substitution)).real

    def small_parameter(self) -> float:
        return max(known_angles(self.picture).values(), default=0) / pi

    def small_quantities(self) -> list[sp.Expr]:
        return angle_shapes(self.picture)

    def _vanishes(self, order: int) -> bool:
        ring, write = self.picture.algebra.ring, self.kernel.writer.write
        coefficients = self.series("limit")[order].terms.values()
        return not any(
            ring.modes(c) or write({Wave(): ring.as_plain(c)}) != 0 for c in coefficients
        )

    @property
    def _name_of_length(self) -> str:
        return self.statement.unused_name("T", "cycle")

    def notes(self) -> Iterator[str]:
        T = self._name_of_length
        state = "cyclic" if self.is_cyclic else f"not cyclic: one cycle is U_c exp(-i {T} H_eff)"
        yield f"The sequence lasts {T} = {in_message(self.picture.length)}, and is {state}."
        orders = [str(order) for order in range(1, self.order + 1) if self._vanishes(order)]
        if not orders:
            yield f"No order up to {self.order} vanishes."
        elif len(orders) == 1:
            yield f"Order {orders[0]} vanishes."
        else:
            yield f"Orders {', '.join(orders[:-1])} and {orders[-1]} vanish."

    def origin(self, series: str, frame_name: str) -> str:
        return f"the average Hamiltonian to order {self.order}"
