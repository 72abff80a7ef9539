"""Speed, guarded by counting the products and terms that a derivation takes."""

import pytest

import symmagnus as sm
from benchmarks.cases import CASES


def counts(name, order, expand=sm.effective):
    case = CASES[name]()
    model = sm.Model(case.H, slow=case.slow)
    expand(model, order)
    return model._picture.ring.budget.products, model._picture.ring.budget.terms


@pytest.mark.parametrize(
    ("name", "order", "expand", "products", "terms"),
    [
        ("lambda", 8, sm.effective, 774, 442),
        ("lambda", 6, sm.window, 4202, 2487),
        ("four levels", 6, sm.effective, 1840, 2146),
        ("ladder", 8, sm.effective, 1998, 1886),
        ("transmons", 8, sm.effective, 262, 924),
        ("driven qubit", 10, sm.effective, 2518, 1058),
    ],
)
def test_no_more_work_than_on_record(name, order, expand, products, terms):
    found = counts(name, order, expand)
    assert 0 < found[0] <= products
    assert 0 < found[1] <= terms


def test_work_grows_with_the_entries_and_not_with_the_dimension_squared():
    small, large = counts("50 levels", 4), counts("500 levels", 4)
    assert large[0] < 11 * small[0]
    assert large[1] < 11 * small[1]
