"""From a Hamiltonian and its options, as typed or as Python objects, to a statement."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache, partial
from numbers import Number
from typing import Any

import numpy as np
import sympy as sp

from symmagnus.algebra.exact import exact, inexact, is_rounded
from symmagnus.algebra.names import name_of, variables_in
from symmagnus.errors import ModelError, suggestion
from symmagnus.findings import Code, Finding, warn
from symmagnus.model.combinations import check_keys
from symmagnus.model.inputs.arrays import Cells, cells_of, is_qutip, qutip_terms, summed
from symmagnus.model.inputs.given_operators import symbols_in
from symmagnus.model.inputs.sympy_operators import (
    is_quantum,
    labels_of,
    operator_of,
    space_of,
    spellings_of,
)
from symmagnus.model.jumps import Jump, finished, given_jumps, read_jumps, with_thermal_parts_weak
from symmagnus.model.number_divisors import check_poles, size_advice, unbounded_site
from symmagnus.model.routes import needs_strings
from symmagnus.model.sectors import read_sector
from symmagnus.model.sequence import Steps, each_step, given_values, mapped, read_steps
from symmagnus.model.statement import SlowAndFast, StatedOperator, Statement, Wording, by_name
from symmagnus.model.subspaces import as_list, check_dimension, read_blocks, read_states
from symmagnus.model.timing import implied_time
from symmagnus.notation.hamiltonian import Hamiltonian, hamiltonian_of, settled
from symmagnus.notation.lexemes import located
from symmagnus.notation.meaning.left_side import left_factor
from symmagnus.notation.meaning.reader import Reader, as_terms
from symmagnus.notation.meaning.sums import as_operator
from symmagnus.notation.names.lookalikes import check_parameters
from symmagnus.notation.names.scope import Scope
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.space import Space, numbered
from symmagnus.notation.syntax.text import Text
from symmagnus.operators.words import Matrix, OperatorSum, is_partial

# The keys that may hold any Python object.
OPTIONS = (
    "H0",
    "slow",
    "fast",
    "cutoff",
    "relevant",
    "blocks",
    "sector",
    "jumps",
    "sequence",
    "stroboscopic",
)


@dataclass(frozen=True)
class Declarations:
    """What a model says about the names in its Hamiltonian."""

    space: Space | None = None
    real: frozenset[str] = frozenset()
    complex: frozenset[str] = frozenset()
    abbreviations: Mapping[str, str] = field(default_factory=dict)
    valued: frozenset[str] = frozenset()
    sizes: Mapping[str, int] = field(default_factory=dict)
    is_periodic: bool = False


class Reading:
    """One Hamiltonian being read. Its reader knows the names for all that follows."""

    def __init__(
        self, H: Any, time: Any, declared: Declarations, options: Mapping[str, Any]
    ) -> None:
        self._given_jumps, self._jumps = given_jumps(options.get("jumps")), list[Jump]()
        self._given_steps, self._steps = options.get("sequence"), Steps()
        others = [] if self._given_steps is None else list(given_values(self._given_steps))
        self._rounded, self._has_floats, self._declared = False, False, declared
        self._text: Hamiltonian | None = None
        self._operator: OperatorSum | None = None
        self._labels: dict[int, tuple[sp.Basic, ...]] = {}
        self._spellings: dict[int, set[str]] = {}
        self._source = H if isinstance(H, str) else ""
        space, terms = declared.space, list[tuple[Cells, Any]]()
        if others and isinstance(H, str | int) and str(H).strip() == "0":
            H, self._operator = None, OperatorSum([])
        elif is_quantum(H):
            space = space or space_of(H)
            self._operator = self._exact(operator_of(H, space))
            self._labels, self._spellings = labels_of(H, space), spellings_of(H, space)
        elif not isinstance(H, str):
            space, terms = _cells(H, "H")
            check_dimension(declared.space or space, space.dimension)
        pieces = [x for cells, weight in terms for x in (*cells.values(), weight)]
        pieces += self._operator.scalars if self._operator else ()
        exprs = {x for x in pieces if isinstance(x, sp.Expr)}
        exprs |= symbols_in((x for jump in self._given_jumps for x in jump[:2]), "jumps")
        exprs |= symbols_in(others, "sequence")
        given = by_name(variables_in(exprs) | ({time} if isinstance(time, sp.Symbol) else set()))
        vocabulary = Vocabulary(
            declared.space or space or Space.of_levels(numbered(2)),
            time_name(time, declared),
            declared.real,
            declared.complex,
            given,
            parameters=declared.valued,
            sizes=declared.sizes,
            is_periodic=declared.is_periodic,
            is_surveying=not (declared.space or space),
        )
        self.reader, self._H = settled(vocabulary, partial(self._read, terms or H))
        _settle_time(time, self.reader.vocabulary, exprs)

    def _read(self, source: Any, reader: Reader) -> Matrix:
        self.reader, vocabulary = reader, reader.vocabulary
        defined = self._declared.abbreviations
        lexicon = vocabulary.lexicon(defined) if defined or isinstance(source, str) else None
        text = Text.of(source, "hamiltonian", lexicon) if isinstance(source, str) else None
        vocabulary.abbreviations |= text.definitions if text else {}
        vocabulary.abbreviations |= {
            x: Text.of(defined[x], f"abbreviations.{x}", lexicon) for x in defined
        }
        if text:
            self._text = hamiltonian_of(text, reader)
            self._operator = self._text.operator
        H = {}
        if self._operator is None:
            H = self._summed(source, "H")
            if vocabulary.found.places:
                states = vocabulary.space.states
                entries = ((states[r], states[c], x) for (r, c), x in H.items())
                check_parameters(OperatorSum.ketbras(entries).terms, vocabulary)
        self._jumps = read_jumps(self._given_jumps, reader)
        self._steps = read_steps(self._given_steps or (), reader)
        if text and self._operator is not None:
            self._doubt_idle_subsystems(self._operator)
        self.abbreviations = {
            name: exact(value)
            for name in vocabulary.abbreviations
            if not reader.factors.naming.is_template(name)
            and not isinstance(value := reader.abbreviation(name, {}), OperatorSum)
        }
        return H

    def _doubt_idle_subsystems(self, H: OperatorSum) -> None:
        """A subsystem that neither H, a jump nor a step acts on may have been misspelt."""
        operators = [H, *(jump.operator for jump in self._jumps)]
        for step in each_step(self._steps):
            operators += [step.pulse, step.add]
        acted_on = set().union(*(operator.sites for operator in operators))
        vocabulary = self.reader.vocabulary
        for site, part in enumerate(vocabulary.space.subsystems):
            if part.name and site not in acted_on:
                vocabulary.doubt(f"no term of the hamiltonian acts on the subsystem {part.name}")

    def statement(self, options: Mapping[str, Any]) -> Statement:
        """The statement of the Hamiltonian that was read, with H0 and the other options."""
        vocabulary, space = self.reader.vocabulary, self.reader.vocabulary.space
        H0, relevant, blocks, sector = map(options.get, ("H0", "relevant", "blocks", "sector"))
        time = vocabulary.symbol(vocabulary.time_name) if vocabulary.time_name else None
        spellings = {site: set(names) for site, names in vocabulary.found.spellings.items()}
        spellings |= self._spellings
        operator = self._operator and self._exact(self._operator)
        H0_operator = self._H0_operator(H0) if operator or isinstance(H0, str) else None
        read = (finished(x, lambda y: self.scalar(y, "jumps"), time) for x in self._jumps)
        jumps = tuple(jump for jump in read if jump.rate != 0 and jump.operator.terms)
        jumps = jumps if relevant is None else tuple(with_thermal_parts_weak(jumps))
        _check_divisors(operator, H0_operator, jumps, space)
        check_keys(options)
        if steps := mapped(self._steps, cache(lambda x: self.scalar(x, "sequence"))):
            cells = ((space.states[r], space.states[c], x) for (r, c), x in self._H.items())
            operator, H0_operator = operator or OperatorSum.ketbras(cells), OperatorSum([])
        is_by_level = blocks is not None or (H0 is not None and H0_operator is None)
        is_stringed = bool(steps) or (
            operator is not None
            and needs_strings(
                space,
                operator,
                H0_operator,
                is_by_level=is_by_level,
                prefers_matrix=relevant is not None or bool(jumps),
            )
        )
        entries = H0_entries = None
        if not is_stringed:
            H0_entries = None if H0 is None else self._H0_entries(H0, H0_operator)
            entries = self._entries(operator) if operator else self._H
        statement = Statement(
            space,
            StatedOperator(entries, operator),
            StatedOperator(H0_entries, H0_operator),
            time,
            jumps,
            steps,
            is_stringed=is_stringed,
        )
        known = statement.variables
        in_H = known if H0 is None else replace(statement, H0=StatedOperator()).variables
        for name in sorted(known.keys() - in_H.keys()):
            if get_close_matches(name, in_H, cutoff=0.8):
                text = f"H0 has a symbol {name} that H lacks; {suggestion(name, in_H)}"
                warn([Finding(Code.DOUBTFUL_READING, text)])
        states = None if relevant is None else read_states(relevant, space, "relevant")
        sector = None if sector is None else read_sector(_equations(sector), self.reader)
        rows = states or (sector and not is_stringed and list(filter(sector.holds, space.states)))
        declared = self._declared
        # Before the scales are read: a cutoff of 0.1 is in no formula.
        has_decimals = self._has_floats or vocabulary.found.has_decimals
        scales = self._scales(options, known)
        wording = Wording(
            self._source,
            declared.abbreviations,
            declared.is_periodic,
            spellings,
            self._labels,
            sizes=vocabulary.sizes,
            abbreviations=self.abbreviations,
            has_decimals=has_decimals,
            suspect=self._text.suspect if self._text else "",
        )
        return replace(
            statement,
            relevant=tuple(space.index[x] for x in rows) if rows and not is_stringed else None,
            relevant_states=states,
            sector=sector,
            is_rounded=self._rounded,
            scales=scales,
            wording=wording,
        )

    def _scales(self, options: Mapping[str, Any], known: dict[str, sp.Expr]) -> SlowAndFast:
        slow, fast, cutoff, blocks = map(options.get, ("slow", "fast", "cutoff", "blocks"))
        scales = SlowAndFast(
            None if slow is None else self._frequencies(slow, "slow", known),
            None if fast is None else self._frequencies(fast, "fast", known),
            None if cutoff is None else self.scalar(cutoff, "cutoff"),
            None if blocks is None else read_blocks(blocks, self.reader.vocabulary.space),
        )
        for entry in scales.fast or ():
            if not entry.is_Symbol:
                raise ModelError(f"fast lists symbols, not {entry}; put combinations under slow")
        size = scales.cutoff
        if size is not None and not (size.is_number and size.is_nonnegative):
            raise ModelError(f"cutoff must be a number, zero or more, not {size}")
        return scales

    def scalar(self, value: Any, place: str) -> sp.Expr:
        expr = self.reader.scalar(value, place) if isinstance(value, str) else _number(value, place)
        if not expr.has(sp.Float):
            return expr
        self._rounded = self._rounded or is_rounded(expr)
        self._has_floats |= any(not float(x).is_integer() for x in expr.atoms(sp.Float))
        return exact(expr)

    def _exact(self, operator: OperatorSum) -> OperatorSum:
        return operator.substituted(cache(lambda x: self.scalar(x, "H")))

    def _entries(self, operator: OperatorSum) -> Matrix:
        space = self.reader.vocabulary.space
        space.check_size()
        return operator.matrix(space.dims, space.fermions)

    def _summed(self, terms: list[tuple[Cells, Any]], name: str) -> Matrix:
        cells = summed(
            [
                (
                    {(r, c): self.scalar(x, f"{name}[{r}, {c}]") for (r, c), x in cells.items()},
                    self.scalar(weight, f"a coefficient of {name}"),
                )
                for cells, weight in terms
            ]
        )
        return {position: cells[position] for position in sorted(cells) if cells[position] != 0}

    def _H0_operator(self, H0: Any) -> OperatorSum | None:
        """None unless it is given as an operator, or as a number."""
        if isinstance(H0, str):
            return self._exact(self._stated_H0(H0))
        if is_quantum(H0):
            return self._exact(operator_of(H0, self.reader.vocabulary.space))
        is_number = isinstance(H0, Number | sp.Expr) and not isinstance(H0, sp.MatrixBase)
        return as_operator(self.scalar(H0, "H0")) if is_number else None

    def _stated_H0(self, source: str) -> OperatorSum:
        """With no left side of its own, it is a part of the Hamiltonian's right side."""
        text = Text.of(source, "H0", self.reader.vocabulary.lexicon())
        with located(text.source):
            value = as_terms(self.reader.terms(text.right, Scope(text), is_whole=True))
            scale = (
                self._text.scale
                if self._text and not text.left
                else left_factor(text, self.reader.factors)
            )
        return as_operator(value).scaled(scale)

    def _H0_entries(self, H0: Any, operator: OperatorSum | None) -> Matrix:
        size = self.reader.vocabulary.space.dimension
        if isinstance(H0, sp.MatrixBase) and 1 in H0.shape:
            H0 = list(H0)
        if not isinstance(H0, Iterable | sp.MatrixBase) and not is_qutip(H0):
            H0 = [H0] * size
        is_flat = isinstance(H0, list | tuple | np.ndarray) and not is_qutip(H0)
        if operator:
            count, matrix = size, self._entries(operator)
        elif is_flat and not any(isinstance(x, list | tuple | np.ndarray) for x in H0):
            count, matrix = len(H0), {(k, k): self.scalar(x, "H0") for k, x in enumerate(H0)}
        else:
            space, terms = _cells(H0, "H0")
            count, matrix = space.dimension, self._summed(terms, "H0")
        if count != size:
            raise ModelError(f"H0 has {count} levels, but H has {size}")
        return matrix

    def _frequencies(self, entries: Any, key: str, known: Mapping[str, Any]) -> tuple[sp.Expr, ...]:
        values = [self.scalar(entry, key) for entry in as_list(entries)]
        vocabulary = self.reader.vocabulary
        time = {x: vocabulary.symbol(x) for x in filter(None, [vocabulary.time_name])}
        return tuple(in_terms_of(value, {**known, **time}, key) for value in values)


def _check_divisors(
    H: OperatorSum | None, H0: OperatorSum | None, jumps: Iterable[Jump], space: Space
) -> None:
    for place, operator in (("hamiltonian", H), ("H0", H0)):
        if operator:
            check_poles(operator, space, place)
    for jump in jumps:
        check_poles(jump.operator, space, "jumps")
        for word in filter(is_partial, jump.operator.terms):
            if (site := unbounded_site(word, space)) is not None:
                raise ModelError(
                    "jumps: a condition on n, or n in a divisor, needs a truncated oscillator; "
                    + size_advice(site, space)
                )


def in_terms_of(expr: sp.Expr, known: Mapping[str, sp.Expr], place: str) -> sp.Expr:
    """An expression in the model's own symbols, matched by name."""
    symbols = sorted(expr.free_symbols, key=name_of)
    for symbol in symbols:
        if not isinstance(known.get(symbol.name), sp.Symbol):
            constants = [name for name, variable in known.items() if variable.is_Symbol]
            raise ModelError(
                f"{place}: H has no constant named {symbol}; {suggestion(symbol.name, constants)}"
            )
    return expr.xreplace({symbol: known[symbol.name] for symbol in symbols})


def _number(value: Any, place: str) -> sp.Expr:
    try:
        return inexact(value)
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def _cells(H: Any, name: str) -> tuple[Space, list[tuple[Cells, Any]]]:
    """The space of a matrix or a QuTiP list, and its terms. Each scalar is text or SymPy's."""
    if is_qutip(H):
        space, terms = qutip_terms(H, name)
    else:
        size, cells = cells_of(H, name)
        space, terms = Space.of_levels(numbered(size)), [(cells, 1)]

    def piece(value: Any, place: str) -> str | sp.Expr:
        return value if isinstance(value, str) else _number(value, place)

    return space, [
        (
            {(r, c): piece(x, f"{name}[{r}, {c}]") for (r, c), x in cells.items()},
            piece(weight, f"a coefficient of {name}"),
        )
        for cells, weight in terms
    ]


def time_name(time: Any, declared: Declarations) -> str | None:
    """Unless the model says otherwise, t is the time until the text shows that it is not."""
    if time is False or time == "":
        return None
    if isinstance(time, sp.Symbol | str):
        return str(time)
    if time is not None:
        raise ModelError(f'time must be a symbol or its name, such as "t", not {time!r}')
    return None if "t" in (*declared.real, *declared.complex, *declared.abbreviations) else "t"


def _settle_time(time: Any, vocabulary: Vocabulary, exprs: set[sp.Expr]) -> None:
    found, name = vocabulary.found, vocabulary.time_name
    is_timed = implied_time(exprs) is not None or "t" in found.in_functions
    if time is not None:
        is_used = name in (*found.places, *found.in_functions, *map(name_of, variables_in(exprs)))
        if name and is_timed and not is_used:
            raise ModelError(f"time: H has no symbol {time}; did you mean t?")
    elif not is_timed:
        if name in found.places:
            with located(*found.places["t"]):
                raise ModelError(
                    't stands bare, so it could be the time or a parameter; say time = "t" or '
                    'real = ["t"] (in Python, time="t" or time=False)'
                )
        vocabulary.time_name = None


def _equations(sector: Any) -> list[str]:
    if not all(isinstance(x, str) for x in as_list(sector)):
        raise ModelError(f'sector is an equation such as "n_i = 1", or a list, not {sector!r:.60}')
    return as_list(sector)
