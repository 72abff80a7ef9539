"""The method that a model calls for."""

from symmagnus.kernels.choice import closed_kernel, decay_kernel
from symmagnus.picture.interaction import Picture
from symmagnus.results.derivation.average import AverageMethod
from symmagnus.results.derivation.decay import DecayMethod
from symmagnus.results.derivation.limit import LimitMethod, StroboscopicMethod
from symmagnus.results.derivation.method import Method


def method_for(picture: Picture, order: int, max_terms: int) -> Method:
    statement = picture.statement
    if statement.jumps:
        return DecayMethod(decay_kernel(picture, order), order, max_terms)
    if statement.sequence:
        return AverageMethod(closed_kernel(picture), order, max_terms)
    if statement.stroboscopic is not None:
        return StroboscopicMethod(closed_kernel(picture), order, max_terms)
    return LimitMethod(closed_kernel(picture), order, max_terms)
