"""The kinds of subsystem that a model can declare."""

import re
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from numbers import Integral
from typing import Any

from symmagnus.algebra.exact import as_text
from symmagnus.errors import ModelError, suggestion
from symmagnus.limits import MAX_LEVELS, MAX_SUBSYSTEMS, check_levels
from symmagnus.notation.meaning.reader import Reader
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.space import Multilevel, Space, Subsystem, numbered
from symmagnus.notation.syntax.text import plain_name


def level_labels(levels: Any) -> tuple[str, ...]:
    """The labels that a count or a list of names stands for."""
    if type(levels) is int:
        return numbered(levels)
    if not isinstance(levels, list) or not all(type(name) in (str, int) for name in levels):
        raise ModelError(f'levels is a count or a list of names such as ["g", "e"], not {levels!r}')
    check_levels(len(levels))
    return tuple(map(str, levels))


def declared_space(table: Mapping[Any, Any], sizes: Mapping[str, int]) -> Space:
    declared = [(x, kind) for key, kind in table.items() for x in _names(str(key), sizes)]
    parts = [part for name, kind in declared for part in _subsystems(name, kind)]
    if len(parts) > MAX_SUBSYSTEMS:
        raise ModelError(f"a model has at most {MAX_SUBSYSTEMS} subsystems, not {len(parts)}")
    for name, count in Counter(part.name for part in parts).items():
        if count > 1:
            raise ModelError(f"two subsystems are named {name}")
    return Space(tuple(parts))


def sizes_by_site(space: Space, given: Any) -> dict[int, int]:
    """The size of each untruncated oscillator: given as one for all, or for each by name."""
    names = {space.subsystems[site].name: site for site in space.untruncated}
    if given is None:
        return {}
    if not names:
        raise ModelError("sizes is for untruncated oscillators, and this model has none")
    table = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
    table = {plain_name(str(getattr(key, "name", key))): size for key, size in table.items()}
    for name, size in table.items():
        if name not in names:
            raise ModelError(
                f"sizes: {name} is no untruncated oscillator; {suggestion(name, names)}"
            )
        if isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1:
            raise ModelError(f"sizes: {name} needs a whole number of levels, not {size!r:.60}")
    if missing := [name for name in names if name not in table]:
        raise ModelError(f"sizes: {missing[0]} needs a size too")
    return {site: int(table[name]) for name, site in names.items()}


def _names(key: str, sizes: Mapping[str, int]) -> list[str]:
    """A key such as "a_1..N" declares a_1, a_2, … alike."""
    if ".." not in key:
        return [plain_name(key)]
    family = re.fullmatch(r"(\D*)(\d{1,6})\s*\.\.+\s*(?:\1)?(.+)", key)
    reader = Reader(Vocabulary(Space.of_levels(["0"]), sizes=sizes))
    last = family and reader.scalar(family[3], f"subsystems.{key}")
    if not (
        family and last is not None and last.is_Integer and 0 <= last - int(family[2]) < MAX_LEVELS
    ):
        raise ModelError(
            f'subsystems.{key}: a family is written as "1..3" or "a_0..N-1", with N under [sizes]'
        )
    return [plain_name(f"{family[1]}{k}") for k in range(int(family[2]), last + 1)]


def _subsystems(name: str, declaration: Any) -> list[Subsystem]:
    if isinstance(declaration, str) and declaration.lower() == "electron":
        return [_subsystem(f"{name}_{spin}", "fermion") for spin in ("up", "down")]
    return [_subsystem(name, declaration)]


def _subsystem(name: str, declaration: Any) -> Subsystem:
    match declaration.lower() if isinstance(declaration, str) else declaration:
        case "qubit":
            return Subsystem(name, "qubit", numbered(2))
        case "fermion":
            return Subsystem(name, "fermion", numbered(2))
        case "oscillator":
            return Subsystem(name, "oscillator", ())
        case {"oscillator": Integral() as size, **others} if not others:
            return Subsystem(name, "oscillator", numbered(int(size)))
        case {"levels": levels, **others} if not others:
            return Multilevel(name, level_labels(levels))
        case {"spin": spin, **others} if not others:
            if not re.fullmatch(r"[1-9]\d{0,5}(/2|\.0)?|\d{1,6}\.5", as_text(spin)):
                raise ModelError(f'{name} needs a spin such as 1 or "3/2", not {spin!r}')
            j = Fraction(as_text(spin))
            return Subsystem(name, "spin", tuple(str(j - int(k)) for k in numbered(int(2 * j) + 1)))
    raise ModelError(
        f'subsystems.{name} must be "qubit", "oscillator", "fermion", "electron", '
        f'{{ oscillator = 4 }}, {{ spin = 1 }} or {{ levels = ["g", "e"] }}, not '
        f"{declaration!r:.60}"
    )
