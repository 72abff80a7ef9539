"""A cap on the size of a derivation, so that it stops before memory or patience runs out."""

from symmagnus.errors import BudgetError

DEFAULT_MAX_TERMS = 5_000_000


class Budget:
    """Counts the terms that a derivation holds, and those that it has multiplied out on the way."""

    def __init__(self) -> None:
        self.restart(DEFAULT_MAX_TERMS)

    def restart(self, max_terms: int) -> None:
        self.max_terms = max_terms
        self.terms = 0
        self.products = 0

    def check(self, pending: int) -> None:
        if max(self.terms + pending, self.products) > self.max_terms:
            raise BudgetError(f"the formulas outgrew the budget of {self.max_terms:,} terms")

    def spend(self, terms: int) -> None:
        self.check(terms)
        self.terms += terms
