"""Outside the folder of the kinds, source asks a subsystem about a trait, never for its kind."""

import ast
from pathlib import Path

import pytest

from symmagnus.notation.space.kinds import KINDS

SOURCE = Path(__file__).parents[1] / "symmagnus"
OWN_FOLDER = SOURCE / "notation" / "space" / "kinds"
WORDS = {kind.kind for kind in KINDS}
CLASSES = {kind.__name__ for kind in KINDS}


def names_in(nodes):
    """The last part of each name, as `Qubit` is of `kinds.Qubit`."""
    for node in (inner for outer in nodes for inner in ast.walk(outer)):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Attribute):
            yield node.attr


def asks_for_the_kind(nodes):
    """Whether the parts of a comparison name a kind's class, or hold the `kind` of a subsystem.

    Lexemes and arrays have a `kind` too. A subsystem's is told by the word that it is compared
    with, or by its owner.
    """
    if not CLASSES.isdisjoint(names_in(nodes)):
        return True
    inner = [x for node in nodes for x in ast.walk(node)]
    owners = [x.value for x in inner if isinstance(x, ast.Attribute) and x.attr == "kind"]
    if not {"subsystem", "subsystems"}.isdisjoint(names_in(owners)):
        return True
    return bool(owners) and any(isinstance(x, ast.Constant) and x.value in WORDS for x in inner)


def lines_that_ask(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Compare):
            compared = [node.left, *node.comparators]
        elif isinstance(node, ast.Match):
            compared = [node.subject, *(case.pattern for case in node.cases)]
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            compared = node.args[1:]
        else:
            continue
        if asks_for_the_kind(compared):
            yield node.lineno


@pytest.mark.parametrize(
    "text",
    [
        'part.kind == "qubit"',
        'x.kind not in ("oscillator", "fermion")',
        "space.subsystems[site].kind == wanted",
        "x.kind == Qubit.kind",
        "isinstance(part, Qubit | Fermion)",
        "type(part) is kinds.Oscillator",
        'match part.kind:\n case "spin": pass',
        "match part:\n case Multilevel(): pass",
    ],
)
def test_the_rule_finds_what_it_is_for(text):
    assert list(lines_that_ask(text)) == [1]


@pytest.mark.parametrize(
    "text", ['part.kind == "SUB"', '"levels" in table', "Multilevel(name, labels)", "part.is_boson"]
)
def test_the_rule_allows_the_rest(text):
    assert list(lines_that_ask(text)) == []


def test_no_source_asks_which_kind_a_subsystem_is():
    found = [
        f"{path.relative_to(SOURCE)}:{line}"
        for path in sorted(SOURCE.rglob("*.py"))
        if OWN_FOLDER not in path.parents
        for line in lines_that_ask(path.read_text(encoding="utf-8"))
    ]
    assert found == []
