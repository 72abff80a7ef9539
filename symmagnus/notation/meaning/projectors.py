"""The projector that a condition on an oscillator's n stands for."""

from collections.abc import Callable, Sequence

import sympy as sp

from symmagnus.errors import ModelError
from symmagnus.limits import MAX_LEVELS
from symmagnus.notation.lexemes import Lexeme, split_at
from symmagnus.notation.meaning.scripts import Scripts
from symmagnus.notation.names.scope import Scope, Value
from symmagnus.notation.names.vocabulary import Vocabulary
from symmagnus.notation.syntax.conditions import is_relation
from symmagnus.notation.syntax.grammar import ParsedSum
from symmagnus.operators.words import Local, OperatorSum

_FORM = "a condition compares the n of one oscillator with levels, as in [n >= 2] or [n != 1, 3]"


class Projectors:
    """`total` evaluates a sum."""

    def __init__(
        self, vocabulary: Vocabulary, scripts: Scripts, total: Callable[[ParsedSum, Scope], Value]
    ) -> None:
        self._found, self._scripts, self._total = vocabulary.found, scripts, total

    def of(self, condition: Lexeme, scope: Scope) -> OperatorSum:
        at = next(k for k, lexeme in enumerate(condition.inner) if is_relation(lexeme))
        relation = condition.inner[at].text
        site = self._site(condition.inner[:at], scope)
        levels = [self._level(x, scope) for x in split_at(condition.inner[at + 1 :], "COMMA")]
        if relation != "!=" and len(levels) > 1:
            raise ModelError(_FORM)
        if relation == "<=":
            kept = range(levels[0] + 1)
            return OperatorSum.on(site, [(Local.ketbra(n, n), sp.S.One) for n in kept])
        holes = range(levels[0]) if relation == ">=" else sorted(set(levels))
        return OperatorSum.on(site, [(Local(True, 0, 0, holes=tuple(holes)), sp.S.One)])

    def _site(self, lexemes: Sequence[Lexeme], scope: Scope) -> int:
        """The oscillator whose number some lexemes name."""
        count = len(self._found.uses)
        value = self._total(scope.text.parsed(tuple(lexemes)), scope) if lexemes else sp.S.Zero
        if isinstance(value, OperatorSum) and len(value.sites) == 1:
            (site,) = value.sites
            if value.terms == {((site, Local(True, 1, 1)),): 1}:
                self._found.operators.update(x.name for x in self._found.uses[count:] if x.name)
                return site
        raise ModelError(_FORM)

    def _level(self, lexemes: Sequence[Lexeme], scope: Scope) -> int:
        if not lexemes:
            raise ModelError(_FORM)
        level = self._scripts.number_in(lexemes, scope)
        if not (level.is_Integer and 0 <= level <= MAX_LEVELS):
            raise ModelError(
                f"a level in a condition is a whole number from 0 to {MAX_LEVELS}, not {level}"
            )
        return int(level)
