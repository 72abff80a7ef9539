"""The label of a level as LaTeX maths.

A label that `levels` declares keeps the user's spelling. One that was met in a ket has the
notation's flat spelling, in which \\sigma^+ is sigma_plus and 5P_{3/2} is 5P_3_2. Its scripts are
put back here, where physicists most often have them.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from symmagnus.algebra.names import GREEK
from symmagnus.emit.typesetting.maths import as_maths, verbatim
from symmagnus.notation.space import Multilevel

_COMMAND_WORD = "|".join([*GREEK, "ell", "hbar", "infty", "parallel", "perp", "pm"])
_ACCENTS = {"tilde": "tilde", "bar": "bar", "dot": "dot", "ddot": "ddot", "cal": "mathcal"}
_SIGNS = {"plus": "+", "minus": "-"}
_SPINS = {"up": "↑", "down": "↓", "updown": "↑↓", "downup": "↓↑"}
_LONGEST_FORMULA = 400
_TERM_LETTER = "[SPDFGH]"
_OPERATOR = re.compile(r"^[-+*=]|[-+*=]$|arrow|\\(?:pm|mp|perp|parallel|times|bullet|oplus|otimes)")


@lru_cache(maxsize=1 << 14)
def level_label(label: str) -> str:
    """Give a level's label as maths that is valid in pdflatex and in MathJax 3.

    It stands in a ket as it is, with no braces around it, and the notation reads that ket back as
    the same level. Only a label that no ket can spell, such as S<1>, is not read back.

    A letter beyond ASCII that is not Greek stands as it is, within \\text. For one that pdflatex
    does not know, such as a Chinese one, a document needs `typesetting.text.declarations`.
    """
    maths = _spelling(label)
    # Braces keep TeX from spacing a sign or an arrow as an operator. A leading script, as in ¹S₀,
    # is read only outside them.
    if _OPERATOR.search(maths) and not maths.startswith("{}"):
        return f"{{{maths}}}"
    return maths


def _spelling(label: str) -> str:
    """The likeliest maths that names the same level."""
    if re.fullmatch(r"[-+/,0-9]+|[A-Za-z]", label):
        return label
    if len(label) > _LONGEST_FORMULA:
        return verbatim(label)
    spellings = [x for x in map(as_maths, _sources(label)) if x]
    spellings.append(verbatim(label))
    level = Multilevel("", (label,))
    for spelling in spellings:
        if level.find(spelling) is not None:
            return spelling
    return spellings[0]


def _sources(label: str) -> Iterator[str]:
    """The maths that a label may stand for, the likeliest first."""
    if enclosed := re.fullmatch(r"\$([^$]+)\$", label):
        yield enclosed[1]
    elif "\\" in label:
        yield label
    else:
        if not re.search("[{}^']", label):
            yield _with_words_set("".join(map(_unflattened, re.split("([, ])", label))))
        yield _with_words_set(re.sub(r"([_^])([-+]?[0-9]+|[A-Za-z]+)", r"\1{\2}", label))


def _with_words_set(source: str) -> str:
    """With alpha as \\alpha, other words upright, and spaces kept."""

    def word(match: re.Match[str]) -> str:
        letters = match[0]
        is_product_state = re.fullmatch("[efgr]+", letters)  # as in |gg>
        if letters.startswith("\\") or len(letters) == 1 or is_product_state:
            return letters
        names = re.findall(_COMMAND_WORD, letters)
        if "".join(names) == letters:
            return "".join(f"\\{name} " for name in names)
        return rf"\mathrm{{{letters}}}"

    return re.sub(r"\\?[A-Za-z]+", word, source.strip().replace(" ", r"\;"))


def _unflattened(label: str) -> str:
    """A flat label with its scripts put back: 5_2P_3_2 is 5^{2}P_{3/2}."""
    if term := re.fullmatch(rf"([0-9]*)_([0-9])({_TERM_LETTER}(?:_.*)?)", label):
        return f"{term[1]}^{{{term[2]}}}{_unflattened(term[3])}"
    # In e_1g_2, a second letter starts where the first one's number ends.
    if product := re.fullmatch(r"(.*?_[0-9]+)([A-Za-z]+_.*|/_.*)", label):
        return _unflattened(product[1]) + _unflattened(product[2])
    base, *below = label.split("_")
    if "" in below:
        return label
    if below and below[0] in _ACCENTS and base.isalpha():
        stem = f"\\{_ACCENTS[below.pop(0)]}{{{base}}}"
    else:
        stem = re.sub(r"(?<=\w)([*†])$", r"^{\1}", base)
    above = ""
    while below and below[-1] == "prime":
        below.pop()
        above += "'"
    # A sign stands above in σ⁺ and 2⁺, but below in T₊.
    is_lone_latin_letter = re.fullmatch("[A-Za-z]", base) and len(below) == 1
    if below and below[-1] in _SIGNS and not is_lone_latin_letter:
        above = f"^{{{_SIGNS[below.pop()]}}}{above}"
    if not below:
        return stem + above
    return f"{stem}_{{{_subscript(base, below)}}}{above}"


def _subscript(base: str, parts: list[str]) -> str:
    """The parts of a subscript, with a half as a fraction where it is an angular momentum."""
    signed = [re.sub(r"plus|minus", _sign_before_number, _SPINS.get(x, x)) for x in parts]
    text = ",".join(signed)
    is_half = re.fullmatch(r"(?:\w=)?[-+]?[0-9]*[13579],2", text)
    is_momentum = re.search(rf"(?:{_TERM_LETTER}|[0-9][spdf]|^[mJ])$", base)
    if is_half and (is_momentum or re.search("[-+=]", text)):
        return text.replace(",", "/")
    return text


def _sign_before_number(match: re.Match[str]) -> str:
    """Plus as +, unless it is a part of a word such as surplus."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    is_in_word = re.search("[A-Za-z]{2}$", before) or re.match("[A-Za-z]{2}", after)
    return match[0] if is_in_word else _SIGNS[match[0]]
