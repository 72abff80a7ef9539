"""The keys of a model file, and what each must hold."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Number
from pathlib import Path
from typing import Any

import sympy as sp

from symmagnus.algebra.exact import as_text, exact
from symmagnus.errors import ModelError, no_such_symbol, suggestion
from symmagnus.limits import MAX_ORDER, MAX_SIDEBANDS, MAX_SUMMANDS, checked_order
from symmagnus.model.inputs.files import read_table
from symmagnus.model.inputs.float_input import FloatInput, float_input, with_floats
from symmagnus.model.inputs.qutip_dims import check_dims
from symmagnus.model.inputs.qutip_evolving import has_coefficients, unpacked
from symmagnus.model.inputs.reading import OPTIONS, Declarations, Reading, time_name
from symmagnus.model.inputs.subsystems import declared_space
from symmagnus.model.statement import Form, Statement
from symmagnus.model.subspaces import check_dimension, read_blocks, read_states
from symmagnus.model.values import key_name, read_values, reader_for
from symmagnus.notation.space import Space
from symmagnus.notation.space.kinds.multilevel import level_labels
from symmagnus.notation.syntax.dirac import RESULTS
from symmagnus.notation.syntax.text import plain_name

FRAMES = ("lab", "interaction", "rotating")
_FORM_KEYS = ("of", "where", "frame", "stroboscopic")
_NUMBER = int | float
_KEYS: dict[str, tuple[Any, str]] = {
    "title": (str, "text"),
    "hamiltonian": (str | list, "text or a matrix"),
    "H0": (str | list | _NUMBER, "text, a list of energies, or 0"),
    "levels": (int | list, "a count or a list of names"),
    "complex": (list | str, "a list of names"),
    "real": (list | str, "a list of names"),
    "time": (str | bool, 'a name such as "t"'),
    "slow": (list | str, "a list of frequencies"),
    "fast": (list | str, "a list of symbols"),
    "cutoff": (str | _NUMBER, "a number"),
    "relevant": (list, "a list of levels"),
    "blocks": (list, "a list of lists of levels"),
    "sector": (list | str, 'an equation such as "n_i = 1", or a list of them'),
    "jumps": (list, "a list of operators or tables"),
    "sequence": (list, "a list of steps"),
    "stroboscopic": (str | _NUMBER, "a time, such as 0"),
    "sidebands": (int, "a whole number"),
    "order": (int, "a whole number"),
    "span": (list | str | _NUMBER, "an end time or [start, end]"),
    "periodic": (bool, "true or false"),
    "sizes": (dict, "a table"),
    "orders": (dict, "a table"),
    "subsystems": (dict, "a table"),
    "abbreviations": (dict, "a table"),
    "values": (dict, "a table"),
    "forms": (dict, "a table"),
}


def check_frame(frame: Any) -> str:
    if frame not in FRAMES:
        raise ModelError(f"unknown frame {frame!r}; {suggestion(str(frame), FRAMES)}")
    return str(frame)


def statement_in_file(path: Path) -> Statement:
    table = read_table(path)
    _check_keys(table)
    return statement_of(table)


def statement_of(table: Mapping[str, Any]) -> Statement:
    """The statement that the keys of a model describe, whether from a file or from Python."""
    declared = _declarations(table)
    time = table.get("time")
    reading = Reading(
        table["hamiltonian"],
        plain_name(time) if type(time) is str else time,
        declared,
        table,
    )
    statement = reading.statement(table)
    for key, names in (("complex", declared.complex), ("real", declared.real)):
        for name in sorted(names - statement.variables.keys()):
            raise no_such_symbol(key, name, statement.variables)
    statement = statement.with_scales(orders=_orders(table.get("orders", {}), statement))
    statement = replace(statement, wording=replace(statement.wording, title=table.get("title", "")))
    order = checked_order(table["order"]) if "order" in table else None
    if (count := table.get("sidebands")) is not None and count not in range(1, MAX_SIDEBANDS + 1):
        raise ModelError(f"sidebands must be from 1 to {MAX_SIDEBANDS}, not {count}")
    statement = statement.with_requests(order=order, sidebands=count)
    statement = in_gauge(statement, table.get("stroboscopic"))
    for name, meaning in statement.wording.abbreviations.items():
        _check_known(meaning, statement, f"abbreviations.{name}")
    if "span" in table:
        ends = table["span"] if isinstance(table["span"], list) else [0, table["span"]]
        if len(ends) != 2:
            raise ModelError("span must be an end time or [start, end]")
        statement = statement.with_requests(span=tuple(reading.scalar(x, "span") for x in ends))
    return statement.with_requests(
        values=read_values(statement, table.get("values", {}), "[values]"),
        forms=tuple(_form(name, form, statement) for name, form in table.get("forms", {}).items()),
    )


def in_gauge(statement: Statement, start: Any) -> Statement:
    """A statement with the time at which its result is to be exact, if one is given."""
    if start is None:
        return statement
    value = reader_for(statement).scalar(start, "stroboscopic") if isinstance(start, str) else start
    if isinstance(value, bool) or not isinstance(value, Number | sp.Expr):
        raise ModelError(f'stroboscopic is a time, such as 0 or "t_0", not {start!r:.40}')
    value, time = exact(value), statement.time or sp.Symbol("t")
    if value.has(sp.I) or time.name in map(str, value.free_symbols):
        raise ModelError(f"stroboscopic is one real time, such as 0 or t_0, not {value}")
    own = {x: statement.variables.get(x.name, x) for x in value.free_symbols}
    return replace(statement, stroboscopic=value.xreplace(own))


def python_statement(H: Any, arguments: Mapping[str, Any]) -> Statement:
    """H and the options may be any Python objects. The other keys are checked as a file's are."""
    table = {key: x for key, x in arguments.items() if x is not None}
    plain = {
        key: list(x) if isinstance(x, tuple | set | range) else x
        for key, x in table.items()
        if key not in (*OPTIONS, "time")
    }
    _check_keys({"hamiltonian": "", **plain})
    table |= plain
    operators = {"H": H, **{key: table.get(key) for key in ("H0", "jumps", "sequence")}}
    check_dims(operators)
    H, table, args = _in_list_form(H, table)
    if given := float_input(H, table):
        statement = _float_statement(given, table)
    else:
        statement = statement_of({"hamiltonian": H, **table})
    check_dims(operators, statement.space)
    defaults = {name: value for name, value in args.items() if name in statement.variables}
    return statement.with_requests(values={**defaults, **statement.requests.values})


def _in_list_form(H: Any, table: dict[str, Any]) -> tuple[Any, dict[str, Any], dict[str, sp.Expr]]:
    """Return H and the other keys with each `QobjEvo` written out, and the values of its args."""
    given = {"H": H, "H0": table.get("H0")}
    evolving = {place: x for place, x in given.items() if has_coefficients(x)}
    if not evolving:
        return H, table, {}
    declared, time = _declarations(table), table.get("time")
    name = time_name(plain_name(time) if type(time) is str else time, declared)
    others = [H, *(table.get(key) for key in ("jumps", "sequence", "time"))]
    operators, values, has_time = unpacked(evolving, others, name or "t", declared)
    H = operators.pop("H", H)
    if has_time and time is None:
        table = table | {"time": name}  # in QuTiP, even a t that stands bare is the time
    return H, table | operators, values


def _float_statement(given: FloatInput, table: Mapping[str, Any]) -> Statement:
    """The coefficients are read as the diagonal of a small model, which knows no levels."""
    space = _declarations(table).space or given.space
    check_dimension(space, given.space.dimension)
    count, own = len(given.terms), ("H0", "levels", "subsystems", "relevant", "blocks")
    diagonal = [[0] * k + [x] + [0] * (count - k - 1) for k, (_, x) in enumerate(given.terms)]
    others = {key: x for key, x in table.items() if key not in own}
    skeleton = replace(statement_of({"hamiltonian": diagonal, **others}), space=space)
    relevant, blocks = table.get("relevant"), table.get("blocks")
    states = None if relevant is None else read_states(relevant, space, "relevant")
    blocks = None if blocks is None else read_blocks(blocks, space)
    return replace(
        with_floats(skeleton, given).with_scales(blocks=blocks),
        relevant=None if states is None else tuple(space.index[x] for x in states),
        relevant_states=states,
    )


def _check_keys(table: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if key not in _KEYS:
            nearest = "hamiltonian" if key == "H" else key.lower()
            raise ModelError(f"unknown key {key!r}; {suggestion(nearest, _KEYS)}")
        if not isinstance(value, _KEYS[key][0]):
            raise ModelError(f"{key} must be {_KEYS[key][1]}, not {value!r:.60}")
    for heading in ("sizes", "orders", "subsystems", "abbreviations", "values", "forms"):
        for key, value in table.get(heading, {}).items():
            is_option = key in ("hamiltonian", "order", "periodic", "sector") or isinstance(
                value, list
            )
            if key in _KEYS and is_option and not (heading == "forms" and _is_form(value)):
                raise ModelError(f"{key} stands under [{heading}]; move it above the first table")
    if "hamiltonian" not in table:
        raise ModelError("the key hamiltonian is missing")


def _is_form(value: Any) -> bool:
    """Whether a value can only be a form, and is no option that has slipped under [forms]."""
    if isinstance(value, str):
        return bool(re.search(rf"\b(?:{'|'.join(RESULTS)})\(\s*\d", value))
    return isinstance(value, dict) and "of" in value


def _key(name: Any) -> str:
    return plain_name(str(name)).partition("(")[0]


def _names(table: Mapping[str, Any], key: str) -> frozenset[str]:
    given = table.get(key, [])
    names = [given] if isinstance(given, str) else given
    if not all(isinstance(name, str | sp.Symbol) for name in names):
        raise ModelError(f"{key} must be a list of names, not {names!r:.60}")
    return frozenset(map(_key, names))


def _sizes(given: Mapping[Any, Any]) -> dict[str, int]:
    for name, size in given.items():
        if (
            isinstance(size, bool)
            or not isinstance(size, Integral)
            or abs(int(size)) > MAX_SUMMANDS
        ):
            raise ModelError(
                f"sizes.{name} must be a whole number up to {MAX_SUMMANDS:,}, not {size!r:.60}"
            )
    return {plain_name(str(name)): int(size) for name, size in given.items()}


def _orders(given: Mapping[Any, Any], statement: Statement) -> dict[str, int]:
    orders = {key_name(key, statement): order for key, order in given.items()}
    for name, order in orders.items():
        if name not in statement.variables:
            raise no_such_symbol("orders", name, statement.variables)
        if (
            isinstance(order, bool)
            or not isinstance(order, Integral)
            or not 0 <= int(order) <= MAX_ORDER
        ):
            raise ModelError(
                f"orders.{name} must be a whole number from 0 to {MAX_ORDER}, not {order!r:.60}"
            )
    return {name: int(order) for name, order in orders.items() if order}


def _declarations(table: Mapping[str, Any]) -> Declarations:
    real, complex_ = _names(table, "real"), _names(table, "complex")
    if both := real & complex_:
        raise ModelError(f"{min(both)} is listed as both real and complex")
    space, sizes = None, _sizes(table.get("sizes", {}))
    if "levels" in table and table.get("subsystems"):
        raise ModelError("give levels or [subsystems], not both; a subsystem can have levels")
    if "levels" in table:
        space = Space.of_levels(level_labels(table["levels"]))
    elif table.get("subsystems"):
        space = declared_space(table["subsystems"], sizes)
    abbreviations = {_key(name): as_text(x) for name, x in table.get("abbreviations", {}).items()}
    valued = frozenset(map(_key, table.get("values", {})))
    return Declarations(
        space, real, complex_, abbreviations, valued, sizes, table.get("periodic", False)
    )


def _check_known(expr: sp.Expr, statement: Statement, place: str) -> None:
    for symbol in sp.ordered(expr.free_symbols - {statement.time}):
        if symbol.name not in statement.variables:
            raise no_such_symbol(place, symbol.name, statement.variables)


def _form(name: str, given: Any, statement: Statement) -> Form:
    place = f"forms.{name}"
    table = given if isinstance(given, dict) else {"of": given}
    for key in table.keys() - {*_FORM_KEYS}:
        raise ModelError(f"{place}: unknown key {key!r}; {suggestion(key, _FORM_KEYS)}")
    if not isinstance(table.get("of"), str) or not isinstance(table.get("where", {}), dict):
        raise ModelError(
            f'{place} must be like "limit(2)[0, 0]" or {{ of = "...", where = {{ x = 0 }} }}'
        )
    frame = table.get("frame", "lab")
    if frame not in FRAMES:
        raise ModelError(f"{place}: unknown frame {frame!r}; {suggestion(str(frame), FRAMES)}")
    reader, where = reader_for(statement), {}
    for key, value in table.get("where", {}).items():
        variable = key_name(key, statement)
        if variable not in statement.variables:
            raise no_such_symbol(place, variable, statement.variables)
        image = reader.scalar(value, place) if isinstance(value, str) else value
        where[statement.variables[variable]] = exact(image)
    start = in_gauge(statement, table.get("stroboscopic")).stroboscopic
    return Form(name, table["of"], where, frame, start)
