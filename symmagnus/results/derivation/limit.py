"""The methods of a closed model that has an H₀: the limit, in either gauge, and the window."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, count
from typing import Any, cast

import sympy as sp

from symmagnus.emit.formula.text import in_message
from symmagnus.errors import ModelError
from symmagnus.expansion.bloch import wave_operator
from symmagnus.expansion.dressing import dressed
from symmagnus.expansion.limit import Limit
from symmagnus.expansion.series import Series, limit_terms
from symmagnus.expansion.stroboscopic import Stroboscopic
from symmagnus.expansion.window import MagnusWindow
from symmagnus.kernels.kernel import Finished, Frame, Kernel, Working
from symmagnus.kernels.matrices import MatrixKernel
from symmagnus.kernels.strings import StringKernel
from symmagnus.model.combinations import check_features
from symmagnus.operators.interface import Part
from symmagnus.results.derivation.method import Method

WINDOW_SERIES = ("window", "asymptote")


class LimitMethod(Method):
    """Van Vleck's gauge, with its kick. In exact matrices it also has the series of the window."""

    def __init__(self, kernel: Kernel, order: int, max_terms: int) -> None:
        super().__init__(kernel, order, max_terms)
        self._limit = Limit(kernel.perturbation)

    def terms(self, name: str) -> Iterator[Finished]:
        kernel = self.kernel
        if name in WINDOW_SERIES:
            yield from self._window(asymptotic=name == "asymptote")
        elif name == "kick":
            yield from (kernel.finished(self._limit.kick(n), Part.FAST) for n in count(1))
        else:
            terms = limit_terms(kernel.perturbation, self._limit, self.order)
            yield from (kernel.finished(term, Part.SLOW) for term in terms)

    def _window(self, *, asymptotic: bool) -> Iterator[Finished]:
        has_moving_gap = bool(self.kernel.ring.frequencies.moving)
        check_features(self.statement, has_moving_gap=has_moving_gap, is_window=True)
        if self.statement.scales.orders:
            raise ModelError("the window counts every term of V as order 1; remove [orders]")
        return map(MagnusWindow(self.picture.diagonal, asymptotic=asymptotic).term, count(1))

    def on_matrices(self, kernel: Kernel) -> Method:
        return WithinSizes(kernel, self)

    def dressed(self, observable: Working) -> Iterator[Finished]:
        self.check_has_kick()
        terms = dressed(self.kernel.perturbation, self._limit.kick, observable)
        return (self.kernel.finished(term, Part.ALL) for term in chain([observable], terms))

    def direct(self) -> list[Working]:
        return self._direct

    @cached_property
    def _direct(self) -> list[Working]:
        kind = self.kernel.perturbation
        couplings = filter(None, map(kind.V, range(1, self.order + 1)))
        return [kind.part(V, Part.FAST).over_frequency() for V in couplings]

    def longer(self, order: int) -> list[Finished]:
        return [self._amplitudes[order]] if order > 1 else []

    @cached_property
    def _amplitudes(self) -> Series[Finished]:
        """Bloch's wave operator, whose formulas are the shorter; or, on a lattice, the kick."""
        kernel = self.kernel

        def products(seed: Working, pairs: Sequence[tuple[Working, Working]], _: int) -> Working:
            return seed.plus_products(pairs).reduced()

        def terms() -> Iterator[Finished]:
            amplitudes: Iterator[Working] = map(self._limit.kick, count(1))
            if kernel.suits_bloch:
                amplitudes = (
                    X for _, X in wave_operator(kernel.perturbation, self.order, products)
                )
            return (kernel.finished(X, Part.FAST) for X in amplitudes)

        return Series("check", kernel.ring.budget, terms, self.check_budget)


class StroboscopicMethod(LimitMethod):
    """The limit in the gauge that is exact at one time, and at whole periods from it."""

    kernel: MatrixKernel | StringKernel
    no_kick = (
        "the stroboscopic gauge has no kick and dresses nothing, at whole periods; between them, "
        "use the default gauge"
    )

    def terms(self, name: str) -> Iterator[Finished]:
        if name != "limit":
            yield from super().terms(name)
            return
        gauge, frame = self._gauge
        kernel: Any = self.kernel
        for order in count(1):
            gauge.period(max(order, self.order))  # which refuses what has none
            term = kernel.finished(gauge.hamiltonian(order), Part.ALL)
            yield kernel.seen_from(kernel.undoing(frame), term)

    def motion(self) -> Sequence[Finished]:
        """That of van Vleck's gauge, which has the same frames and the same energies."""
        return self.series("averaged").up_to(self.order)

    @cached_property
    def _gauge(self) -> tuple[Stroboscopic[Working], Frame]:
        """The change of gauge, and the frame in which it is made."""
        kernel: Any = self.kernel
        try:
            frame = self.rotating_frame
        except ModelError:  # slow tones are left free, as envelopes are
            frame = kernel.lab_frame

        def H(order: int) -> Working:
            if order == 0:
                return kernel.unfinished(kernel.order_zero(frame))
            return kernel.unfinished(kernel.seen_from(frame, self.series("averaged")[order]))

        def K(order: int) -> Working:
            kick = kernel.finished(self._limit.kick(order), Part.FAST)
            return kernel.unfinished(kernel.seen_from(frame, kick))

        return Stroboscopic(self.picture, kernel.perturbation, H, K), frame

    @cached_property
    def period(self) -> sp.Expr:
        with self.budgeted():
            return self._gauge[0].period(self.order)

    def notes(self) -> Iterator[str]:
        start, period = in_message(self.statement.stroboscopic), in_message(self.period)
        yield f"It is exact at the time {start}, and at whole periods of {period} from it."

    def origin(self, series: str, frame_name: str) -> str:
        return super().origin("stroboscopic Hamiltonian", frame_name)


class WithinSizes(LimitMethod):
    """The entries of a result in strings, within some sizes. That is no truncation of H."""

    def __init__(self, kernel: Kernel, source: Method) -> None:
        super().__init__(kernel, source.order, source.max_terms)
        self.source, self.no_kick = source, source.no_kick

    def terms(self, name: str) -> Iterator[Finished]:
        if name in WINDOW_SERIES:
            return super().terms(name)
        kernel, series = cast(MatrixKernel, self.kernel), self.source.series(name)
        return (kernel.entries_of_strings(series[order]) for order in count(1))

    @cached_property
    def rotating_frame(self) -> Frame:
        return tuple(self.source.kernel.rates(self.source.rotating_frame, self.kernel.states))

    @property
    def period(self) -> sp.Expr | None:
        return self.source.period

    def origin(self, series: str, frame_name: str) -> str:
        return self.source.origin(series, frame_name)

    def notes(self) -> Iterator[str]:
        return self.source.notes()
