"""Products of things, stored as products of primes.

Give each thing a prime. A product of things is then one integer: it multiplies, hashes and has
a least common multiple at the speed of Python's integers, however many things there are.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import Generic, TypeVar

from flint import fmpz

Thing = TypeVar("Thing", bound=Hashable)


class PrimeTable(Generic[Thing]):
    """Hands out a prime to each new thing."""

    def __init__(self) -> None:
        self.thing: dict[int, Thing] = {}
        self._prime: dict[Thing, int] = {}
        self._last = 1

    def prime(self, thing: Thing) -> int:
        if thing not in self._prime:
            self._last += 1
            while not fmpz(self._last).is_prime():
                self._last += 1
            self._prime[thing] = self._last
            self.thing[self._last] = thing
        return self._prime[thing]


@lru_cache(maxsize=1 << 16)
def factors(product: int) -> tuple[tuple[int, int], ...]:
    """The primes of a product, each with its power."""
    return tuple(sorted((int(prime), int(power)) for prime, power in fmpz(product).factor()))
