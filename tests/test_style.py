"""Rules on the source that ruff and mypy do not have."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "symmagnus"
MOST_FILES_IN_A_FOLDER = 21
PREDICATES = ("is_", "has_", "are_", "may_", "startswith", "endswith")


def is_truth_value(node):
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) in ("bool", "any", "all") or is_truth_value(node.func)
    if isinstance(node, ast.BoolOp):
        return all(map(is_truth_value, node.values))
    if isinstance(node, ast.Name):
        return node.id.lstrip("_").startswith(PREDICATES)
    if isinstance(node, ast.Attribute):
        return node.attr.lstrip("_").startswith(PREDICATES)
    return isinstance(node, ast.Compare)


def arithmetic_on_truth_values(text):
    """The lines that add or multiply one, in place of an `if`."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.BinOp):
            operands = [node.left, node.right]
        elif isinstance(node, ast.AugAssign):
            operands = [node.value]
        else:
            continue
        if isinstance(node.op, ast.Add | ast.Sub | ast.Mult) and any(map(is_truth_value, operands)):
            yield node.lineno


@pytest.mark.parametrize(
    "line", ['"s" * (n > 1)', "x *= not y", "[x] * bool(x)", "n + self._is_odd", "f(x) * is_big(x)"]
)
def test_the_rule_finds_what_it_is_for(line):
    assert list(arithmetic_on_truth_values(line)) == [1]


def test_no_truth_value_is_used_as_a_number():
    found = [
        f"{path.relative_to(SOURCE)}:{line}"
        for path in sorted(SOURCE.rglob("*.py"))
        for line in arithmetic_on_truth_values(path.read_text(encoding="utf-8"))
    ]
    assert found == []


def test_a_folder_can_be_taken_in_at_a_glance():
    counts = {x.parent: len(list(x.parent.glob("*.py"))) for x in SOURCE.rglob("__init__.py")}
    assert [folder for folder, count in counts.items() if count > MOST_FILES_IN_A_FOLDER] == []


def test_no_two_types_share_a_name():
    homes = defaultdict(list)
    for path in sorted(SOURCE.rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path.name)
            elif isinstance(node, ast.Assign) and "TypeVar" not in ast.unparse(node.value):
                homes[ast.unparse(node.targets[0])].append(path.name)
    types = {name: x for name, x in homes.items() if re.fullmatch(r"[A-Z]+[a-z]\w*", name)}
    assert {name: files for name, files in types.items() if len(files) > 1} == {}


ROUTE_CLASS = re.compile(r"\w*(Picture|Kernel|Method|Decay|Derivation|Trial|Measures)|WithinSizes")


def asking_for_a_route(text):
    """The lines that tell the routes apart by their classes, in place of calling a method."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            classes = node.args[1]
        elif isinstance(node, ast.MatchClass):
            classes = node.cls
        elif isinstance(node, ast.Compare) and ast.unparse(node.left).startswith("type("):
            classes = node.comparators[0]
        else:
            continue
        # The base classes tell a picture from other input, and no route from another.
        names = set(re.findall(r"\w+", ast.unparse(classes))) - {"Picture"}
        if any(map(ROUTE_CLASS.fullmatch, names)):
            yield classes.lineno


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(x, StringPicture)",
        "isinstance(x, int | kernels.ModalKernel)",
        "type(x) is DecayMethod",
        "issubclass(x, OpenTrial)",
    ],
)
def test_the_rule_on_routes_finds_what_it_is_for(line):
    assert list(asking_for_a_route(line)) == [1]


def test_no_code_asks_which_route_it_is_on():
    found = [
        f"{path.relative_to(SOURCE)}:{line}"
        for path in sorted(SOURCE.rglob("*.py"))
        for line in asking_for_a_route(path.read_text(encoding="utf-8"))
    ]
    assert found == []
