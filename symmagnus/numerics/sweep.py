"""sweep: where in one or two parameters each order is good."""

import pickle
import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
from rich.console import Console
from rich.progress import track

from symmagnus.errors import ModelError
from symmagnus.findings import warn
from symmagnus.model.values import key_name
from symmagnus.numerics.plots import plot_sweep
from symmagnus.numerics.trials.sizes import Setup, set_up
from symmagnus.numerics.trials.trial import Trial
from symmagnus.results.fronts import Effective, derivation_of
from symmagnus.runtime.arguments import as_numbers
from symmagnus.runtime.evaluation import Array, quiet_poles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 100_000
_TASKS = 48


@dataclass(frozen=True, repr=False)
class Sweep:
    """The worst fidelities over time at each point of a grid, by order. A pole gives nan.

    Attributes
    ----------
    axes
        The values of each swept parameter.
    subspace, postselected, kicked
        F, F′, and F with the kick: for each order, an array with one axis for each parameter.
        With jumps they are 1 less the trace distance: twice without the slip, and then with it.
    """

    axes: dict[str, Array]
    subspace: dict[int, Array]
    postselected: dict[int, Array]
    kicked: dict[int, Array]
    names: tuple[str, ...] = Trial.names

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw the map, and save it if a path is given."""
        return plot_sweep(
            self.axes,
            dict(zip(self.names[1:], (self.postselected, self.kicked), strict=True)),
            path,
        )

    def __repr__(self) -> str:
        grid = " by ".join(f"{len(values)} values of {name}" for name, values in self.axes.items())
        return f"<Sweep of orders 1 to {len(self.kicked)} over {grid}>"


def _worst(setup: Setup, points: list[dict[str, Any]], times: Any) -> list[Any]:
    with quiet_poles():
        return [setup.trial_type.worst(setup.prepared, values, times) for values in points]


def _task(packed: bytes, points: list[dict[str, Any]], times: Any) -> list[Any]:
    # Each task derives a copy of its own, so that threads share no engine.
    return _worst(pickle.loads(packed), points, times)


def _in_parallel(executor: Executor, packed: bytes, chunks: list[Any], times: Any) -> list[Any]:
    futures = [executor.submit(_task, packed, chunk, times) for chunk in chunks]
    try:
        for future in _with_bar(as_completed(futures), len(futures)):
            future.result()
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _with_bar(items: Iterable[Any], total: int) -> Iterable[Any]:
    if not sys.stderr.isatty():
        return items
    return track(items, "sweeping", total, console=Console(stderr=True), transient=True)


def sweep(
    eff: Effective,
    axes: Mapping[Any, Any],
    values: Mapping[Any, Any] | None = None,
    times: Any = None,
    *,
    executor: Executor | None = None,
    sizes: Any = None,
) -> Sweep:
    """Validate over a grid of one or two parameters.

    Parameters
    ----------
    eff, values, times
        As for `validate`. With no `times`, each point covers its own three slow oscillations.
    sizes
        As for `validate`. They are picked and checked at the last point.
    axes
        The values of each swept parameter, by name or by symbol.
    executor
        Any `concurrent.futures.Executor`, such as a Dask client's ``get_executor()``.
    """
    statement = derivation_of(eff).statement
    grid = {
        key_name(key, statement): as_numbers(str(key), axis, is_real=True)
        for key, axis in axes.items()
    }
    shape = tuple(axis.size for axis in grid.values())
    if len(grid) not in (1, 2) or any(axis.ndim != 1 or not axis.size for axis in grid.values()):
        raise ModelError("a sweep takes one or two parameters, each with a list of values")
    if np.prod(shape) > _MOST_POINTS:
        raise ModelError(f"a sweep has at most {_MOST_POINTS:,} points, not {np.prod(shape):,}")
    fixed = {key_name(key, statement): value for key, value in (values or {}).items()}
    points = [fixed | dict(zip(grid, point, strict=True)) for point in product(*grid.values())]
    # The last point is as a rule the hardest.
    inner = derivation_of(eff)
    setup = set_up(inner, points[-1], times, sizes)
    inner.point(points[0])  # so that a missing value is reported here, not by a worker
    warn(setup.findings)
    step = -(-len(points) // _TASKS)
    chunks = [points[start : start + step] for start in range(0, len(points), step)]
    if executor is None:
        parts = [_worst(setup, x, times) for x in _with_bar(chunks, len(chunks))]
    else:
        # SymPy's evalf sets mpmath's precision and puts it back, which threads can leave undone.
        with mpmath.workprec(mpmath.mp.prec):
            parts = _in_parallel(executor, pickle.dumps(setup), chunks, times)
    table = np.concatenate(parts).T.reshape(3, inner.order, *shape)
    first, second, third = (dict(enumerate(by_order, start=1)) for by_order in table)
    return Sweep(grid, first, second, third, setup.trial_type.names)
