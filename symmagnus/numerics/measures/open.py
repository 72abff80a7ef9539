"""How an effective master equation fares beside the exact one."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from symmagnus.findings import Code, Finding
from symmagnus.numerics.measures.measures import Measures
from symmagnus.numerics.plots import Populations, liveliest, plot_open_validation
from symmagnus.numerics.reports import cell, named_levels
from symmagnus.numerics.trials.open import OpenTrial
from symmagnus.numerics.verdict import Outcome
from symmagnus.runtime.evaluation import quiet_poles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = ("", "trace distance", "with the slip", "eigenvalue error")
_LATE = 4
_NOISE = 1e-8


class OpenMeasures(Measures):
    """See `Measures`. The error is the trace distance, with and without the slip."""

    def __init__(self, trial: OpenTrial, eta: float) -> None:
        self._trial, self._times = trial, trial.times[trial.settled]
        self._orders = trial.orders(with_eigenvalues=True)
        populations = trial.populations(trial.states)
        self.results = {"times": self._times, "orders": self._orders, "populations": populations}

    def findings(self) -> Iterator[Finding]:
        if self._trial.transient > _LATE * self._trial.slow_time():
            yield Finding(
                Code.LATE_TRANSIENT,
                "the kept levels have done moving before the fast decay has settled, so the "
                "distances say little; keep the slowest level, with fast = false on its jump",
            )

    def rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [_HEADINGS]
        for order, x in self._orders.items():
            errors = x.plain_error.max(), x.error.max(), x.eigenvalue_error
            rows.append((f"order {order}", *map(cell, errors)))
        return rows

    def outcome(self) -> Outcome:
        errors = {order: x.error for order, x in self._orders.items()}
        worst = {order: error.max() for order, error in errors.items()}
        measure = "the trace distance"
        return Outcome(measure, worst, errors.__getitem__, self._times, _NOISE, "the slip")

    def introduction(self) -> Iterator[str]:
        trial, system, times = self._trial, self._trial.system, self._times
        yield (
            f"The worst of {len(times)} times from {times.min():.4g} to {times.max():.4g}, and of "
            "a sample of states of the relevant levels "
            f"({named_levels(list(map(system.space.label, system.relevant)))})."
        )
        if trial.transient:
            yield (
                f"It starts at {trial.start:.4g}, and the fast decay takes {trial.transient:.3g} "
                "to settle."
            )

    def key(self) -> Iterator[str]:
        yield "The slip maps the true state to the effective one at the start, and back at the end."

    def drawing(self) -> Callable[..., "Figure"]:
        """What plots the errors, and the populations from the relevant level that moves most."""
        system, top = self._trial.system, self._orders[max(self._orders)]
        curves = {f"order {n}, with the slip": x.error for n, x in self._orders.items()}
        curves[f"order {max(self._orders)}, no slip"] = top.plain_error
        trial, count = self._trial, len(system.relevant)
        with quiet_poles():
            states = trial.evolutions()
        # By time, level and the relevant level that it started from.
        exact, predicted = (
            x[trial.settled, :: system.space.dimension + 1, :: count + 1].real for x in states
        )
        rows = [system.space.index[state] for state in system.relevant]
        k = liveliest(exact[:, rows, range(count)])
        labels = system.space.labels
        shown = Populations(exact[..., k], predicted[..., k], labels, labels[rows[k]])
        return partial(
            plot_open_validation, self._times, shown, curves, system.inner.statement.wording.title
        )
