"""Formulas as Python expressions in the functions of `symmagnus.runtime`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from symmagnus.algebra.names import LEAF, unused
from symmagnus.emit.printer import Printer, Term, ordered_terms
from symmagnus.emit.text import PlainText
from symmagnus.errors import ModelError, printable

_LONGEST_CHAIN = 100
_RENAMED = {"Abs": "modulus", "conjugate": "conj"}
_FUNCTIONS = (
    "atan conj cos cosh erf erfc exp im log modulus pi re sech sin sinc sinh tan tanh".split()
)


def runtime_name(function: str) -> str:
    """What the runtime calls a function of SymPy's."""
    name = _RENAMED.get(function, function)
    if name not in _FUNCTIONS:
        raise ModelError(
            f"{function} cannot be evaluated numerically here; give its value a symbol of its own"
        )
    return name


class Python(Printer):
    """Writes the body of one function. Gaps and repeated calls become its local variables."""

    def __init__(
        self,
        namespace: str,
        names: Mapping[sp.Expr, str],
        values: Sequence[sp.Expr],
        *,
        has_poles: bool,
    ) -> None:
        self._fn = namespace
        self._names = dict(names)
        self._has_poles = has_poles
        nodes = Counter(node for value in values for node in sp.preorder_traversal(value))
        self._repeated = {
            node for node, count in nodes.items() if count > 1 and isinstance(node, sp.Function)
        } - {node for node in nodes if isinstance(node, sp.Abs | sp.conjugate)}
        self._gaps: set[sp.Expr] = set()
        self.assignments: list[tuple[str, str]] = []

    def _assign(self, expr: sp.Expr, stem: str, code: str) -> None:
        count = sum(name.startswith(f"{stem}_") for name, _ in self.assignments)
        name = unused(f"{stem}_{count + 1}", {self._fn, *self._names.values()})
        self._names[expr] = self._names[expr] if isinstance(expr, LEAF) else name
        self.assignments.append((self._names[expr], code))

    def _declare_gap(self, factor: sp.Expr) -> None:
        base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
        if self._has_poles and base not in self._gaps and (base.is_Add or base.is_Symbol):
            self._gaps.add(base)
            terms = ", ".join(map(self, ordered_terms(base)))
            label = literal(PlainText()(base)[:70])
            self._assign(base, "gap", f"{self._fn}.gap({label}, {terms})")

    def sum(self, terms: Sequence[tuple[bool, str]]) -> str:
        if len(terms) <= _LONGEST_CHAIN:
            return super().sum(terms)
        return f"{self._fn}.total({', '.join('-' * negative + text for negative, text in terms)})"

    def term(self, term: Term) -> str:
        for factor in term.below:
            self._declare_gap(factor)
        above = " * ".join(map(self.factor, term.above)) or "1"
        below = " * ".join(map(self.factor, term.below))
        if not below:
            return above
        if above.isdigit() and below.isdigit():
            return f"{self._fn}.ratio({above}, {below})"
        if below.isdigit() and re.fullmatch(r"(\d+ \* )?1j", above):
            return f"1j * {self._fn}.ratio({above.removesuffix('1j').rstrip(' *') or 1}, {below})"
        return f"{above} / ({below})" if len(term.below) > 1 else f"{above} / {below}"

    def factor(self, expr: sp.Expr) -> str:
        if expr not in self._names and expr in self._repeated:
            self._assign(expr, type(expr).__name__, super().factor(expr))
        return self._names.get(expr) or super().factor(expr)

    def base(self, expr: sp.Expr) -> str:
        return self.bracket(expr) if expr.is_Pow else self.factor(expr)

    def leaf(self, leaf: sp.Expr) -> str:
        return self._names[leaf]

    def constant(self, constant: sp.Expr) -> str:
        return "1j" if constant is sp.I else f"{self._fn}.{runtime_name(str(constant))}()"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if isinstance(base, sp.Abs) and exponent.is_even:
            text, exponent = f"{self._fn}.abs2({self(*base.args)})", exponent / 2
        elif exponent.is_Rational and exponent.q == 2:
            text, exponent = f"{self._fn}.sqrt({self(base)})", exponent * 2
        elif exponent.is_Integer:
            text = self.base(base)
        else:
            return f"{self._fn}.power({self(base)}, {self(exponent)})"
        return text if exponent == 1 else f"{text}**{exponent}"

    def call(self, name: str, *arguments: sp.Expr) -> str:
        return f"{self._fn}.{runtime_name(name)}({self(*arguments)})"


def literal(text: str) -> str:
    """Any text as a string literal in double quotes."""
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def broken(code: str, indent: str, width: int = 100) -> Iterator[str]:
    """An expression that stands within brackets, broken at its loosest operators."""
    if len(indent) + len(code) <= width:
        yield indent + code
        return
    outer = _outside_brackets(code)
    for pattern in (r"(?<=,) ", r"(?<=.) (?=[+-] )", r"(?<=..) (?=[*/] )"):
        if cuts := [match.start() for match in re.finditer(pattern, outer)]:
            line = ""
            for start, end in zip([-1, *cuts], [*cuts, len(code)], strict=True):
                piece = code[start + 1 : end]
                if line and len(indent) + len(line) + len(piece) >= width:
                    yield from broken(line, indent, width)
                    line = ""
                line = f"{line} {piece}" if line else piece
            yield from broken(line, indent, width)
            return
    opening, closing = outer.find("("), outer.rfind(")")
    if opening < 0:
        yield indent + code
        return
    yield indent + code[: opening + 1]
    yield from broken(code[opening + 1 : closing], indent + "    ", width)
    yield indent + code[closing:]


def _outside_brackets(code: str) -> str:
    """The code with everything within brackets and quotes blanked out."""
    blanked = re.sub(r'"(?:\\.|[^"\\])*"', lambda text: "_" * len(text[0]), code)
    depth, letters = 0, []
    for letter in blanked:
        depth -= letter == ")"
        letters.append(letter if depth == 0 else "_")
        depth += letter == "("
    return "".join(letters)
