"""What a term does to the levels, in the same words for every kernel."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from symmagnus.algebra.coefficients import Coefficient
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.notation.space import Space
from symmagnus.operators.strings.layout import Ladders
from symmagnus.operators.words import State

# A `Frequency`, or a float where the energies were computed in floating point.
Rate = Any

_MOST_SUBSYSTEMS_IN_A_KET = 4


class ForEveryN(NamedTuple):
    """The coefficient of a†ᵖ f(n) aᵠ with n left open, and the ladders that it goes with."""

    coefficient: Coefficient
    ladders: Ladders


class Transition(NamedTuple):
    """The term coefficient × |end⟩⟨start| e^{i tone t}, in the lab frame.

    `gap` is its frequency in the interaction picture. A term A ρ B† of a master equation is the
    transition of A, with the end and the start of B as its `other_side`.
    """

    end: State
    start: State
    tone: Frequency
    gap: Rate = STILL
    is_slow: bool = True
    coefficient: Coefficient = {}  # noqa: RUF012
    for_every_n: ForEveryN | None = None
    other_side: tuple[State, State] | None = None

    @property
    def changes(self) -> tuple[tuple[int, int, int], ...]:
        """Each subsystem whose level it changes, with the level after and the level before."""
        levels = enumerate(zip(self.end, self.start, strict=True))
        return tuple((site, after, before) for site, (after, before) in levels if after != before)


def driven_sites(transitions: Iterable[Transition]) -> set[int]:
    """The subsystems whose level is changed by a term that has a tone."""
    return {site for x in transitions if x.tone for site, _, _ in x.changes}


def in_words(transition: Transition, space: Space) -> str:
    """Such as |e,0><g,1| in a small space, and |e><g|_q a in a large one."""
    if transition.other_side:
        left = transition._replace(other_side=None)
        start, end = transition.other_side
        return f"{in_words(left, space)} rho {in_words(left._replace(end=end, start=start), space)}"
    if space.has_matrices and len(space.subsystems) <= _MOST_SUBSYSTEMS_IN_A_KET:
        return f"|{space.label(transition.end)}><{space.label(transition.start)}|"
    factors = []
    for site, after, before in transition.changes:
        part = space.subsystems[site]
        if site not in space.untruncated:
            factors.append(f"|{part.label(after)}><{part.label(before)}|_{part.name}")
        elif after > before:
            factors += [f"{part.name}†"] * (after - before)
        else:
            factors += [part.name] * (before - after)
    return " ".join(factors) or "1"
