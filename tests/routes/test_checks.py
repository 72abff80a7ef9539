"""Every check on every route: a row for each route, and a column for each check."""

import warnings
from dataclasses import replace

import pytest

import symmagnus as sm
from symmagnus.findings import Code
from symmagnus.results.fronts import derivation_of
from tests.routes.routes import ROUTES, Case

COUPLED = "0.02 (|e><g| + |e><f| + h.c.)"
RAMAN = "0.05 (|e><g| + |e><f| + h.c.)"


def atom(H0, V, order=2, **options):
    return Case(H0, V, {"x": {"levels": ["g", "f", "e"]}}, "|g><e|", order, options)


SOUND = atom("|e><e| + 0.4 |f><f|", COUPLED)
# Each model has one fault, which is to be reported under the code beside it.
CHECKS = {
    "direct": (atom("0.01 |e><e| + |f><f|", COUPLED), Code.RESONANCE),
    "two-step": (atom("|e><e| + 0.001 |f><f|", RAMAN), Code.RESONANCE),
    "masked": (
        atom("|e><e| + 0.001 |f><f|", f"{RAMAN} + 0.00001 (|f><g| + h.c.)"),
        Code.RESONANCE,
    ),
    "pulse": (atom("|e><e|", "0.1 exp(-t^2/0.001) (|e><g| + h.c.)", 3), Code.RESONANCE),
    "no-fast": (atom("|e><e| + 0.4 |f><f|", COUPLED, cutoff=2), Code.NOTHING_FAST),
    "slow-key": (atom("D |e><e| + d |f><f|", "g (|e><g| + h.c.)", slow=["d"]), Code.UNUSED_ENTRY),
    "fast-key": (
        atom("D |e><e| + d |f><f|", "g (|e><g| + h.c.)", fast=["D", "d"]),
        Code.UNUSED_ENTRY,
    ),
    "drive": (
        atom(
            "w |f><f| + D |e><e|",
            "g cos(w t) (|f><g| + h.c.) + W (|e><g| + h.c.)",
            relevant=["g", "f"],
        ),
        Code.SLOW_DRIVE,
    ),
    "outside": (atom("|e><e|", COUPLED, relevant=["g"]), Code.COUPLED_OUTSIDE),
    "ring": (
        Case(
            "sum_i Z_i",
            "0.02 sum_i X_i X_{i+1}",
            {"1..3": "qubit"},
            "sigma_minus_1",
            order=3,
            options={"periodic": True},
        ),
        Code.SMALL_RING,
    ),
    "top": (
        Case(
            "a† a + 1.4 Z_q",
            "0.02 X_q (a + a†)",
            {"q": "qubit", "a": {"oscillator": 2}},
            "sigma_minus_q",
        ),
        Code.SPOILED,
    ),
    "sideband": (
        atom("0.37 |e><e|", "0.01 (exp(6 i sin(t)) |e><g| + h.c.)"),
        Code.DROPPED_SIDEBANDS,
    ),
}

# warns: the fault is reported. refused: the route does not take
# such a model, and says so. A dash: the fault has no meaning there, or floats hand the model to the
# exact engine. Arrays have no sites, and so neither a ring nor a top level.
TABLE = """
          direct two-step masked pulse   no-fast slow-key fast-key drive   outside ring   top    sideband
matrices  warns  warns    warns  warns   warns   warns    warns    warns   warns   warns  warns  warns
strings   warns  warns    warns  warns   warns   warns    warns    warns   warns   warns  warns  warns
decay     warns  warns    warns  warns   warns   warns    warns    warns   warns   warns  warns  warns
dressed   warns  warns    warns  warns   warns   warns    warns    warns   warns   warns  warns  warns
floats    warns  warns    warns  warns   warns   -        -        -       warns   -      -      -
sequence  -      -        -      refused refused refused  refused  refused warns   warns  warns  refused
"""  # noqa: E501
TAKES = {
    "matrices": ("MatrixKernel", "LimitMethod"),
    "strings": ("StringKernel", "LimitMethod"),
    "decay": ("ModalKernel", "DecayMethod"),
    "dressed": ("DressedKernel", "LimitMethod"),
    "floats": ("FloatKernel", "LimitMethod"),
    "sequence": ("StringKernel", "AverageMethod"),
}


def cells(*wanted):
    heading, *rows = (line.split() for line in TABLE.strip().splitlines())
    assert heading == list(CHECKS)
    assert [row[0] for row in rows] == list(ROUTES)
    for route, *outcomes in rows:
        for check, outcome in zip(heading, outcomes, strict=True):
            if outcome in wanted:
                yield pytest.param(route, check, id=f"{route}-{check}")


def findings_of(route, case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sm.effective(ROUTES[route](case), case.order)
    derivation = derivation_of(result)
    assert (type(derivation.kernel).__name__, type(derivation.method).__name__) == TAKES[route]
    findings = derivation.findings()
    assert [str(warning.message) for warning in caught] == [finding.text for finding in findings]
    return findings


@pytest.mark.parametrize("route", ROUTES)
def test_a_sound_model_gives_no_warning(route):
    assert findings_of(route, SOUND) == []


@pytest.mark.parametrize(("route", "check"), list(cells("warns")))
def test_a_fault_is_reported_and_nothing_else_is(route, check):
    case, code = CHECKS[check]
    findings = findings_of(route, case)
    assert {finding.code for finding in findings} == {code}


# The words of each warning's advice, and the keys that follow it.
ADVICE = {
    "direct": ("raise the cutoff", {"cutoff": 0.05}),
    "two-step": ("raise the cutoff", {"cutoff": 0.01}),
    "fast-key": ("list a symbol of the large energies", {"fast": ["D"]}),
    "drive": ("give slow = []", {"slow": []}),
    "outside": ("add it to relevant", {"relevant": ["g", "f"]}),
}


@pytest.mark.parametrize(
    ("route", "check"), [cell for cell in cells("warns") if cell.values[1] in ADVICE]
)
def test_following_the_advice_ends_the_warning(route, check):
    (case, _), (words, keys) = CHECKS[check], ADVICE[check]
    assert words in findings_of(route, case)[0].text
    if (route, check) == ("sequence", "outside"):  # where no gap keeps e apart either
        keys = {"relevant": ["g", "f", "e"]}
    left = findings_of(route, replace(case, options=case.options | keys))
    # A trace distance is the stricter measure, and may still ask for a higher order.
    assert {finding.code for finding in left} <= ({Code.NEXT_ORDERS} if route == "decay" else set())


@pytest.mark.parametrize("route", ["matrices", "strings", "decay", "dressed", "floats"])
def test_a_resonance_has_the_size_of_the_coupling_over_its_gap(route):
    (finding,) = findings_of(route, CHECKS["direct"][0])
    assert finding.size == pytest.approx(0.02 / 0.01)


@pytest.mark.parametrize(
    ("check", "levels"), [("two-step", ("g", "f")), ("outside", ("g", "f")), ("direct", ("g", "e"))]
)
def test_a_finding_has_the_levels_that_it_concerns(check, levels):
    (finding,) = findings_of("matrices", CHECKS[check][0])
    assert finding.levels == levels


@pytest.mark.parametrize(("route", "check"), list(cells("refused")))
def test_a_model_that_a_route_does_not_take_is_refused(route, check):
    with pytest.raises(sm.ModelError, match="cannot be combined with"):
        findings_of(route, CHECKS[check][0])


@pytest.mark.parametrize(("drive", "codes"), [("exp(i w t)", []), ("cos(w t)", [Code.SLOW_DRIVE])])
def test_a_slow_drive_into_a_fast_decay_is_reported_only_if_the_result_turns(drive, codes):
    model = sm.Model(
        f"w |f><f| + W ({drive} |e><g| + h.c.)",
        levels=["g", "f", "e"],
        relevant=["g", "f"],
        jumps=["kappa D[|f><e|]"],
    )
    result = sm.Effective(model, 2)
    assert [finding.code for finding in derivation_of(result).findings()] == codes
    assert result.liouvillian().has(result.time) == bool(codes)


def test_a_sequence_that_leaves_its_sector_is_told_to_change_its_pulses():
    def echo(axis):
        steps = [{"duration": "tau"}, {"pulse": f"pi/2 {axis}_1"}]
        keys = {"subsystems": {"1..2": "qubit"}, "sector": "Z_1 = 1"}
        model = sm.Model("J Z_2 + h X_1", sequence=[{"repeat": 2, "steps": steps}], **keys)
        return derivation_of(sm.Effective(model, 1)).findings()

    (finding,) = echo("X")
    assert "choose pulses that average that term away" in finding.text
    assert echo("Z") == []
