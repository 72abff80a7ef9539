"""The kernel that a picture calls for. This is the one place that tells the pictures apart."""

from collections.abc import Callable
from typing import Any

from symmagnus.kernels.dressed import DressedKernel
from symmagnus.kernels.floats import FloatKernel
from symmagnus.kernels.kernel import Kernel
from symmagnus.kernels.matrices import MatrixKernel
from symmagnus.kernels.modal import ModalKernel
from symmagnus.kernels.strings import StringKernel
from symmagnus.picture.decay import DecayPicture, MatrixDecay, StringDecay
from symmagnus.picture.dressed import DressedPicture
from symmagnus.picture.floats import FloatPicture
from symmagnus.picture.interaction import InteractionPicture, Picture
from symmagnus.picture.sequence import SequencePicture
from symmagnus.picture.strings import StringPicture

_CLOSED: dict[type[Picture], Callable[[Any], Kernel]] = {
    InteractionPicture: MatrixKernel,
    DressedPicture: DressedKernel,
    StringPicture: StringKernel,
    SequencePicture: StringKernel,
    FloatPicture: FloatKernel,
}
_WITH_JUMPS: dict[type[Picture], Callable[[Any, int], DecayPicture]] = {
    InteractionPicture: MatrixDecay,
    StringPicture: StringDecay,
}


def closed_kernel(picture: Picture) -> Kernel:
    """The kernel of a model's Hamiltonian, whatever jumps it has."""
    return _CLOSED[type(picture)](picture)


def decay_kernel(picture: Picture, order: int) -> ModalKernel:
    """The kernel of a model with jumps. The order says where an emptied mode can be cut."""
    return ModalKernel(_WITH_JUMPS[type(picture)](picture, order))
