"""From strings, which are products of ket-bras, to products of each subsystem's letters."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import sympy as sp

from symmagnus.algebra.coefficients import Coefficient, Ring, accumulate, product
from symmagnus.algebra.packed import Frequency
from symmagnus.emit.operator.letters.alphabet import Alphabet
from symmagnus.emit.operator.letters.spin_powers import Basis, Monomial, interpolated
from symmagnus.emit.operator.tree import Factors, power_of
from symmagnus.operators.strings.layout import Ladders
from symmagnus.operators.strings.operator import Strings

# The operators on each finite subsystem, in the order of the subsystems.
Spelling = tuple[tuple[int, Factors], ...]
# In a spelling, this stands in place of a subsystem for operators of several, such as S₁·S₂.
SEVERAL = -1


class Shape(NamedTuple):
    """A term without its coefficient."""

    spelling: Spelling
    ladders: Ladders
    tone: Frequency


Lettered = dict[Shape, Coefficient]
# The coefficient of each |ket⟩⟨bra| of one subsystem.
_Block = dict[tuple[int, int], Coefficient]
# The site, ket and bra of each factor that is not in letters yet.
_Remaining = tuple[tuple[int, int, int], ...]
# In place of a ket and a bra, for an identity that is to be written as a sum of projectors.
_EVERY_LEVEL = -1


class Style(NamedTuple):
    """The letters in which the operators of one subsystem are written.

    Attributes
    ----------
    diagonal
        "z" is σz, powers of S_z, or a†ᵏ aᵏ. "ladders" has S₊S₋ in place of S_z². "projectors" has
        one for each level but `left_out`, whose place the identity takes.
    flips
        On two levels: σ±, σx and σy, or ket-bras. On more, it only tells what the user wrote.
    left_out
        The position of a level, or None to list them all.
    """

    diagonal: Literal["z", "ladders", "projectors"]
    flips: Literal["±", "xy", "ketbras"]
    left_out: int | None = 0


class Lettering:
    """Writes the strings of one algebra in the letters of an alphabet."""

    def __init__(self, alphabet: Alphabet, ring: Ring) -> None:
        self.alphabet, self._ring, self._layout = alphabet, ring, alphabet.layout
        self.own_style, self._table = cache(self._own_style), cache(self._in_letters)
        self.weight = cache(lambda number: ring.coefficient(ring.atoms.expand(number)))

    def _own_style(self, site: int) -> Style:
        """The style in which the user wrote a subsystem."""
        alphabet = self.alphabet
        if site in alphabet.electron_spins:
            return Style("z", "±")
        if not alphabet.is_spin(site):
            return Style("projectors", "ketbras")
        usual = self.counting(site, Style("projectors", "ketbras"))
        if alphabet.has_plain_pauli(site) or alphabet.parts[site].is_angular_momentum:
            usual = Style("z", "±")
        style = self.style_of(site, alphabet.spellings(site), usual)
        return self.counting(site, style) if site in alphabet.guarded else style

    def counting(self, site: int, style: Style) -> Style:
        """A style with projectors: on two levels, with 1 and the projector on the excited one."""
        left_out = 0
        if self.alphabet.is_two_level(site):
            left_out = self._layout.levels[site].index(1 - self.alphabet.excited(site))
        return style._replace(diagonal="projectors", left_out=left_out)

    def style_of(self, site: int, names: Collection[str], usual: Style) -> Style:
        """The style that some names of a subsystem's operators show; else as `usual`."""
        ketbras = [x for name in names if (x := re.fullmatch(r"\|(\d+)><(\d+)\|", name))]
        stem = re.escape(self.alphabet.vector(site).stem)
        # The stem goes, lest a spin named nuc be taken for a number, or one named Kx for S_x.
        words = [re.sub(rf"^{stem}(?=_)", "S", x) for x in names if not x.startswith("|")]
        if self.alphabet.vector(site).is_pauli:
            words = [name for name in names if not name.startswith("|")]

        def has(pattern: str) -> bool:
            return any(re.search(pattern, word) for word in words)

        style = usual
        if has("^Z|^[^n].*z"):
            style = Style("z", style.flips)
        elif has(r"^[nN]|^sigma_(.)_?\1") or any(x[1] == x[2] for x in ketbras):
            style = self.counting(site, style)
        if has("^[XY]|^[^n].*[xy]"):
            return style._replace(flips="xy")
        if has("plus|minus"):
            return style._replace(flips="±")
        return style._replace(flips="ketbras") if any(x[1] != x[2] for x in ketbras) else style

    def __call__(self, operator: Strings, styles: Mapping[int, Style]) -> Lettered:
        """An operator in some styles. A subsystem that is given none has its own."""
        layout, end = self._layout, len(self._layout.levels)
        listed = [site for site, style in styles.items() if style.left_out is None]
        # Terms wait at their next subsystem, so that they merge as they go.
        waiting: dict[int, dict[tuple[Shape, _Remaining], _Block]] = defaultdict(dict)
        done: Lettered = defaultdict(dict)

        def put(shape: Shape, remaining: _Remaining, coefficient: Coefficient) -> None:
            if not remaining:
                accumulate(done[shape], coefficient)
                return
            site, ket, bra = remaining[0]
            block = waiting[site].setdefault((shape, remaining[1:]), {})
            pairs = [(k, k) for k in layout.levels[site]] if ket == _EVERY_LEVEL else [(ket, bra)]
            for pair in pairs:
                accumulate(block.setdefault(pair, {}), coefficient)

        for string, coefficient in operator.terms.items():
            idle = [site for site in listed if not layout.at(string[0], site)]
            factors = layout.factors(string) + [(k, _EVERY_LEVEL, _EVERY_LEVEL) for k in idle]
            put(Shape((), string[3], string[4]), tuple(sorted(factors)), coefficient)
        for site in range(end):
            for (shape, remaining), block in waiting.pop(site, {}).items():
                style = styles.get(site) or self.own_style(site)
                for letters, coefficient in self._of_block(site, style, block):
                    spelling = (*shape.spelling, (site, letters)) if letters else shape.spelling
                    put(shape._replace(spelling=spelling), remaining, coefficient)
            self._ring.budget.check(len(done) + sum(map(len, waiting.values())))
        terms = ((shape, operator.ring.cancelled(c)) for shape, c in done.items())
        return {shape: coefficient for shape, coefficient in terms if coefficient}

    def _of_block(
        self, site: int, style: Style, block: _Block
    ) -> Iterator[tuple[Factors, Coefficient]]:
        if basis := self._polynomial_basis(site, style):
            yield from self._as_polynomial(site, basis, block)
            return
        for (ket, bra), coefficient in block.items():
            for letters, weight in self._table(site, style, ket, bra):
                is_unit = weight == 1
                yield letters, coefficient if is_unit else product(coefficient, self.weight(weight))

    def _polynomial_basis(self, site: int, style: Style) -> Basis | None:
        part = self.alphabet.parts[site]
        if style.diagonal == "projectors":
            return None
        if part.is_boson and len(self._layout.levels[site]) == len(part.labels):
            return "oscillator"
        return style.diagonal if self.alphabet.is_large_spin(site) else None

    def _as_polynomial(
        self, site: int, basis: Basis, block: _Block
    ) -> Iterator[tuple[Factors, Coefficient]]:
        """Each diagonal of a block in powers of the letters; as ket-bras, where that fails."""
        rising = sorted(self._layout.levels[site], reverse=basis != "oscillator")
        height = {level: n for n, level in enumerate(rising)}
        diagonals: dict[int, _Block] = defaultdict(dict)
        for (ket, bra), coefficient in block.items():
            diagonals[height[ket] - height[bra]][ket, bra] = coefficient
        for steps, diagonal in diagonals.items():
            pairs = zip(rising[max(steps, 0) :], rising[max(-steps, 0) :], strict=False)
            entries = [diagonal.get(pair, {}) for pair in pairs]
            if (polynomial := interpolated(entries, steps, basis, self._ring)) is None:
                yield from (((self.alphabet.ketbra(site, *x),), c) for x, c in diagonal.items())
            else:
                yield from ((self.monomial(site, x), c) for x, c in polynomial.items())

    def monomial(self, site: int, powers: Monomial) -> Factors:
        """S₊ᵖ S_zʳ S₋ᵠ, or a†ᵖ aᵠ."""
        if self.alphabet.parts[site].is_mode:
            return self.alphabet.ladders(site, powers.raised, powers.lowered)
        letters = (self.alphabet.component(site, axis)[0] for axis in "+z-")
        return sum(map(power_of, letters, powers), ())

    def _in_letters(
        self, site: int, style: Style, ket: int, bra: int
    ) -> list[tuple[Factors, sp.Expr]]:
        """One |ket⟩⟨bra| as a sum of letters, each with its weight. The identity has no letter."""
        alphabet, one = self.alphabet, sp.S.One
        if site in self._layout.fermions:
            if ket != bra:
                return [(alphabet.ladders(site, ket, bra), one)]
            number = (alphabet.number(site),)
            return [(number, one)] if ket else [((), one), (number, -one)]
        if ket == bra:
            return self._projector(site, style, ket)
        if style.flips == "ketbras" or not alphabet.is_two_level(site):
            return [((alphabet.ketbra(site, ket, bra),), one)]
        is_raising = ket == alphabet.upper(site)
        if style.flips == "±":
            return [((alphabet.component(site, "+" if is_raising else "-")[0],), one)]
        (x, weight), (y, _) = alphabet.component(site, "x"), alphabet.component(site, "y")
        return [((x,), weight), ((y,), (sp.I if is_raising else -sp.I) * weight)]

    def _projector(self, site: int, style: Style, level: int) -> list[tuple[Factors, sp.Expr]]:
        alphabet, levels = self.alphabet, self._layout.levels[site]
        is_two_level = alphabet.is_two_level(site)

        def projector(k: int) -> Factors:
            letter = alphabet.ketbra(site, k, k)
            is_guard = is_two_level and k != alphabet.excited(site) and style.left_out is not None
            return (replace(letter, is_guard=is_guard),)

        if is_two_level and site in alphabet.guarded:
            return [(projector(level), sp.S.One)]
        if is_two_level and style.diagonal != "projectors":
            z, weight = alphabet.component(site, "z")
            return [((), sp.S.Half), ((z,), weight if level == alphabet.upper(site) else -weight)]
        if style.left_out is None or level != levels[style.left_out % len(levels)]:
            return [(projector(level), sp.S.One)]
        return [((), sp.S.One), *((projector(k), -sp.S.One) for k in levels if k != level)]


def factors_of(spelling: Spelling) -> Factors:
    return tuple(letter for _, letters in spelling for letter in letters)
