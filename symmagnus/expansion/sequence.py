"""The average Hamiltonian: U(T) = U_c exp(−iF), with F = T Σ H̄_n and U_c the pulses alone.

In the toggling frame a step has the generator H̃(s) = U_c(s)† d (H + A) U_c(s), with s from 0 to 1.
Magnus's equation then needs commutators alone, which keeps it local:

    dF/ds = Σ_m (B_m/m!) ad_S^m H̃,    S = −iF,    B_m = 1, −1/2, 1/6, …

A pulse makes H̃ a sum of harmonics in s, so that each step takes the integrals of the window.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from math import factorial

import sympy as sp
from flint import fmpq

from symmagnus.algebra.coefficients import Coefficient, accumulate, add_product, total
from symmagnus.algebra.exact import FLOAT_NOISE
from symmagnus.algebra.integrals import antiderivative, by_power
from symmagnus.algebra.lowest_terms import inverse
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.relations import Polynomial
from symmagnus.errors import ModelError
from symmagnus.expansion.chains import nested
from symmagnus.model.sequence import Repeat, Step, Steps, each_step
from symmagnus.operators.strings.layout import UNIT, String
from symmagnus.operators.strings.operator import Strings, Terms, add_term
from symmagnus.operators.strings.pulses import Pulse, alone, linearly, simplest
from symmagnus.picture.sequence import SequencePicture
from symmagnus.transforms.spectral import connected

_Series = Callable[[int], Strings]
_MOST_STEPS = 2000
_MOST_LEVELS_LEFT = 64
_OFFSET = sp.Dummy("s", real=True)


class Toggling:
    """A → U_c† A U_c, after each number of some pulses."""

    def __init__(self, average: "Average") -> None:
        self._after, self._algebra = average.after, average.picture.algebra
        self._is_rounded = average.picture.statement.is_rounded
        self.pulses: list[Pulse] = []
        self._images: list[dict[String, Strings]] = [{}]

    def append(self, pulse: Pulse) -> None:
        if pulse.rotations:
            self.pulses.append(pulse)
            self._images.append({})

    def image(self, count: int, string: String) -> Strings:
        # Down to the strings that are known and up again, since a sequence can be very long.
        needed = [{string} - self._images[count].keys()]
        while needed[-1] and (k := count - len(needed)) >= 0:
            found = {x for y in needed[-1] for x in self._after(self.pulses[k], y).terms}
            needed.append(found - self._images[k].keys())
        for k, strings in enumerate(reversed(needed), count - len(needed) + 1):
            self._images[k] |= {
                x: linearly(self._images[k - 1].__getitem__, self._after(self.pulses[k - 1], x))
                if k
                else alone(self._algebra, x)
                for x in strings
            }
        return self._images[count][string]

    def is_cyclic(self) -> bool:
        """Whether U_c is a phase, so that it moves no |0⟩⟨k|."""
        layout, mask = self._algebra.layout, 0
        for pulse in self.pulses:
            mask = reduce(int.__or__, (x.mask for x in pulse.rotations), mask)
        strings = (
            layout.string([(site, 0, k)])
            for site in layout.sites(mask)
            for k in layout.levels[site][1:]
        )
        moves = (
            simplest(self.image(len(self.pulses), x) + alone(self._algebra, x) * -1)
            for x in strings
        )
        noise = FLOAT_NOISE * len(self.pulses) if self._is_rounded else 0
        terms = (term for x in moves for c in x.terms.values() for term in c.values())
        return all(abs(float(weight)) < noise for term in terms for weight in term.coeffs())


class Average:
    """F for some steps, each order derived when first asked for."""

    def __init__(self, picture: SequencePicture, steps: Steps) -> None:
        self.picture, self._ring = picture, picture.algebra.ring
        self._s, self._zero = self._ring.atoms.atom(_OFFSET), Strings(picture.algebra, {})
        self.after = cache(lambda pulse, string: simplest(self._at_end(pulse.during(string))))
        self._over = cache(lambda w: inverse(self._ring.atoms, picture.angles.to_polynomial(w)))
        self._phase = cache(
            lambda w: self._ring.atoms.expand(sp.exp(sp.I * picture.angles.expr(w)))
        )
        self.toggling, self._block = Toggling(self), cache(partial(Average, picture))
        self._ends: list[_Series] = [lambda _: self._zero]
        for count, step in enumerate(self._written_out(steps)):
            if count == _MOST_STEPS:
                raise ModelError(
                    f"the sequence has over {_MOST_STEPS:,} steps; only a block whose pulses undo "
                    "each other is repeated for free"
                )
            self._append(step)

    def F(self, order: int) -> Strings:
        for n in range(1, order + 1):  # bottom up, so that the recursion stays shallow
            terms = [end(n) for end in self._ends]
        return terms[-1]

    def _written_out(self, steps: Steps) -> Iterator[Step | Repeat]:
        for item in steps:
            if isinstance(item, Step) or self._block(item.steps).toggling.is_cyclic():
                yield item
            else:
                for _ in range(item.times):
                    yield from self._written_out(item.steps)

    def _append(self, item: Step | Repeat) -> None:
        frame = partial(self.toggling.image, len(self.toggling.pulses))
        if isinstance(item, Repeat):
            block = self._block(item.steps)
            self._integrate(lambda n: linearly(frame, block.F(n) * item.times))
            return
        pulse, action = self.picture.pulse(item), partial(self.picture.action, item)
        if item.duration != 0 or self.picture.statement.scales.orders:
            self._integrate(lambda n: linearly(frame, linearly(pulse.during, action(n))))
        self.toggling.append(pulse)

    def _integrate(self, generator: _Series) -> None:
        before, H = self._ends[-1], cache(lambda n: generator(n) if n else self._zero)
        F = cache(lambda n: (before(n) + self._integral(slope(n))).reduced())
        slope = nested(
            self.picture.perturbation,
            cache(lambda n: F(n).times_i() * -1),
            lambda m, n: H(n) * (fmpq.bernoulli(m) / factorial(m)),
        )
        self._ends.append(cache(lambda n: simplest(self._at_end(F(n)))))

    def _times(self, coefficient: Coefficient, factor: Polynomial) -> Coefficient:
        add_product(result := Coefficient(), coefficient, self._ring.coefficient(factor))
        return self._ring.reduced(result)

    def _integral(self, operator: Strings) -> Strings:
        """From 0 to s."""

        def over(coefficient: Coefficient, angle: Frequency) -> Coefficient:
            return self._times(coefficient, self._over(angle))

        terms = Terms()
        for string, coefficient in operator.terms.items():
            value = antiderivative(self._ring, coefficient, string[4], self._s, over)
            add_term(terms, string, value)
            at_start = {key: -x for key, x in by_power(value, self._s).get(0, {}).items()}
            accumulate(terms.setdefault((*string[:4], STILL), {}), at_start)
        return Strings(operator.algebra, terms)

    def _at_end(self, operator: Strings) -> Strings:
        terms = Terms()
        for string, coefficient in operator.terms.items():
            value, angle = total(by_power(coefficient, self._s).values()), string[4]
            value = self._times(value, self._phase(angle)) if angle else value
            add_term(terms, (*string[:4], STILL), value)
        return Strings(operator.algebra, terms)

    def hamiltonian(self, order: int) -> Strings:
        atoms = self._ring.atoms
        rate = inverse(atoms, atoms.expand(self.picture.length))
        return simplest(self.F(order).mapped(lambda c: self._times(c, rate))).finished()

    def pulses_alone(self) -> list[Strings] | None:
        """The factors of U_c, each on its own subsystems; None if one of them is too large."""
        layout, steps = self.picture.algebra.layout, self.picture.statement.sequence
        masks = {x.mask for step in each_step(steps) for x in self.picture.pulse(step).rotations}
        links = [list(layout.sites(mask)) for mask in masks if mask]
        pulsed = {site for link in links for site in link}
        clusters = [x for x in connected(len(layout.levels), links) if x[0] in pulsed]
        if any(sp.prod(len(layout.levels[k]) for k in x) > _MOST_LEVELS_LEFT for x in clusters):
            return None
        fields = [sum(map(layout.field, x)) for x in clusters]
        if 0 in masks:
            fields.append(0)
        return [self._product(steps, field) for field in fields]

    def _product(self, steps: Steps, field: int) -> Strings:
        U = alone(self.picture.algebra, UNIT)
        for item in steps:
            if isinstance(item, Repeat):
                square, count = self._product(item.steps, field), item.times
                while count:
                    U = simplest(square.times(U)) if count % 2 else U
                    square, count = (
                        simplest(square.times(square)) if count > 1 else square,
                        count // 2,
                    )
                continue
            pulse = self.picture.pulse(item)
            for rotation in (x for x in pulse.rotations if x.mask & field or x.mask == field):
                U = simplest(self._at_end(pulse.evolution(rotation)).times(U))
        return U.finished()
