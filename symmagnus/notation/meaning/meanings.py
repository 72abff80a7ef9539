"""What a name stands for: an index, a size, an abbreviation, an operator or a parameter."""

import re
from collections.abc import Callable, Mapping

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.notation.meaning.sums import as_operator, multiplied
from symmagnus.notation.names.lookalikes import check_spelling, which_of
from symmagnus.notation.names.naming import INDEX_LETTERS, Name, Naming
from symmagnus.notation.names.operator_names import Meaning, level_pairs
from symmagnus.notation.names.orbital_spins import orbital_spin
from symmagnus.notation.names.scope import EITHER_I, OutOfRange, Scope, Unbound, Value, as_number
from symmagnus.notation.names.vocabulary import Use, Vocabulary
from symmagnus.notation.scalars import CONSTANTS
from symmagnus.notation.space.spin_operators import pauli
from symmagnus.notation.syntax.grammar import Factor
from symmagnus.notation.syntax.labels import Index, Label, as_index
from symmagnus.operators.words import Local, OperatorSum


class Meanings:
    """Decides what each name stands for, from the model's vocabulary and the indices in scope."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        naming: Naming,
        abbreviation: Callable[[str, Mapping[str, Index]], Value],
    ) -> None:
        self._vocabulary, self._found, self._space = vocabulary, vocabulary.found, vocabulary.space
        self._naming, self._abbreviation = naming, abbreviation

    def value(self, name: Name, factor: Factor, scope: Scope, *, is_envelope: bool) -> Value:
        """What a name stands for: an index, a size, an operator, an abbreviation or a parameter."""
        name = self._wrapped(name, scope)
        vocabulary, text, style = self._vocabulary, str(name), factor.style
        if not name.labels and "hat" not in style and not (text == "i" and "text" in style):
            if text in scope.indices:
                return EITHER_I if text == "i" else as_number(text, scope.indices[text])
            if text in vocabulary.sizes:
                return sp.Integer(vocabulary.sizes[text])
        if (operator := self.operator(name, factor, scope)) is not None:
            return operator
        if text in vocabulary.abbreviations:
            return self._abbreviation(text, {})
        self._check_range(name, factor, scope)
        if text == "pm" and "command" in style:
            raise ModelError(r"\pm stands for two Hamiltonians; choose the sign, and write + or -")
        self._check_kronecker(name)
        if not (vocabulary.is_declared(text) or text in vocabulary.symbols):
            if not is_envelope and (number := self._constant(text, factor, scope)) is not None:
                return number
            check_spelling(text, vocabulary)
        self._found.places.setdefault(text, (scope.text.source, factor.span))
        if "hat" in style and factor not in scope.components:
            self._found.hatted.add(text)
        if (
            len(pair := name.indices) == 2
            and pair[0] != pair[1]
            and {*pair} <= scope.indices.keys()
        ):
            swapped = {pair[0]: scope.indices[pair[1]], pair[1]: scope.indices[pair[0]]}
            mirror, _ = self._naming.name(
                factor, scope._replace(indices={**scope.indices, **swapped})
            )
            self._found.transposes[text] = str(mirror)
        return vocabulary.symbol(text, is_envelope=is_envelope)

    def _check_kronecker(self, name: Name) -> None:
        is_pair = len(name.labels) == 2 or len(name.indices) == 2
        is_numbered = is_pair and name.indices and re.fullmatch(r"delta_[\d_]+", str(name))
        if is_numbered and not self._vocabulary.is_parameter(str(name)):
            self._vocabulary.doubt(
                "a delta with two indices is read as a parameter; if it is Kronecker's, write "
                "its terms outside the sum"
            )

    def _wrapped(self, name: Name, scope: Scope) -> Name:
        """With periodic = true, site N + 1 is site 1."""
        for k, label in enumerate(name.labels):
            may_wrap = label.is_shifted or (
                label.indices and not scope.unbounded & {*label.indices}
            )
            if self._vocabulary.is_periodic and may_wrap and re.fullmatch(r"-?\d+", label.text):
                if self._vocabulary.meanings(str(name)):  # it is on the ring already
                    continue
                family = self._naming.family(name, k)
                if family or label.is_shifted:
                    name = name.with_label(k, self._space.wrapped(label.text, family))
        return name

    def _constant(self, text: str, factor: Factor, scope: Scope) -> sp.Expr | None:
        for part in self._space.subsystems:
            if part.name == text and part.is_spin_like:
                if scope.text.has_casimir(factor.word):
                    return sp.Rational(len(part.labels) - 1, 2)
                if text in CONSTANTS:
                    self._vocabulary.doubt(
                        f"{text} is read as the imaginary unit, not the subsystem; write i or "
                        f"{text}_z"
                    )
        if text == "I" and any(x.kind == "SUP" for x in factor.scripts):
            raise ModelError(
                "I is the imaginary unit, so I^2 is -1; if it is a parameter, list it in real = "
                '["I"]'
            )
        if text == "pi" and any(x.kind == "MARK" and x.text != "'" for x in factor.scripts):
            self._found.conjugated.add(text)
        return CONSTANTS.get(text)

    def operator(self, name: Name, factor: Factor, scope: Scope) -> OperatorSum | None:
        """The operator that a name stands for, built in or abbreviated; None if there is none."""
        vocabulary, text = self._vocabulary, str(name)
        if name.stem == "I" and (
            "double" in factor.style or (text == "I" and "hat" in factor.style)
        ):
            return as_operator(sp.S.One)
        defined = (
            self._naming.template(name) if text not in vocabulary.abbreviations else (text, "")
        )
        if defined:
            site = name.labels[-1].text if defined[1] else ""
            value = self._abbreviation(defined[0], {defined[1]: as_index(site)} if site else {})
            if not isinstance(value, OperatorSum):
                return None
            self._found.uses.append(Use("", frozenset(), name.indices))
            return value
        if meaning := self._meaning(text, scope):
            vocabulary.check_spin_letter(text, meaning)
            is_marked = any(x.text == "†" for x in factor.scripts)
            if (
                name.indices
                or is_marked
                or "hat" in factor.style
                or factor in scope.components
                or scope.slot
            ):
                self._found.operators.add(text)
            as_parameter = text if meaning.may_be_parameter else ""
            use = Use(as_parameter, frozenset({meaning.site}), name.indices)
            self._found.uses.append(use)
            self._check_convention(text, meaning, factor)
            self._found.spellings[meaning.site].add(text)
            return meaning.operator()
        if vocabulary.is_parameter(text) or text in vocabulary.symbols:
            return None
        if factor in scope.components and (spin := self._orbital_spin(name)):
            return spin
        stem = re.sub(r"(_?dag|_dagger)$", "", text)
        if stem != text and self._naming.is_defined(stem):
            lowering = self.operator(Name(stem), factor, scope)
            return lowering and lowering.adjoint()
        return self._pauli_string(text)

    def _orbital_spin(self, name: Name) -> OperatorSum | None:
        """A component of s_{k,q} in a dot product, where any other name would be a field."""
        vector = Name(name.stem, name.labels[:-1])
        components = [str(vector.plus(Label(axis))) for axis in "xyz"]
        spin = orbital_spin(name, self._space)
        if spin is None or any(map(self._vocabulary.is_parameter, components)):
            return None
        self._vocabulary.doubt(
            "s with two electron sites below is read as the spin between them; if it is a field, "
            "list its three components under real"
        )
        self._found.uses.append(Use("", frozenset(spin.sites), name.indices))
        return spin

    def _check_convention(self, text: str, meaning: Meaning, factor: Factor) -> None:
        labels = self._space.subsystems[meaning.site].labels
        if text == "n" and set(labels) == {"g", "e"} and "hat" not in factor.style:
            self._vocabulary.doubt(
                'n is read as |e><e|; if it is a number of photons, list it in real = ["n"]'
            )
        if labels == ("g", "r") and re.match("Y|Z|s(?!igma.*(x|[gr][gr]))(?!x)", text):
            self._vocabulary.doubt(
                'with levels = ["g", "r"], the first has sigma_z = +1 and sigma_plus leads to '
                'it; for the other convention, list ["r", "g"]'
            )

    def _meaning(self, text: str, scope: Scope) -> Meaning | None:
        vocabulary = self._vocabulary
        meanings = vocabulary.meanings(text)
        if (
            vocabulary.is_surveying
            and re.fullmatch(r"sigma_(\d_?\d|[gefrs]_?[gefrs])", text)
            and not (vocabulary.is_parameter(text) or text in vocabulary.demoted)
        ):
            ((ket, bra),) = level_pairs(text.split("_")[1:])
            labels = self._found.labels
            row, column = (labels.setdefault(x, len(labels)) for x in (ket, bra))
            local = Local.ketbra(row, column)
            return Meaning(0, lambda: [(local, sp.S.One)], True)
        if len(meanings) > 1 and scope.slot:
            site = self._space.in_slot([x.site for x in meanings], *scope.slot)
            meanings = [x for x in meanings if x.site == site] or meanings
        if len(meanings) < 2:
            if meanings and vocabulary.is_surveying and not text.startswith(("n", "N")):
                self._found.has_pauli.add(text)
            return next(iter(meanings), None)
        # The J_z of a spin chain is a coupling. Any of these that is not is refused at the end.
        if text.startswith("J") or meanings[0].may_be_parameter:
            return None
        raise ModelError(which_of(text, self._vocabulary))

    def _pauli_string(self, text: str) -> OperatorSum | None:
        parts = self._space.subsystems
        qubits = [
            site for site, part in enumerate(parts) if len(part.labels) == 2 and part.is_spin_like
        ]
        if not re.fullmatch("[IXYZ]{2,}", text) or len(qubits) < 2:
            return None
        if len(text) != len(qubits):
            raise ModelError(
                f"{text} needs one letter for each of the {len(qubits)} qubits, or sites as in "
                "X_1 X_2"
            )
        self._found.uses.append(Use("", frozenset(qubits)))
        for site, letter in zip(qubits, text, strict=True):
            self._found.spellings[site].add(letter)
        letters = (
            OperatorSum.on(site, pauli(parts[site], letter.lower()))
            for site, letter in zip(qubits, text, strict=True)
            if letter != "I"
        )
        return as_operator(multiplied(list(letters)))

    def _check_range(self, name: Name, factor: Factor, scope: Scope) -> None:
        """Refuse what would be an operator, if its site existed or a sum ran over it."""
        if self._vocabulary.is_parameter(str(name)):
            return
        is_sure = "hat" in factor.style or any(x.text == "†" for x in factor.scripts)
        is_sure |= name.stem in ("X", "Y", "Z") or (
            name.stem in ("sigma", "S", "I") and len(name.labels) > 1
        )
        for k, label in enumerate(name.labels):
            letter = re.fullmatch(r"([a-z])([-+]\d+)?", label.text)
            if letter and not label.indices:
                is_likely = letter[1] in scope.likely_indices or (
                    is_sure and letter[1] in INDEX_LETTERS
                )
                varied = Name(
                    name.stem, (*name.labels[:k], Label("", (letter[1],)), *name.labels[k + 1 :])
                )
                if is_likely and self._naming.is_operator(varied):
                    raise Unbound(letter[1])
        is_spin = factor in scope.components and self._naming.is_vector(
            Name(name.stem, name.labels[:-1])
        )
        if name.indices and (is_spin or self._naming.is_operator(name)):
            raise OutOfRange(
                f"{name} is outside the subsystems; change the bounds of the sum, or say "
                "periodic = true"
            )
