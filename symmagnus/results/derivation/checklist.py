"""The one list of checks that every derivation goes through."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp

from symmagnus.checks import lattices, ratios, scales, subspaces
from symmagnus.checks.conditions import Condition, Conditions
from symmagnus.checks.next_orders import ORDERS_AHEAD, next_orders, not_looked_ahead
from symmagnus.checks.resonances import Search, not_checked, search
from symmagnus.checks.smallness import KnownValues
from symmagnus.checks.span import followed_states
from symmagnus.checks.truncation import Sizes, SpoiledEntries, Truncation
from symmagnus.errors import BudgetError, ModelError
from symmagnus.findings import Code, Finding, warn
from symmagnus.kernels.kernel import Kernel
from symmagnus.limits import MAX_ORDER
from symmagnus.operators.words import State, StatePair
from symmagnus.picture.interaction import Picture
from symmagnus.results.derivation.choice import method_for
from symmagnus.results.derivation.method import Method
from symmagnus.runtime.evaluation import quiet_poles

_MOST_CONDITIONS_LISTED = 200
_STEPS_OF_CHIEF_CONDITIONS = 2
# Nobody asked for the next orders, so they get little of the budget, and only if that may do.
_SHARE_FOR_NEXT_ORDERS, _GROWTH_IN_TWO_ORDERS = 1 / 200, 15
_FEW_FLOAT_LEVELS = 64
# After one of these, more orders would show nothing new.
_LEAVE_NO_SERIES = (
    Code.RESONANCE,
    Code.NOT_CHECKED,
    Code.NOTHING_FAST,
    Code.NEGATIVE_UNDER_ROOT,
    Code.LARGE_ANGLE,
)


class Checklist:
    """The reasons to doubt one result. `given` is its model with the sizes that were stated."""

    def __init__(self, given: Picture, kernel: Kernel, method: Method) -> None:
        self._kernel, self._method, self._order = kernel, method, method.order
        self._given, self._statement = given, given.statement
        self._truncation = Truncation(given.statement, given.fast_jumps)
        self.conditions = Conditions(kernel, method, method.order)

    def findings(self, *, looks_ahead: bool = True) -> list[Finding]:
        """Derive the limit, and give every reason to doubt it that needs no propagation."""
        found = [*self.of_formulas("limit"), *self.at_own_values()]
        if looks_ahead and not any(finding.code in _LEAVE_NO_SERIES for finding in found):
            found += self._of_next_orders()
        return found

    def of_formulas(self, series: str) -> list[Finding]:
        """Derive the "limit" or the "window", and find what is doubtful whatever the values."""
        kernel, method, order = self._kernel, self._method, self._order
        found = list(kernel.foreseen())
        method.series(series).up_to(order)
        with method.budgeted():
            found += self.truncation(series, self._relevant_pairs(), order)
            found += self._truncation.everywhere(order)
            of_jumps = method.motion() if self._statement.jumps else ()
            found += scales.unused_entries(kernel, order, of_jumps)
            if series == "limit":
                if not self._statement.sequence:
                    found += scales.averaged_too_little(kernel, order, method.motion())
                found += lattices.small_ring(self._statement, order)
                found += self.coupled_outside(order)
        if series == "limit":
            found += self._fast_in_sector()
            found += method.findings()
        return list(dict.fromkeys(found))

    def at_own_values(self) -> list[Finding]:
        """What fails at the numbers and values that the model itself gives."""
        known = self._known
        if known is None:
            return []
        if negative := list(known.negative_under_root()):
            return negative
        found = []
        # Values that cannot be evaluated are for validate to refuse; the formulas need none.
        with suppress(ModelError):
            found += self._own_search.findings
            found += known.dropped_sidebands()
        return self._at_values(found)

    def _at_values(self, found: list[Finding]) -> list[Finding]:
        if self._known and self._known.given:
            return [finding.after("at the file's values, ") for finding in found]
        return found

    def _of_next_orders(self) -> list[Finding]:
        """What two more orders show, if the model has a value for everything."""
        known, order = self._known, self._order
        if not (known and known.is_complete) or order + ORDERS_AHEAD > MAX_ORDER:
            return []
        budget = int(self._method.max_terms * _SHARE_FOR_NEXT_ORDERS)
        with suppress(ModelError), quiet_poles():
            if self._can_look_ahead(budget):
                further = method_for(self._given, order + ORDERS_AHEAD, budget)
                with further.budgeted():
                    return self._at_values(next_orders(further, known))
        sizes = [self._method.small_parameter(), *(x.size for x in self._own_search.weighed)]
        with quiet_poles(), self._method.budgeted():
            return self._at_values(not_looked_ahead(self._method, known, max(sizes)))

    def _can_look_ahead(self, budget: int) -> bool:
        """Whether the work so far, and the number of states, leave hope that a budget will do."""
        if self._statement.H.floats:  # whose work the budget counts only roughly
            return self._kernel.space.dimension <= _FEW_FLOAT_LEVELS
        work = self._method.work
        if work * _GROWTH_IN_TWO_ORDERS > budget:
            return False
        return work * len(followed_states(self._kernel)) <= budget

    @cached_property
    def _known(self) -> KnownValues | None:
        return KnownValues.of_model(self._kernel.picture)

    @cached_property
    def _own_search(self) -> Search:
        with suppress(ModelError):
            if self._known and not any(self._known.negative_under_root()):
                return self.search(self._known)
        return Search([], [])

    def search(self, known: KnownValues) -> Search:
        """The sizes of the conditions that bear on the result, and any resonance among them."""
        return search(self._kernel, self.conditions, known)

    def coupled_outside(self, order: int) -> Iterator[Finding]:
        terms = self._method.series("limit").up_to(order)
        yield from subspaces.leaves_sector(self._kernel, terms)
        yield from subspaces.coupled_outside(self._kernel, terms)

    def _fast_in_sector(self) -> Iterator[Finding]:
        """Where the model's values give a size, the search for resonances says if it matters."""
        if subspaces.sector_has_gaps(self._kernel):
            weighed = {id(condition) for _, condition in self._own_search.weighed}
            found, unchecked = self._up_to(self.conditions.most_steps, is_bearing=True)
            yield from subspaces.fast_in_sector(
                self._kernel, [x for x in found if id(x) not in weighed]
            )
            yield from unchecked if not weighed else ()

    # The conditions as formulas.

    def _up_to(self, most_steps: int, *, is_bearing: bool) -> tuple[list[Condition], list[Finding]]:
        """The conditions, the shortest first; and a finding if the longer ones cost too much."""
        found: list[Condition] = []
        for steps in range(1, most_steps + 1):
            try:
                found += self.conditions.of_steps(steps, is_bearing=is_bearing)
            except BudgetError:
                return found, [not_checked(steps)]
        return found, []

    def ratios(self) -> list[sp.Expr]:
        """All that must be small, the direct couplings first."""
        found, unchecked = self._up_to(self.conditions.most_steps, is_bearing=False)
        warn(unchecked, stacklevel=4)
        most = len(found) if self._statement.has_matrix else _MOST_CONDITIONS_LISTED
        large = [x.condition for x in ratios.worth_showing(self._own_search.weighed) if x.is_large]
        with self._method.budgeted():
            written = ratios.formulas(self._kernel, found, most)
            written |= ratios.formulas(self._kernel, large, _MOST_CONDITIONS_LISTED)
        if self._statement.H.floats:  # which have a ratio for every entry of an array
            return ratios.largest_multiples(written)
        return [*written, *self._method.small_quantities()]

    def chief_ratios(self) -> list[sp.Expr]:
        """Those of one or two steps that bear on the result, and any other that fails."""
        found, _ = self._up_to(min(self._order, _STEPS_OF_CHIEF_CONDITIONS), is_bearing=True)
        known = [
            x
            for x in self._own_search.weighed
            if x.condition.steps <= _STEPS_OF_CHIEF_CONDITIONS or x.is_large
        ]
        with self._method.budgeted():
            chief = ratios.largest_first(self._kernel, found, known, _MOST_CONDITIONS_LISTED)
        return [*chief, *self._method.small_quantities()]

    # Truncation.

    def cut_before_diagonalising(self) -> Iterator[Finding]:
        """A truncation that exact propagation shares, and so cannot show."""
        return self._truncation.before_diagonalising()

    def _relevant_pairs(self) -> list[StatePair] | None:
        statement = self._statement
        states: Sequence[State] | None = statement.relevant_states
        if statement.relevant is not None:
            states = [statement.space.states[row] for row in statement.relevant]
        return None if states is None else list(self._truncation.pairs_among(states, self._order))

    def spoiled(
        self, series: str, pairs: Iterable[StatePair] | None, order: int
    ) -> dict[StatePair, Sizes]:
        """Those of some entries that a truncation has spoiled; with none, those of the matrix."""
        if not self._truncation.has_paths:
            return {}
        if pairs is None:
            pairs = self._truncation.pairs_among(self._kernel.states, order)
        # Across a fast gap, an entry of the limit is zero at any size.
        possible = (x for x in pairs if series != "limit" or self._kernel.can_join(*x))
        needed = {pair: self._truncation.needed(*pair, order) for pair in possible}
        return {pair: sizes for pair, sizes in needed.items() if sizes}

    def truncation(
        self, series: str, pairs: Iterable[StatePair] | None, order: int
    ) -> Iterator[Finding]:
        """Whether a truncation has spoiled any of some entries; with none, any at all."""
        if pairs is None and not self._kernel.space.has_matrices:
            return self._truncation.finding_without_matrix(order, self._kernel.can_join)
        return self._truncation.finding(self.spoiled(series, pairs, order), order)

    def spoiled_by_label(self, series: str) -> Mapping[tuple[str, str], Sizes]:
        order, label = self._order, self._kernel.space.label
        if self._kernel.space.has_matrices:
            spoiled = self.spoiled(series, None, order).items()
            return {(label(row), label(column)): sizes for (row, column), sizes in spoiled}
        if not any(self.truncation(series, None, order)):
            return {}
        return SpoiledEntries(
            self._statement, self._truncation, order, lambda x: self.spoiled(series, x, order)
        )
