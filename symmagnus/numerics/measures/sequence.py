"""How an average Hamiltonian fares beside the exact product of its steps."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from symmagnus.emit.operator.spelling import UnicodeOperators
from symmagnus.findings import Code, Finding
from symmagnus.model.sequence import Repeat, Step, Steps
from symmagnus.numerics.measures.measures import Measures
from symmagnus.numerics.plots import Bar, closed_populations, plot_sequence
from symmagnus.numerics.reports import cell, named_levels
from symmagnus.numerics.trials.sequence import SequenceTrial
from symmagnus.numerics.verdict import Outcome
from symmagnus.results.stated import stated_steps
from symmagnus.runtime.evaluation import quiet_poles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STEPS_DRAWN = 40
_LARGE_ERROR, _NOISE = 0.1, 1e-10


class SequenceMeasures(Measures):
    """See `Measures`. The errors are those of one cycle, and the infidelity over many."""

    def __init__(self, trial: SequenceTrial, eta: float) -> None:
        self._trial, self._orders = trial, trial.orders()
        self._cycle_errors = {order: self._cycle_error(order) for order in self._orders}
        self._worst = {
            order: 1 - x.fidelity.worst(is_postselected=False) for order, x in self._orders.items()
        }
        self.results = {
            "times": trial.times,
            "orders": self._orders,
            "populations": abs(trial.columns[:, :, 0]) ** 2,
            "cycle_errors": self._cycle_errors,
        }

    def _cycle_error(self, order: int) -> float:
        trial = self._trial
        error = (trial.predicted_cycle(order) - trial.cycle)[:, trial.relevant]
        return float(np.linalg.norm(error, 2)) if np.isfinite(error).all() else np.nan

    def findings(self) -> Iterator[Finding]:
        order = self._trial.inner.order
        error = self._cycle_errors[order]
        if not error < _LARGE_ERROR:  # it may be nan
            text = (
                f"order {order} is off by {error:.2g} in one cycle; shorten the cycle, or write "
                "its large terms as pulses"
            )
            yield Finding(Code.LARGE_CYCLE_ERROR, text, size=error)

    def rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("", "error in a cycle", "energy error", "1 - F")]
        for order, x in self._orders.items():
            errors = self._cycle_errors[order], x.energy_error, self._worst[order]
            rows.append((f"order {order}", *map(cell, errors)))
        return rows

    def outcome(self) -> Outcome:
        return Outcome(
            "the infidelity",
            self._worst,
            lambda order: 1 - self._orders[order].fidelity.subspace,
            self._trial.times,
            _NOISE,
            condition=("the norm of H over a cycle", self._trial.action),
            too_large=np.pi,
        )

    def introduction(self) -> Iterator[str]:
        trial, inner = self._trial, self._trial.inner
        names = named_levels([inner.labels[k] for k in trial.relevant])
        yield (
            f"F is the worst over {trial.cycles.max():,.0f} cycles of length {trial.length:.4g}, "
            "and over all states of the relevant levels "
            f"({names if inner.statement.relevant else 'all'})."
        )
        yield "Exact propagation is the product of the steps."

    def bounds(self) -> Iterator[str]:
        yield from self._trial.inner.notes()
        yield (
            f"Over a cycle the norm of H adds up to {self._trial.action:.3g}. Below pi, the series "
            "is sure to converge."
        )

    def drawing(self) -> Callable[..., "Figure"]:
        picture, bars, start = self._trial.inner.given, [], 0.0
        for step in islice(_written_out(picture.statement.sequence), _MOST_STEPS_DRAWN):
            (form,) = stated_steps(picture, (step,))
            pulse, add = (UnicodeOperators().operator(x) if x else "" for x in form[3:])
            bars.append(Bar(start, width := self._trial.number(step.duration), pulse, add))
            start += width
        trial, inner = self._trial, self._trial.compiled.inner
        with quiet_poles():
            predicted = trial.best_prediction()
        shown = closed_populations(trial.columns, predicted, trial.relevant, inner.labels)
        return partial(plot_sequence, bars, trial.cycles, self._orders, shown, inner.statement)


def _written_out(steps: Steps) -> Iterator[Step]:
    for item in steps:
        if isinstance(item, Repeat):
            for _ in range(item.times):
                yield from _written_out(item.steps)
        else:
            yield item
