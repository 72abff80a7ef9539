"""The table of [subsystems], and the sizes that are given to its oscillators later."""

import re
from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from symmagnus.errors import ModelError, suggestion
from symmagnus.limits import MAX_LEVELS, MAX_SUBSYSTEMS
from symmagnus.notation.meaning.reader import Reader
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.space import Space
from symmagnus.notation.space.kinds import declared_subsystems
from symmagnus.notation.syntax.text import plain_name


def declared_space(table: Mapping[Any, Any], sizes: Mapping[str, int]) -> Space:
    declared = [(x, kind) for key, kind in table.items() for x in _names(str(key), sizes)]
    parts = [part for name, kind in declared for part in declared_subsystems(name, kind)]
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
