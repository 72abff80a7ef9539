"""What a validation needs to know of one kind of trial."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from symmagnus.findings import Finding
from symmagnus.numerics.verdict import Outcome, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Measures(ABC):
    """How each order fared in a trial.

    Attributes
    ----------
    results
        What the validation offers as its own attributes: `times`, `orders`, `populations`, and any
        that only this kind has.
    """

    results: dict[str, Any]

    @abstractmethod
    def rows(self) -> Sequence[Sequence[str]]:
        """The table by order, the headings first."""

    @abstractmethod
    def outcome(self) -> Outcome:
        """The errors that the verdict is made from."""

    def verdict(self, outcome: Outcome) -> str:
        return verdict(outcome)

    def findings(self) -> Iterator[Finding]:
        """The doubts that only this kind of trial can raise."""
        return iter(())

    @abstractmethod
    def introduction(self) -> Iterator[str]:
        """What was compared, and how."""

    def key(self) -> Iterator[str]:
        """The lines that explain the table."""
        return iter(())

    def bounds(self) -> Iterator[str]:
        """The last lines: where the series is sure to hold."""
        return iter(())

    @abstractmethod
    def drawing(self) -> Callable[..., "Figure"]:
        """What draws the plot, holding only data."""
