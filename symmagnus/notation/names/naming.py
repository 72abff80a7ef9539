"""A word with its scripts as one name, and whether that name is an operator."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.notation.lexemes import Lexeme
from symmagnus.notation.names import superscripts
from symmagnus.notation.names.scope import OutOfRange, Scope, Unbound, Value
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.space.spin_operators import PAULI_NAME, SPIN_LETTERS
from symmagnus.notation.syntax.grammar import Factor
from symmagnus.notation.syntax.labels import Index, Label, in_name, labels_of, spelt
from symmagnus.operators.words import OperatorSum

INDEX_LETTERS = set("ijklmn")


class Name(NamedTuple):
    """A stem with the labels of its scripts: omega and (q, 1) for ω_{q,1}."""

    stem: str
    labels: tuple[Label, ...] = ()

    def __str__(self) -> str:
        return "_".join([self.stem, *(in_name(label.text) for label in self.labels)])

    def plus(self, *labels: Label) -> "Name":
        return Name(self.stem, (*self.labels, *labels))

    def with_label(self, k: int, text: str) -> "Name":
        return Name(
            self.stem, (*self.labels[:k], self.labels[k]._replace(text=text), *self.labels[k + 1 :])
        )

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(index for label in self.labels for index in label.indices)


def _with_spin_apart(
    lexemes: Sequence[Lexeme], indices: dict[str, Index]
) -> tuple[list[Lexeme], dict[str, Index]]:
    """The spin of c_{i+1σ} as a label of its own. σ̄ and −σ are the other spin."""
    parted: list[Lexeme] = []
    for lexeme, after in zip(lexemes, [*lexemes[1:], None], strict=True):
        spin = lexeme.text if lexeme.kind == "ARROW" else indices.get(lexeme.text)
        if lexeme.kind == "SUB" and spelt(lexeme.inner) == "bar" and parted[-1].text in indices:
            continue
        if lexeme.text == "'" and parted and parted[-1].text in indices:
            raise ModelError("give a second spin another letter, as in s and u")
        if spin in ("↑", "↓"):
            is_flipped = bool(after and after.kind == "SUB" and spelt(after.inner) == "bar")
            if parted and parted[-1].text == "-":
                is_flipped, parted = not is_flipped, parted[:-1]
            if is_flipped:
                indices = indices | {f"-{lexeme.text}": "↓" if spin == "↑" else "↑"}
                lexeme = lexeme.made("WORD", f"-{lexeme.text}")
            parted.append(lexeme.made("COMMA", ","))
        parted.append(lexeme)
    return parted, indices


class Naming:
    """`number` evaluates the lexemes of an index, and `abbreviation` gives one's value."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        number: Callable[[Sequence[Lexeme], Scope], sp.Expr],
        abbreviation: Callable[[str, Mapping[str, Index]], Value],
    ) -> None:
        self._vocabulary, self._found = vocabulary, vocabulary.found
        self._number, self._abbreviation = number, abbreviation
        self._space = vocabulary.space
        spins = (part for part in self._space.subsystems if part.is_angular_momentum)
        self._own_letters = {(part.family[0] or part.name).rstrip("0123456789") for part in spins}

    def labels(self, lexemes: Sequence[Lexeme], scope: Scope, *, with_sizes: bool) -> list[Label]:
        has_sum = any(x.kind in ("SIGN", "OVER") for x in lexemes[1:-1])
        sizes = self._vocabulary.sizes if with_sizes or has_sum else {}
        indices = {name: sp.Integer(size) for name, size in sizes.items()} | {**scope.indices}
        if self._space.fermions:
            lexemes, indices = _with_spin_apart(lexemes, indices)
        return labels_of(lexemes, indices, lambda part: self._number(part, scope))

    def name(self, factor: Factor, scope: Scope) -> tuple[Name, list[Lexeme]]:
        """The name, with the marks and the powers that are no part of it."""
        stem, vocabulary = factor.word, self._vocabulary
        # ω_L is no ω_4 for a chain of L = 4, but σ_N is its last spin.
        has_sites = stem in vocabulary.operators.stems or stem in self._found.indexed_stems
        name, rest = Name(stem), list[Lexeme]()
        for script in factor.scripts:
            if script.kind == "SUB":
                name = name.plus(*self.labels(script.inner, scope, with_sizes=has_sites))
        for script in factor.scripts:
            is_open = script.kind == "SUP" and not any(x.kind == "SUP" for x in rest)
            if is_open and (labels := self._as_labels(name, script, factor, scope)):
                name = name.plus(*labels)
            elif script.kind != "SUB":
                rest.append(script)
        if set(name.indices) - vocabulary.sizes.keys():
            self._found.indexed_stems.add(stem)
        return name, rest

    def _as_labels(self, name: Name, script: Lexeme, factor: Factor, scope: Scope) -> list[Label]:
        vocabulary, text = self._vocabulary, str(name)
        is_number = not name.labels and (text in scope.indices or text in vocabulary.sizes)
        if script.text == "**" or (is_number and "hat" not in factor.style):
            return []
        if any(
            x.kind not in ("WORD", "NUMBER", "SIGN", "COMMA", "ARROW", "OPEN", "CLOSE")
            for x in script.inner
        ):
            return []
        if [x.kind for x in script.inner] == ["SIGN", "NUMBER"]:
            return []
        is_bracketed = script.text == "^(" or script.inner[0].text == "("
        labels = self.labels(script.inner, scope, with_sizes=is_bracketed)
        joined, label = name.plus(*labels), "_".join(in_name(x.text) for x in labels)
        is_operator = bool(vocabulary.meanings(text)) and not (
            text == "sigma" and not self.is_operator(joined)
        )
        if self.is_operator(joined) or self.is_vector(joined):
            if not label.isdigit() or joined.indices != name.indices or is_bracketed:
                if re.fullmatch(r"sigma_\d+_\d", str(joined)) and not is_bracketed:
                    raise OutOfRange("write a site above as ^{(1)}, or the axis as x, y or z")
                return labels
            uses = scope.text.superscripts[text]
            is_site = PAULI_NAME.fullmatch(text) or {"0", "1"} & {*uses} or len(label) > 1
            if is_site and (len(label) > 1 or not re.fullmatch(r"sigma_\d+", text)):
                return labels
        if name.stem == "sigma" and len(label) > 1 and self._lacks_only_a_sum(joined, scope):
            return labels
        if is_operator or (text != "sigma" and self.is_operator(name)):
            if label == "0" or (is_bracketed and script.text != "^(" and not self.is_vector(name)):
                raise OutOfRange(f"{text} has no site {label}; declare it in [subsystems]")
            is_named = script.inner[0].kind != "NUMBER" and not any(x.indices for x in labels)
            return (
                labels if is_named and label not in vocabulary.sizes and script.text != "^(" else []
            )
        return labels if superscripts.is_label(text, label, script, scope, vocabulary) else []

    def _lacks_only_a_sum(self, name: Name, scope: Scope) -> bool:
        """Whether a free letter, were it an index, would make an operator of a name."""
        return any(
            self.family(name, k)
            for k, label in enumerate(name.labels)
            if label.text in INDEX_LETTERS or label.text in scope.likely_indices
        )

    def family(self, name: Name, k: int) -> list[str]:
        """The sites that would make an operator of a name, in place of one of its labels."""
        if name.stem not in self._vocabulary.operators.stems and not self._vocabulary.abbreviations:
            return []
        members = ((x, name.with_label(k, x)) for x in self._space.sites)
        return [x for x, member in members if self.template(member) or self.is_defined(str(member))]

    def is_defined(self, name: str) -> bool:
        vocabulary = self._vocabulary
        if name in vocabulary.abbreviations:
            count = len(self._found.uses)
            is_operator = not self.is_template(name) and isinstance(
                self._abbreviation(name, {}), OperatorSum
            )
            del self._found.uses[count:]
            return is_operator
        return bool(vocabulary.meanings(name))

    def is_operator(self, name: Name) -> bool:
        """Whether it is one, or would be for other values of its indices."""
        if self.template(name) or self.is_defined(str(name)):
            return True
        varied = [k for k, label in enumerate(name.labels) if label.indices]
        if any(self.family(name, k) for k in varied):
            return True
        # Then one index is a component, and one is a site.
        return len(varied) > 1 and any(
            self.family(name.with_label(j, "z"), k) for j, k in permutations(varied, 2)
        )

    def is_own_spin(self, name: Name) -> bool:
        return any(
            part.name.replace("_", "") == str(name).replace("_", "")
            for part in self._space.subsystems
        )

    def may_be_spin(self, stem: str) -> bool:
        stem = stem.rstrip("0123456789")
        return self._is_usual_spin(stem) or stem in self._own_letters

    def _is_usual_spin(self, stem: str) -> bool:
        stem = stem.rstrip("0123456789")
        return stem in (*SPIN_LETTERS, "sigma") and stem in self._vocabulary.operators.stems

    def is_vector(self, name: Name) -> bool:
        if self._is_usual_spin(name.stem):
            return self.is_operator(name.plus(Label("z")))
        # Any other letter is a spin only in the whole name of one, such as K_1 or K_{i+1}.
        if not self.may_be_spin(name.stem) or self._vocabulary.is_declared(str(name)):
            return False
        if str(name) in self._vocabulary.abbreviations:
            return False
        spins = [part for part in self._space.subsystems if part.is_angular_momentum]
        if name.indices and len(name.labels) == 1:
            return any(part.family[0] == name.stem for part in spins)
        return any(part.name == str(name) for part in spins)

    def template(self, name: Name) -> tuple[str, str] | None:
        """x_i = a_i + a_i† defines x_1, x_2, …: that abbreviation, and its index."""
        if (
            self._vocabulary.abbreviations
            and name.labels
            and name.labels[-1].text in self._space.sites
        ):
            for index in sorted(INDEX_LETTERS):
                key = str(name.with_label(len(name.labels) - 1, index))
                if key in self._vocabulary.abbreviations and self.is_template(key):
                    return key, index
        return None

    def is_template(self, key: str) -> bool:
        if key[-2:-1] != "_" or key[-1] not in INDEX_LETTERS:
            return False
        try:
            self._abbreviation(key, {})
        except Unbound as error:
            if key.endswith(f"_{error.index}"):
                return True
            raise
        return False
