"""What a derivation needs of the method by which its terms are found."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, partial

import sympy as sp

from symmagnus.checks.conditions import Near
from symmagnus.emit.code.binding import Point
from symmagnus.emit.jumps.writer import EffectiveJump
from symmagnus.errors import ModelError
from symmagnus.expansion.series import Series, within_budget
from symmagnus.findings import Finding
from symmagnus.kernels.kernel import Finished, Frame, Kernel, Working
from symmagnus.kernels.transitions import Transition
from symmagnus.operators.matrix.entries import Weights
from symmagnus.operators.strings.operator import Strings

# A check may take this share of the budget, or this many times the work of the result itself.
_SHARE_FOR_A_CHECK, _TIMES_THE_RESULT = 1 / 25, 4
# A budget as small as that of the next orders is not divided again.
_LEAST_FOR_A_CHECK = 25_000


class Method(ABC):
    """The limit, the average over a sequence, or the master equation, in one kernel.

    Attributes
    ----------
    no_kick, no_window
        Why it has none; empty if it has.
    """

    no_kick = ""
    no_window = ""

    def __init__(self, kernel: Kernel, order: int, max_terms: int) -> None:
        self.kernel, self.order, self.max_terms = kernel, order, max_terms
        self.picture, self.statement = kernel.picture, kernel.statement
        self._series: dict[str, Series[Finished]] = {}

    def series(self, name: str) -> Series[Finished]:
        """The terms of "limit", "kick" or another series. Each is derived when it is needed."""
        if name == "kick":
            self.check_has_kick()
        if name not in self._series:
            budget, terms = self.kernel.ring.budget, partial(self.terms, name)
            self._series[name] = Series(name, budget, terms, self.max_terms)
        return self._series[name]

    @abstractmethod
    def terms(self, name: str) -> Iterator[Finished]:
        """The terms of one series, from order 1."""

    @abstractmethod
    def on_matrices(self, kernel: Kernel) -> "Method":
        """The same result in a kernel that has it as matrices."""

    def budgeted(self, done: str = "it was derived, not written") -> AbstractContextManager[None]:
        """A stretch of work with the whole budget. `done` goes into the refusal if it runs out."""
        return within_budget(self.kernel.ring.budget, self.max_terms, lambda: done)

    def check_has_kick(self) -> None:
        if self.no_kick:
            raise ModelError(self.no_kick)

    def motion(self) -> Sequence[Finished]:
        """The terms that generate the effective evolution, from order 1."""
        return self.series("limit").up_to(self.order)

    @cached_property
    def rotating_frame(self) -> Frame:
        terms = self.motion() if self.picture.drives else ()
        with self.budgeted():
            return self.kernel.rotating_frame(terms, self.order)

    def dressed(self, observable: Working) -> Iterator[Finished]:
        """From order 0, what stands for an observable in the effective state."""
        raise ModelError(self.no_kick)

    # The conditions; see `checks.conditions.Amplitudes`.

    @property
    def work(self) -> int:
        """What the terms of the result have cost so far, in the units of the budget."""
        return self.series("limit").work

    @property
    def check_budget(self) -> int:
        share = int(self.max_terms * _SHARE_FOR_A_CHECK)
        return min(self.max_terms, max(share, _TIMES_THE_RESULT * self.work, _LEAST_FOR_A_CHECK))

    def direct(self) -> list[Working]:
        return []

    def longer(self, order: int) -> list[Finished]:
        return []

    def other_ratios(self, steps: int, near: Near) -> Iterator[Transition]:
        return iter(())

    # What only some methods have.

    def findings(self) -> Iterator[Finding]:
        """Its own reasons for doubt, beside those that every result is checked for."""
        return iter(())

    def shortest_span(self, point: Point) -> float:
        """For how long a result is followed at the least, however fast it moves."""
        return 0

    def small_parameter(self) -> float:
        """What takes the place of a coupling over its gap, at the model's values."""
        return 0

    def small_quantities(self) -> list[sp.Expr]:
        """What must be small, and is no coupling over a gap."""
        return []

    def notes(self) -> Iterator[str]:
        """Sentences that go with the result."""
        return iter(())

    def origin(self, series: str, frame_name: str) -> str:
        """A line that says what a series is."""
        return f"the {series} to order {self.order}, in {frame_name}"

    @property
    def period(self) -> sp.Expr | None:
        """That of the stroboscopic gauge, if the result is in it."""
        return None

    def jumps(self, frame: Frame) -> list[EffectiveJump]:
        return []

    def rate(self, weights: Weights, order: int) -> sp.Expr:
        """A weighted sum of rates, each from the first state of its position to the second."""
        return sp.S.Zero

    def pulses_left(self) -> list[Strings] | None:
        """The factors of the product of the pulses alone; None if they are too large to write."""
        return []

    @property
    def is_cyclic(self) -> bool:
        """Whether that product does nothing."""
        return True
