"""A strong tone on the diagonal, and phase modulation, as sidebands.

The tone is taken out of H₀ by a kick of order 0, K₀ = ∫ tone dt. That leaves phases on the
couplings, and e^{iz sin θ} = Σ J_k(z) e^{ikθ} is exact in z.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import sympy as sp

from symmagnus.algebra.phases import grows
from symmagnus.errors import ModelError
from symmagnus.model.statement import Modulation, StatedOperator, Statement
from symmagnus.operators.words import Local, Matrix, OperatorSum, Word

_NUMBER = Local(True, 1, 1)


def _rate(function: sp.Expr, time: sp.Symbol) -> sp.Expr | None:
    """The frequency of a tone."""
    if not (isinstance(function, sp.cos | sp.sin | sp.exp) and function.has(time)):
        return None
    rate = function.args[0].diff(time) / (sp.I if isinstance(function, sp.exp) else 1)
    return None if rate.has(time, sp.I) else rate


def _tones_in(expr: sp.Expr, time: sp.Symbol) -> list[sp.Expr]:
    return [x for x in expr.atoms(sp.cos, sp.sin, sp.exp) if _rate(x, time) is not None]


def _as_tone(term: sp.Expr, time: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """A term A cos θ or A sin θ, as A and that function."""
    tones = _tones_in(term, time)
    if len(tones) == 1 and not isinstance(tones[0], sp.exp) and tones[0] in sp.Mul.make_args(term):
        return term / tones[0], tones[0]
    return None


def _modulated(expr: sp.Expr, time: sp.Symbol) -> list[sp.Expr]:
    """The phases that have a tone inside."""
    calls = (x for x in expr.atoms(sp.cos, sp.sin, sp.exp) if x.func != sp.exp or x.has(sp.I))
    return [x for x in calls if _tones_in(x.args[0], time)]


def is_modulated(statement: Statement) -> bool:
    time = statement.time
    if time is None or statement.modulation:
        return False
    return any(_tones_in(x, time) for x in statement.H0_scalars) or any(
        _modulated(x, time) for x in statement.H_scalars
    )


class _Sidebands:
    def __init__(self, time: sp.Symbol, count: int) -> None:
        self._time, self._count = time, count
        self.depths: dict[tuple[sp.Expr, sp.Expr], None] = {}
        self.expanded = cache(self._expanded)

    def _expanded(self, expr: sp.Expr) -> sp.Expr:
        if not (calls := _modulated(expr, self._time)):
            return expr
        waves = {x: x.rewrite(sp.exp, deep=False) for x in calls}
        held = {x: sp.Dummy() for x in expr.atoms(sp.Function) - waves.keys() if not x.has(*calls)}
        terms = sp.Add.make_args(sp.expand_mul(expr.xreplace(held | waves)))
        return sp.Add(*map(self._of_product, terms)).xreplace({x: y for y, x in held.items()})

    def _of_product(self, term: sp.Expr) -> sp.Expr:
        time, factors, exponent = self._time, [], sp.S.Zero
        for factor in sp.Mul.make_args(term):
            is_phase = isinstance(factor, sp.exp) and _modulated(factor, time)
            exponent += factor.args[0] if is_phase else 0
            factors += [] if is_phase else [factor]
        depths: dict[sp.Expr, sp.Expr] = defaultdict(int)
        for part in sp.Add.make_args(sp.expand_mul(exponent)):
            if (found := _as_tone(part / sp.I, time)) and not (
                found[0].has(sp.I) or grows(found[0], time)
            ):
                depths[found[1]] += found[0]
            else:
                factors.append(sp.exp(part))
        for tone, depth in depths.items():
            z, unit = sp.factor(depth), sp.I if isinstance(tone, sp.cos) else sp.S.One
            self.depths[-z if z.could_extract_minus_sign() else z, _rate(tone, time)] = None
            orders = range(-self._count, self._count + 1)
            factors.append(
                sp.Add(
                    *(unit**k * sp.besselj(k, z) * sp.exp(sp.I * k * tone.args[0]) for k in orders)
                )
            )
        return sp.Mul(*factors)


def _primitive(energy: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """∫ dt of its tones, with their envelopes held still."""
    parts = []
    for term in (x for x in sp.Add.make_args(sp.expand_mul(energy)) if _tones_in(x, time)):
        if (found := _as_tone(term, time)) is None:
            raise ModelError(f"H0: write each tone as A cos(w t + phi) or with sin, not {term}")
        size, tone = found
        other = sp.sin(*tone.args) if isinstance(tone, sp.cos) else -sp.cos(*tone.args)
        parts.append(size * other / _rate(tone, time))
    return sp.Add(*parts)


def _without_tones(energy: sp.Expr, time: sp.Symbol) -> sp.Expr:
    terms = sp.Add.make_args(sp.expand_mul(energy)) if _tones_in(energy, time) else [energy]
    return sp.Add(*(x for x in terms if not _tones_in(x, time)))


def _phase_of_words(K: OperatorSum) -> Callable[[Word], sp.Expr] | None:
    """What e^{iK} puts on each word, if every word has one phase."""
    levels: dict[int, dict[int, sp.Expr]] = defaultdict(dict)
    quanta: dict[int, sp.Expr] = {}
    for word, c in ((word, c) for word, c in K.terms.items() if word):
        site, local = word[0]
        if len(word) > 1 or (local.is_ladder and local != _NUMBER):
            return None
        if local.is_ladder:
            quanta[site] = c
            levels.setdefault(site, {})
        else:
            levels[site][local.left] = c

    def phase(word: Word) -> sp.Expr:
        for site, x in word:
            if (x.is_displaced and site in levels) or (x.is_ladder and levels.get(site)):
                raise ModelError("H0: a tone on an oscillator must be a multiple of its n")
        own = (levels[k].get(x.left, 0) - levels[k].get(x.right, 0) for k, x in word if k in levels)
        return sp.Add(*own, *(quanta.get(k, 0) * (x.left - x.right) for k, x in word))

    return phase


def with_sidebands(given: Statement, count: int, carriers: tuple[sp.Expr, ...] = ()) -> Statement:
    """The same model with no tone in H₀ and none in a phase, and so many sidebands each way."""
    time, space = given.time, given.space
    assert time is not None
    sidebands = _Sidebands(time, count)

    def seen(value: sp.Expr, phase: sp.Expr, own: sp.Expr) -> sp.Expr:
        value = sp.expand_mul(value - own.diff(time)) if own != 0 else value
        return sidebands.expanded(value * sp.exp(sp.I * phase))

    def still(energy: sp.Expr) -> sp.Expr:
        return _without_tones(energy, time)

    energies, entries, zero = given.H0.diagonal or {}, given.H.entries or {}, sp.S.Zero
    kick, H = {level: _primitive(energy, time) for level, energy in energies.items()}, Matrix()
    for r, c in sorted({*entries, *((k, k) for k in kick)}):
        left, right = kick.get(r, zero), kick.get(c, zero)
        H[r, c] = seen(entries.get((r, c), zero), left - right, left if r == c else zero)
    K = OperatorSum.ketbras((space.states[k], space.states[k], x) for k, x in kick.items())
    if given.H0.operator:
        K = given.H0.operator.mapped(lambda x: _primitive(x, time))
    operator = H0_operator = None
    if given.H.operator and (phase := _phase_of_words(K)):
        terms, words = given.H.operator.terms, {**given.H.operator.terms, **K.terms}
        moved = ((x, seen(terms.get(x, zero), phase(x), K.terms.get(x, zero))) for x in words)
        operator = OperatorSum(moved, given.H.operator.stray)
        H0_operator = given.H0.operator and given.H0.operator.mapped(still)
    elif given.is_stringed:
        raise ModelError("H0: with no matrix, each tone must act on one subsystem")
    H0 = StatedOperator(given.H0.entries, H0_operator)
    if energies:
        H0 = StatedOperator.of_energies({k: still(x) for k, x in energies.items()}, H0_operator)
    nonzero = {key: value for key, value in H.items() if value != 0}
    return replace(
        given,
        H=StatedOperator(nonzero if given.has_matrix else None, operator, given.H.floats),
        H0=H0,
        modulation=Modulation(given, K, tuple(sidebands.depths), count, carriers),
    )
