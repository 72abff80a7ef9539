"""The one list of checks that every derivation goes through."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import sympy as sp

from symmagnus.checks import lattices, scales, subspaces
from symmagnus.checks.conditions import Conditions
from symmagnus.checks.next_orders import ORDERS_AHEAD, next_orders, not_looked_ahead
from symmagnus.checks.ratios import all_ratios, chief_ratios
from symmagnus.checks.resonances import Search, search
from symmagnus.checks.smallness import KnownValues
from symmagnus.checks.span import followed_states
from symmagnus.checks.spoiled import Spoiled
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.kernels.kernel import Kernel
from symmagnus.limits import MAX_ORDER
from symmagnus.picture.interaction import Picture
from symmagnus.results.derivation.choice import method_for
from symmagnus.results.derivation.method import Method
from symmagnus.runtime.evaluation import quiet_poles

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
        self.spoiled = Spoiled(given, kernel)
        self.conditions = Conditions(kernel, method, method.order)

    def findings(self, *, looks_ahead: bool = True) -> list[Finding]:
        """Derive the limit, and give every reason to doubt it that needs no propagation."""
        found = [*self.of_formulas("limit"), *self.at_own_values()]
        if looks_ahead and not any(finding.code in _LEAVE_NO_SERIES for finding in found):
            found += self._look_ahead()
        return found

    def of_formulas(self, series: str) -> list[Finding]:
        """Derive the "limit" or the "window", and find what is doubtful whatever the values."""
        kernel, method, order = self._kernel, self._method, self._order
        found = list(kernel.foreseen())
        method.series(series).up_to(order)
        with method.budgeted():
            found += self.spoiled.findings(series, order)
            found += scales.unused_entries(kernel, order, method.motion)
            if series == "limit":
                found += scales.averaged_too_little(kernel, order, method.motion())
                found += lattices.small_ring(self._statement, order)
                found += self.coupled_outside(order)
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
        return self._said_of_values(found)

    def _said_of_values(self, found: list[Finding]) -> list[Finding]:
        """Some findings, each saying that it holds at the file's values, if the file gives any."""
        if self._known and self._known.given:
            return [finding.after("at the file's values, ") for finding in found]
        return found

    def _look_ahead(self) -> list[Finding]:
        """What two more orders show, if the model has a value for everything."""
        known, order = self._known, self._order
        if not (known and known.is_complete) or order + ORDERS_AHEAD > MAX_ORDER:
            return []
        budget = int(self._method.max_terms * _SHARE_FOR_NEXT_ORDERS)
        with suppress(ModelError), quiet_poles():
            if self._can_look_ahead(budget):
                further = method_for(self._given, order + ORDERS_AHEAD, budget)
                with further.budgeted():
                    return self._said_of_values(next_orders(further, known))
        weighed = self._own_search.weighed
        with quiet_poles(), self._method.budgeted():
            return self._said_of_values(not_looked_ahead(self._method, known, weighed))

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
        """A fast process inside the sector. One of known size is left to the resonance search."""
        if not subspaces.sector_has_gaps(self._kernel):
            return
        weighed = {id(condition) for _, condition in self._own_search.weighed}
        found, unchecked = self.conditions.up_to(self._order, is_bearing=True)
        unknown = [condition for condition in found if id(condition) not in weighed]
        yield from subspaces.fast_in_sector(self._kernel, unknown)
        if not weighed:
            yield from unchecked

    def ratios(self) -> list[sp.Expr]:
        """All that must be small, the direct couplings first."""
        with self._method.budgeted():
            found = all_ratios(self._kernel, self.conditions, self._own_search.weighed)
        return [*found, *self._method.small_quantities()]

    def chief_ratios(self) -> list[sp.Expr]:
        """The few ratios that go with a printed result, the largest first."""
        with self._method.budgeted():
            found = chief_ratios(self._kernel, self.conditions, self._own_search.weighed)
        return [*found, *self._method.small_quantities()]
