"""Warnings as data. Code that must tell two warnings apart reads their codes, never their words."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from symmagnus.errors import AccuracyWarning


class Code(Enum):
    """What kind of thing was found. One code serves every route through the engine."""

    # The model as it was given.
    DOUBTFUL_READING = auto()  # the text may have been meant otherwise
    LOOKALIKE_NAMES = auto()  # two things would be printed alike
    UNUSED_ENTRY = auto()  # an entry of slow, fast or orders changes nothing
    LEFT_OUT_OF_H0 = auto()  # a diagonal term counts as a perturbation
    SINGLE_PRECISION = auto()
    COSTLY = auto()  # the derivation may take long

    # The split into slow and fast.
    RESONANCE = auto()  # a coupling is not small beside a gap that counts as fast
    NOT_CHECKED = auto()  # a check outgrew its budget
    NEXT_ORDERS = auto()  # those that were not derived change the evolution too much
    NOTHING_FAST = auto()
    SLOW_DRIVE = auto()  # a drive is left in the result, as only `relevant` made it slow
    COUPLED_OUTSIDE = auto()  # a slow term leads out of the relevant levels, a block or a sector
    FAST_IN_SECTOR = auto()  # a term between states of the sector is averaged away
    NEGATIVE_UNDER_ROOT = auto()

    # What a finite model leaves out.
    SPOILED = auto()  # some entries need levels that a truncation has cut off
    TRUNCATED_EVERYWHERE = auto()  # every entry does, a little
    DROPPED_SIDEBANDS = auto()
    SMALL_RING = auto()

    # Jumps and sequences.
    NEGATIVE_RATE = auto()
    LARGE_CORRECTION = auto()  # of a jump, beside its leading order
    SINGULAR_JUMP = auto()  # it divides by a function of time
    NOT_CYCLIC = auto()
    LARGE_ANGLE = auto()

    # A comparison with exact propagation.
    SIZES_TOO_SMALL = auto()  # or too large to be checked
    STALLED_ORDERS = auto()
    LATE_TRANSIENT = auto()  # the fast decay outlasts the slow motion
    LARGE_CYCLE_ERROR = auto()


@dataclass(frozen=True)
class Finding:
    """A reason to doubt a result.

    `text` tells the user the cause and what to do. `levels` are the labels of the levels that it
    concerns, and `size` is the number that should have been small, where those are known.
    """

    code: Code
    text: str
    levels: tuple[str, ...] = ()
    size: float | None = None

    def after(self, words: str) -> "Finding":
        """The same finding, with some words in front that say where or when it holds."""
        return replace(self, text=words + self.text)


def first_text(findings: Iterable[Finding]) -> str:
    """The text of the first finding, to stand beside a formula; empty if there is none."""
    for finding in findings:
        return finding.text
    return ""


def warn(findings: Iterable[Finding], stacklevel: int = 2) -> None:
    """Give each finding as an `AccuracyWarning`. `stacklevel` counts as in `warnings.warn`."""
    for finding in findings:
        warnings.warn(finding.text, AccuracyWarning, stacklevel=stacklevel + 1)
