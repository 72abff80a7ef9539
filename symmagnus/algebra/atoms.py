"""Polynomials over ℚ in atoms: couplings, conjugates, phases, surds and envelopes.

A monomial is a product of bases raised to rational powers, stored as one integer (see `primes`).
The relations between atoms (i² = −1, √2² = 2, e^{iφ}e^{−iφ} = 1) are applied by `Atoms.reduced`.
"""

from collections.abc import Iterable
from functools import cache
from math import prod

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from symmagnus.algebra.conjugation import conjugate
from symmagnus.algebra.names import LEAF
from symmagnus.algebra.primes import PrimeTable, factors
from symmagnus.algebra.span import Vector, add_to, combination
from symmagnus.errors import ModelError

Monomial = int
Polynomial = Vector
Powers = dict[sp.Expr, fmpq]

ONE = fmpq(1)
MAX_EXPANDED_TERMS = 20_000
_HALF_TURN = sp.exp(sp.I * sp.pi, evaluate=False)


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def to_rational(number: fmpq | int) -> sp.Rational:
    return sp.Rational(int(number.numerator), int(number.denominator))


def raised(base: sp.Expr, exponent: fmpq | int) -> sp.Expr:
    if isinstance(base, sp.exp):
        return sp.exp(base.args[0] * to_rational(exponent))
    return base if exponent == 1 else base ** to_rational(exponent)


class Atoms:
    """The atoms of one model.

    Parameters
    ----------
    complex_atoms
        The symbols and envelopes that are not real.
    time
        The symbol that envelopes and drives depend on.
    angles
        Symbols whose cosine and sine are to be read as sums of phases.
    """

    def __init__(
        self,
        complex_atoms: Iterable[sp.Expr],
        time: sp.Symbol,
        angles: Iterable[sp.Symbol] = (),
    ) -> None:
        self.complex_atoms = frozenset(complex_atoms)
        self.time = time
        self._angles = frozenset(angles)
        self._table: PrimeTable[tuple[sp.Expr, int, int]] = PrimeTable()
        # The primes of symbols and envelopes, which obey no relations.
        self._free: set[int] = set()
        # Sums such as t - t0 that a derivative leaves whole, by their stand-in symbol.
        self._sealed: dict[sp.Dummy, sp.Expr] = {}
        self.expand = cache(self._expand)
        self.powers = cache(self._powers)
        self.reduced = cache(self._reduced)
        self.conjugate = cache(self._conjugate)
        self.derivative = cache(self._derivative)
        self.expr = cache(self._expr)
        self.sort_key = cache(self._sort_key)
        self._rate = cache(self._base_derivative)
        self._name = cache(str)
        self.i = self.atom(sp.I)

    def atom(self, base: sp.Expr) -> Monomial:
        prime = self._table.prime((base, 1, 1))
        if isinstance(base.args[0] if isinstance(base, sp.conjugate) else base, LEAF):
            self._free.add(prime)
        return prime

    def to_sympy(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(*(to_rational(c) * self.expr(m) for m, c in polynomial.items()))

    def conjugated(self, polynomial: Polynomial) -> Polynomial:
        return combination((c, self.conjugate(m)) for m, c in polynomial.items())

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if len(left) * len(right) > MAX_EXPANDED_TERMS:
            raise ModelError(
                f"an expression multiplies out to more than {MAX_EXPANDED_TERMS} terms; "
                "give its large sums a symbol each"
            )
        return combination(
            (a * b, self.reduced(m * n)) for m, a in left.items() for n, b in right.items()
        )

    def from_powers(self, powers: Powers) -> Polynomial:
        """The canonical form of a product of powers."""
        monomial, weight, sums = 1, ONE, []
        for base, exponent in powers.items():
            whole = int(exponent.floor())
            if base is sp.I:
                weight, exponent = weight * (-1) ** (whole // 2 % 2), fmpq(whole % 2)
            elif base.is_Rational:
                weight, exponent = weight * to_fmpq(base) ** whole, exponent - whole
            elif base == _HALF_TURN:
                weight, exponent = weight * (-1) ** (whole % 2), exponent - whole
            elif isinstance(base, sp.Abs) and whole >= 2:
                inner = self.expand(base.args[0])
                sums += [inner, self.conjugated(inner)] * (whole // 2)
                exponent -= whole - whole % 2
            elif whole >= 1 and isinstance(base, sp.Add | sp.Mul) and not self._is_sealed(base):
                sums += [self.expand(base)] * whole
                exponent -= whole
            if exponent.q == 1 and 0 <= exponent <= 256 and not isinstance(base, sp.exp):
                monomial *= self.atom(base) ** int(exponent.p)
            elif exponent:
                monomial *= self._table.prime((base, int(exponent.p), int(exponent.q)))
        result = {monomial: weight}
        for polynomial in sums:
            result = self.multiply(result, polynomial)
        return result

    def _is_sealed(self, base: sp.Expr) -> bool:
        return base in self._sealed.values()

    def _powers(self, monomial: Monomial) -> Powers:
        powers: Powers = {}
        for prime, count in factors(monomial):
            base, p, q = self._table.thing[prime]
            powers[base] = powers.get(base, 0) + fmpq(count * p, q)
        return powers

    def _reduced(self, monomial: Monomial) -> Polynomial:
        if self._is_free(monomial):
            return {monomial: ONE}
        return self.from_powers(self.powers(monomial))

    def _is_free(self, monomial: Monomial) -> bool:
        return all(prime in self._free for prime, _ in factors(monomial))

    def _expr(self, monomial: Monomial) -> sp.Expr:
        return sp.Mul(*(raised(base, power) for base, power in self.powers(monomial).items()))

    def _sort_key(self, monomial: Monomial) -> tuple[tuple[str, fmpq], ...]:
        return tuple(sorted((self._name(base), -e) for base, e in self.powers(monomial).items()))

    def _expand(self, expr: sp.Expr) -> Polynomial:
        if expr.is_Rational:
            return {1: to_fmpq(expr)} if expr else {}
        if expr.is_Add:
            return combination((1, self.expand(arg)) for arg in expr.args)
        if expr.is_Mul:
            return self._product(self.expand(arg) for arg in expr.args)
        if isinstance(expr, sp.exp):
            return self._exponential(expr.args[0])
        if expr.is_Pow and expr.exp.is_Rational:
            return self._power(expr.base, to_fmpq(expr.exp))
        if isinstance(expr, sp.cos | sp.sin) and self._is_angle(expr.args[0]):
            ahead, behind = (self._exponential(sign * sp.I * expr.args[0]) for sign in (1, -1))
            if isinstance(expr, sp.cos):
                return combination([(ONE / 2, ahead), (ONE / 2, behind)])
            return self.multiply({self.i: ONE / 2}, combination([(-1, ahead), (1, behind)]))
        if isinstance(expr, sp.re | sp.im):
            inner = expr.args[0] * (1 if isinstance(expr, sp.re) else -sp.I)
            return self.expand((inner + conjugate(inner, self.complex_atoms)) / 2)
        return {self.atom(self._sealed.get(expr, expr)): ONE}

    def _product(self, polynomials: Iterable[Polynomial]) -> Polynomial:
        result = {1: ONE}
        for polynomial in polynomials:
            result = self.multiply(result, polynomial)
        return result

    def _is_angle(self, argument: sp.Expr) -> bool:
        bare = argument.xreplace(dict.fromkeys(argument.atoms(AppliedUndef), sp.pi))
        return bare.has(self.time) or bool(bare.free_symbols & self._angles)

    def _power(self, base: sp.Expr, exponent: fmpq) -> Polynomial:
        if base is sp.I:
            return self._exponential(sp.I * sp.pi * to_rational(exponent / 2))
        if base.is_Integer:
            sign = self._exponential(sp.I * sp.pi * to_rational(exponent)) if base < 0 else {1: ONE}
            primes = sp.factorint(abs(base.p), limit=10_000).items()
            return self.multiply(
                sign, self.from_powers({sp.Integer(p): count * exponent for p, count in primes})
            )
        if exponent.q == 1:
            inner = self.expand(base)
            if len(inner) == 1:
                ((monomial, weight),) = inner.items()
                powers = {b: e * exponent for b, e in self.powers(monomial).items()}
                return combination([(weight ** int(exponent.p), self.from_powers(powers))])
            if exponent > 0:
                return self._product([inner] * int(exponent.p))
            if not inner:
                raise ModelError(f"division by {base}, which is zero")
        return self.from_powers({base.xreplace(self._sealed): exponent})

    def _exponential(self, argument: sp.Expr) -> Polynomial:
        """Split a phase into its terms; leave a real exponent, such as a Gaussian's, whole."""
        parts = [{1: ONE}]
        real = sp.S.Zero
        for term in sp.Add.make_args(argument):
            expanded = self.expand(term) if term.has(sp.I) else {}
            phases = {m: c for m, c in expanded.items() if m % self.i == 0}
            add_to(expanded := dict(expanded), phases, -1)
            real += self.to_sympy(expanded) if phases else term
            for monomial, turns in phases.items():
                base = sp.exp(self.expr(monomial), evaluate=False)
                if base == _HALF_TURN and 12 % turns.q == 0:
                    angle = sp.pi * to_rational(turns)
                    parts.append(self.expand(sp.cos(angle) + sp.I * sp.sin(angle)))
                else:
                    parts.append(self.from_powers({base: turns}))
        if real != 0:
            weight, shape = real.xreplace(self._sealed).as_coeff_Mul()
            parts.append(self.from_powers({sp.exp(shape, evaluate=False): to_fmpq(weight)}))
        return self._product(parts)

    def _conjugate(self, monomial: Monomial) -> Polynomial:
        if monomial not in self._free and self._is_free(monomial):
            mirrors = (min(self.conjugate(prime)) ** n for prime, n in factors(monomial))
            return {prod(mirrors): ONE}
        kept: Powers = {}
        changed = []
        for base, exponent in self.powers(monomial).items():
            if isinstance(base, sp.exp):
                argument = conjugate(base.args[0], self.complex_atoms)
                changed.append(self._exponential(argument * to_rational(exponent)))
            elif (mirror := conjugate(base, self.complex_atoms)) == base:
                kept[base] = exponent
            else:
                changed.append(self._power(mirror, exponent))
        return self._product([self.from_powers(kept), *changed])

    def _derivative(self, monomial: Monomial) -> Polynomial:
        """d/dt, by the product rule."""
        powers = self.powers(monomial)
        total: Polynomial = {}
        for base, exponent in powers.items():
            if not base.has(self.time):
                continue
            if isinstance(base, sp.exp):
                rate, rest = self._rate(base.args[0]), powers
            else:
                rate, rest = self._rate(base), {**powers, base: exponent - 1}
            add_to(total, self.multiply(self.from_powers(rest), rate), exponent)
        return total

    def _base_derivative(self, expr: sp.Expr) -> Polynomial:
        """The chain rule over the unknown envelopes and the sums t − t0 within an expression."""
        time = self.time
        expr = expr.replace(
            lambda e: isinstance(e, sp.Abs) and e.has(time),
            lambda e: sp.sqrt(e.args[0] * conjugate(e.args[0], self.complex_atoms)),
        )
        rates, unknown = {}, {}
        for leaf in sp.ordered(expr.atoms(AppliedUndef, sp.Derivative, sp.conjugate, sp.Add)):
            if not leaf.has(time) or (leaf.is_Add and (leaf - time).has(time)):
                continue
            stand_in = unknown[leaf] = sp.Dummy(real=True)
            if leaf.is_Add:
                self._sealed[stand_in], rates[stand_in] = leaf, sp.S.One
            elif isinstance(leaf, sp.conjugate):
                rates[stand_in] = sp.conjugate(leaf.args[0].diff(time))
            else:
                rates[stand_in] = leaf.diff(time)
        outer = expr.xreplace(unknown)
        rate = outer.diff(time) + sum(outer.diff(leaf) * rate for leaf, rate in rates.items())
        rate = rate.xreplace({v: k for k, v in unknown.items() if not k.is_Add})
        inside = {f: f.xreplace(self._sealed) for f in rate.atoms(sp.Function)}
        return self.expand(rate.xreplace(inside))
