"""The exact master equation beside the effective one, at one point."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eig
from scipy.optimize import linear_sum_assignment

from symmagnus.checks.span import slow_time_under_decay
from symmagnus.emit.code.envelopes import Envelopes
from symmagnus.errors import ModelError
from symmagnus.notation.space import Space
from symmagnus.numerics.comparison import OpenComparison
from symmagnus.numerics.lindblad import Generator, blocks, propagated, reached
from symmagnus.numerics.propagation import ExactEvolution
from symmagnus.numerics.trials.open_system import OpenSystem
from symmagnus.numerics.trials.trial import Trial, Values, checked_times
from symmagnus.operators.words import State
from symmagnus.results.derivation.decay import check_decays
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.runtime.evaluation import Array

_RANDOM_STATES = 24
_TIMES = 241


class OpenTrial(Trial):
    """See `Trial`. It follows each |i⟩⟨j| of the relevant levels.

    `settled` marks the times after the fast transient.
    """

    most_levels = 36
    names = ("distance", "distance, no slip", "distance, with the slip")

    def __init__(self, system: OpenSystem, values: Values, times: Any, most_times: int) -> None:
        super().__init__(system, values, times, most_times)
        self.system = system
        check_decays(self.inner.decay.fast_rates, self.point)
        inner, rule, d = system.inner, self.point.substitution, system.space.dimension
        self.exact = ExactEvolution(
            {key: x.xreplace(rule).doit() for key, x in system.H.items()}, d, self.point.time
        )
        envelopes = Envelopes(inner.picture, self.point)
        transient = inner.decay.transient(self.point)
        if times is None:
            span = (
                self.point.span(inner.statement.requests.span)
                or envelopes.span()
                or (0, max(self.slow_time(), inner.decay.shortest_span(self.point)))
            )
            times = np.linspace(span[0], span[1], _TIMES)
        self.times = checked_times(times)
        self.start = min(float(self.times.min()), 0.0)
        self.settled, self.transient = self.times >= self.start + transient, transient
        if not self.settled.any():
            raise ModelError(
                f"the times must last beyond the fast transient, which takes {transient:.3g}"
            )
        self.envelope_rate = envelopes.features(self.start, float(self.times.max()))[0]

    @staticmethod
    def prepare(
        inner: Derivation, sizes: Mapping[int, int], relevant: Sequence[State] | None
    ) -> OpenSystem:
        states, modes = list(relevant or ()), inner.decay.open.modes
        if not inner.statement.relevant_states:
            # Populations are shown from the first, and the vacuum has least to show.
            states.sort(key=lambda state: not any(state[site] for site in modes))
        return OpenSystem(inner, sizes, states)

    @classmethod
    def worst(cls, system: OpenSystem, values: Values, times: Any) -> list[list[float]]:
        inner = system.inner
        if min(inner.decay.widths(inner.point(values)), default=1) <= 0:
            return [[np.nan] * 3] * inner.order
        orders = cls(system, values, times, _TIMES).orders(with_eigenvalues=False).values()
        return [[1 - y.max() for y in (x.plain_error, x.plain_error, x.error)] for x in orders]

    def orders(self, *, with_eigenvalues: bool) -> dict[int, OpenComparison]:
        """Each order at the times after the fast transient, which no effective equation has."""
        orders = {}
        for order in range(1, self.inner.order + 1):
            plain, slipped = self.predictions(order)
            orders[order] = OpenComparison(
                self.distance(slipped)[self.settled],
                self.distance(plain)[self.settled],
                self.eigenvalue_error(order) if with_eigenvalues else np.nan,
                self.populations(slipped),
            )
        return orders

    def populations(self, columns: Array) -> Array:
        """Of each level after the transient, from the first relevant one."""
        return columns[self.settled, :: self.space.dimension + 1, 0].real

    @cached_property
    def _best(self) -> Array:
        return self.predictions(self.inner.order)[1]

    def evolutions(self) -> tuple[Array, Array]:
        return self.states, self._best

    def components_in(self, larger: Space) -> Array:
        rows = super().components_in(larger)
        return np.add.outer(rows * larger.dimension, rows).ravel()

    def error(self) -> float:
        return float(np.nan_to_num(self.distance(self._best)[self.settled].max()))

    def few_times(self) -> Array:
        return np.append(np.linspace(self.start, self.times.max(), 5), self.times[self.settled][0])

    def slow_time(self) -> float:
        """Three lifetimes or three slow periods of the relevant levels, whichever are shorter."""
        system = self.system
        generator = system.generator(self.inner.order, "interaction").at(self.point, 0)
        modes = np.flatnonzero(system.initial(system.kept).sum(axis=1))
        return slow_time_under_decay(np.nan_to_num(-1j * generator[:, modes].toarray()), modes)

    @cached_property
    def _generator(self) -> Generator:
        system, exact, rule = self.system, self.exact, self.point.substitution
        d = system.space.dimension
        one, constant = sparse.eye_array(d), sparse.csr_array((d * d, d * d), dtype=complex)

        def motion(G: Any) -> Any:
            return -1j * (sparse.kron(G, one) - sparse.kron(one, G.conj())).tocsr()

        for jump in system.inner.statement.jumps:
            c = sparse.lil_array((d, d), dtype=complex)
            for position, value in jump.operator.matrix(
                system.space.dims, system.space.fermions
            ).items():
                c[position] = complex(value.xreplace(rule))
            rate = complex(jump.rate.xreplace(rule)).real
            constant += rate * (sparse.kron(c, c.conj()) + motion(-0.5j * c.conj().T @ c))
        constant = (constant + motion(sparse.csr_array(exact.constant))).tocsr()
        parts = [(sparse.csr_array(A), sparse.csr_array(A.T)) for A in exact.matrices]
        drives = [-1j * (sparse.kron(A, one) - sparse.kron(one, B)).tocsr() for A, B in parts]
        pattern = sparse.csr_array(sum(map(abs, drives), abs(constant)))
        rows, columns = pattern.nonzero()
        table = np.array([x[rows, columns] for x in (constant, *drives)])

        def at(t: float) -> Any:
            return sparse.csr_array(
                (np.append(1, exact.shapes(t)) @ table, (rows, columns)), pattern.shape
            )

        return Generator(at, pattern, exact.is_constant, exact.period)

    @cached_property
    def _fastest(self) -> float:
        tones = map(self.inner.kernel.expr, self.inner.picture.drives)
        drives = [abs(complex(tone.xreplace(self.point.substitution))) for tone in tones]
        diagonal = float(abs(self._generator.at(self.start).diagonal()).max())
        return max(drives, default=0) + diagonal + 3 * self.envelope_rate

    @cached_property
    def states(self) -> Array:
        """By time, entry of ρ, and |i⟩⟨j| of the relevant levels."""
        initial = self.system.initial(self.system.space.index)
        return propagated(self._generator, self.start, self.times, initial, self._fastest)

    def _effective(self, order: int, frame: str) -> Generator:
        L, point = self.system.generator(order, frame), self.point
        return Generator(
            lambda t: -1j * L.at(point, t),
            L.pattern,
            not point.varies(L.numeric),
        )

    def predictions(self, order: int) -> tuple[Array, Array]:
        """The states by the effective equation: alone, and with the slip and the embedding."""
        system, point, times = self.system, self.point, self.times
        initial, kept = system.initial(system.kept), system.matrices
        both = np.hstack([initial, system.slip(order).at(point, self.start) @ initial])
        rates = map(kept.expr, kept.rates(self.inner.frame(system.frame), kept.states))
        R = np.array([complex(rate.xreplace(point.substitution)).real for rate in rates])
        turning = np.subtract.outer(R, R).ravel()
        both = np.exp(1j * turning * self.start)[:, None] * both
        moved = propagated(
            self._effective(order, system.frame), self.start, times, both, 3 * self.envelope_rate
        )
        plain, slipped = np.split(
            np.exp(-1j * np.multiply.outer(times, turning))[:, :, None] * moved, 2, axis=-1
        )
        alone = system.embedding(0).applied(point, times, plain)
        return alone, system.embedding(order).applied(point, times, slipped)

    def distance(self, columns: Array) -> Array:
        """At each time, the largest trace distance from the exact state in a sample of states."""
        count, d = len(self.system.relevant), self.system.space.dimension
        if not np.isfinite(columns).all():
            return np.full(len(self.times), np.nan)
        samples = _RANDOM_STATES if count > 1 else 0
        kets = np.random.default_rng(0).normal(size=(samples, count, 2)) @ [1, 1j]
        kets = np.vstack([np.eye(count), kets / np.linalg.norm(kets, axis=1, keepdims=True)])
        weights = (kets[:, :, None] * kets[:, None, :].conj()).reshape(len(kets), -1)
        errors = (
            np.linalg.eigvalsh((weights @ x.T).reshape(-1, d, d)) for x in columns - self.states
        )
        return np.array([abs(x).sum(axis=1).max() / 2 for x in errors])

    @cached_property
    def _exact_eigenvalues(self) -> Array:
        modes = reached(
            self._generator.pattern,
            np.flatnonzero(self.system.initial(self.system.space.index).sum(axis=1)),
        )
        L = self._generator.at(0)[modes][:, modes]
        return np.concatenate([np.linalg.eigvals(L[x][:, x].toarray()) for x in blocks(L)])

    def eigenvalue_error(self, order: int) -> float:
        """The error in those eigenvalues of 𝓛_eff that the relevant levels own; nan if driven."""
        if not self.exact.is_constant:
            return np.nan
        generator, relevant = (
            self._effective(order, "lab"),
            np.flatnonzero(self.system.initial(self.system.kept).sum(axis=1)),
        )
        modes = reached(generator.pattern, relevant)
        if not np.isfinite(L := generator.at(0)[modes][:, modes].toarray()).all():
            return np.nan
        values, left, right = eig(L, left=True)
        shares = abs(left * right)
        weights = shares[np.isin(modes, relevant)].sum(axis=0) / np.maximum(
            shares.sum(axis=0), 1e-300
        )
        distance = abs(
            np.subtract.outer(
                values[np.argsort(-weights)[: len(relevant)]], self._exact_eigenvalues
            )
        )
        return float(distance[linear_sum_assignment(distance)].max())
