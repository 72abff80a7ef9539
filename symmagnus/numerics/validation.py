"""validate: how far to trust a result at given values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import sympy as sp

from symmagnus.checks.ratios import worth_showing
from symmagnus.checks.smallness import KnownValues, Weighed
from symmagnus.emit.formula.text import in_message
from symmagnus.findings import Code, warn
from symmagnus.numerics.comparison import Comparison, OpenComparison
from symmagnus.numerics.measures.closed import ClosedMeasures
from symmagnus.numerics.measures.measures import Measures
from symmagnus.numerics.measures.open import OpenMeasures
from symmagnus.numerics.measures.sequence import SequenceMeasures
from symmagnus.numerics.reports import Report, at_values, findings_of
from symmagnus.numerics.trials.closed import ClosedTrial
from symmagnus.numerics.trials.open import OpenTrial
from symmagnus.numerics.trials.sequence import SequenceTrial
from symmagnus.numerics.trials.sizes import Setup, set_up
from symmagnus.numerics.trials.trial import Trial, Values
from symmagnus.results.fronts import Effective, derivation_of
from symmagnus.runtime.evaluation import Array, quiet_poles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TIMES = 8000
_CONDITIONS_SHOWN = 6
_LONGEST_CONDITION = 180
_MEASURES: dict[type[Trial], Callable[[Any, float], Measures]] = {
    ClosedTrial: ClosedMeasures,
    OpenTrial: OpenMeasures,
    SequenceTrial: SequenceMeasures,
}


class Validation(Report):
    """A result beside exact propagation. Printing it gives the summary.

    Attributes
    ----------
    times
        Where the comparison was made: with jumps, after the fast transient; for a sequence, at
        whole cycles.
    orders
        For the sum up to each order, a `Comparison`; with jumps, an `OpenComparison`.
    populations
        Exact, from the first relevant level.
    sizes
        Of the untruncated oscillators, by name.
    warnings
        Gaps near resonance, orders that have stopped shrinking, and the like.
    cycle_errors
        For a sequence, the spectral norm of each order's error over one cycle.

    With neither jumps nor a sequence it also has these:

    baselines
        A `Comparison` for "adiabatic elimination" and "Markov", where the model is constant.
    leakage
        The largest exact leakage of a relevant state.
    tau_range
        The windows that average the fast frequencies and resolve the slow lie well within this.
    convergence_bound
        π/‖H̃‖. The Magnus series of a shorter window is sure to converge.
    bounds
        For a constant H, an r for each order: with the kick, ‖U − U_eff‖ ≤ r t for every t.
    """

    times: Array
    orders: dict[int, Comparison | OpenComparison]
    populations: Array

    @quiet_poles()
    def __init__(self, setup: Setup, values: Values, times: Any, eta: float) -> None:
        self._trial = trial = setup.trial_type(setup.prepared, values, times, MOST_TIMES)
        self._measures = measures = _MEASURES[setup.trial_type](trial, eta)
        self._note, self.sizes = setup.note, dict(setup.sizes)
        vars(self).update(measures.results)
        checks, known = (
            trial.inner.checks,
            KnownValues.at(trial.inner.picture, trial.point, trial.probes),
        )
        weighed, resonances = checks.search(known)
        self._weighed = worth_showing(weighed)
        findings = [*resonances, *measures.findings(), *setup.findings]
        if trial.inner.order > 1:
            findings += known.dropped_sidebands()
        self._record([*findings, *checks.spoiled.truncation.before_diagonalising()])

    def _formula(self, weighed: Weighed) -> sp.Expr:
        return self._trial.inner.kernel.ratio(weighed.condition.leading)

    @cached_property
    def conditions(self) -> dict[sp.Expr, float]:
        """Each condition that bears on the relevant levels, at its largest; the largest first."""
        found: dict[sp.Expr, float] = {}
        for weighed in self._weighed:
            found.setdefault(self._formula(weighed), weighed.size)
        return found

    def _has(self, code: Code) -> bool:
        return any(finding.code is code for finding in findings_of(self))

    def verdict(self) -> str:
        """Which order to use, how good it is, and what limits it."""
        outcome = self._measures.outcome()._replace(is_cut_short=self._has(Code.SIZES_TOO_SMALL))
        if self._weighed:
            largest = self._weighed[0]
            outcome = outcome._replace(condition=(in_message(self._formula(largest)), largest.size))
        verdict = self._measures.verdict(outcome)
        if self._has(Code.TRUNCATED_EVERYWHERE):
            return f"The truncation is in doubt, and is not checked. Within it: {verdict}"
        return verdict

    def introduction(self) -> Iterator[str]:
        yield at_values(self._trial.inner.statement.wording.title, self._trial.point.values)
        yield from self._measures.introduction()

    def rows(self) -> Sequence[Sequence[str]]:
        return self._measures.rows()

    def remarks(self) -> Iterator[str]:
        """The lines under the table: a key, the sizes, the largest conditions, and any bounds."""
        yield from self._measures.key()
        if self._note:
            yield self._note
        if not self._trial.inner.statement.sequence:
            yield from self._largest_conditions()
        yield from self._measures.bounds()

    def _largest_conditions(self) -> Iterator[str]:
        by_gap: dict[object, Weighed] = {}
        for weighed in self._weighed:
            by_gap.setdefault(weighed.condition.gap, weighed)
        shown: dict[str, float] = {}
        for weighed in islice(by_gap.values(), 4 * _CONDITIONS_SHOWN):
            if len(shown) < _CONDITIONS_SHOWN:
                shown.setdefault(in_message(self._formula(weighed)), weighed.size)
        yield "Conditions, which must be small" + (":" if shown else ": none, as nothing is fast.")
        for text, size in shown.items():
            is_short = len(text) < _LONGEST_CONDITION
            yield f"  {size:<9.3g} {text if is_short else text[: _LONGEST_CONDITION - 3] + '...'}"

    def drawing(self) -> Callable[..., "Figure"]:
        return self._measures.drawing()


def validate(
    eff: Effective,
    values: Mapping[Any, Any] | None = None,
    times: Any = None,
    *,
    eta: float = 0,
    sizes: Any = None,
) -> Validation:
    """Compare each order of a result with exact propagation, or with the exact master equation.

    Parameters
    ----------
    eff
        The result of `effective`.
    values
        Numbers for the symbols and shapes for the envelopes, by name or by symbol, over those in
        the model's file. A shape is a SymPy expression or text, such as ``"0.1 exp(-t^2/900)"``.
    times
        Where to compare. The evolution starts at 0, or at the first time if that is negative.
        By default the model's `span`, or its pulses, or three slow oscillations.
    eta
        The gauge of the baselines; see `adiabatic_elimination`.
    sizes
        Of untruncated oscillators: one number, or a dict by name. By default they grow until
        enlarging them changes nothing that matters; given ones are checked in the same way.
    """
    validation = Validation(set_up(derivation_of(eff), values, times, sizes), values, times, eta)
    warn(findings_of(validation))
    return validation
