"""Speed, guarded by counting the products and terms that a derivation takes."""

import pytest

import symmagnus as sm
from benchmarks.cases import CASES
from symmagnus.results.fronts import derivation_of
from symmagnus.results.model import picture_of


def counts(name, order, expand=sm.effective):
    case = CASES[name]()
    model = sm.Model(case.H, slow=case.slow)
    result = {sm.effective: sm.Effective, sm.window: sm.Window}[expand](model, order)
    series = "limit" if expand is sm.effective else "window"
    derivation_of(result, type(result)).method.series(series).up_to(order)
    return picture_of(model).ring.budget.products, picture_of(model).ring.budget.terms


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


@pytest.mark.parametrize(
    ("name", "order", "expand"), [("lambda", 30, sm.window), ("four levels", 30, sm.effective)]
)
def test_a_runaway_is_refused_on_a_small_share_of_its_budget(name, order, expand):
    case = CASES[name]()
    model = sm.Model(case.H, slow=case.slow)
    with pytest.raises(sm.ModelError, match="would outgrow the budget of 500,000 terms"):
        expand(model, order, max_terms=500_000)
    assert picture_of(model).ring.budget.used < 50_000


@pytest.mark.parametrize(
    ("name", "order", "expand"),
    [
        ("lambda", 20, sm.effective),
        ("lambda", 8, sm.window),
        ("four levels", 9, sm.effective),
        ("ladder", 10, sm.effective),
        ("transmons", 12, sm.effective),
        ("driven qubit", 14, sm.effective),
    ],
)
def test_what_just_fits_is_not_refused(name, order, expand):
    needed = max(counts(name, order, expand))
    case = CASES[name]()
    result = expand(sm.Model(case.H, slow=case.slow), order, max_terms=int(1.2 * needed))
    assert result.order == order
