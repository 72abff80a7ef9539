"""Numerics that share nothing with the engine, and seeded random models."""

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.linalg import expm


def numeric(matrix, **values):
    """A SymPy matrix or expression at values given by name."""
    rule = {symbol: sp.S(values[symbol.name]) for symbol in matrix.free_symbols}
    return np.array(matrix.xreplace(rule).evalf(30), complex)


def same(left, right):
    """Whether two SymPy expressions or matrices are equal, by exact algebra."""
    difference = left - right
    entries = difference if isinstance(difference, sp.MatrixBase) else [difference]
    return all(sp.simplify(entry) == 0 for entry in entries)


def propagator(H, start, end):
    size = len(H(start))

    def slope(t, flat):
        return (-1j * H(t) @ flat.reshape(size, size)).ravel()

    initial = np.eye(size, dtype=complex).ravel()
    solution = solve_ivp(slope, (start, end), initial, method="DOP853", rtol=1e-12, atol=1e-14)
    return solution.y[:, -1].reshape(size, size)


def magnus_terms(V, start, end, order):
    """F_1 to F_order: the Dyson terms by an ODE, and then the logarithm of their series."""
    size, shift = len(V(start)), np.eye(order + 1, k=1)
    excess = propagator(lambda t: np.kron(shift, V(t)), start, end) - np.eye(size * (order + 1))
    logarithm = sum(-np.linalg.matrix_power(-excess, k) / k for k in range(1, order + 1))
    return [1j * logarithm[:size, n * size : (n + 1) * size] for n in range(1, order + 1)]


def interaction_picture(H, energies):
    H0 = np.diag(energies)
    return lambda t: expm(1j * H0 * t) @ (H(t) - H0) @ expm(-1j * H0 * t)


def random_couplings(generator, size, density=1.0):
    """A Hermitian matrix of small Gaussian rationals, with nothing on the diagonal."""
    lower = sp.zeros(size)
    for row in range(size):
        for column in range(row):
            if generator.random() < density or column == row - 1:
                real, imaginary = (int(x) for x in generator.integers(1, 6, 2))
                lower[row, column] = (real * int(generator.choice([-1, 1])) + sp.I * imaginary) / 10
    return lower + lower.H


def slope(errors, ratio=2):
    """The power with which an error falls, from its values at two scales."""
    return np.log(errors[0] / errors[1]) / np.log(ratio)
