"""Everything that is derived from one model to one order. The package works with this."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, cast

import sympy as sp

from symmagnus.algebra.budget import DEFAULT_MAX_TERMS
from symmagnus.emit.code.binding import Point, check_values
from symmagnus.emit.code.numeric import Numeric
from symmagnus.emit.formats.document import MatrixSeries
from symmagnus.emit.formula.text import in_message
from symmagnus.errors import ModelError
from symmagnus.findings import Finding, first_text
from symmagnus.kernels.kernel import Finished, Frame, Kernel
from symmagnus.limits import checked_order
from symmagnus.model.inputs.schema import check_frame
from symmagnus.model.inputs.subsystems import sizes_by_site
from symmagnus.model.pauli import qubit_basis
from symmagnus.model.values import read_values, resolved
from symmagnus.operators.matrix.entries import Weights
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.operators.words import State
from symmagnus.picture.interaction import Picture
from symmagnus.results.derivation.checklist import Checklist
from symmagnus.results.derivation.choice import method_for
from symmagnus.results.derivation.decay import DecayMethod
from symmagnus.results.derivation.limit import WINDOW_SERIES
from symmagnus.results.derivation.method import Method


def derivation_for(
    picture: Picture, order: int, max_terms: int = DEFAULT_MAX_TERMS
) -> "Derivation":
    """The derivation of a model, by the method that it calls for. Nothing is derived yet."""
    method = method_for(picture, checked_order(order), max_terms)
    remake = partial(derivation_for, picture, order, max_terms)
    return Derivation(picture, method.kernel, method, remake)


class Derivation:
    """A method at work in a kernel. Each term is derived when it is first needed.

    A series is "limit", "kick", "window" or "asymptote". A frame is "lab", "interaction" or
    "rotating", or one in the kernel's own form.

    Attributes
    ----------
    given
        The model as it was stated.
    picture
        The model as the kernel has it, in which some oscillators may have been given a size.
    checks
        The reasons to doubt the result.
    """

    def __init__(
        self, given: Picture, kernel: Kernel, method: Method, remake: Callable[[], "Derivation"]
    ) -> None:
        self.given, self.kernel, self.method, self._remake = given, kernel, method, remake
        self.picture, self.statement, self.ring = kernel.picture, kernel.statement, kernel.ring
        self.order, self.max_terms, self.budgeted = method.order, method.max_terms, method.budgeted
        self.checks = Checklist(given, kernel, method)
        self.term, self.formulas = cache(self._term), cache(self._formulas)
        self._sized, self.in_fractions = cache(self._with_sizes), cache(self._in_fractions)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()

    def findings(self) -> list[Finding]:
        """Derive the limit, and give every reason to doubt it that needs no propagation."""
        return self.checks.findings()

    @property
    def decay(self) -> DecayMethod:
        """The method of a model that has jumps, for what only a master equation has."""
        assert self.statement.jumps
        return cast(DecayMethod, self.method)

    # Terms and entries.

    def frame(self, frame: str | Frame) -> Frame:
        """A frame that may be given by name, in the kernel's own form."""
        if not isinstance(frame, str):
            return frame
        if check_frame(frame) == "rotating":
            return self.method.rotating_frame
        return self.kernel.lab_frame if frame == "lab" else self.kernel.interaction_frame

    def _term(self, series: str, order: int, frame: str | Frame) -> Finished:
        """One order in a frame. Order 0 is H₀, less the frame's own rotation."""
        if order == 0:
            return self.kernel.order_zero(self.frame(frame))
        term = self.method.series(series)[order]
        return self.kernel.seen_from(self.frame(frame), term)

    def sum(self, series: str, weights: Weights, orders: Iterable[int], frame: str) -> sp.Expr:
        """Σ weight × entry, over some orders of a series or of the "rate"."""
        if series == "rate":
            return sp.Add(*(self.method.rate(weights, order) for order in orders))
        owner = self.window() if series in WINDOW_SERIES else self
        terms = [owner.term(series, order, frame) for order in orders]
        with self.budgeted():
            return sp.Add(*(owner.kernel.sum(term, weights) for term in terms))

    def qubit_states(self) -> list[State]:
        """|0…0⟩ to |1…1⟩, among the relevant levels or else among all that are kept."""
        return qubit_basis(self.statement.states_of_interest or self.kernel.states)

    # The same result in other forms.

    def matrices(
        self, sizes: Any = None, relevant: tuple[State, ...] | None = None
    ) -> "Derivation":
        """The result as matrices, with a size for each untruncated oscillator that is kept."""
        by_site = sizes_by_site(self.kernel.space, sizes)
        return self._sized(tuple(by_site.items()), relevant)

    def _with_sizes(
        self, sizes: tuple[tuple[int, int], ...], relevant: tuple[State, ...] | None
    ) -> "Derivation":
        kernel = self.kernel.with_sizes(dict(sizes), relevant)
        if kernel is self.kernel:
            return self
        names = {self.kernel.space.subsystems[site].name: size for site, size in sizes}
        remake = partial(Derivation.matrices, self, names or None, relevant)
        return Derivation(self.given, kernel, self.method.on_matrices(kernel), remake)

    def _in_fractions(self, cause: str) -> "Derivation":
        """The result in exact numbers. `cause` says what needs them, should it be too large."""
        picture = self.given.in_fractions(cause)
        if picture is self.given:
            return self
        return derivation_for(picture, self.order, self.max_terms)

    def window(self) -> "Derivation":
        """The derivation that has the series of the window, which needs exact matrices."""
        if self.method.no_window:
            raise ModelError(self.method.no_window)
        exact = self.in_fractions("the window")
        try:
            return exact.matrices()
        except ModelError as error:
            raise ModelError(f"the window is derived for matrices only: {error}") from None

    # What follows needs a matrix.

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of each row."""
        return self.kernel.labels

    def rates(self, frame: str) -> list[sp.Expr]:
        """The diagonal of a frame's R."""
        kernel = self.kernel
        return list(map(kernel.expr, kernel.rates(self.frame(frame), kernel.states)))

    def _formulas(
        self, series: str, order: int, frame: str, rows: Sequence[int] | None = None
    ) -> dict[Position, sp.Expr]:
        """The entries of one term that are not zero, on and below the diagonal."""
        term = self.term(series, order, frame)
        with self.budgeted():
            return self.kernel.formulas(term, rows)

    def numeric(self, series: str, orders: Iterable[int], frame: str | Frame) -> Numeric:
        """The sum of some orders, as a function that gives arrays."""
        terms = [self.term(series, order, frame) for order in orders]
        with self.budgeted():
            return self.kernel.numeric(terms, has_poles=series != "window")

    def described(
        self, series: str, name: str, frame: str, highest: int, rows: tuple[int, ...] | None = None
    ) -> MatrixSeries:
        """The orders up to `highest`, as the output formats take them."""
        orders, row_of = range(highest + 1), {x: k for k, x in enumerate(self.kernel.states)}

        def spoiled(order: int) -> frozenset[Position]:
            pairs = self.checks.spoiled.among(series, None, order)
            return frozenset((row_of[ket], row_of[bra]) for ket, bra in pairs)

        return MatrixSeries(
            name,
            self.method.origin(series, self.frame_name(frame)),
            {order: self.formulas(series, order, frame, rows) for order in orders},
            has_poles=series != "window",
            spoiled={order: spoiled(order) for order in orders},
            caution=first_text(self.checks.spoiled.finding(series, None, self.order)),
            levels=self.labels if self.statement.jumps else (),
        )

    # Words, and values.

    @property
    def name_of_rotation(self) -> str:
        """What the generator of the rotating frame is called."""
        return self.statement.unused_name("R", "frame")

    def frame_name(self, frame: str) -> str:
        if frame != "rotating":
            return f"the {frame} frame"
        return self.kernel.rotation_in_words(self.frame(frame), self.name_of_rotation)

    def notes(self) -> Iterator[str]:
        """Sentences that go with the result."""
        yield from self.picture.notes()
        yield from self.method.notes()
        modulation, atoms = self.statement.modulation, self.ring.atoms
        if modulation and modulation.kick.terms:
            yield "It leaves out the tone of H0, whose integral over time is the kick of order 0."
        if modulation and len({rate for _, rate in modulation.depths}) > 1:
            yield f"It has {modulation.sidebands} sidebands of each tone on each side."
        elif modulation and self.order > 1:
            yield f"From order 2 it has {modulation.sidebands} sidebands on each side."
        if atoms.phases.chirps:
            rates = ", ".join(in_message(atoms.expr(x)) for x in atoms.phases.chirps)
            yield (
                f"The chirp counts as a detuning in {rates}; the rotating frame has it on the "
                "diagonal."
            )

    def point(self, values: Mapping[Any, Any] | None) -> Point:
        """The model at some values, over those of its file. Unfit values are refused."""
        statement = self.statement
        given = read_values(statement, values or {}, "values")
        point = Point(resolved(statement, given), self.picture, given)
        check_values(point)
        return point
