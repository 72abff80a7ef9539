"""What must be small, or be stated otherwise, only where there are jumps."""

from collections.abc import Iterator
from itertools import compress

from symmagnus.algebra.names import name_of, variables_in
from symmagnus.algebra.packed import Frequency
from symmagnus.checks.conditions import Near
from symmagnus.expansion.decay import MasterEquation
from symmagnus.findings import Code, Finding
from symmagnus.kernels.modal import ModalKernel
from symmagnus.kernels.transitions import Transition
from symmagnus.operators.modal.operator import Key
from symmagnus.picture.decay import DecayPicture
from symmagnus.picture.interaction import Picture


def graded_fast_rates(picture: Picture) -> Iterator[Finding]:
    """The entries of `orders` that stand in a fast rate, which is treated exactly."""
    statement = picture.statement
    fast = (jump.rate for jump in compress(statement.jumps, picture.fast_jumps))
    for name in sorted(statement.scales.orders.keys() & set(map(name_of, variables_in(fast)))):
        text = f"orders: {name} is in a fast rate, which has no order; or say fast = false"
        yield Finding(Code.UNUSED_ENTRY, text)


def _coupled_levels(equation: MasterEquation) -> set[int]:
    """The levels that a coupling leads to or from, among those that fast jumps empty."""
    return {key.row for key in equation.amplitudes(1).terms}


def shelved(
    kernel: ModalKernel, equation: MasterEquation, order: int, near: Near
) -> Iterator[Transition]:
    """The population of each level that only jumps fill. It must empty far faster than that."""
    size, coupled = len(kernel.open.states), _coupled_levels(equation)

    def is_shelving(key: Key) -> bool:
        (level, same), (start, also) = divmod(key.row, size), divmod(key.column, size)
        return (level, start) == (same, also) and level not in coupled

    for steps in range(1, min(order, 2) + 1):
        yield from kernel.transitions(equation.wave(steps).where(is_shelving), near)


def motion_over_widths(
    kernel: ModalKernel, equation: MasterEquation, near: Near
) -> Iterator[Transition]:
    """The motion of the kept levels over each fast rate, which must beat it even far detuned."""
    opened = kernel.open
    if len(opened.kept) + len(opened.modes) == 1:
        return
    widths = sorted({_width(opened, level) for level in _coupled_levels(equation)})
    for motion in kernel.transitions(equation.no_jump(2), near):
        for width in widths:
            yield kernel.divided(motion, width)


def _width(picture: DecayPicture, level: int) -> Frequency:
    """−iΓ, as a gap."""
    energy = picture.hilbert.energy(level)
    return energy - picture.ring.mirrored(energy)
