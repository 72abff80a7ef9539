"""Values for a model's symbols, and shapes for its envelopes."""

import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symmagnus.algebra.exact import exact
from symmagnus.algebra.names import identifier, name_of, variables_in
from symmagnus.errors import ModelError, no_such_symbol
from symmagnus.model.statement import Statement
from symmagnus.notation.meaning.reader import Reader
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.scalars import check_size
from symmagnus.notation.space import Space
from symmagnus.notation.syntax.text import plain_name


def reader_for(statement: Statement, others: Iterable[str] = ()) -> Reader:
    """A reader of scalars that knows the model's symbols and abbreviations."""
    symbols = {**statement.wording.abbreviations, **statement.variables}
    if statement.time:
        symbols[statement.time.name] = statement.time
    time_name = statement.time.name if statement.time else None
    return Reader(
        Vocabulary(
            Space.of_levels(["0"]),
            time_name,
            frozenset(symbols),
            symbols=symbols,
            parameters=frozenset({*others, *statement.requests.values}),
            sizes=statement.wording.sizes,
        )
    )


def key_name(key: Any, statement: Statement) -> str:
    """The name that a key stands for: Omega_p, Ωₚ, "Omega_p(t)" and the symbol are all one."""
    if isinstance(key, sp.Symbol | AppliedUndef | UndefinedFunction):
        return name_of(key)
    if str(key) in statement.variables:
        return str(key)
    name = re.sub(r"\(\w+\)$", "", plain_name(str(key)))
    return next((x for x in statement.variables if identifier(x) == name), name)


def read_values(
    statement: Statement,
    given: Mapping[Any, Any],
    place: str,
    earlier: Mapping[str, sp.Expr] | None = None,
) -> dict[str, sp.Expr]:
    """Return the `earlier` values, by default the model's, with the given ones on top.

    A value may be written in terms of others.
    """
    earlier = statement.requests.values if earlier is None else earlier
    names = [key_name(key, statement) for key in given]
    reader, values = reader_for(statement, names), dict(earlier)
    for name, value in zip(names, given.values(), strict=True):
        if names.count(name) > 1:
            raise ModelError(f"{place}: {name} is given twice")
        if isinstance(value, str):
            value = reader.scalar(value, f"{place} {name}")
        try:
            values[name] = exact(value)
        except ModelError as error:
            raise ModelError(f"{place} {name}: {error}") from None
    used = [*values.values(), *(statement.requests.span or ()), *statement.requests.values.values()]
    known = {*statement.variables, *(symbol.name for x in used for symbol in x.free_symbols)}
    known |= earlier.keys()
    known -= {statement.time.name} if statement.time else set()
    for name in names:
        if name not in known:
            raise no_such_symbol(place, name, sorted(known))
    return values


def resolved(
    statement: Statement, values: Mapping[str, sp.Expr], *, may_lack: bool = False
) -> dict[str, sp.Expr]:
    """Each value as a number, and each shape as a function of the time alone."""
    time = statement.time

    def needs(expr: sp.Expr) -> set[str]:
        return set(map(name_of, variables_in([expr]))) - ({time.name} if time else set())

    needed = {name: needs(value) for name, value in values.items()}
    missing = sorted({*statement.variables}.union(*needed.values()) - values.keys())
    if missing and not may_lack:
        if re.fullmatch("[kMGT]?Hz|[munp]s|m?eV", missing[0]):
            raise ModelError(f"values take no units such as {missing[0]}; use one unit throughout")
        raise ModelError(
            f"no value for {', '.join(missing)}; give it under [values], or as "
            f"--set {missing[0]}=... (in Python, in values)"
        )
    try:
        order = list(TopologicalSorter(needed).static_order())
    except CycleError as error:
        raise ModelError(f"the value of {error.args[1][0]} is given through itself") from None
    result: dict[str, sp.Expr] = {}
    for name in order:
        if name not in values or not needed[name] <= result.keys():
            continue
        rule = {x: result.get(name_of(x), time) for x in variables_in([values[name]])}
        value = result[name] = values[name].xreplace(rule)
        check_size(value, {})
        if value.has(sp.zoo, sp.nan, sp.oo):
            raise ModelError(f"the value of {name} is not finite")
        if not value.is_number and isinstance(statement.variables.get(name), sp.Symbol):
            raise ModelError(
                f"{name} is a constant in H, so its value cannot depend on {time}; "
                f"write {name}({time}) in H to make it an envelope"
            )
    return result
