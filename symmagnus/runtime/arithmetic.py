"""The arithmetic that a formula is being evaluated in."""

from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

# A gap this small beside its terms is their rounding: 5.1 − 4.8 − 0.3 is a resonance.
RESONANCE_WIDTH = 2.0**-51


class Arithmetic(Protocol):
    def number(self, value: Any) -> Any: ...
    def ratio(self, numerator: int, denominator: int) -> Any: ...
    def pi(self) -> Any: ...
    def gap(self, name: str, terms: Sequence[Any]) -> Any: ...
    def apply(self, name: str, argument: Any) -> Any: ...


class Hermitian(NamedTuple):
    """A Hermitian matrix, by its non-zero entries on and below the diagonal."""

    size: int
    entries: Mapping[tuple[int, int], Any]


Body = Callable[..., Any]
active: ContextVar[Arithmetic] = ContextVar("arithmetic")


def run(body: Body, arithmetic: Arithmetic, arguments: Mapping[str, Any]) -> Hermitian:
    """A formula's values in one arithmetic. A single value is the entry of a matrix of size 0."""
    token = active.set(arithmetic)
    try:
        result = body(**{name: arithmetic.number(value) for name, value in arguments.items()})
    finally:
        active.reset(token)
    size, entries = result if isinstance(result, Hermitian) else (0, {(0, 0): result})
    return Hermitian(size, {key: arithmetic.number(value) for key, value in entries.items()})
