"""The trial that a result calls for, with sizes that are shown to be enough by enlarging them."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from symmagnus.checks.span import followed_states
from symmagnus.findings import Code, Finding
from symmagnus.model.inputs.subsystems import sizes_by_site
from symmagnus.numerics.trials.closed import ClosedTrial
from symmagnus.numerics.trials.open import OpenTrial
from symmagnus.numerics.trials.sequence import SequenceTrial
from symmagnus.numerics.trials.trial import Prepared, Trial, Values
from symmagnus.operators.words import State
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.runtime.evaluation import quiet_poles

_MOST_LEVELS_COMPARED = 1500
_MOST_TIMES = 192
# Sizes are enough if enlarging them changes the evolution by this share of the result's own error.
_SHARE, _FLOOR = 0.05, 1e-8


class Setup(NamedTuple):
    """A result that is ready for trials, with the sizes that it was given and what they showed."""

    trial_type: type[Trial]
    prepared: Prepared
    sizes: dict[str, int]
    note: str = ""
    findings: Sequence[Finding] = ()


def trial_type_for(inner: Derivation) -> type[Trial]:
    if inner.statement.jumps:
        return OpenTrial
    return SequenceTrial if inner.statement.sequence else ClosedTrial


@quiet_poles()
def set_up(inner: Derivation, values: Values, times: Any, given: Any) -> Setup:
    """Sizes that are `given` are only checked. Otherwise each grows for as long as that matters."""
    statement, trial_type = inner.statement, trial_type_for(inner)
    space = inner.given.space
    sizes = sizes_by_site(space, given)
    relevant = statement.relevant_states
    if space.untruncated or statement.jumps or (statement.sector and not statement.has_matrix):
        relevant = followed_states(inner.kernel)
    if not space.untruncated:
        return Setup(trial_type, trial_type.prepare(inner, {}, relevant), {})
    search = _SizeSearch(inner, trial_type, values, relevant or ())
    return search.from_sizes(sizes or search.smallest(), times, may_grow=given is None)


class _SizeSearch:
    """Enlarges each oscillator on its own, since some need far fewer levels than others."""

    def __init__(
        self, inner: Derivation, trial_type: type[Trial], values: Values, relevant: Sequence[State]
    ) -> None:
        self._inner, self._type, self._values, self._relevant = inner, trial_type, values, relevant
        self._space = inner.given.space
        self._strides = dict.fromkeys(self._space.untruncated, 1)
        for coupling in inner.kernel.couplings(inner.order):
            for site, after, before in coupling.changes:
                if site in inner.kernel.space.untruncated:
                    self._strides[site] = max(self._strides[site], abs(after - before))

    def smallest(self) -> dict[int, int]:
        strides = self._strides.items()
        return {site: max(x[site] for x in self._relevant) + 2 + stride for site, stride in strides}

    def _larger(self, site: int, size: int) -> int:
        is_emptied = site not in self._inner.kernel.space.untruncated
        return size + 1 if is_emptied else size + max(2, self._strides[site], size // 3)

    def _levels(self, sizes: Mapping[int, int]) -> int:
        return prod(sizes.get(site, size) for site, size in enumerate(self._space.dims))

    def _named(self, sizes: Mapping[int, int]) -> dict[str, int]:
        return {self._space.subsystems[site].name: size for site, size in sizes.items()}

    def _text(self, sizes: Mapping[int, int]) -> str:
        return ", ".join(f"{name} = {size}" for name, size in self._named(sizes).items())

    def _prepared(self, sizes: Mapping[int, int]) -> Prepared:
        return self._type.prepare(self._inner, sizes, self._relevant)

    def _trial(self, prepared: Prepared, times: Any) -> Trial:
        return self._type(prepared, self._values, times, _MOST_TIMES)

    def from_sizes(self, sizes: dict[int, int], times: Any, *, may_grow: bool) -> Setup:
        prepared = self._prepared(sizes)
        probes = self._trial(prepared, times).few_times()
        while True:
            larger = {site: self._larger(site, size) for site, size in sizes.items()}
            options = {site: sizes | {site: size} for site, size in larger.items()}
            if max(map(self._levels, options.values())) > _MOST_LEVELS_COMPARED:
                doubt = f"the sizes {self._text(sizes)} are too large to be checked by enlarging"
                findings = [Finding(Code.SIZES_TOO_SMALL, f"{doubt} them")]
                note = f"Sizes: {self._text(sizes)}."
                return Setup(self._type, prepared, self._named(sizes), note, findings)
            small = self._trial(prepared, probes)
            trials = {site: self._trial(self._prepared(x), probes) for site, x in options.items()}
            changes = {site: _change(small, large) for site, large in trials.items()}
            tolerated = max(_SHARE * min(large.error() for large in trials.values()), _FLOOR)
            short = {site: larger[site] for site, change in changes.items() if change > tolerated}
            if not (short and may_grow and self._levels(sizes | short) <= self._type.most_levels):
                return self._settled(prepared, sizes, larger, max(changes.values()), not short)
            sizes = sizes | short
            prepared = self._prepared(sizes)

    def _settled(
        self,
        prepared: Prepared,
        sizes: Mapping[int, int],
        larger: Mapping[int, int],
        change: float,
        are_enough: bool,
    ) -> Setup:
        how = "enlarging them" if len(sizes) == 1 else "enlarging them one at a time"
        evidence = f"{how} to {self._text(larger)} changes the evolution by {change:.1e}"
        findings = []
        if not are_enough:
            text = f"the sizes {self._text(sizes)} are not enough: {evidence}; give larger ones"
            findings.append(Finding(Code.SIZES_TOO_SMALL, text, size=change))
        note = f"Sizes: {self._text(sizes)}; {evidence}."
        return Setup(self._type, prepared, self._named(sizes), note, findings)


def _change(small: Trial, large: Trial) -> float:
    """The most that the exact evolution, or the predicted one, differs between two sizes."""
    components, changes = small.components_in(large.space), []
    for ours, theirs in zip(large.evolutions(), small.evolutions(), strict=True):
        difference = ours.copy()
        difference[:, components] -= theirs
        changes.append(np.linalg.norm(difference, axis=1).max())
    return float(np.nanmax(changes))
