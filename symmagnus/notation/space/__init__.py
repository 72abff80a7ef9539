"""The Hilbert space of a model: its subsystems, their kinds, and the labels of its states."""

from symmagnus.notation.space.kinds.multilevel import Multilevel
from symmagnus.notation.space.product import Space
from symmagnus.notation.space.subsystem import Subsystem, numbered

__all__ = ["Multilevel", "Space", "Subsystem", "numbered"]
