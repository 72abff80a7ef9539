"""A validation as text, as HTML and as a pickle."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symmagnus.emit.formula.text import in_message, wrapped
from symmagnus.errors import printable
from symmagnus.findings import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS_NAMED = 8


def _value(value: sp.Expr) -> str:
    if not value.is_number:
        return in_message(value)
    number = complex(value)
    return f"{number:.6g}" if number.imag else f"{number.real:.6g}"


def at_values(title: str, values: Mapping[str, sp.Expr]) -> str:
    listed = ", ".join(f"{name} = {_value(value)}" for name, value in sorted(values.items()))
    return f"{title or 'The model'} at {listed or 'its own numbers'}"


def named_levels(labels: Sequence[str]) -> str:
    if len(labels) > _LEVELS_NAMED:
        labels = [*labels[:_LEVELS_NAMED], f"... {len(labels)} in all"]
    return "; ".join(labels)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])


def cell(value: float | None) -> str:
    return "-" if value is None or np.isnan(value) else f"{max(value, 0):.2e}"


class Report(ABC):
    """A verdict, some sentences, a table by order, and remarks under it."""

    warnings: list[str]

    def _record(self, findings: Sequence[Finding]) -> None:
        self._findings = list(findings)
        self.warnings = [finding.text for finding in findings]

    @abstractmethod
    def verdict(self) -> str: ...

    @abstractmethod
    def introduction(self) -> Iterator[str]: ...

    @abstractmethod
    def rows(self) -> Sequence[Sequence[str]]:
        """The headings first."""

    @abstractmethod
    def remarks(self) -> Iterator[str]: ...

    @abstractmethod
    def drawing(self) -> Callable[[str | Path | None], "Figure"]:
        """What draws its plot, holding only data."""

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw the comparison, and save it if a path is given."""
        return self.drawing()(path)

    def __reduce__(self) -> tuple[Any, ...]:
        found = {name: x for name, x in vars(self).items() if not name.startswith("_")}
        found["conditions"] = getattr(self, "conditions", {})
        texts = [list(x()) for x in (self.introduction, self.rows, self.remarks)]
        return _Stored, ([*texts, [self.verdict()]], self.drawing(), repr(self)), found

    def report(self) -> str:
        """The summary without its warnings."""
        verdict = textwrap.wrap(printable(self.verdict()), 100, break_on_hyphens=False)
        before = (line for text in self.introduction() for line in wrapped(printable(text), 100))
        return "\n".join([*verdict, "", *before, "", *aligned(self.rows()), "", *self.remarks()])

    def summary(self) -> str:
        """The verdict, the table of errors by order, the conditions, and the warnings."""
        return "\n".join([self.report(), *(f"Warning: {warning}." for warning in self.warnings)])

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        headings, *rows = self.rows()
        name, *last = [row for row in rows if row[0].startswith("order")][-1]
        found = "; ".join(f"{x}: {y}" for x, y in zip(headings[1:], last, strict=True) if y != "-")
        return f"<Validation of {name}: {found}; {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Iterable[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        rows = (tagged("td" if k else "th", row) for k, row in enumerate(self.rows()))
        table = "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
        remarks = [*self.remarks(), *(f"Warning: {warning}." for warning in self.warnings)]
        verdict = f"<p>{tagged('b', [self.verdict()])}</p>"
        return verdict + tagged("p", self.introduction()) + table + tagged("div", remarks)


def findings_of(report: Report) -> list[Finding]:
    """The data behind a report's `warnings`, which users see only as text."""
    return report._findings  # noqa: SLF001


class _Stored(Report):
    """A report that was pickled: all that it found, without the engine behind it."""

    def __init__(self, texts: list[list[Any]], drawing: Callable[..., "Figure"], name: str) -> None:
        self._texts, self._drawing, self._name = texts, drawing, name

    def verdict(self) -> str:
        return self._texts[3][0]

    def introduction(self) -> Iterator[str]:
        return iter(self._texts[0])

    def rows(self) -> Sequence[Sequence[str]]:
        return self._texts[1]

    def remarks(self) -> Iterator[str]:
        return iter(self._texts[2])

    def drawing(self) -> Callable[..., "Figure"]:
        return self._drawing

    def __repr__(self) -> str:
        return self._name
