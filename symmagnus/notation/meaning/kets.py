"""Ket-bras: which subsystems and levels they name."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.notation.lexemes import Lexeme, split_at
from symmagnus.notation.names.naming import Naming
from symmagnus.notation.names.scope import OutOfRange, Scope, Unbound
from symmagnus.notation.names.vocabulary import Use, Vocabulary
from symmagnus.notation.space import Subsystem
from symmagnus.notation.syntax.labels import Label
from symmagnus.operators.words import Local, OperatorSum, word_of


class _Entry(NamedTuple):
    level: Label
    site: Label | None = None


def _is_beyond_the_size(part: Subsystem, level: Label) -> bool:
    """Whether an oscillator is cut off below a level, which a formula for every n may name."""
    is_number = not level.indices and re.fullmatch(r"[1-9][0-9]{0,3}", level.text) is not None
    return part.is_boson and is_number and part.find(level.text) is None


class KetBraReader:
    """One DYAD, being read."""

    def __init__(self, vocabulary: Vocabulary, naming: Naming, scope: Scope) -> None:
        self._vocabulary, self._naming, self._scope = vocabulary, naming, scope
        self._parts = vocabulary.space.subsystems

    def operator(self, dyad: Lexeme) -> OperatorSum:
        """A ket-bra as an operator on the subsystems that its labels name."""
        kets, bras = (self._side(dyad.inner, kind) for kind in ("KET", "BRA"))
        text = self._scope.text.source.quote(dyad.span)
        if len(kets) != len(bras):
            raise ModelError(f"the ket and the bra of {text} need one level for each subsystem")
        word, sites = {}, self._sites(kets, bras, text)
        if len(set(sites)) < len(sites):
            raise ModelError(f"{text} names one subsystem twice")
        for site, *pair in zip(sites, kets, bras, strict=True):
            row, column = (self._level(self._parts[site], x.level) for x in pair)
            word[site] = Local.ketbra(row, column)
            if self._parts[site].is_fermion and row != column:
                raise ModelError(f"{text} has no sign of its own on a fermion; write c and c†")
            self._vocabulary.found.spellings[site].add(f"|{row}><{column}|")
        labels = (label for entry in [*kets, *bras] for label in entry if label)
        indices = tuple(index for label in labels for index in label.indices)
        self._vocabulary.found.uses.append(Use("", frozenset(sites), indices))
        return OperatorSum([(word_of(word.items()), sp.S.One)])

    def _labels(self, lexemes: Sequence[Lexeme]) -> list[Label]:
        return self._naming.labels(lexemes, self._scope, with_sizes=True)

    def _filled(self, lexemes: Sequence[Lexeme]) -> Label:
        """A whole label such as n + 1 or e_j."""
        labels = self._labels(lexemes)
        if len(labels) == 1:
            return labels[0]
        indices = tuple(index for label in labels for index in label.indices)
        return Label(",".join(label.text for label in labels), indices)

    def _is_level(self, text: str) -> bool:
        return any(not part.is_boson and part.find(text) is not None for part in self._parts)

    def _side(self, parts: Sequence[Lexeme], kind: str) -> list[_Entry]:
        entries: list[_Entry] = []
        latest = 0
        for before, part in zip([parts[0], *parts], parts, strict=False):
            if part.kind == kind:
                latest = len(entries)
                entries += self._entries(part.inner)
            elif part.kind == "SUB" and before.kind == kind:
                sites = self._site_labels(part.inner, len(entries) - latest)
                entries[-len(sites) :] = (
                    x._replace(site=y) for x, y in zip(entries[-len(sites) :], sites, strict=False)
                )
        if len(self._parts) == 1 and len(entries) > 1:
            return [_Entry(Label(",".join(x.level.text for x in entries)))]
        return entries

    def _site_labels(self, lexemes: Sequence[Lexeme], count: int) -> list[Label]:
        labels = self._labels(lexemes)
        labels = [x._replace(text=text) for x in labels for text in x.text.split(",")]
        (first, *others), half = labels, len(labels[0].text) // 2
        if others or self._named(first.text):
            return labels[:count] if len({x.text for x in labels}) == 1 else labels
        if count == 1 and first.text == 2 * first.text[:half]:  # |g>_{jj}<r|
            return [first._replace(text=first.text[:half])]
        return [first._replace(text=x) for x in first.text] if len(first.text) == count else labels

    def _entries(self, lexemes: Sequence[Lexeme]) -> list[_Entry]:
        whole = self._filled(lexemes)
        is_lone = len(self._parts) == 1 and not (self._parts[0].name and lexemes[-1].kind == "SUB")
        if is_lone or self._is_level(whole.text):
            return [_Entry(whole)]
        pieces = split_at(lexemes, "COMMA")
        if len(pieces) == 1:
            pieces = [[lexemes[0]]]
            for before, lexeme in pairwise(lexemes):
                is_joined = lexeme.kind in ("SUB", "MARK") or (
                    "SIGN" in (before.kind, lexeme.kind) and whole.indices
                )
                is_joined = is_joined or (before.kind == "SIGN" and lexeme.kind == "NUMBER")
                if not is_joined and (lexeme.space or before.kind == "SUB"):
                    pieces.append([])
                pieces[-1].append(lexeme)
        entries = [self._entry(piece) for piece in pieces if piece]
        if len(entries) == 1 and not self._is_level(text := entries[0].level.text):
            letters = text.split(",") if "," in text else list(text)
            fits_a_mode = (
                text.isdigit()
                and text[0] != "0"
                and any(x.is_boson and x.find(text) is not None for x in self._parts)
            )
            if (
                1 < len(letters) <= len(self._parts)
                and not entries[0].level.is_shifted
                and (len(letters) == len(self._parts) or not fits_a_mode)
            ):
                return [_Entry(entries[0].level._replace(text=x)) for x in letters]
        return entries

    def _entry(self, lexemes: Sequence[Lexeme]) -> _Entry:
        whole = self._filled(lexemes)
        if len(lexemes) > 1 and lexemes[-1].kind == "SUB" and not self._is_level(whole.text):
            level = self._filled(lexemes[:-1])
            if self._is_level(level.text) or level.text.isdigit():
                return _Entry(level, self._labels(lexemes[-1].inner)[0])
        return _Entry(whole)

    def _named(self, text: str) -> list[int]:
        """The subsystems that a site's label could name."""
        by_name = [site for site, part in enumerate(self._parts) if part.name == text]
        return by_name or [site for site, part in enumerate(self._parts) if part.family[1] == text]

    def _having(self, sites: Iterable[int], *entries: _Entry) -> list[int]:
        def has(part: Subsystem, level: Label) -> bool:
            return part.find(level.text) is not None

        def would_have(part: Subsystem, level: Label) -> bool:
            return has(part, level) or _is_beyond_the_size(part, level)

        sites = list(sites)
        for test in (has, would_have):
            if found := [k for k in sites if all(test(self._parts[k], x.level) for x in entries)]:
                return found
        return []

    def _sites(self, kets: list[_Entry], bras: list[_Entry], text: str) -> list[int]:
        pairs = list(zip(kets, bras, strict=True))
        if any(x.site for x in [*kets, *bras]):
            return [self._site(ket, bra, text) for ket, bra in pairs]
        everywhere = range(len(self._parts))
        if len(pairs) == len(self._parts):
            return list(everywhere)
        sites = self._having(everywhere, *kets, *bras)
        finite = [site for site in sites if not self._parts[site].is_boson]
        if len(pairs) > 1 and len(pairs) in (len(sites), len(finite)):
            return sites if len(sites) == len(pairs) else finite
        if len(pairs) == 1 and len(sites) > 1 and self._scope.slot:
            site = self._vocabulary.space.in_slot(sites, *self._scope.slot)
            sites = sites if site is None else [site]
        if len(pairs) == len(sites) == 1:
            return sites
        if not sites:
            for entry in [*kets, *bras]:
                self._check_index(entry.level, f"{text} is on no subsystem")
        names = [part.name for part in self._parts]
        if len(pairs) > 1:
            raise ModelError(f"{text} needs one level for each subsystem ({', '.join(names)})")
        fault = "could be on several subsystems" if sites else "is on no subsystem"
        raise ModelError(f"{text} {fault}; write {' or '.join(f'{text}_{x}' for x in names[:4])}")

    def _site(self, ket: _Entry, bra: _Entry, text: str) -> int:
        label = ket.site or bra.site
        if not label or (ket.site and bra.site and ket.site.text != bra.site.text):
            raise ModelError(f"give each level of {text} its site, the same in the ket and the bra")
        name = label.text
        if self._wraps(label):
            name = self._vocabulary.space.wrapped(name)
        sites = self._named(name)
        if len(sites) > 1 or label.indices:
            is_known = not (ket.level.indices or bra.level.indices)
            sites = self._having(sites, ket, bra) if is_known else sites[:1]
        if len(sites) != 1:
            self._check_index(label, f"{text} is on no subsystem for {name}", is_site=True)
            raise ModelError(f"{text} is on no subsystem; declare {name} in [subsystems]")
        return sites[0]

    def _wraps(self, label: Label) -> bool:
        is_tried = self._scope.unbounded & {*label.indices} and not label.is_shifted
        is_number = bool(label.indices and re.fullmatch(r"-?\d+", label.text))
        return self._vocabulary.is_periodic and is_number and not is_tried

    def _check_index(self, label: Label, cause: str, *, is_site: bool = False) -> None:
        if label.indices:
            raise OutOfRange(f"{cause}; change the bounds of the sum, or say periodic = true")
        letter = re.fullmatch(r"([a-z])([-+]\d+)?", label.text)
        if letter and (
            letter[1] in self._scope.likely_indices or (is_site and letter[1] in "ijklmn")
        ):
            raise Unbound(letter[1])

    def _level(self, part: Subsystem, label: Label) -> int:
        text, found = label.text, self._vocabulary.found
        if self._vocabulary.is_surveying:
            if self._scope.unbounded & {*label.indices}:
                raise ModelError(
                    "a sum with no bounds needs the levels; say how many, as in levels = 4"
                )
            if not label.indices:
                self._check_index(label, "")
            return found.labels.setdefault(text, len(found.labels))
        if self._wraps(label) and not part.is_boson:
            text = self._vocabulary.space.wrapped(text, part.labels)
        if _is_beyond_the_size(part, label):
            self._vocabulary.doubt(
                f"{part.name} has only the levels 0 to {len(part.labels) - 1}, so a ket-bra of a "
                "higher one has no entry; if it should, give a larger size"
            )
            return int(text)
        if part.find(text) is None:
            self._check_index(label, f"there is no level {text}")
        return part.level(text)
