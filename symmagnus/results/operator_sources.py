"""Where the operators of a result come from: its own terms, or those of its untruncated self."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Protocol, cast

from symmagnus.algebra.packed import Frequency
from symmagnus.emit.formula.writer import FormulaWriter
from symmagnus.errors import ModelError
from symmagnus.findings import Finding
from symmagnus.kernels.kernel import Frame
from symmagnus.kernels.strings import StringKernel
from symmagnus.model.statement import StatedOperator, Statement
from symmagnus.operators.strings.operator import Algebra, Strings
from symmagnus.picture.strings import StringPicture
from symmagnus.results.derivation.derivation import Derivation, derivation_for
from symmagnus.results.dressed_sites import FromDressedSites

# A formula for every n that takes more than this is of less use than the entries.
_BUDGET_WHEN_FREED = 300_000


class OperatorSource(Hashable, Protocol):
    """Operators by order; `dressed` starts at 0. `truncation` says if they are spoiled."""

    algebra: Algebra
    derived: Derivation
    statement: Statement
    writer: FormulaWriter

    def term(self, order: int, frame: str) -> Strings: ...
    def dressed(self, observable: Strings) -> Iterator[Strings]: ...
    def truncation(self, order: int) -> Iterator[Finding]: ...


class FromTerms:
    """The terms of a derivation, as strings."""

    def __init__(self, derived: Derivation) -> None:
        self.derived, kernel = derived, derived.kernel
        self.statement, self.writer = kernel.shown_statement, kernel.writer
        self.algebra, self.term = kernel.algebra, cache(self._term)

    def _frame(self, frame: str) -> str | Frame:
        return frame

    def _term(self, order: int, frame: str) -> Strings:
        term = self.derived.term("limit", order, self._frame(frame))
        with self.derived.budgeted():
            return self.derived.kernel.as_strings(term)

    def dressed(self, observable: Strings) -> Iterator[Strings]:
        kernel = self.derived.kernel
        for term in self.derived.method.dressed(kernel.of_strings(observable)):
            yield kernel.as_strings(kernel.seen_from(kernel.lab_frame, term))

    def truncation(self, order: int) -> Iterator[Finding]:
        return self.derived.checks.spoiled.finding("limit", None, order)


class FromUntruncated(FromTerms):
    """The terms of a model without the sizes of its oscillators, in the frames that it has."""

    def __init__(self, truncated: Derivation, max_terms: int) -> None:
        picture = StringPicture(freed(truncated.statement), truncated.picture.tau, is_freed=True)
        super().__init__(derivation_for(picture, truncated.order, max_terms))
        self.derived.method.series("limit").up_to(truncated.order)
        self._truncated, self._frames = truncated, dict[str, Frame]()

    def _frame(self, frame: str) -> str | Frame:
        if frame != "rotating":
            return frame
        if frame not in self._frames:
            rates = list(map(self._own_rate, self._truncated.frame(frame)))
            kernel = cast(StringKernel, self.derived.kernel)
            self._frames[frame] = kernel.frame_with_rates(self._truncated.kernel.states, rates)
        return self._frames[frame]

    def _own_rate(self, rate: Frequency) -> Frequency:
        ours = self.derived.ring.frequencies
        polynomial = ours.atoms.expand(self._truncated.kernel.expr(rate))
        if not (ours.holds(polynomial) and ours.can_pack(ours.locate(polynomial))):
            raise ModelError("the frame is not made of the operators' frequencies")
        return ours.pack(polynomial)


def rotation(source: OperatorSource, frame: str) -> Strings:
    """The R of a frame."""
    return (source.term(0, "lab") + source.term(0, frame) * -1).finished()


def freed(statement: Statement) -> Statement:
    """The same model with every oscillator untruncated."""
    parts = statement.space.subsystems
    sizes = {site: 0 for site, part in enumerate(parts) if part.is_boson}
    space = statement.space.resized(sizes)
    H, H0 = (StatedOperator(operator=x.operator) for x in (statement.H, statement.H0))
    return replace(statement, space=space, H=H, H0=H0, relevant=None, is_stringed=True)


def _can_be_freed(statement: Statement) -> bool:
    """Whether a closed matrix model has truncated oscillators, and nothing given level by level."""
    has_H0 = statement.H0.entries is not None
    is_by_level = statement.scales.blocks or (has_H0 and not statement.H0.operator)
    if statement.jumps or not statement.has_matrix or not statement.H.operator or is_by_level:
        return False
    return any(part.is_truncated for part in statement.space.subsystems)


def sources_of(derived: Derivation) -> Iterator[OperatorSource]:
    """The best first. A truncated model's formula in n is that of its untruncated self, if any."""
    statement, budget = derived.statement, min(derived.max_terms, _BUDGET_WHEN_FREED)
    free: OperatorSource | None = None
    if _can_be_freed(statement):
        with suppress(ModelError):
            if statement.H0.mixing:
                free = FromDressedSites(freed(statement), derived, budget)
            else:
                free = FromUntruncated(derived, budget)
    if free:
        yield free
    yield FromTerms(derived)
