"""The paper's data panels, redrawn from the generated forms, and one that needs the kick."""

from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from symmagnus.emit.formats.writing import write_whole
from symmagnus.numerics.baselines import adiabatic_elimination, markov_approximation
from symmagnus.numerics.fidelity import Fidelity, fidelity
from symmagnus.numerics.lettering import words
from symmagnus.numerics.plots import image_of, new_figure
from symmagnus.numerics.propagation import evolve
from symmagnus.numerics.trials.closed import ClosedTrial
from symmagnus.numerics.trials.prediction import Compiled
from symmagnus.paper.referee import Lambda, NumericMatrix
from symmagnus.results.fronts import Effective, derivation_of
from symmagnus.results.model import load

DETUNED = Lambda(1.0, 0.3, 0.3, 0.5)
SYMMETRIC = Lambda(1.0, 0.0, 0.3, 0.3)
ASYMMETRIC = Lambda(1.0, 0.0, 0.3, 0.5)  # the paper does not state these amplitudes

_STYLES: dict[str, dict[str, Any]] = {
    "exact": {"color": "0.65", "lw": 1.6},
    "adiabatic elimination": {"color": "tab:blue", "lw": 1},
    "order 2": {"color": "m", "lw": 1},
    "Markov": {"color": "limegreen", "lw": 2.2},
    "order 4": {"color": "k", "lw": 0.8, "ls": "--"},
    "order 2, couplings and δ over 4": {"color": "k", "lw": 1.2},
    "order 4, couplings over 4": {"color": "tab:orange", "lw": 1.2},
}
_SHORT, _LONG = np.linspace(0, 100, 2001), np.linspace(0, 400, 4001)


def _hamiltonians(system: Lambda) -> dict[str, NumericMatrix]:
    """Each approximation on the two relevant levels."""
    forms = import_module("symmagnus.generated.lambda_system")
    H, values = system.H0 + system.V, asdict(system)
    common = {"Delta": system.Delta, "delta": system.delta}
    coupling = forms.Omega_tilde(**values) / 2
    second = [
        [forms.S_0(**common, Omega_0=system.Omega_0), np.conj(coupling)],
        [coupling, forms.S_1(**common, Omega_1=system.Omega_1)],
    ]
    return {
        "adiabatic elimination": adiabatic_elimination(H, [0, 1]),
        "order 2": system.H0[:2, :2] + np.array(second),
        "Markov": markov_approximation(H, [0, 1]),
        "order 4": forms.H_eff(**values)[:2, :2],
    }


def _propagators(H: NumericMatrix, times: NumericMatrix) -> NumericMatrix:
    return evolve(H, times, np.eye(len(H)))


def _fidelity(system: Lambda, method: str) -> Fidelity:
    exact = _propagators(system.H0 + system.V, _LONG)
    return fidelity(exact, _propagators(_hamiltonians(system)[method], _LONG), [0, 1])


def _title(system: Lambda) -> str:
    detuning = f"{system.delta:g}Δ" if system.delta else "0"
    text = f"δ = {detuning}, Ω₀ = {system.Omega_0:g}Δ, Ω₁ = {system.Omega_1:g}Δ"
    return f"{text} (our choice)" if system == ASYMMETRIC else text


def _finish(axes: Any, system: Lambda, quantity: str) -> None:
    axes.set(xlabel=words("Δt"), ylabel=words(quantity))
    axes.set_title(words(_title(system)), fontsize="medium")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize="small", frameon=False
    )


def _populations(axes: Any, system: Lambda, methods: list[str]) -> None:
    """From the state at right angles, on the Bloch sphere, to the eliminated Hamiltonian."""
    hamiltonians = _hamiltonians(system)
    H = hamiltonians["adiabatic elimination"].real
    half = (np.arctan2(2 * H[0, 1], H[0, 0] - H[1, 1]) + np.pi / 2) / 2
    basis = np.array([[np.cos(half), np.sin(half), 0], [-np.sin(half), np.cos(half), 0], [0, 0, 1]])
    for name, H in {"exact": system.H0 + system.V, **{x: hamiltonians[x] for x in methods}}.items():
        turned = basis[: len(H), : len(H)]
        amplitudes = turned @ _propagators(H, _SHORT) @ turned[0]
        axes.plot(_SHORT, abs(amplitudes[:, :2]) ** 2, **_STYLES[name])[0].set_label(name)
        if name == "exact":
            axes.plot(_SHORT, abs(amplitudes[:, 2]) ** 2, ":", color="0.4", label="exact, level 2")
    _finish(axes, system, "populations of ψ₀ and ψ₁")


def _fidelities(pair: Any, system: Lambda, methods: list[str], weaker: str | None) -> None:
    curves = {method: _fidelity(system, method) for method in methods}
    if weaker:
        weak = replace(
            system, delta=system.delta / 4, Omega_0=system.Omega_0 / 4, Omega_1=system.Omega_1 / 4
        )
        curves[weaker] = _fidelity(weak, weaker.split(",")[0])
    for name, curve in curves.items():
        pair[0].plot(_LONG, curve.subspace, label=words(name), **_STYLES[name])
        pair[1].plot(_LONG, curve.corrected, label=words(name), **_STYLES[name])
    _finish(pair[0], system, "F")
    _finish(pair[1], system, "F′ₘ = F + Lₘ")


def _level_two(axes: Any, system: Lambda) -> None:
    trial = ClosedTrial(
        Compiled(derivation_of(Effective(load("lambda_system"), 6))),
        asdict(system),
        _SHORT[:1001],
        0,
    )
    axes.plot(trial.times, abs(trial.columns[:, 2, 0]) ** 2, color="0.7", lw=3, label="exact")
    stages = ((n, plain, x) for plain, kicked in trial.predictions() for n, x in kicked.items())
    for order, plain, kicked in stages:
        if order in (4, 6):
            style = {4: "k--", 6: "r:"}[order]
            axes.plot(
                trial.times,
                abs(kicked[:, 2, 0]) ** 2,
                style,
                lw=1,
                label=f"order {order}, with the kick",
            )
        if order == 4:
            axes.plot(trial.times, abs(plain[:, 2, 0]) ** 2, "m", label="any order, no kick")
    _finish(axes, system, "population of level 2, from level 0")


def draw_figures(folder: Path) -> list[Path]:
    """Write the paper's three figures and one with the kick, and return their paths."""
    names = ("figure_1", "figure_2", "figure_3", "level_2_with_kick")
    paths = [folder / f"{name}.png" for name in names]
    sizes = [(15, 4.6), (11, 4.6), (11, 9), (11, 4.6)]
    figures = [new_figure(*size, path) for size, path in zip(sizes, paths, strict=True)]
    first, *pair = figures[0].subplots(1, 3)
    _populations(first, DETUNED, ["adiabatic elimination", "order 2"])
    _fidelities(
        pair, DETUNED, ["adiabatic elimination", "order 2"], "order 2, couplings and δ over 4"
    )
    methods = ["order 2", "Markov", "order 4"]
    columns = zip(figures[1].subplots(1, 2), figures[2].subplots(2, 2).T, strict=True)
    for system, (axes, column) in zip((SYMMETRIC, ASYMMETRIC), columns, strict=True):
        _populations(axes, system, methods)
        _fidelities(
            column, system, methods, "order 4, couplings over 4" if system == ASYMMETRIC else None
        )
    for axes, system in zip(figures[3].subplots(1, 2), (SYMMETRIC, DETUNED), strict=True):
        _level_two(axes, system)
    write_whole({path: image_of(x, path) for x, path in zip(figures, paths, strict=True)})
    return paths
