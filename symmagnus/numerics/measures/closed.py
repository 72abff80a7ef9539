"""How the result of a closed model fares beside exact propagation."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.numerics.baselines import adiabatic_elimination, markov_approximation
from symmagnus.numerics.comparison import Comparison
from symmagnus.numerics.fidelity import largest_leakage
from symmagnus.numerics.measures.measures import Measures
from symmagnus.numerics.plots import closed_populations, plot_validation
from symmagnus.numerics.reports import cell, named_levels
from symmagnus.numerics.trials.closed import ClosedTrial
from symmagnus.numerics.verdict import Outcome, best_order, rounded_up, verdict
from symmagnus.runtime.evaluation import quiet_poles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOLERATED = 0.01
# Of an infidelity, by whether H is constant.
_NOISE = {True: 1e-12, False: 1e-8}
_HEADINGS = ("", "1 - F", "1 - F'", "energy error", "1 - F, kick", "leakage, kick")


class ClosedMeasures(Measures):
    """See `Measures`. The errors are infidelities, with and without the kick."""

    def __init__(self, trial: ClosedTrial, eta: float) -> None:
        self._trial, self._inner, self._orders = trial, trial.inner, trial.orders()
        self._has_kick = not trial.inner.method.no_kick
        self._leakage = largest_leakage(trial.columns, trial.relevant)
        coupling = trial.scales.coupling
        self._convergence_bound = np.pi / coupling if coupling else np.inf
        is_constant = trial.exact.is_constant and not trial.inner.picture.drives
        self._bounds = {order: trial.bound(order) for order in self._orders if is_constant}
        self._baselines: dict[str, Comparison] = {}
        self._on_baselines = ""
        if trial.exact.is_constant and len(trial.relevant) < len(trial.inner.labels):
            self._add_baselines(eta)
        self.results = {
            "times": trial.times,
            "orders": self._orders,
            "populations": abs(trial.columns[:, :, 0]) ** 2,
            "leakage": self._leakage,
            "baselines": self._baselines,
            "bounds": self._bounds,
            "tau_range": trial.scales.tau_range,
            "convergence_bound": self._convergence_bound,
        }

    def _add_baselines(self, eta: float) -> None:
        methods = {"adiabatic elimination": adiabatic_elimination, "Markov": markov_approximation}
        try:
            for name, method in methods.items():
                H = method(self._trial.exact.constant, self._trial.relevant, eta=eta)
                self._baselines[name] = self._trial.baseline(H)
            self._on_baselines = f"The baselines take the gauge eta = {eta:g}."
        except ModelError as error:
            self._on_baselines = f"There are no baselines: {error}."

    def findings(self) -> Iterator[Finding]:
        return _stalled_orders(self._trial)

    def rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [_HEADINGS]
        named = {f"order {order}": x for order, x in self._orders.items()} | self._baselines
        for name, x in named.items():
            errors = (
                1 - x.fidelity.worst(is_postselected=False),
                1 - x.fidelity.worst(is_postselected=True),
                x.energy_error,
                1 - x.kicked.worst(is_postselected=False) if x.kicked else None,
                None if x.leakage is None else x.leakage.max(),
            )
            rows.append((name, *map(cell, errors)))
        if not self._has_kick:
            return [row[:4] for row in rows]
        return [*rows, ("exact", "", "", "", "", cell(self._leakage.max()))]

    def outcome(self) -> Outcome:
        best = {order: x.kicked or x.fidelity for order, x in self._orders.items()}
        return Outcome(
            "the infidelity",
            {order: 1 - x.worst(is_postselected=False) for order, x in best.items()},
            lambda order: 1 - best[order].subspace,
            self._trial.times,
            _NOISE[self._trial.exact.is_constant],
        )

    def verdict(self, outcome: Outcome) -> str:
        """It also says whether the kick is needed."""
        if not self._has_kick or (order := best_order(outcome)) is None:
            return verdict(outcome)
        plain = 1 - self._orders[order].fidelity.worst(is_postselected=False)
        if not plain > max(2 * outcome.worst[order], outcome.noise):
            return verdict(outcome)
        cause = ", mostly by leakage" if self._leakage.max() > plain / 2 else ""
        return (
            f"{verdict(outcome._replace(correction='the kick'))} Without the kick it reaches "
            f"{rounded_up(plain)}{cause}."
        )

    def introduction(self) -> Iterator[str]:
        trial = self._trial
        start, end = trial.start, float(trial.times.max())
        names = named_levels([self._inner.labels[k] for k in trial.relevant])
        levels = names if self._inner.statement.relevant else "all"
        yield (
            f"The worst of {len(trial.times)} times from {start:.4g} to {end:.4g}, and of all "
            f"states of the relevant levels ({levels})."
        )
        if not self._has_kick:
            yield "They are whole periods from the time at which the gauge is exact."
        yield f"Exact propagation is {trial.exact.method(end - start)}."

    def key(self) -> Iterator[str]:
        yield "F is the fidelity to the exact state, and F' the same without the runs that leaked."
        if self._has_kick:
            yield "The kick puts back the fast motion about the effective state, at both ends."
        if self._on_baselines:
            yield self._on_baselines

    def bounds(self) -> Iterator[str]:
        if np.isfinite(r := self._bounds.get(self._inner.order, np.nan)):
            until = f"until t = {_TOLERATED / r:.3g}" if r else "for ever"
            yield (
                f"With the kick, order {self._inner.order} is off by at most r t at any time, with "
                f"r = {r:.2e}: within 1% {until}."
            )
        low, high = self._trial.scales.tau_range
        if low == 0:
            yield "There is no fast scale for a window to average over."
        elif low == np.inf:
            yield "No window lies between the scales, since a fast frequency is zero here."
        elif low < high:
            yield f"Windows between the fast and the slow scale: {low:.3g} << tau << {high:.3g}."
        else:
            yield f"No window lies between the scales: it needs {low:.3g} << tau << {high:.3g}."
        bound = self._convergence_bound
        yield f"The Magnus series of a window is sure to converge for tau < {bound:.3g}."

    def drawing(self) -> Callable[..., "Figure"]:
        trial = self._trial
        top = max((n for n, x in self._orders.items() if np.isfinite(x.error).all()), default=1)
        with quiet_poles():
            predicted = trial.best_prediction(top)
        return partial(
            plot_validation,
            trial.times,
            self._orders,
            self._baselines,
            closed_populations(trial.columns, predicted, trial.relevant, self._inner.labels),
            self._leakage,
            self._inner.statement,
        )


def _stalled_orders(trial: ClosedTrial) -> Iterator[Finding]:
    """Terms that are no smaller than those two orders before them."""
    compiled, levels = trial.compiled, trial.relevant
    sizes = {}
    for order in range(2, compiled.order + 1):
        term = trial.point.evaluate(compiled.term(order), trial.scales.probes)
        sizes[order] = float(abs(term[:, levels][:, :, levels]).max())
    for order, size in sizes.items():
        if 0 < sizes.get(order - 2, 0) <= size:
            yield Finding(
                Code.STALLED_ORDERS,
                f"the orders have stopped shrinking: order {order} reaches {size:.2g}, and order "
                f"{order - 2} only {sizes[order - 2]:.2g}; more orders will not help here",
                size=size / sizes[order - 2],
            )
            return
