"""Where the operators of a result come from, if it was derived as matrices."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain
from typing import Protocol

from symmagnus.algebra.packed import Frequency
from symmagnus.algebra.waves import Wave
from symmagnus.emit.formula.writer import FormulaWriter
from symmagnus.errors import ModelError
from symmagnus.expansion.dressing import dressed
from symmagnus.findings import Finding
from symmagnus.model.statement import Statement
from symmagnus.operators.conversions import all_entries, strings_of_entries
from symmagnus.operators.matrix.entries import Entries, entries_of
from symmagnus.operators.strings.operator import Algebra, Strings
from symmagnus.operators.strings.pulses import simplest
from symmagnus.operators.strings.ring import NumberRing
from symmagnus.operators.strings.spectrum import Spectrum
from symmagnus.picture.string_frames import from_rates
from symmagnus.picture.strings import StringPicture, layout_of
from symmagnus.results.decay_operators import FromDecay
from symmagnus.results.derivation.choice import AnyDerivation
from symmagnus.results.derivation.matrices import Derivation, Derived
from symmagnus.results.derivation.strings import StringDerivation
from symmagnus.results.dressed_sites import FromDressedSites

# A formula for every n that takes more than this is of less use than the entries.
_BUDGET_WHEN_FREED = 300_000


class OperatorSource(Hashable, Protocol):
    """Operators by order; `dressed` starts at 0. `truncation` says if they are spoiled."""

    algebra: Algebra
    derived: Derived
    statement: Statement
    writer: FormulaWriter

    def term(self, order: int, frame: str) -> Strings: ...
    def rotation(self, frame: str) -> Strings: ...
    def dressed(self, observable: Strings) -> Iterator[Strings]: ...
    def truncation(self, order: int) -> Iterator[Finding]: ...


class FromStrings:
    """A derivation in strings: a model's own, or that of its oscillators without their sizes."""

    def __init__(self, derived: StringDerivation, truncated: Derivation | None = None) -> None:
        self.derived: Derived = derived
        self.statement, self.writer = derived.statement, derived.writer
        self._strings, self._truncated, self.algebra = derived, truncated, derived.algebra
        self._frame = cache(self._same_frame)

    def _same_frame(self, frame: str) -> str | Spectrum:
        if not self._truncated or frame != "rotating":
            return frame
        picture, theirs = self._strings.picture, self._truncated.ring.frequencies
        ours = picture.ring.frequencies

        def own(rate: Frequency) -> Frequency:
            polynomial = ours.atoms.expand(theirs.expr(rate))
            if not (ours.holds(polynomial) and ours.can_pack(ours.locate(polynomial))):
                raise ModelError("the frame is not made of the operators' frequencies")
            return ours.pack(polynomial)

        rates = list(map(own, self._truncated.frame(frame)))
        return from_rates(picture, self._truncated.picture.space.states, rates)

    def term(self, order: int, frame: str) -> Strings:
        return self._strings.term("limit", order, self._frame(frame))

    def rotation(self, frame: str) -> Strings:
        return self._strings.rotation(self._frame(frame))

    def dressed(self, observable: Strings) -> Iterator[Strings]:
        return chain([observable], self._strings.dressed(observable))

    def truncation(self, order: int) -> Iterator[Finding]:
        return iter(())


class FromEntries:
    """The operators of a result that was derived as matrices, made from its entries."""

    def __init__(self, derived: Derivation) -> None:
        self.derived: Derived = derived
        self.statement, self.writer = derived.statement, derived.writer
        self._matrices, self._picture = derived, derived.picture
        self.term = cache(self._term)

    @cached_property
    def algebra(self) -> Algebra:
        return Algebra(layout_of(self._picture.space), NumberRing(self._picture.ring, 0))

    def _strings(self, entries: Entries) -> Strings:
        with self._matrices.budgeted():
            strings = strings_of_entries(self.algebra, entries, self._picture.space.states)
            return (simplest(strings) if self.statement.H0_matrix else strings).finished()

    def _term(self, order: int, frame: str) -> Strings:
        return self._strings(self._matrices.entries("limit", order, frame))

    def rotation(self, frame: str) -> Strings:
        return (self.term(0, "lab") + self.term(0, frame) * -1).finished()

    def dressed(self, observable: Strings) -> Iterator[Strings]:
        self._matrices.check_has_kick()
        matrices, picture = self._matrices, self._picture
        entries = all_entries(observable, picture.space.dims).items()
        A = matrices.in_engine_basis({key: x[Wave()] for key, x in entries})
        yield observable
        for term in dressed(picture.perturbation, matrices.kicks.kick, A):
            yield self._strings(matrices.seen_from("lab", entries_of(term)))

    def truncation(self, order: int) -> Iterator[Finding]:
        return self._matrices.truncation("limit", None, order)


def freed(statement: Statement) -> Statement:
    """The same model with every oscillator untruncated."""
    parts = statement.space.subsystems
    sizes = {site: 0 for site, part in enumerate(parts) if part.is_boson}
    space = statement.space.resized(sizes)
    return replace(
        statement, space=space, H={}, H0=None, H0_matrix=None, relevant=None, is_stringed=True
    )


def sources_of(derived: AnyDerivation) -> Iterator[OperatorSource]:
    """The best first. A truncated model's formula in n is that of its untruncated self, if any."""
    if not isinstance(derived, Derivation):
        yield FromStrings(derived) if isinstance(derived, StringDerivation) else FromDecay(derived)
        return
    statement, budget = derived.statement, min(derived.max_terms, _BUDGET_WHEN_FREED)
    free: OperatorSource | None = None
    has_H0 = statement.H0 is not None or statement.H0_matrix
    is_by_level = statement.blocks or (has_H0 and not statement.H0_operator)
    if statement.operator and not is_by_level and freed(statement).space.untruncated:
        with suppress(ModelError):
            if statement.H0_matrix:
                free = FromDressedSites(freed(statement), derived, budget)
            else:
                picture = StringPicture(freed(statement), derived.picture.tau, is_freed=True)
                strings = StringDerivation(picture, derived.order, budget)
                strings.series["limit"][derived.order]
                free = FromStrings(strings, derived)
    yield from filter(None, [free, FromEntries(derived)])
