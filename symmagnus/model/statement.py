"""A model as stated: the one inner form that every kind of input is turned into."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symmagnus.algebra.names import name_of, unused, variables_in
from symmagnus.errors import ModelError
from symmagnus.model.jumps import Jump
from symmagnus.model.sectors import Sector
from symmagnus.model.sequence import Steps, mapped, scalars_of
from symmagnus.notation.space import Space
from symmagnus.operators.floats.operator import Stored, nonzeros
from symmagnus.operators.words import Matrix, OperatorSum, State


@dataclass(frozen=True)
class Form:
    """A named closed form, as a model file asks for it."""

    name: str
    text: str
    where: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    frame: str = "lab"
    stroboscopic: sp.Expr | None = None


@dataclass(frozen=True)
class Wording:
    """How a model was written, so that answers and later questions can use the same words."""

    source: str = ""
    definitions: Mapping[str, str] = field(default_factory=dict)
    is_periodic: bool = False
    # For each subsystem, the names by which its operators were written.
    spellings: Mapping[int, set[str]] = field(default_factory=dict)
    # The labels of SymPy's operators, if it was given in those.
    labels: Mapping[int, tuple[sp.Basic, ...]] = field(default_factory=dict)
    title: str = ""
    # The whole numbers that its sums run to, and the abbreviations that are scalars.
    sizes: Mapping[str, int] = field(default_factory=dict)
    abbreviations: Mapping[str, sp.Expr] = field(default_factory=dict)
    # Whether any number was given as a decimal, so that results are shown in decimals too.
    has_decimals: bool = False
    # The term of its text that is most likely at fault if it is not Hermitian, with carets.
    suspect: str = ""

    @cached_property
    def has_numbered_kets(self) -> bool:
        texts = (self.source, *self.definitions.values())
        return any(re.search(r"(\||ket\w*\s*\{)\s*[01]", text) for text in texts)


class Modulation(NamedTuple):
    """What became of a model's modulation: K₀, each depth with its tone, and the sidebands kept."""

    given: "Statement"
    kick: OperatorSum
    depths: tuple[tuple[sp.Expr, sp.Expr], ...]
    sidebands: int
    # The frequencies of V that the sidebands stand beside.
    carriers: tuple[sp.Expr, ...]


class FloatTerm(NamedTuple):
    coefficient: sp.Expr
    matrix: Stored


def as_number(value: complex) -> sp.Expr:
    return sp.Add(*(sp.Float(x) * unit for x, unit in ((value.real, 1), (value.imag, sp.I)) if x))


@dataclass(frozen=True)
class StatedOperator:
    """H or H₀, in each of the forms that it has. An H₀ that was not stated has none."""

    # Its matrix, unless the engine works on strings.
    entries: Matrix | None = None
    # Before any oscillator was truncated, if it was given as operators.
    operator: OperatorSum | None = None
    # In place of the entries, if it is large and its numbers were computed.
    floats: tuple[FloatTerm, ...] = ()

    @classmethod
    def of_energies(
        cls, energies: Mapping[int, sp.Expr], operator: OperatorSum | None = None
    ) -> "StatedOperator":
        return cls({(level, level): energy for level, energy in energies.items()}, operator)

    @cached_property
    def mixing(self) -> Matrix | None:
        """Its entries, if some are off the diagonal."""
        is_diagonal = all(row == column for row, column in self.entries or ())
        return None if is_diagonal else self.entries

    @cached_property
    def diagonal(self) -> Mapping[int, sp.Expr] | None:
        """Its entries by level, if it has no others."""
        if self.entries is None or self.mixing:
            return None
        return {level: value for (level, _), value in self.entries.items()}

    def substituted(self, image: Callable[[sp.Expr], sp.Expr]) -> "StatedOperator":
        entries = self.entries and {key: image(value) for key, value in self.entries.items()}
        return replace(
            self, entries=entries, operator=self.operator and self.operator.substituted(image)
        )


@dataclass(frozen=True)
class SlowAndFast:
    """What a model says of its scales. `None` means that it was not said."""

    slow: tuple[sp.Expr, ...] | None = None
    fast: tuple[sp.Expr, ...] | None = None
    cutoff: sp.Expr | None = None
    # The subspaces to decouple. The levels that are not listed form one more.
    blocks: tuple[tuple[int, ...], ...] | None = None
    orders: Mapping[str, int] = field(default_factory=dict)

    @property
    def names_frequencies(self) -> bool:
        """Whether it says which frequencies are slow, and not only which levels go together."""
        return (self.slow, self.fast, self.cutoff) != (None, None, None)


@dataclass(frozen=True)
class Requests:
    """What a model's file asks to have done with it."""

    order: int | None = None
    sidebands: int | None = None
    values: Mapping[str, sp.Expr] = field(default_factory=dict)
    span: tuple[sp.Expr, sp.Expr] | None = None
    forms: tuple[Form, ...] = ()


@dataclass(frozen=True)
class Statement:
    """A model: H and H₀ on a space, with its scales, its wording and its requests beside them."""

    space: Space
    H: StatedOperator
    H0: StatedOperator = StatedOperator()
    time: sp.Symbol | None = None
    jumps: tuple[Jump, ...] = ()
    sequence: Steps = ()
    # The rows of interest, and the states that the model itself names as relevant.
    relevant: tuple[int, ...] | None = None
    relevant_states: tuple[State, ...] | None = None
    sector: Sector | None = None
    # The time at which the result is to be exact.
    stroboscopic: sp.Expr | None = None
    modulation: Modulation | None = None
    # Whether it is derived in strings. It has a matrix too once one has been made of those.
    is_stringed: bool = False
    # Whether some numbers were computed in floating point, so that their last digits mean nothing.
    is_rounded: bool = False
    scales: SlowAndFast = field(default_factory=SlowAndFast)
    wording: Wording = field(default_factory=Wording)
    requests: Requests = field(default_factory=Requests)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_regrouped(state) if "H0_matrix" in state else state)

    def with_scales(self, **changes: Any) -> "Statement":
        return replace(self, scales=replace(self.scales, **changes))

    def with_requests(self, **changes: Any) -> "Statement":
        return replace(self, requests=replace(self.requests, **changes))

    @property
    def has_matrix(self) -> bool:
        return self.H.entries is not None

    @property
    def states_of_interest(self) -> Sequence[State] | None:
        """The relevant states; for a matrix that names none, those of its sector."""
        if self.relevant is None:
            return self.relevant_states
        return [self.space.states[row] for row in self.relevant]

    @property
    def relevant_labels(self) -> list[str]:
        """None if every level is relevant."""
        states, space = self.relevant_states or (), self.space
        is_whole = space.has_matrices and len(states) == space.dimension
        return [] if is_whole else list(map(space.label, states))

    @property
    def prints_operators(self) -> bool:
        return bool(self.space.subsystems[0].name or self.sequence) and not self.H.floats

    @property
    def given(self) -> "Statement":
        """Before any modulation became sidebands."""
        return self.modulation.given if self.modulation else self

    @property
    def exact_H(self) -> Matrix:
        """The entries of H as it was given, within the sizes of its oscillators."""
        given, space = self.given, self.space
        if given.H.operator and (not given.has_matrix or given.space.dims != space.dims):
            return given.H.operator.matrix(space.dims, space.fermions)
        return self.corner(space.dimension) if self.H.floats else given.H.entries or {}

    def corner(self, size: int) -> Matrix:
        """H on its first few levels."""
        if not self.H.floats:
            return {key: x for key, x in self.exact_H.items() if max(key) < size}
        found: Matrix = {}
        for coefficient, matrix in self.H.floats:
            for r, c, x in zip(*(x.tolist() for x in nonzeros(matrix[:size, :size])), strict=True):
                found[r, c] = found.get((r, c), 0) + as_number(x) * coefficient
        return found

    @property
    def operators(self) -> list[OperatorSum]:
        """H and the jumps, as far as they were given as operators."""
        hamiltonian = [self.given.H.operator] if self.given.H.operator else []
        return [*hamiltonian, *(jump.operator for jump in self.jumps)]

    @property
    def H_scalars(self) -> set[sp.Expr]:
        if self.H.operator and self.is_stringed:
            return self.H.operator.scalars
        return {*(self.H.entries or {}).values(), *(x.coefficient for x in self.H.floats)}

    @property
    def H0_scalars(self) -> set[sp.Expr]:
        if self.is_stringed:
            return self.H0.operator.scalars if self.H0.operator else set()
        return set((self.H0.entries or {}).values())

    @property
    def other_scalars(self) -> set[sp.Expr]:
        """The scalars of the jumps, the sequence, K₀ and t₀."""
        of_jumps = {x for jump in self.jumps for x in (jump.rate, *jump.operator.scalars)}
        of_kick = self.modulation.kick.scalars if self.modulation else set()
        return of_jumps | scalars_of(self.sequence) | of_kick | {self.stroboscopic or sp.S.Zero}

    @cached_property
    def variables(self) -> dict[str, sp.Expr]:
        """The parameters and unknown envelopes by name, in order."""
        found = variables_in({*self.H_scalars, *self.H0_scalars, *self.other_scalars})
        named = by_name(found | ({self.time} if self.time else set()))
        return {name: named[name] for name in sorted(named) if named[name] != self.time}

    @cached_property
    def names(self) -> frozenset[str]:
        """The names of parameters, abbreviations and subsystems, which no result may reuse."""
        subsystems = (part.name for part in self.space.subsystems)
        return frozenset([*self.variables, *self.wording.abbreviations, *subsystems])

    def unused_name(self, usual: str, label: str) -> str:
        """A name for something of the result's own: R, say, or R_frame if the model has an R."""
        return unused(f"{usual}_{label}", self.names) if usual in self.names else usual

    @property
    def has_implied_scales(self) -> bool:
        """Whether the relevant levels decide what is slow."""
        said = self.scales.slow, self.scales.fast, self.scales.blocks
        return bool(self.relevant_states) and said == (None, None, None)

    @property
    def scales_advice(self) -> str:
        """The end of a refusal that may be due to what the relevant levels make slow."""
        if not self.has_implied_scales:
            return ""
        return (
            ". The gaps between the relevant levels count as slow here; if they are not, give "
            "slow = []"
        )

    def substituted(self, rule: Mapping[sp.Expr, sp.Expr]) -> "Statement":
        """The same model with some symbols replaced. A value that makes it infinite is refused."""

        def image(expr: sp.Expr) -> sp.Expr:
            value = expr.xreplace(rule)
            if value.has(sp.nan, sp.zoo, sp.oo):
                raise ModelError(f"{expr} is not finite there")
            return value.doit() if value.has(sp.Derivative) else value

        H, scales, modulation = self.H.substituted(image), self.scales, self.modulation
        if H.entries:
            H = replace(H, entries={key: value for key, value in H.entries.items() if value != 0})
        if modulation:
            given, kick = self.given.substituted(rule), modulation.kick.mapped(image)
            modulation = modulation._replace(given=given, kick=kick)
        if scales.slow:
            scales = replace(scales, slow=tuple(map(image, scales.slow)))
        if scales.fast:
            symbols = (x for entry in scales.fast for x in sp.ordered(image(entry).free_symbols))
            scales = replace(scales, fast=tuple(symbols))
        meanings = {name: x.xreplace(rule) for name, x in self.wording.abbreviations.items()}
        return replace(
            self,
            H=H,
            H0=self.H0.substituted(image),
            jumps=tuple(
                x._replace(rate=image(x.rate), operator=x.operator.substituted(image))
                for x in self.jumps
            ),
            sequence=mapped(self.sequence, image),
            stroboscopic=self.stroboscopic and image(self.stroboscopic),
            modulation=modulation,
            scales=scales,
            wording=replace(self.wording, abbreviations=meanings),
        )


def _regrouped(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a statement from a pickle of version 0.2, which had them all side by side."""

    def own(group: Any, more: Mapping[str, Any] = {}) -> dict[str, Any]:
        given = {**flat, **more}
        return {x.name: given[x.name] for x in fields(group) if x.name in given}

    has_matrix = flat["is_sized"] or not flat["is_stringed"]
    H0 = StatedOperator(flat["H0_matrix"], flat["H0_operator"])
    if flat["H0"] is not None:
        H0 = StatedOperator.of_energies(flat["H0"], flat["H0_operator"])
    return own(Statement) | {
        "H": StatedOperator(flat["H"] if has_matrix else None, flat["operator"], flat["floats"]),
        "H0": H0,
        "scales": SlowAndFast(**own(SlowAndFast)),
        "wording": Wording(**own(Wording, vars(flat["wording"]))),
        "requests": Requests(**own(Requests)),
    }


def by_name(variables: set[sp.Expr]) -> dict[str, sp.Expr]:
    named: dict[str, sp.Expr] = {}
    for variable in sp.ordered(variables):
        other = named.setdefault(name_of(variable), variable)
        if other != variable:
            raise ModelError(
                f"two different symbols are named {name_of(variable)}: {sp.srepr(other)} and "
                f"{sp.srepr(variable)}; make it once, or rename one"
            )
    return named
