from itertools import product

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symmagnus as sm
from tests.oracle import numeric, random_couplings, same

w, v, tau = sp.symbols("w v tau", real=True)


@pytest.mark.parametrize(
    "frequencies",
    [[w], [0], [w, -w], [w, v, -w - v], [0, 0, 0], [w, 0, -w, w], [v, w, -w, w, -w], [0.5, w, 2]],
)
def test_ordered_integral_equals_a_matrix_exponential(frequencies):
    values = {"w": 1.3, "v": -0.4, "tau": 2.7}
    sums = np.cumsum([0, *(numeric(sp.S(x), **values) for x in frequencies)])
    expected = expm(2.7 * (np.diag(1j * sums) + np.eye(len(sums), k=1)))[0, -1]
    assert numeric(sm.ordered_integral(frequencies, tau), **values) == pytest.approx(expected)


def test_zero_frequencies_give_powers_of_the_time():
    assert sm.ordered_integral([0] * 4, tau) == tau**4 / 24
    expected = sp.I * tau / w + (1 - sp.exp(sp.I * w * tau)) / w**2
    assert same(sm.ordered_integral([w, -w], tau), expected)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_commutators_under_ordered_integrals_give_the_window(order):
    energies, V = [0, 1], random_couplings(np.random.default_rng(1), 2) + sp.diag(0, sp.S(1) / 5)
    harmonics = {}
    for (row, column), value in V.todok().items():
        matrix = harmonics.setdefault(energies[row] - energies[column], np.zeros((2, 2), complex))
        matrix[row, column] = value
    term, length, F = sm.magnus_term(order), 3, 0
    for frequencies in product(harmonics, repeat=order):
        integral = complex(sm.ordered_integral(frequencies, length))
        for weight, times in term.commutators:
            nested, *outer = (harmonics[frequencies[k - 1]] for k in reversed(times))
            for matrix in outer:
                nested = matrix @ nested - nested @ matrix
            F = F + complex(term.prefactor * weight) * integral * nested
    window = sm.window(sm.Model(sp.diag(*energies) + V, H0=energies), order)
    derived = numeric(window.term(order, "interaction"), t=length / 2, tau=length)
    np.testing.assert_allclose(derived, F / length, atol=1e-13)


def test_magnus_terms_print_as_latex():
    assert r"\tfrac{1}{2} [H(s_{1}), H(s_{2})]" in sp.latex(sm.magnus_term(2))
    assert sp.latex(sm.magnus_term(6)).count(r"\int") == 6


def test_a_magnus_term_too_long_to_list_is_refused():
    with pytest.raises(sm.ModelError, match="window"):
        sm.magnus_term(30)
