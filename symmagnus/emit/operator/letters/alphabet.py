"""The names of each subsystem's operators, in the user's own words wherever they gave any."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cache

import sympy as sp

from symmagnus.emit.operator.tree import (
    Factors,
    Family,
    KetBra,
    LadderOperator,
    Number,
    Place,
    Spin,
    power_of,
)
from symmagnus.model.statement import Statement
from symmagnus.notation.space import Subsystem
from symmagnus.notation.space.spin_operators import SPIN_LETTERS
from symmagnus.operators.strings.layout import Layout

# The pairs of labels for which everyone agrees on the level that has σz = +1.
_AGREED_LABELS = ({"g", "e"}, {"up", "down"}, {"↑", "↓"})
_PROJECTOR = re.compile(r"\s*\|(\w+)[>⟩][<⟨]\1\|(?:_([i-n]))?\s*")


def _stem(part: Subsystem) -> str:
    """The a of a_1, or the whole of a name that has no site. A bare number has none."""
    return part.family[0] or ("" if part.name.isdigit() else part.orbital)


def _site(part: Subsystem) -> str:
    return part.family[1]


class Alphabet:
    """The letters of one model. Subsystems are given by their position in the model's space.

    Within a sector, `layout` has fewer levels than the model, and spins where it has electrons.
    Whether an operator names its subsystem always depends on the whole model, so that no name
    has two readings beside the Hamiltonian as it was stated.
    """

    def __init__(self, statement: Statement, layout: Layout) -> None:
        self.statement, self.layout, self.parts = statement, layout, statement.space.subsystems
        self.finite = [site for site, levels in enumerate(layout.levels) if len(levels) > 1]
        sector = statement.sector
        self.electron_spins = sector.spins if sector else {}
        self.guarded = {site for pair in (sector.forbidden if sector else ()) for site, _ in pair}
        self._atoms = [k for k, x in enumerate(self.parts) if not x.is_mode and len(x.labels) > 1]
        self._on_site = Counter(map(_site, self.parts))
        self._alike_on_site = Counter(map(self._statistics_and_site, self.parts))
        self._ranks: dict[object, int] = {}
        for site, part in enumerate(self.parts):
            self._ranks.setdefault((part.kind, _stem(part), part.labels), site)
        self._families: dict[object, Family] = {}
        self.place, self.ketbra = cache(self._place), cache(self._ketbra)
        self._ketbra_place = cache(self._place_of_ketbras)
        self.vector, self.number = cache(self._vector), cache(self._number)

    def spellings(self, site: int) -> Collection[str]:
        """The names by which the user wrote the operators of a subsystem."""
        return self.statement.wording.spellings.get(site, ())

    def writes_n(self, site: int) -> bool:
        """Whether the user wrote a subsystem's number, other than by the subsystem's own name."""
        own = re.escape(self.parts[site].name)
        names = (
            x
            for x in self.spellings(site)
            if not re.fullmatch(rf"{own}_?(dag\w*|[xyz]|plus|minus)?", x)
        )
        return any(re.match(r"[nN](_|\d|$)", name) for name in names)

    def upper(self, site: int) -> int:
        """The level with σz = +1."""
        return 1 if site in self.electron_spins else self.parts[site].upper_level

    def is_spin(self, site: int) -> bool:
        part = self.parts[site]
        is_whole = len(self.layout.levels[site]) == len(part.labels)
        return site in self.electron_spins or (part.is_spin_like and is_whole)

    def is_two_level(self, site: int) -> bool:
        return self.is_spin(site) and len(self.layout.levels[site]) == 2

    def is_large_spin(self, site: int) -> bool:
        return self.is_spin(site) and not self.is_two_level(site)

    def has_plain_pauli(self, site: int) -> bool:
        """Whether everyone agrees on which of its two levels is up, as they do not for g and r."""
        part = self.parts[site]
        is_named = part.has_free_labels and not part.has_numbers
        return self.is_two_level(site) and (not is_named or set(part.labels) in _AGREED_LABELS)

    def excited(self, site: int) -> int:
        """The level of two that n counts, or that the user projected on."""
        if site in self.guarded or site in self.layout.fermions:
            return self.layout.levels[site][1]
        written = [k for k in (0, 1) if f"|{k}><{k}|" in self.spellings(site)]
        if len(written) == 1 and not self.writes_n(site):
            return written[0]
        counted = self.parts[site].counted_level
        return self.upper(site) if counted is None else counted

    def _place(self, site: int) -> Place:
        """The place of a subsystem, with its site written."""
        part, levels = self.parts[site], tuple(self.layout.levels[site])
        rank = self._ranks[part.kind, _stem(part), part.labels]
        if site in self.electron_spins:
            family, spin = Family(rank, levels, "none", upper=1), ""
        elif part.is_fermion:
            family, spin = Family(rank, levels, "fermion", has_spin=bool(part.spin)), part.spin
        elif part.is_boson:
            family, spin = Family(rank, levels, "boson"), ""
        else:
            family, spin = Family(rank, levels, "none", part.upper_level), ""
        key = rank, levels, family.statistics, family.has_spin
        return Place(self._families.setdefault(key, family), _site(part), spin)

    @staticmethod
    def _statistics_and_site(part: Subsystem) -> tuple[bool, bool, str, str]:
        """Subsystems that agree in this could have operators of the same name."""
        return part.is_boson, part.is_fermion, part.spin, _site(part)

    def _place_under(self, stem: str, site: int) -> Place:
        """The place of an operator with some stem: unwritten, if there can be no doubt of it."""
        part, place = self.parts[site], self.place(site)
        is_only_atom = self._atoms == [site] and not self.statement.space.electrons
        if stem == part.orbital or is_only_atom or len(self.parts) == 1:
            return replace(place, is_written=False)
        if stem == part.family[0] or self._alike_on_site[self._statistics_and_site(part)] == 1:
            return place
        return replace(place, prefix=part.family[0])

    def _full_place(self, site: int) -> Place:
        """A place that tells a subsystem from all the others, of whatever kind."""
        part, place = self.parts[site], self.place(site)
        return replace(place, prefix=part.family[0]) if self._on_site[_site(part)] > 1 else place

    def lowering(self, site: int) -> LadderOperator:
        stem = _stem(self.parts[site]) or ("c" if site in self.layout.fermions else "a")
        return LadderOperator(stem, False, self._place_under(stem, site))

    def ladders(self, site: int, raised: int, lowered: int) -> Factors:
        """a†ᵖ aᵠ."""
        lowering = self.lowering(site)
        return power_of(replace(lowering, is_raising=True), raised) + power_of(lowering, lowered)

    def _number(self, site: int) -> Number:
        """The n of a mode, under a name that no parameter has."""
        if self.parts[site].is_fermion:
            return Number("n", self._place_under("n", site))
        is_only_mode = sum(part.is_mode for part in self.parts) == 1
        usual = full = self._full_place(site)
        if is_only_mode and not any(map(self.writes_n, self._atoms)):
            usual = replace(full, is_written=False)
        lowering = None if self.writes_n(site) else self.lowering(site)
        choices = [Number("n", usual, lowering), Number("n", full, lowering)]
        choices += [Number(stem, usual, self.lowering(site)) for stem in ("N", "n_op", "N_op")]
        return next((x for x in choices if _name_of(x) not in self.statement.names), choices[-1])

    def number_symbol(self, site: int) -> sp.Symbol:
        """The n of an oscillator, as a symbol that formulas can hold."""
        return sp.Symbol(_name_of(self.number(site)), integer=True)

    def _vector(self, site: int) -> Spin:
        """A subsystem's spin, or its vector of Pauli matrices."""
        stem, is_pauli = self._spin_stem(site)
        place = replace(self._place_under(stem, site), spin="")
        if self.parts[site].is_fermion and self._has_a_rival_spin(site):
            place = replace(place, prefix=self.parts[site].family[0])
        return Spin(stem, "", place, is_pauli)

    def _has_a_rival_spin(self, site: int) -> bool:
        """Whether an electron's S₁ could be that of a spin on its site, or be a parameter."""
        label = _site(self.parts[site])
        has_spin = any(_site(self.parts[k]) == label for k in self._atoms)
        return has_spin or any(re.fullmatch(r"S_?\d+", name) for name in self.statement.variables)

    def _spin_stem(self, site: int) -> tuple[str, bool]:
        """The letter that the user wrote, or else the spin's own; and whether it is Pauli's."""
        part, spellings = self.parts[site], self.spellings(site)
        own = _stem(part)
        if part.is_fermion:
            return "S", False
        if own in SPIN_LETTERS:
            return own, False
        own_name = re.compile(rf"{re.escape(own)}(_|\d|[xyzpm](_|\d|$))")
        writes_own = bool(own) and any(map(own_name.match, spellings))
        if writes_own and own in ("sigma", "tau") and len(part.labels) == 2:
            return own, True
        if writes_own and part.is_angular_momentum:
            return own, False
        initials = {name[0] for name in spellings}
        if "s" in initials:
            return "sigma", True
        if initials & set("XYZ"):
            return "X", True
        used = sorted(initials & set(SPIN_LETTERS))
        if not part.is_angular_momentum:
            return (used[0], False) if used else ("sigma", True)
        # K_z reads better than S_z with K beneath it.
        is_labelled = len(self._atoms) > 1 or any(own in x.split("_") for x in spellings)
        if own and (not used or (is_labelled and own == part.name)):
            return own, False
        return (used[0] if used else "S"), False

    def component(self, site: int, axis: str) -> tuple[Spin, sp.Expr]:
        """A letter, and the number by which it is multiplied to give that component of the spin."""
        vector = self.vector(site)
        if not vector.is_pauli:
            return replace(vector, axis=axis), sp.S.One
        if axis in "xyz":
            return replace(vector, axis=axis), sp.S.Half
        stem = "sigma" if vector.stem == "X" else vector.stem
        return replace(vector, stem=stem, axis=axis), sp.S.One

    def _label(self, site: int, level: int) -> str:
        part = self.parts[site]
        if site in self.electron_spins:
            return "↓↑"[level]
        if self.statement.wording.has_numbered_kets:
            return part.label(level)
        return part.letter(level)

    def _ketbra(self, site: int, ket: int, bra: int) -> KetBra:
        part, rises = self.parts[site], int(sp.sign(ket - bra))
        if part.is_angular_momentum or (not part.is_mode and self._label(site, 0) == "e"):
            rises = -rises
        labels = self._label(site, ket), self._label(site, bra)
        plain = KetBra(ket, bra, labels, self._ketbra_place(site), rises)
        if ket == bra and not part.is_mode:
            return self._named_projector(site, plain)
        return plain

    def _place_of_ketbras(self, site: int) -> Place:
        """Unwritten only if no other subsystem has a level of the same name as one of its own."""
        part = self.parts[site]
        is_one_of_several = len(self._atoms) > 1 and not part.is_mode
        if is_one_of_several or site in self.electron_spins:
            return self._full_place(site)
        labels = [self._label(site, level) for level in self.layout.levels[site] or range(2)]
        others = (other for other in self.parts if other is not part)
        if any(other.find(label) is not None for other in others for label in labels):
            return self._full_place(site)
        return replace(self.place(site), is_written=False)

    def _named_projector(self, site: int, plain: KetBra) -> KetBra:
        """As n, or under one of the user's abbreviations, if the user wrote it so."""
        part = self.parts[site]
        if self.writes_n(site) and plain.ket == part.counted_level:
            place = self._place_under("n", site)
            if any(other.is_mode for other in self.parts):  # which have an n too
                place = self._full_place(site)
            return replace(plain, name="n", place=place)
        for name, text in self.statement.wording.definitions.items():
            meaning = _PROJECTOR.fullmatch(text)
            if not meaning or part.find(meaning[1]) != plain.ket:
                continue
            index, place = meaning[2], self._place_under(name, site)
            if index and name.endswith(f"_{index}") and place.is_written and not place.prefix:
                return replace(plain, name=name[:-2], place=place)
            if not index and not place.is_written:
                return replace(plain, name=name, place=place)
        return plain


def _name_of(number: Number) -> str:
    return "_".join([number.stem, *number.place.labels])
