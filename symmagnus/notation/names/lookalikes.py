"""Parameters that were more likely meant as something else."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from symmagnus.algebra.names import GREEK, name_of, nodes_in, variables_in
from symmagnus.errors import ModelError
from symmagnus.notation.lexemes import located
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.scalars import ELEMENTARY
from symmagnus.notation.space.spin_operators import PAULI_NAME
from symmagnus.operators.words import Word

_SIGMA = r"sigma_?(?:\d+|[pm]|[a-z]_?[a-z]|up\w+|down\w+)(?:_\w+)?"
_SPIN = r"(?:[ISL]|tau)_?\d*_?(?:[xyz]|plus|minus)(?:_?\d+)?"
_UNDEFINED = r"(?:sigma|S|J)_(?:phi|theta|perp|parallel|n)(?:_\w+)?|s_[xyz]|P_[ger]"
_TOTAL_SPIN = r"[JS]_?(?:[xyz]|plus|minus)"
# With a hat, these letters are as often an amplitude as an operator.
_AMPLITUDES = {*GREEK, "g"} - set("phi Phi theta sigma Sigma pi Pi rho psi Psi tau".split())
LIKELY_OPERATORS = {"sigma", "phi", *"abcnNxpXYZSI"}
_POSITIONS, _MOMENTA = ("x", "q", "X", "z", "phi", "Phi", "theta"), ("p", "P", "Q", "pi")


def _escape(name: str) -> str:
    return f'if it is a parameter, list it in real = ["{name}"]'


def how_to_define(name: str, vocabulary: Vocabulary) -> str:
    """What to write so that a name becomes the operator that it looks like."""
    parts, (stem, _, label) = vocabulary.space.subsystems, name.partition("_")
    modes = [x for x in parts if x.is_boson]
    qubits = [x.name for x in parts if x.is_qubit]
    if stem in (*_POSITIONS, *_MOMENTA) and modes:
        a = next((x.name for x in modes if x.family[1] == label), modes[0].name)
        meaning = f"({a} + {a}†)" if stem in _POSITIONS else f"i ({a}† - {a})"
        advice = f'define it under [abbreviations], as in {name} = "{name}_zpf {meaning}"'
        if stem in ("phi", "Phi", "theta"):
            advice += f', and a charge as n = "n_zpf i ({a}† - {a})"'
        return advice
    if stem in (*_POSITIONS, *_MOMENTA) and stem not in "XZ":
        meaning = "(a + a†)" if stem in _POSITIONS else "i (a† - a)"
        return (
            "declare a = { oscillator = 4 } in [subsystems], and define it under [abbreviations], "
            f'as in {name} = "{name}_zpf {meaning}"'
        )
    if stem in ("n", "N") and qubits:
        key, site = (
            (f"{stem}_i", "i")
            if label in qubits and label.isdigit()
            else (name, label or qubits[0])
        )
        return (
            f"say which level of a qubit it counts, under [abbreviations], as in {key} = "
            f'"|1><1|_{site}"'
        )
    if stem in ("a", "b", "n", "N"):
        owner = name if stem in "ab" else "_".join(filter(None, ["a", label]))
        return f"declare it in [subsystems], as in {owner} = {{ oscillator = 4 }}"
    if stem in ("c", "d", "f") and (spinless := re.sub("_?(up|down)$", "", name)) != name:
        return f'declare its site in [subsystems], as in {spinless} = "electron"'
    if stem in ("c", "d", "f"):
        return (
            f'declare it in [subsystems], as in {name} = "fermion", or as an "oscillator" if it '
            "is a boson"
        )
    site = "".join(re.findall(r"\d+", name)[:1])
    if re.match("[SIJLF]", stem):
        spin = f"{stem[0]}_{site}" if site else stem[0]
        return f"declare it in [subsystems], as in {spin} = {{ spin = 0.5 }}"
    if re.match("[XYZ]|sigma|s[xyz]", stem) and qubits and label[:1] in "ijklmn" and label:
        return rf"write \sum_{label[0]} before the term"
    if re.match("[XYZ]|sigma|s[xyz]", stem):
        return f'declare its qubit in [subsystems], as in {site or "q"} = "qubit"'
    return "declare its subsystem in [subsystems], or define it under [abbreviations]"


def which_of(name: str, vocabulary: Vocabulary) -> str:
    parts = [vocabulary.space.subsystems[x.site] for x in vocabulary.operators.meanings(name)]
    choices = [
        f"{name}_{part.family[1] if part.family[0] == name[0] else part.name}" for part in parts
    ]
    listed = " or ".join(choices[:4])
    if len(parts) > 4:
        listed += " ..."
    return f"{name} could be {listed}; write which, or, {_escape(name)}"


def check_spelling(name: str, vocabulary: Vocabulary) -> None:
    """Refuse a new parameter whose name is a slip."""
    escape = _escape(name)
    if PAULI_NAME.fullmatch(name):
        raise ModelError(
            f"{name} is not an operator of this model: {how_to_define(name, vocabulary)}; {escape}"
        )
    stem = re.sub(r"_.*|\d+$", "", name)
    if re.fullmatch("i[A-Za-z]", stem) or (
        name[0] == "i" and (stem[1:] in GREEK or name[1:] in vocabulary.symbols)
    ):
        raise ModelError(f"write i {name[1:]} with a space for a product; or, {escape}")
    if name == "ei" or (stem.lower() in ELEMENTARY and "_" not in name):
        raise ModelError(
            f"{name} looks like a function that lost its ^ or its brackets; write it as in "
            f"e^(i phi), sqrt(x) or sin(x)^2; or, {escape}"
        )
    if name in (subsystem.name for subsystem in vocabulary.space.subsystems):
        raise ModelError(
            f"{name} is a subsystem; write its operators out, as in {name}_z or sigma_z_{name}, or "
            f"as a dot product; or, {escape}"
        )


def check_parameters(terms: Mapping[Word, sp.Expr], vocabulary: Vocabulary) -> None:
    """A name that the file declares or gives a value is a parameter, whatever it looks like."""
    found = vocabulary.found
    names = {name for name in found.places if not vocabulary.is_parameter(name)}
    words: dict[str, list[Word]] = defaultdict(list)
    for word, coefficient in terms.items():
        for symbol in _factors(coefficient):
            words[symbol.name].append(word)
    present = {name_of(x) for x in variables_in(terms.values())}
    for name in sorted(names & present):
        with located(*found.places[name]):
            if doubt := _doubt(name, words[name], vocabulary):
                vocabulary.doubt(f"{doubt}; {_escape(name)}")


def _factors(expr: sp.Expr) -> set[sp.Expr]:
    """The symbols that only ever multiply, as an operator would."""
    nodes = nodes_in([expr])
    outer = (
        x
        for x in nodes
        if isinstance(x, sp.Function) or (x.is_Pow and not (x.exp.is_Integer and x.exp > 0))
    )
    return {x for x in nodes - nodes_in(outer) if x.is_Symbol}


def _doubt(name: str, words: Collection[Word], vocabulary: Vocabulary) -> str:
    """`words` are the operators that the name multiplies."""
    parts, stem = vocabulary.space.subsystems, name.partition("_")[0]
    define, is_hatted = how_to_define(name, vocabulary), name in vocabulary.found.hatted
    rivals = [x.site for x in vocabulary.operators.meanings(name)] if parts[0].name else []
    is_free = any(dict(word).keys().isdisjoint(rivals) for word in words)
    if (
        len(rivals) > 1
        and not re.fullmatch(_TOTAL_SPIN, name)
        and (is_hatted or (is_free and name != "N"))
    ):
        raise ModelError(which_of(name, vocabulary))
    if is_hatted and stem not in _AMPLITUDES:
        raise ModelError(f"{name} has a hat but is not an operator; {define}; {_escape(name)}")
    if words and re.fullmatch(_SIGMA, name):
        raise ModelError(
            f"{name} looks like an operator, but fits no one subsystem here; write its ket-bra, as "
            f"in |e><g|, with its site; {_escape(name)}"
        )
    spins = [site for site, part in enumerate(parts) if part.name and part.is_spin_like]
    is_coupling = name[0] == "J" and all(len(dict(x).keys() & spins) > 1 for x in words)
    if spins and words and re.fullmatch(_TOTAL_SPIN, name) and not is_coupling:
        if len({len(parts[site].labels) for site in spins}) > 1:  # unlike spins have no total
            raise ModelError(which_of(name, vocabulary))
        axis = name[1:].lstrip("_")
        total = " + ".join(f"S_{axis}_{parts[site].name}" for site in spins[:4])
        if len(spins) > 4:
            total += " + ..."
        raise ModelError(
            f"{name} could be a total spin or a parameter; define it under [abbreviations], as in "
            f'{name} = "{total}"; or, {_escape(name)}'
        )
    if name.endswith("_dot") and isinstance(vocabulary.symbols.get(name[:-4]), AppliedUndef):
        raise ModelError(f"write the time after a derivative, as in {name}(t); {_escape(name)}")
    two_levels = [site for site, part in enumerate(parts) if part.is_spin_like]
    is_alone = any(dict(word).keys().isdisjoint(two_levels) for word in words)
    if two_levels and is_alone and re.fullmatch(_UNDEFINED, name):
        return (
            f"{name} is read as a parameter; if it is an operator, define it under [abbreviations]"
        )
    has_numbered_sites = any(map(str.isdigit, vocabulary.space.sites))
    modes = {part.name for part in parts if part.is_boson}
    is_usual = (
        re.fullmatch(_SPIN, name)
        or (modes and name in ("N", "x", "p"))
        or (has_numbered_sites and re.fullmatch(r"[XYZn]_?[1-9]\d*", name))
    )
    if is_hatted or (words and is_usual) or (is_free and rivals and name in ("X", "Y", "Z")):
        advice = rf"write \hat {name}" if len(rivals) == 1 and not is_hatted else define
        return f"{name} is read as a parameter; if it is an operator, {advice}"
    is_off_diagonal = any(x.left != x.right for word in words for _, x in word)
    if name[1:] in modes and name[0] != "w" and is_off_diagonal:
        return f"{name} is read as one parameter; if it is a product, write {name[0]} {name[1:]}"
    if name.removesuffix("_prime") in vocabulary.abbreviations:
        return f"{name} is read as a new parameter, not as a conjugate or a derivative"
    return ""
