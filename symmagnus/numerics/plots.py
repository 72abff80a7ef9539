"""The pictures of a validation and of a sweep."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symmagnus.emit.formats.writing import write_whole
from symmagnus.emit.formula.text import UnicodeText
from symmagnus.errors import ModelError
from symmagnus.model.statement import Statement
from symmagnus.numerics.comparison import Comparison
from symmagnus.numerics.lettering import heading, ket, uses_tex, words
from symmagnus.runtime.evaluation import Array

if TYPE_CHECKING:  # Matplotlib takes a second to import
    from matplotlib.figure import Figure

_FORMATS = (".png", ".pdf", ".svg")
_FLOOR = 1e-13
# Of a population.
_STILL, _VISIBLE = 1e-6, 1e-3
_MOST_LEVELS = 6
_MOST_ORDERS = 6


def check_format(path: str | Path) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise ModelError(f"a plot is saved as {', '.join(_FORMATS)}, not as {Path(path).name}")


def new_figure(width: float, height: float, path: str | Path | None) -> "Figure":
    """A figure that needs no display if it is to be saved, and that pyplot shows otherwise."""
    if path is not None:
        from matplotlib.figure import Figure

        check_format(path)
        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def saved(figure: "Figure", path: str | Path | None) -> "Figure":
    if path is not None:
        write_whole({Path(path): image_of(figure, path)})
    return figure


def image_of(figure: "Figure", path: str | Path) -> bytes:
    """The content of a figure's file, in the format that the path's suffix names."""
    image = io.BytesIO()
    try:
        figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=130)
    except RuntimeError as error:
        if not uses_tex():
            raise
        # Matplotlib quotes LaTeX's whole log, in which a fault starts with an exclamation mark.
        lines = str(error).splitlines()
        fault = next((line for line in lines if line.startswith("! ")), lines[0])
        raise ModelError(f"cannot draw {path} with text.usetex: {fault.lstrip('! ')}") from error
    return image.getvalue()


def _infidelity(fidelity: Array) -> Array:
    return np.maximum(1 - fidelity, _FLOOR)


def _so_far(fidelity: Array) -> Array:
    return np.maximum.accumulate(_infidelity(fidelity))


def _without_the_start(axes: Any) -> None:
    """Every error begins at zero, which would take up most of a logarithmic axis."""
    settled = [(y := line.get_ydata())[len(y) // 10] for line in axes.lines]
    axes.set_ylim(np.nanmin([*settled, 1]) / 10, 2)


def _legend(axes: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")


class Populations(NamedTuple):
    """By time and level, from the level `first`."""

    exact: Array
    predicted: Array
    labels: Sequence[str]
    first: str


def liveliest(staying: Array) -> int:
    """The first start that moves nearly as much as any; `staying` is by time and start."""
    motion = np.ptp(staying, axis=0)
    return int(np.argmax(motion >= motion.max() / 2 - _STILL))


def closed_populations(
    exact: Array, predicted: Array, relevant: Sequence[int], labels: Sequence[str]
) -> Populations:
    """From the relevant columns of two propagators."""
    k = liveliest(abs(exact[:, relevant, range(len(relevant))]) ** 2)
    return Populations(
        abs(exact[..., k]) ** 2, abs(predicted[..., k]) ** 2, labels, labels[relevant[k]]
    )


def _populations(axes: Any, times: Array, populations: Populations, name: str) -> None:
    order, (exact, predicted, labels, first) = np.argsort(times), populations
    peaks = exact.max(axis=0)
    for level in sorted(k for k in np.argsort(-peaks)[:_MOST_LEVELS] if peaks[k] > _VISIBLE):
        label = f"{ket(labels[level])}, exact"
        axes.plot(times[order], exact[order, level], lw=2, alpha=0.6, label=label)
        (line,) = axes.plot(times[order], predicted[order, level], "k--", lw=0.6)
    line.set_label(name)
    axes.set(ylim=(-0.05, 1.05), ylabel=f"populations, from {ket(first)}")


def plot_validation(
    times: Array,
    orders: Mapping[int, Comparison],
    baselines: Mapping[str, Comparison],
    shown: Populations,
    exact_leakage: Array,
    statement: Statement,
    path: str | Path | None,
) -> "Figure":
    """Three panels over time: the populations, the worst infidelity so far, and the leakage."""
    figure = new_figure(13, 4.6, path)
    populations, fidelities, leakage = figure.subplots(1, 3, sharex=True)
    finite = {n: x for n, x in orders.items() if np.isfinite(x.error).all()}
    top = max(finite, default=1)
    best = orders[top]
    _populations(populations, times, shown, f"order {top}, with the kick")
    order = np.argsort(times)
    times = times[order]
    figure.suptitle(heading(statement.wording.title or "Validation"))

    for k, (n, comparison) in enumerate(list(finite.items())[-_MOST_ORDERS:]):
        assert comparison.kicked
        kicked, plain = comparison.kicked.subspace[order], comparison.fidelity.subspace[order]
        fidelities.semilogy(
            times, _so_far(kicked), color=f"C{k}", label=f"order {n}, with the kick"
        )
        if n == top:
            fidelities.semilogy(
                times, _so_far(plain), "--", color=f"C{k}", label=f"order {n}, no kick"
            )
    for (name, baseline), style in zip(baselines.items(), (":", "-."), strict=False):
        worst = _so_far(baseline.fidelity.subspace[order])
        fidelities.semilogy(times, worst, style, color="0.3", lw=1, label=name)
    _without_the_start(fidelities)
    fidelities.set_ylabel(words("1 − F, the worst so far"))

    leakage.plot(times, exact_leakage[order], lw=2, alpha=0.6, label="exact")
    if best.leakage is not None:
        leakage.plot(times, best.leakage[order], "k--", lw=0.6, label=f"order {top}, with the kick")
    leakage.set_ylabel("largest leakage" + ("" if statement.relevant else " (all are relevant)"))
    for axes in (populations, fidelities, leakage):
        axes.set_xlabel("time")
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=2,
            frameon=False,
            fontsize="small",
        )
    return saved(figure, path)


def plot_open_validation(
    times: Array,
    shown: Populations,
    distances: Mapping[str, Array],
    title: str,
    path: str | Path | None,
) -> "Figure":
    """Two panels over time: the populations, and the worst trace distance so far."""
    figure = new_figure(9, 6.5, path)
    populations, errors = figure.subplots(2, sharex=True)
    figure.suptitle(heading(title or "Validation"))
    order = np.argsort(times)
    _populations(populations, times, shown, "effective")
    for label, distance in list(distances.items())[-_MOST_ORDERS - 1 :]:
        style = "--" if label.endswith("no slip") else "-"
        errors.semilogy(times[order], _so_far(1 - distance[order]), style, label=label)
    _without_the_start(errors)
    errors.set(xlabel="time", ylabel="trace distance, the worst so far")
    for axes in (populations, errors):
        _legend(axes)
    return saved(figure, path)


class Bar(NamedTuple):
    """A step of a sequence, with its operators written out."""

    start: float
    width: float
    pulse: str
    add: str


def _sequence(axes: Any, bars: Sequence[Bar]) -> None:
    colours: dict[tuple[str, float], str] = {}
    for start, width, pulse, add in bars:
        for text, height in ((pulse, 1), (add and f"H + {add}", 0.4)):
            if text:
                label = words(f"{text:.40}")
                if (text, height) in colours:
                    label = f"_{label}"  # which keeps it out of the legend
                colour = colours.setdefault((text, height), f"C{len(colours) % 10}")
                style = {"color": colour, "edgecolor": colour, "linewidth": 0 if width else 3}
                axes.bar(start, height, width, align="edge", label=label, **style)
    end = bars[-1].start + bars[-1].width
    axes.set(
        xlim=(-end / 50, end * 1.02 or 1), yticks=[], xlabel="time in the cycle", ylabel="steps"
    )


def plot_sequence(
    bars: Sequence[Bar],
    cycles: Array,
    orders: Mapping[int, Comparison],
    shown: Populations,
    statement: Statement,
    path: str | Path | None,
) -> "Figure":
    """Three panels: the steps of one cycle, the populations, and the worst infidelity so far."""
    figure = new_figure(9, 8, path)
    steps, populations, errors = figure.subplots(3, height_ratios=[1, 2, 2])
    figure.suptitle(heading(statement.wording.title or "Validation"))
    _sequence(steps, bars)
    order = np.argsort(cycles)
    _populations(populations, cycles, shown, f"order {max(orders)}")
    for n, comparison in list(orders.items())[-_MOST_ORDERS:]:
        worst, style = _so_far(comparison.fidelity.subspace[order]), "-" if n % 2 else "--"
        errors.semilogy(cycles[order], worst, style, label=f"order {n}")
    _without_the_start(errors)
    errors.sharex(populations)
    errors.set(xlabel="cycles", ylabel=words("1 − F, the worst so far"))
    for axes in (steps, populations, errors):
        if axes.get_legend_handles_labels()[0]:
            _legend(axes)
    return saved(figure, path)


def plot_sweep(
    swept: Mapping[str, Array],
    rows: Mapping[str, Mapping[int, Array]],
    path: str | Path | None,
) -> "Figure":
    """The worst infidelity of each order: as curves over one parameter, or as maps over two."""
    names = [words(UnicodeText().name(name)) for name in swept]
    grids = list(swept.values())
    orders = list(next(iter(rows.values())))[-_MOST_ORDERS:]
    if len(names) == 1:
        figure = new_figure(8, 6.5, path)
        panels = figure.subplots(2, sharex=True)
        for axes, (label, table) in zip(panels, rows.items(), strict=True):
            for k, n in enumerate(orders):
                style = "-" if k % 2 else "--"
                axes.semilogy(
                    grids[0], _infidelity(table[n]), style, zorder=3 - k % 2, label=f"order {n}"
                )
            axes.set_ylabel(words(f"worst {label}"))
            _legend(axes)
        panels[-1].set_xlabel(names[0])
        return saved(figure, path)
    figure = new_figure(2.7 * len(orders) + 1.5, 5.6, path)
    panels = figure.subplots(2, len(orders), sharex=True, sharey=True, squeeze=False)
    lowest = np.nanmin(
        [0.01, *(x for t in rows.values() for n in orders for x in _infidelity(t[n]).flat)]
    )
    scale = {"norm": "log", "vmin": max(lowest, 1e-8), "vmax": 1, "cmap": "viridis_r"}
    for row, (label, table) in zip(panels, rows.items(), strict=True):
        for axes, n in zip(row, orders, strict=True):
            error = _infidelity(table[n]).T
            image = axes.pcolormesh(*grids, error, shading="nearest", **scale)
            if min(error.shape) > 1 and (error < 0.01).any() and (error > 0.01).any():
                axes.contour(*grids, np.log10(error), [-2], colors="red", linestyles="solid")
            axes.set_title(words(f"order {n}: {label}"), fontsize="medium")
        row[0].set_ylabel(names[1])
    for axes in panels[-1]:
        axes.set_xlabel(names[0])
    figure.colorbar(image, ax=panels, label="the worst over time (red line: 0.01)", extend="min")
    return saved(figure, path)
