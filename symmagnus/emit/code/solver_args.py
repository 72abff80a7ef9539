"""What the `args` of a QuTiP solver do to a model's values.

QuTiP hands every part of a problem the same `args`. Those that name something in the model replace
its values, just as if they had been given to `to_qutip`. The others belong to other parts.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from numbers import Complex
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import sympy as sp

from symmagnus.algebra.names import name_of, variables_in
from symmagnus.emit.code.binding import Point
from symmagnus.errors import ModelError
from symmagnus.model.values import key_name, reader_for
from symmagnus.runtime.arguments import as_numbers

Check = Callable[[Point], None]

_DERIVATIVE = re.compile(r"(.+)_d+ot")


class SolverArgs:
    """A point that `args` can replace. All operators of one result share this object.

    Each of the `checks` raises or warns if the operators do not hold at a new point.
    """

    def __init__(self, point: Point, checks: Sequence[Check]) -> None:
        self.point, self._checks = point, checks
        # Each coefficient of each operator passes the same args, so the work is kept.
        self._name = cache(self._own_spelling)
        self._text = cache(self._read_text)
        self._successors = WeakValueDictionary[frozenset[tuple[str, Any]], SolverArgs]()

    def __reduce__(self) -> tuple[Any, ...]:
        return SolverArgs, (self.point, self._checks)

    def replaced(self, args: Mapping[Any, Any]) -> "SolverArgs":
        """Return the object for these `args`, which is this one if none concerns the model."""
        own = self._own(args)
        if not own:
            return self
        key = frozenset(own.items())
        successor = self._successors.get(key)
        if successor is None:
            successor = SolverArgs(self._checked_point(own), self._checks)
            self._successors[key] = successor
        return successor

    def _checked_point(self, own: Mapping[str, Any]) -> Point:
        derived = {name: x for name, x in own.items() if self._is_derived(name)}
        point = self.point.replaced({name: x for name, x in own.items() if name not in derived})
        for name, value in derived.items():
            self._check_derived(name, value, point)
        for check in self._checks:
            check(point)
        return point

    def _own_spelling(self, key: Any) -> str:
        """Return the model's spelling of a key, or the key as text if it is no name at all."""
        if key in self.point.values:
            return key
        try:
            return key_name(key, self.point.statement)
        except ModelError:
            return str(key)

    def _read_text(self, text: str, name: str, others: tuple[str, ...]) -> sp.Expr:
        reader = reader_for(self.point.statement, [*others, *self.point.values])
        return reader.scalar(text, f"args {name}")

    def _own(self, args: Mapping[Any, Any]) -> dict[str, Any]:
        """Return those that concern the model, with the others that they are written in."""
        keys: dict[str, list[Any]] = {}
        for key in args:
            keys.setdefault(self._name(key), []).append(key)
        pending = [name for name in keys if name in self.point.values or self._is_derived(name)]
        own: dict[str, Any] = {}
        while pending:
            name = pending.pop()
            first, *others = (self._value(name, args[key], tuple(keys)) for key in keys[name])
            if any(other != first for other in others):
                spellings = " and ".join(map(str, keys[name]))
                raise ModelError(f"args: {spellings} are one symbol, but have different values")
            own[name] = first
            if isinstance(first, sp.Expr):
                inside = set(map(name_of, variables_in([first])))
                pending += sorted((inside & keys.keys()) - own.keys())
        return own

    def _value(self, name: str, value: Any, others: tuple[str, ...]) -> Any:
        """Return a value as a Python number or a SymPy expression."""
        if isinstance(value, str):
            return self._text(value, name, others)
        if isinstance(value, sp.Expr) or type(value) in (int, float, complex):
            return value
        if callable(value):
            raise ModelError(
                f"args: {name} is a Python function, which has no derivatives; give it as text, "
                'such as "0.1 exp(-t^2)"'
            )
        number = as_numbers(f"args: {name}", value, is_real=False)
        if number.ndim:
            raise ModelError(f"args: {name} must be one number, not an array")
        return number.item()

    def _is_derived(self, name: str) -> bool:
        """Whether a name means something in the model, but has no value of its own to replace."""
        statement = self.point.statement
        if name in self.point.values:
            return False
        if name in statement.wording.abbreviations or name in statement.wording.sizes:
            return True
        if derivative := _DERIVATIVE.fullmatch(name):
            envelope = statement.variables.get(derivative[1])
            return envelope is not None and not envelope.is_Symbol
        return name == self.point.time.name

    def _check_derived(self, name: str, value: Any, point: Point) -> None:
        """Refuse it, unless it only repeats what it is anyway, for another part of the problem."""
        statement = point.statement
        if name in statement.wording.abbreviations:
            meaning = statement.wording.abbreviations[name]
            cause = f"stands for {meaning}; replace the symbols in that"
        elif name in statement.wording.sizes:
            meaning = sp.Integer(statement.wording.sizes[name])
            cause = f"is the size {meaning}; derive the model again for another"
        elif name == point.time.name:
            raise ModelError(f"args: {name} is the model's time, which the solver sets")
        else:
            raise ModelError(f"args: {name} follows from its envelope; replace the envelope")
        actual = meaning.xreplace(point.substitution)
        is_number = actual.is_number and isinstance(value, Complex)
        if not (is_number and np.isclose(complex(actual), complex(value), rtol=1e-10, atol=0)):
            raise ModelError(f"args: {name} cannot be replaced, since it {cause}")
