"""The interaction picture: Ṽ(t) = e^{iH₀t} V e^{−iH₀t} as a sum of harmonics."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import compress, pairwise
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from symmagnus.algebra.atoms import Atoms
from symmagnus.algebra.coefficients import Ring
from symmagnus.algebra.conjugation import taken_as_nonnegative
from symmagnus.algebra.exact import ROUNDING, SUSPECTED_ROUNDING
from symmagnus.algebra.frequencies import Frequencies
from symmagnus.algebra.names import unused, variables_in
from symmagnus.algebra.packed import NO_ATOMS, STILL, Frequency, Monomial
from symmagnus.algebra.relations import Polynomial
from symmagnus.algebra.span import Vector, add_to
from symmagnus.errors import ModelError
from symmagnus.model.hermiticity import Key, complex_atoms, lower_half, without_needless_bars
from symmagnus.model.number_divisors import energies_in_divisors
from symmagnus.model.sequence import each_step
from symmagnus.model.statement import Statement
from symmagnus.model.timing import check_time_dependence
from symmagnus.operators.matrix.harmonics import Harmonic, Harmonics, Position
from symmagnus.operators.matrix.perturbation import HermitianMatrices, Process
from symmagnus.operators.modal.ring import RateRing
from symmagnus.operators.roots import Degrees
from symmagnus.operators.words import OperatorSum, State
from symmagnus.picture.fast_jumps import fast_flags
from symmagnus.picture.grading import Grading
from symmagnus.picture.scales import Scales
from symmagnus.picture.separation import Separation
from symmagnus.transforms.transform import Transform


class Beat(NamedTuple):
    """The frequency of some products of V, with the fewest factors that make it.

    `gap` has its part that goes with each product of number operators, as in Δ + αn. `values` are
    what it comes to at the lowest levels.
    """

    steps: int
    gap: Mapping[Degrees, Frequency]
    is_slow: bool
    values: Sequence[Frequency]


class Picture:
    """What a model has in the engine's terms, whether as matrices or as strings.

    Attributes
    ----------
    drives
        The tones of V.
    scales, stated_scales
        Which frequencies are slow: in all, and by `slow`, `fast` and `cutoff` alone.
    transform
        From the user's basis to the engine's.
    diagonal
        For a matrix, the picture in the engine's basis. As a rule that is itself.
    H0
        For strings, the part that the expansion is about.
    """

    ring: Ring
    drives: list[Frequency]
    scales: Scales
    stated_scales: Scales
    diagonal: Any
    H0: OperatorSum | None = None

    def __init__(self, statement: Statement, tau: sp.Symbol | None) -> None:
        self.statement, self.space = statement, statement.space
        self.stated, self.transform = statement, Transform(statement)
        taken = {*statement.variables, *statement.wording.abbreviations}
        self.time = statement.time or _fresh("t", "t_c", taken)
        self.tau = tau or _fresh("tau", "tau_w", {*taken, self.time.name})

    def as_matrices(
        self, sizes: Mapping[int, int], relevant: Sequence[State] | None = None
    ) -> "Picture":
        """The same model with a matrix, given sizes for its untruncated oscillators."""
        return self

    def in_fractions(self, cause: str) -> "Picture":
        """The same model in exact numbers. `cause` says what needs them, should it be too large."""
        return self

    def H0_diagonal(self) -> list[sp.Expr]:
        """The energy of each level that the engine works on."""
        return self.as_matrices({}).H0_diagonal()

    def beats(self, most_steps: int) -> Iterator[Beat]:
        """The frequencies of products of V, the shortest first. Floats have too many to list."""
        return iter(())

    def substituted(self, where: Mapping[sp.Expr, sp.Expr], steps: int) -> "Picture":
        """The model with some symbols replaced. Processes of up to `steps` keep their scales."""
        raise ModelError("where needs a model in exact numbers")

    def notes(self) -> Iterator[str]:
        """Sentences on what was made of the model."""
        return iter(())

    def _find_atoms(
        self, H: dict[Key, sp.Expr], mirror: Callable[[Key], sp.Expr], diagonal: Iterable[sp.Expr]
    ) -> None:
        time = self.time
        complex_, angles = complex_atoms(H, mirror, time), set[sp.Expr]()
        scalars = self.statement.other_scalars
        complex_ |= {x for x in variables_in(scalars) if x.is_complex and not x.is_real}
        bars = (bar.args[0] for x in scalars for bar in x.atoms(sp.conjugate))
        complex_ |= {x for x in variables_in(bars) if not x.is_real}
        # So that cos² + sin² is 1 in whatever is diagonalised.
        pulses = (x for step in each_step(self.statement.sequence) for x in step.pulse.scalars)
        for value in (*pulses, *(self.statement.H0.mixing or {}).values()):
            angles.update(*(x.free_symbols for x in value.atoms(sp.cos, sp.sin)))
        values = set(without_needless_bars(H, complex_).values())
        for value in sp.ordered(value for value in values if value.has(sp.Function, time)):
            check_time_dependence(value, time)
            for function in value.atoms(sp.exp, sp.cos, sp.sin):
                if function.has(sp.I) or (function.has(time) and not isinstance(function, sp.exp)):
                    angles |= function.free_symbols
            for envelope in value.atoms(AppliedUndef):
                if not envelope.has(time):
                    raise ModelError(
                        f"{envelope} is an unknown function; name its argument as time="
                    )
        for value in diagonal if angles else ():  # cos θ in an energy must stay real
            angles -= value.as_independent(time, as_Add=True)[0].free_symbols
        self._use_atoms(Atoms(complex_, time, angles), values)

    def _use_atoms(self, atoms: Atoms, values: Iterable[sp.Expr]) -> None:
        self._atoms, self.grading = atoms, Grading(atoms, self.statement.scales.orders)
        self._split_off_tone = cache(lambda m: atoms.phases.split_off_tone(m, atoms.complex_atoms))
        # A product of two equal roots no longer shows what its radicand must be.
        stated = {*values, *self.statement.H0_scalars, *self.statement.other_scalars}
        self.nonnegative = taken_as_nonnegative(stated, atoms.complex_atoms)

    def resolved(self, expr: sp.Expr) -> sp.Expr:
        """Without the conjugates of real symbols."""
        return without_needless_bars({0: expr}, self._atoms.complex_atoms)[0]

    def _tones(self, polynomials: Iterable[Polynomial]) -> list[Polynomial]:
        monomials = dict.fromkeys(monomial for x in polynomials for monomial in x)
        return [self._split_off_tone(monomial)[0] for monomial in monomials]

    @cached_property
    def fast_jumps(self) -> list[bool]:
        return fast_flags(self.statement, self._atoms) if self.statement.jumps else []

    def _imaginary_energies(self) -> list[Polynomial]:
        """The iγ/2 that the gaps of the fast jumps are made of."""
        atoms, found = self._atoms, []
        for jump in compress(self.statement.jumps, self.fast_jumps):
            rate = atoms.multiply({atoms.i: fmpq(1, 2)}, atoms.expand(jump.rate))
            values = [atoms.expand(c) for c in dict.fromkeys(jump.operator.terms.values())]
            own = (
                atoms.product([rate, x, atoms.conjugated(y)])
                for x in values
                for y in values
                if x is y or jump.operator.is_diagonal()
            )
            found += [{m: c} for x in own for m, c in x.items() if m % atoms.i == 0]
        return found

    def _energies_in_divisors(self) -> list[Polynomial]:
        """What the divisors that hold n are made of. Written as strings, those are gaps."""
        return energies_in_divisors(self.statement.operators, self._atoms)

    def _ring(
        self, frequencies: Frequencies, seeds: list[Frequency], others: list[Frequency]
    ) -> Ring:
        return (RateRing if self.statement.jumps else Ring)(frequencies, seeds, others)

    def _note_monomials(self, monomials: Iterable[Monomial]) -> None:
        frequencies = self.ring.frequencies
        self.monomials = {*monomials, *(frequencies.monomials[k] for k in frequencies.moving)}
        self.has_envelopes = any(map(self._depends_on_time, self.monomials))

    def _depends_on_time(self, monomial: Monomial) -> bool:
        return any(base.has(self.time) for base in self._atoms.powers(monomial))

    def _default_energy(self, diagonal: Polynomial) -> Polynomial:
        is_small, varies = self.grading.is_small, self._depends_on_time
        return {m: weight for m, weight in diagonal.items() if not (varies(m) or is_small(m))}

    def _stated_energy(self, stated: sp.Expr) -> Polynomial:
        energy = self._atoms.expand(stated)
        check_time_dependence(stated, self.time)
        if self._atoms.conjugated(energy) != energy or any(self._tones([energy])):
            raise ModelError(f"H0 must be real, and {stated} is not")
        return energy

    def _noise(self, couplings: Iterable[Polynomial], energies: Iterable[Frequency]) -> Vector:
        """For each axis, how large a component may be and yet be only rounding."""
        if not self.statement.is_rounded:
            return {}
        frequencies = self.ring.frequencies
        noise = {0: max((abs(x.get(NO_ATOMS, fmpq(0))) for x in couplings), default=fmpq(0))}
        for vector in map(frequencies.vector, [*energies, *self.drives]):
            for axis, value in vector.items():
                for k in {axis, 0} if frequencies.axes[axis].is_number else {axis}:
                    noise[k] = max(noise.get(k, fmpq(0)), abs(value))
        return {axis: SUSPECTED_ROUNDING * size for axis, size in noise.items()}


class InteractionPicture(Picture):
    """A model as matrices. It may share the ring of the same model as strings.

    Attributes
    ----------
    energies
        The diagonal of H₀.
    V
        The perturbation. The frequency of a harmonic is its gap plus the frequency of its drive.
    """

    def __init__(
        self,
        statement: Statement,
        tau: sp.Symbol | None = None,
        ring: Ring | None = None,
        atoms: Atoms | None = None,
        in_divisors: Sequence[Polynomial] = (),
    ) -> None:
        super().__init__(statement, tau)
        H = statement.H.entries or {}
        if atoms := ring.atoms if ring else atoms:
            self._use_atoms(atoms, H.values())
        else:
            diagonal = (value for (row, column), value in H.items() if row == column)
            self._find_atoms(H, lambda key: H.get(key[::-1], sp.S.Zero), diagonal)
        atoms = self._atoms
        lower = lower_half(without_needless_bars(H, atoms.complex_atoms), atoms, statement)
        energies = [self._energy(lower, level) for level in range(self.space.dimension)]
        for level, energy in enumerate(energies):
            lower[level, level] = dict(lower.get((level, level), {}))
            add_to(lower[level, level], energy, -1)
        energies = _merged(energies) if statement.is_rounded and not ring else energies
        tones = self._tones(lower.values())

        if not ring:
            in_divisors = [*in_divisors, *self._energies_in_divisors()]
        frequencies = (
            ring.frequencies
            if ring
            else Frequencies(atoms, energies, [*tones, *self._imaginary_energies(), *in_divisors])
        )
        self.energies = [frequencies.pack(energy) for energy in energies]
        packed = cache(lambda monomial: frequencies.pack(self._split_off_tone(monomial)[0]))
        self.drives = sorted({abs(frequencies.pack(tone)) for tone in tones} - {STILL})
        harmonics: dict[tuple[Position, Frequency], Polynomial] = defaultdict(dict)
        for levels, entry in lower.items():
            for monomial, weight in entry.items():
                frequency = self.gap(*levels) + packed(monomial)
                add_to(harmonics[levels, frequency], self._split_off_tone(monomial)[1], weight)

        seeds = list(dict.fromkeys(w for _, w in harmonics))
        others = []
        if statement.jumps:
            others += [*(x - self.energies[0] for x in self.energies), *self.drives]
        others += map(frequencies.pack, in_divisors)
        ring = self.ring = ring or self._ring(frequencies, seeds, others)
        self.frequencies = ring.frequencies
        half = (Harmonic(*key, ring.coefficient(value)) for key, value in harmonics.items())
        self.V = Harmonics.of(ring, half).mirrored()
        self._note_monomials(monomial for value in harmonics.values() for monomial in value)
        noise = self._noise(lower.values(), self.energies)
        self.separation = Separation(statement, frequencies, self.energies, noise)
        self.scales, self.stated_scales = self.separation.scales, self.separation.stated
        self.perturbation = HermitianMatrices(
            self.V, self.separation.is_slow, self.grading.part, has_envelopes=self.has_envelopes
        )
        self.processes, self.diagonal = self.perturbation.processes, self

    def __reduce__(self) -> tuple[Any, ...]:
        return InteractionPicture, (self.statement, self.tau)

    def gap(self, row: int, column: int) -> Frequency:
        return self.energies[row] - self.energies[column]

    def H0_diagonal(self) -> list[sp.Expr]:
        return list(map(self.frequencies.expr, self.energies))

    def beats(self, most_steps: int) -> Iterator[Beat]:
        for steps, _, frequency, is_slow in self.processes(most_steps):
            yield Beat(steps, {(): frequency}, is_slow, [frequency])

    def substituted(self, where: Mapping[sp.Expr, sp.Expr], steps: int) -> Picture:
        return with_scales_kept(self, where, steps)

    def _energy(self, lower: dict[Position, Polynomial], level: int) -> Polynomial:
        if self.statement.H0.diagonal is None:
            return self._default_energy(lower.get((level, level), {}))
        return self._stated_energy(self.statement.H0.diagonal.get(level, sp.S.Zero))


def with_scales_kept(before: Picture, where: Mapping[sp.Expr, sp.Expr], steps: int) -> Picture:
    """A matrix model afresh, with some symbols replaced.

    What was slow stays slow, and what was fast stays fast or becomes zero.
    """
    exprs = {x: before.ring.frequencies.expr(x.frequency) for x in before.diagonal.processes(steps)}
    statement = before.statement.substituted(where)
    after = type(before)(statement, before.tau)

    def is_slow(process: Process) -> bool | None:
        """None for zero, and for a frequency whose process has gone."""
        polynomial = after.ring.atoms.expand(exprs[process].xreplace(where))
        if not (polynomial and after.ring.frequencies.holds(polynomial)):
            return None
        frequency = after.ring.frequencies.pack(polynomial)
        return after.diagonal.separation.is_slow(*process.levels, frequency)

    slow = {process: is_slow(process) for process in exprs if process.is_slow}
    if False in slow.values():
        kept = (exprs[x].xreplace(where) for x, state in slow.items() if state is not None)
        after = type(before)(statement.with_scales(slow=tuple(dict.fromkeys(kept))), before.tau)
    for process, frequency in exprs.items():
        if process.frequency > 0 and not process.is_slow and is_slow(process):
            raise ModelError(
                f"the fast frequency {frequency} would become slow; give the generated function "
                "this value instead, or state the model afresh"
            )
    return after


def _fresh(name: str, otherwise: str, taken: set[str]) -> sp.Symbol:
    return sp.Symbol(unused(otherwise, taken) if name in taken else name, real=True)


def _merged(energies: list[Polynomial]) -> list[Polynomial]:
    """The energies, with weights that differ only by rounding made equal."""
    merged = [dict(energy) for energy in energies]
    for monomial in {monomial for energy in energies for monomial in energy}:
        weights = sorted({energy.get(monomial, fmpq(0)) for energy in energies})
        kept, tolerance = {weights[0]: weights[0]}, ROUNDING * max(map(abs, weights))
        for below, weight in pairwise(weights):
            kept[weight] = kept[below] if weight - below <= tolerance else weight
        for energy in merged:
            weight = energy.pop(monomial, fmpq(0))
            add_to(energy, {monomial: kept[weight]})
    return merged
