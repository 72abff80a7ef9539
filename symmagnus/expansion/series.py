"""A derived series, order by order, within a budget."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Generic, TypeVar

from symmagnus.algebra.budget import Budget
from symmagnus.errors import BudgetError
from symmagnus.expansion.bloch import energy_shifts
from symmagnus.expansion.limit import Limit
from symmagnus.operators.interface import Op, Perturbation

Term = TypeVar("Term")
progress = logging.getLogger("symmagnus.progress")


@contextmanager
def within_budget(budget: Budget, max_terms: int, done: Callable[[], str]) -> Iterator[None]:
    """A stretch of work with a fresh budget. `done` says how far it got, should that run out."""
    before = budget.max_terms
    budget.restart(max_terms)
    try:
        yield
    except (BudgetError, MemoryError) as error:
        advice = "Lower the order, or give some symbols numbers"
        if isinstance(error, MemoryError):
            raise BudgetError(f"the memory ran out; {done()}. {advice}") from None
        raise BudgetError(
            f"{error}; {done()}. {advice}, or raise max_terms (--max-terms)"
        ) from None
    finally:  # so that a check's small share does not bind what follows it
        budget.max_terms = max(before, max_terms)


class Series(Generic[Term]):
    """The terms of one expansion in the interaction picture, each derived when needed."""

    def __init__(
        self, name: str, budget: Budget, terms: Callable[[], Iterator[Term]], max_terms: int
    ) -> None:
        self._name = name
        self._budget = budget
        self._from_the_start = terms
        self._source = terms()
        self._max_terms = max_terms
        self._terms: list[Term] = []
        self._work: list[int] = []  # in all, up to each order

    def __getitem__(self, order: int) -> Term:
        if len(self._terms) < order:
            self._derive(order)
        return self._terms[order - 1]

    @property
    def work(self) -> int:
        """What the terms so far have cost, in the units of the budget."""
        return self._work[-1] if self._work else 0

    def up_to(self, order: int) -> list[Term]:
        """The terms from order 1."""
        if len(self._terms) < order:
            self._derive(order)
        return self._terms[:order]

    def _derive(self, order: int) -> None:
        budget, before = self._budget, self.work
        try:
            with within_budget(budget, self._max_terms, self._completed):
                while len(self._terms) < order:
                    progress.info("%s, order %d of %d", self._name, len(self._terms) + 1, order)
                    self._terms.append(next(self._source))
                    self._work.append(before + budget.used)
                    budget.foresee(self._work, order, before)
        except BaseException:  # an interrupt too: the source has lost its place
            self._source = islice(self._from_the_start(), len(self._terms), None)
            raise

    def _completed(self) -> str:
        done = len(self._terms)
        return (
            f"the {self._name} was completed to order {done}" if done else "no order was completed"
        )


def limit_terms(kind: Perturbation[Op], limit: Limit[Op], order: int) -> Iterator[Op]:
    """H_eff by the cheapest road that is exact for this model."""
    if kind.only_shifts(order):
        yield from energy_shifts(kind, order)
    else:
        yield from map(limit.hamiltonian, range(1, order + 1))
