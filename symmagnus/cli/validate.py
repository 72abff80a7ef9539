"""symmagnus validate"""

import os
import sys
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from symmagnus.cli import console
from symmagnus.errors import ModelError
from symmagnus.findings import warn
from symmagnus.model.inputs.schema import in_gauge
from symmagnus.model.statement import Statement
from symmagnus.model.values import read_values, reader_for
from symmagnus.numerics.plots import check_format
from symmagnus.numerics.sweep import Sweep, sweep
from symmagnus.numerics.validation import validate
from symmagnus.picture.choice import read_model
from symmagnus.results.documents import chosen_order
from symmagnus.results.fronts import Effective, derivation_of
from symmagnus.results.model import Model
from symmagnus.runtime.evaluation import Array

_GOOD = 0.01
_POINTS_WORTH_A_POOL = 100


def run(options: Namespace) -> int:
    """Compare a model's result with exact propagation, at one point or over a sweep."""
    if options.plot:
        check_format(options.plot)
    given = console.assignments(options.size, "--size").items()
    sizes = {name: int(x) if x.strip().isdecimal() else x for name, x in given} or None
    with console.spinner(options.model):
        picture = read_model(options.model, partial(_with_settings, options))
        axes = _axes(picture.statement, options.sweep)
        order = chosen_order(picture.statement, options.order)
        eff = Effective(Model(picture), order, max_terms=console.budget(options.max_terms))
        checks = derivation_of(eff).checks
        # A validation weighs the conditions itself, and says what it cannot check.
        in_report = [] if axes else list(checks.spoiled.truncation.before_diagonalising())
        warn(finding for finding in checks.of_formulas("limit") if finding not in in_report)
        if not axes:
            validation = validate(eff, eta=options.eta, sizes=sizes)
            report = validation.report()
    if not axes:
        print(report, flush=True)
    elif np.prod([len(axis) for axis in axes.values()]) < _POINTS_WORTH_A_POOL:
        _print_sweep(swept := sweep(eff, axes, sizes=sizes))
    else:
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # for the workers: one core each
        with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
            _print_sweep(swept := sweep(eff, axes, executor=pool, sizes=sizes))
    if options.plot:
        with console.spinner("drawing"):
            (swept if axes else validation).plot(options.plot)
        print(f"wrote {options.plot}", file=sys.stderr)
    return 0


def _with_settings(options: Namespace, statement: Statement) -> Statement:
    statement = in_gauge(statement, options.stroboscopic)
    if options.span:
        ends = [
            reader_for(statement).scalar(end, "--span") for end in f"0:{options.span}".split(":")
        ]
        if len(ends) > 3:
            raise ModelError(f"--span takes END or START:END, not {options.span}")
        statement = statement.with_requests(span=(ends[-2], ends[-1]))
    values = read_values(statement, console.assignments(options.set, "--set"), "--set")
    return statement.with_requests(values=values)


def _axes(statement: Statement, texts: list[str]) -> dict[str, Array]:
    reader, axes = reader_for(statement), {}
    for name, text in console.assignments(texts, "--sweep").items():
        parts = [reader.scalar(part, f"--sweep {name}") for part in text.split(":")]
        count = parts[2] if len(parts) == 3 else 31 if len(texts) == 1 else 15
        is_numeric = all(part.is_number and part.is_real for part in parts)
        if len(parts) not in (2, 3) or not is_numeric or count not in range(2, 1001):
            raise ModelError(
                f"--sweep takes NAME=FROM:TO or NAME=FROM:TO:COUNT, with 2 to 1000 points, "
                f"not {name}={text}"
            )
        axes[name] = np.linspace(float(parts[0]), float(parts[1]), int(count))
    return axes


def _print_sweep(result: Sweep) -> None:
    grid = " and ".join(f"{name} from {x[0]:g} to {x[-1]:g}" for name, x in result.axes.items())
    is_open = "distance" in result.names
    error = "trace distance" if is_open else "infidelity"
    print(f"The share of points at which the worst {error} is below {_GOOD}, over {grid}")
    headings = ("no slip", "with the slip") if is_open else ("F", "F'", "F, kick")
    table = Table("order", *headings, box=box.SIMPLE)
    for order in result.kicked:
        columns = (result.subspace, result.postselected, result.kicked)[-len(headings) :]
        table.add_row(str(order), *(f"{np.mean(1 - x[order] < _GOOD):.0%}" for x in columns))
    Console().print(table)
