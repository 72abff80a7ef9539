"""Products and adjoints of strings, against matrices."""

import random

import numpy as np
import pytest

import symmagnus as sm
from symmagnus.operators.conversions import all_entries
from symmagnus.results.fronts import derivation_of
from symmagnus.results.operators import Operators

pytestmark = pytest.mark.filterwarnings("ignore::symmagnus.errors.AccuracyWarning")

FINITE = {"c": "fermion", "m": {"levels": ["u", "v", "w"]}, "d": "fermion", "f": "fermion"}
FACTORS = "a;a†;n_a;a^2;|2><1|_a;c;c†;d;d†;f;f†;n_d;|u><w|_m;|w><u|_m;|u><u|_m;(1 + i a†)".split(
    ";"
)
SIZE = 3


def as_array(strings):
    matrix = np.zeros((24 * SIZE,) * 2, complex)
    for position, entry in all_entries(strings, (2, 3, 2, 2, SIZE)).items():
        for (monomial, _), weight in next(iter(entry.values())).items():
            matrix[position] += complex(strings.ring.atoms.expr(monomial)) * float(
                sum(weight.coeffs())
            )
    return matrix


@pytest.fixture(scope="module")
def read():
    inner = derivation_of(
        sm.effective(sm.Model("w n_a", subsystems=FINITE | {"a": "oscillator"}), 1)
    )
    operators = Operators(inner.statement, inner.kernel.algebra, inner.kernel.writer)
    return lambda text: operators.read(text, inner.statement)[0]


@pytest.fixture(scope="module")
def matrices():
    """Each factor, by Jordan and Wigner, with room above the levels that are compared."""
    size, Z, c = SIZE + 8, np.diag([1, -1]), np.array([[0, 1], [0, 0]])

    def on(*factors):
        result = np.eye(1)
        for factor, dimension in zip(factors, (2, 3, 2, 2, size), strict=True):
            result = np.kron(result, np.eye(dimension) if factor is None else factor)
        return result

    def ketbra(dimension, ket, bra):
        return np.outer(np.eye(dimension)[ket], np.eye(dimension)[bra])

    a = on(None, None, None, None, np.diag(np.sqrt(range(1, size)), 1))
    fermions = on(c, None, None, None, None), on(Z, None, c, None, None), on(Z, None, Z, c, None)
    atom = (on(None, ketbra(3, *x), None, None, None) for x in ((0, 2), (2, 0), (0, 0)))
    values = [a, a.T, a.T @ a, a @ a, on(None, None, None, None, ketbra(size, 2, 1))]
    values += [x for f in fermions for x in (f, f.T)] + [fermions[1].T @ fermions[1], *atom]
    low = [row for row in range(24 * size) if row % size < SIZE]
    return dict(zip(FACTORS, [*values, np.eye(24 * size) + 1j * a.T], strict=True)), np.ix_(
        low, low
    )


@pytest.mark.parametrize(
    "factors",
    [["n_a", "a^2", "a†"], ["d†", "c†", "c", "d"], ["a†", "n_a", "a"]]
    + [random.Random(seed).sample(FACTORS, 4) for seed in range(40)],
)
def test_a_product_and_its_adjoint(read, matrices, factors):
    table, low = matrices
    product = read(factors[0])
    for factor in factors[1:]:
        product = product.times(read(factor))
    expected = np.linalg.multi_dot([table[x] for x in factors])[low]
    np.testing.assert_allclose(as_array(product), expected, atol=1e-12)
    np.testing.assert_allclose(as_array(product.adjoint()), expected.conj().T, atol=1e-12)
