"""What holds for any model: on seeded random ones. SYMMAGNUS_SEEDS=0:70 runs more of them."""

import os
import warnings

import pytest

import symmagnus as sm
from symmagnus.findings import Code
from symmagnus.results.fronts import derivation_of
from tests.routes.random_models import FAMILIES, KINDS, case_of, model_of
from tests.routes.routes import ROUTES

SEEDS = range(*map(int, os.environ.get("SYMMAGNUS_SEEDS", "0:8").split(":")))
# Arrays have no subsystems, and a master equation of five qubits takes long.
TAKEN_BY = {
    "levels": ("strings", "decay", "dressed", "floats"),
    "driven": ("strings", "decay", "dressed", "floats"),
    "qubits": ("strings",),
}


def within_the_order(route, case):
    """Without what the next orders show, which each route measures as its validation does."""
    checks = derivation_of(sm.Effective(ROUTES[route](case), case.order)).checks
    return [*checks.of_formulas("limit"), *checks.at_own_values()]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [*SEEDS, *(100 + seed for seed in SEEDS)])
def test_a_model_gives_the_same_findings_on_every_route(family, seed):
    case = case_of(family, seed)
    expected = within_the_order("matrices", case)
    for route in TAKEN_BY[family]:
        found = within_the_order(route, case)
        assert [x.code for x in found] == [x.code for x in expected], route
        assert [x.size for x in found] == pytest.approx([x.size for x in expected], rel=0.1), route


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_derive_warns_of_what_validate_finds_useless(kind, seed, monkeypatch):
    monkeypatch.setattr("symmagnus.numerics.validation.MOST_TIMES", 160)
    result = sm.Effective(*model_of(kind, seed))
    codes = {finding.code for finding in derivation_of(result).findings()}
    if codes - {Code.NEXT_ORDERS}:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        validation = sm.validate(result)
    if not codes:
        assert validation.verdict().startswith("Use order")
        return
    # Nor is the warning a false alarm: the order that was asked for is off by over 1%.
    last = validation.orders[result.order]
    is_open = not hasattr(last, "fidelity")
    error = last.error.max() if is_open else 1 - (last.kicked or last.fidelity).subspace.min()
    assert error > 0.01


def test_the_random_models_have_sound_and_unsound_ones_of_each_sort():
    found = [within_the_order("matrices", case_of("levels", seed)) for seed in range(8)]
    assert {bool(findings) for findings in found} == {True, False}
    results = (sm.Effective(*model_of("on a mode", seed)) for seed in range(8))
    codes = {tuple(x.code for x in derivation_of(result).findings()) for result in results}
    assert {(), (Code.NEXT_ORDERS,)} <= codes
