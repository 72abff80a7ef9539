"""The effective master equation. Four changes of variable lead from i ρ′ = 𝓗ρ to it:

    1. Eliminate:  ρ = (1 + X) σ, with σ the kept block. This is Bloch's wave operator.
    2. Normalise:  σ → M σ M, where tr (1 + X) σ = tr M² σ.
    3. Dress:      σ → e^S σ e^{−S}, with the kick of the Hamiltonian part.
    4. Average:    the limit again, on superoperators, for the fast frequencies that are left.

The motion with no jump, G = H − (i/2) Σ γ c†c, goes through the same steps with the same M and S.
Its Hermitian part is H_eff, and what it leaves of 𝓗_eff is i times the Kossakowski matrix. In all,

    ρ(t₂) = K(t₂) 𝒰_eff(t₂, t₁) J(t₁) ρ(t₁) + terms that die at the fast rates.
"""

from collections.abc import Callable
from functools import cache

from symmagnus.expansion.bloch import wave_operator
from symmagnus.expansion.limit import Limit
from symmagnus.expansion.power_series import (
    PowerSeries,
    changed,
    exponential,
    inverse,
    product,
    root,
)
from symmagnus.limits import MAX_ORDER
from symmagnus.operators.modal.operator import Key, Modal
from symmagnus.operators.modal.perturbation import Cascade, General
from symmagnus.picture.decay import DecayPicture


def _eliminated(kind: Cascade, unit: Modal) -> tuple[PowerSeries, PowerSeries]:
    """The generator on the kept levels, and 1 + X."""
    source = wave_operator(kind, MAX_ORDER, kind.products)
    terms = [(kind.V(0), unit)]

    def term(order: int) -> tuple[Modal, Modal]:
        while len(terms) <= order:
            terms.append(next(source))
        return terms[order]

    return lambda order: term(order)[0], lambda order: term(order)[1]


class MasterEquation:
    """Each attribute is a series, derived when first asked for.

    Attributes
    ----------
    hamiltonian, generator, kossakowski
        H_eff, 𝓗_eff = i𝓛_eff and C, from order 1.
    marked
        C with the marks of the weak rates.
    embedding, slip
        K, and J on the kept levels, from order 0.
    wave, amplitudes, kick
        1 + X, the same in Hilbert space, and the S of step 3.
    averaging
        The kick of step 4.
    """

    def __init__(self, picture: DecayPicture) -> None:
        self._picture, self._space = picture, picture.liouville
        space, unit = self._space, picture.kept_unit
        self._unit = space.sandwich([(unit, unit)])
        self._B, self._wave = _eliminated(picture.whole, self._unit)
        no_jump, amplitudes = _eliminated(picture.no_jump, unit)

        M = root(cache(lambda n: space.dual(picture.unit, self._wave(n))))
        normalised = changed(no_jump, M)
        dressing = self._limit(lambda n: normalised(n).hermitian_part(), unit, picture.is_slow_in_H)
        kick = cache(lambda n: dressing.kick(n).times_i())
        T = product(exponential(kick, unit), M)

        averaged = self._limit(
            changed(self._B, self._both_sides(T)), self._unit, picture.is_slow_in_L
        )
        G = cache(self._limit(changed(no_jump, T), unit, picture.is_slow_in_G).hamiltonian)
        self.generator = self._result(averaged.hamiltonian)
        self.hamiltonian = self._result(lambda n: G(n).hermitian_part())
        self.marked = cache(
            lambda n: (space.motion(G(n), unit) + averaged.hamiltonian(n) * -1).times_i().finished()
        )
        self.kossakowski = self._result(self.marked)
        self.no_jump, self.amplitudes = self._result(no_jump), self._result(amplitudes)
        self.kick, self.wave = self._result(kick), self._result(self._wave)
        self.averaging = self._result(averaged.kick)

        def average(sign: int) -> PowerSeries:
            return exponential(lambda n: averaged.kick(n).times_i() * sign, self._unit)

        undressed = product(self._both_sides(inverse(T)), average(-1))
        self.embedding = self._result(product(self._wave, undressed))
        self._Z, self._kept_slip = cache(self._left_wave), cache(self._slip_of_step_1)
        self.slip = self._result(product(average(1), product(self._both_sides(T), self._kept_slip)))

    def _result(self, series: PowerSeries) -> PowerSeries:
        return cache(lambda n: self._picture.unmarked(series(n)))

    def _limit(self, V: PowerSeries, unit: Modal, is_slow: Callable[[Key], bool]) -> Limit[Modal]:
        return Limit(General(unit.levels, V, is_slow, has_envelopes=self._picture.has_envelopes))

    def _both_sides(self, T: PowerSeries) -> PowerSeries:
        return cache(lambda n: self._space.sandwich((T(k), T(n - k)) for k in range(n + 1)))

    def _slip_of_step_1(self, n: int) -> Modal:
        """J = P + Z (Q − X P), on the kept levels."""
        pairs = ((self._Z(k) * -1, self._wave(n - k)) for k in range(n))
        return self._picture.whole.V(0).plus_products(pairs) if n else self._unit

    def _left_wave(self, n: int) -> Modal:
        """Z, from i J′ = B J − J 𝓗 on the decaying levels. Z₀ holds the branching ratios."""
        kind, Z, J = self._picture.whole, self._Z, self._kept_slip
        pairs = [(J(n), kind.feeding)]
        for k in range(1, n + 1):
            pairs += [(J(n - k) + Z(n - k), kind.V(k)), (self._B(k) * -1, Z(n - k))]
        drift = Z(n - 1).envelope_derivative().times_i() if n else kind.V(0)
        return kind.from_the_left(drift.plus_products(pairs, lambda key: kind.depth(key.column)))

    def dressed(self, observable: Modal) -> Callable[[int], Modal]:
        return lambda n: self._space.dual(observable, self.embedding(n)).finished()
