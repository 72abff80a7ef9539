"""The features that do not go together, each refused by name."""

from collections.abc import Mapping
from typing import Any

from symmagnus.errors import ModelError
from symmagnus.model.statement import Statement

_KEYS = {
    "jumps": (("blocks", "sector"), "use relevant and slow"),
    "sequence": (
        ("jumps", "H0", "slow", "fast", "cutoff", "blocks"),
        "all of H is its perturbation, and a term that is large belongs in a pulse",
    ),
}
STROBOSCOPIC, MOVING, TONE = "the stroboscopic gauge", "a moving gap or a chirp", "a tone in H0"
DRESSED, WINDOW = "an H0 that is not diagonal", "the window"
_FEATURES = {
    "a sequence": (STROBOSCOPIC,),
    "jumps": (STROBOSCOPIC, DRESSED, MOVING, TONE),
    STROBOSCOPIC: (DRESSED, TONE),
    DRESSED: (MOVING,),
    WINDOW: (STROBOSCOPIC, MOVING, TONE),
}


def check_keys(options: Mapping[str, Any]) -> None:
    """Refuse keys of a model that exclude each other."""
    given = {key for key, value in options.items() if value is not None}
    if "jumps" in given and options["jumps"] == []:
        given.remove("jumps")
    for key, (others, advice) in _KEYS.items():
        for other in others:
            if key in given and other in given:
                raise ModelError(f"{key} cannot be combined with {other}; {advice}")


def check_features(statement: Statement, *, has_moving_gap: bool, is_window: bool = False) -> None:
    """Refuse features that exclude each other, and that show only once a model has been read."""
    has = {
        "a sequence": bool(statement.sequence),
        "jumps": bool(statement.jumps),
        STROBOSCOPIC: statement.stroboscopic is not None,
        DRESSED: bool(statement.H0.mixing),
        MOVING: has_moving_gap,
        TONE: bool(statement.modulation and statement.modulation.kick.terms),
        WINDOW: is_window,
    }
    for feature, others in _FEATURES.items():
        for other in others:
            if has[feature] and has[other]:
                raise ModelError(f"{feature} cannot be combined with {other}")
