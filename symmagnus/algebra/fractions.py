"""The shortest way to write a rational function of the energies."""

from functools import cache
from itertools import combinations

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symmagnus.algebra.gaps import Denominator, Fractions, Gaps
from symmagnus.algebra.primes import factors
from symmagnus.algebra.products import Exponents, Product, factored_sum
from symmagnus.algebra.span import Span, Vector

# Beyond these sizes a search for a shorter form costs much and finds nothing.
_MAX_PAIRED_FRACTIONS = 6
_MAX_REWRITTEN_TERMS = 200
_MAX_FACTORED_TERMS = 40


class FractionWriter:
    """Chooses between one fraction and several, and between symbols and gaps in numerators."""

    def __init__(self, gaps: Gaps) -> None:
        self._gaps = gaps
        self._axes = gaps.frequencies.axes
        self._symbols = fmpq_mpoly_ctx.get(("e", max(len(self._axes) - 1, 1)), "lex")
        self._in_symbols = self._images(gaps.coordinates.basis[1:], self._symbols)
        self._in_own_gaps = cache(self._change_of_basis)

    def write(self, fractions: Fractions) -> Product:
        """The sum of fractions that have no false pole."""
        forms = self._pairwise_merged(
            {d: self._shortest(d, n) for d, n in fractions.items()}, dict(fractions)
        )
        if len(forms) > 1 and self._gaps.combined_size(fractions) <= _MAX_FACTORED_TERMS:
            ((denominator, numerator),) = self._gaps.combined(fractions).items()
            whole = self._shortest(denominator, numerator)
            if whole[0] <= sum(cost for cost, _ in forms.values()):
                forms = {denominator: whole}
        ordered = sorted(forms, key=self._gaps.sort_key)
        return factored_sum([term for denominator in ordered for term in forms[denominator][1]])

    def _pairwise_merged(
        self, forms: dict[Denominator, tuple[int, list[Product]]], fractions: Fractions
    ) -> dict[Denominator, tuple[int, list[Product]]]:
        """Merge pairs such as 1/d − 1/(d + α) = α/(d(d + α)) while that saves ink."""
        while 2 < len(forms) <= _MAX_PAIRED_FRACTIONS:
            options = []
            for pair in combinations(sorted(forms, key=self._gaps.sort_key), 2):
                for gaps, numerator in self._gaps.combined({d: fractions[d] for d in pair}).items():
                    form = self._shortest(gaps, numerator)
                    saving = sum(forms[d][0] for d in pair) - form[0]
                    if saving > 0 and gaps not in forms:
                        options.append((saving, pair, gaps, numerator, form))
            if not options:
                break
            _, pair, gaps, fractions[gaps], forms[gaps] = max(options, key=lambda o: o[0])
            del forms[pair[0]], forms[pair[1]]
        return forms

    def _shortest(
        self, denominator: Denominator, numerator: fmpq_mpoly
    ) -> tuple[int, list[Product]]:
        """One fraction as a list of terms, with a count of the symbols it takes to write."""
        if numerator.is_constant():
            return self._termwise(denominator, numerator, [])
        options = []
        if len(numerator) <= _MAX_REWRITTEN_TERMS:
            if numerator.total_degree() <= 8 or len(self._axes) <= 3:
                options.append(self._factored(denominator, numerator))
            ranked = sorted(factors(denominator), key=lambda f: (-f[1], self._gaps.sort_key(f[0])))
            primes, images = self._in_own_gaps(tuple(prime for prime, _ in ranked))
            options.append(self._termwise(denominator, numerator.compose(*images), primes))
        if not options or options[-1][0] > 4 * len(numerator):
            options.append(self._termwise(denominator, numerator, self._in_own_gaps(())[0]))
        return min(options, key=lambda option: option[0])

    def _images(self, vectors: list[Vector], context: fmpq_mpoly_ctx) -> list[fmpq_mpoly]:
        one = context.constant(1)
        variables = (one, *context.gens())
        images = [sum((c * variables[k] for k, c in v.items()), 0 * one) for v in vectors]
        return images or [one]

    def _change_of_basis(self, preferred: tuple[int, ...]) -> tuple[list[int], list[fmpq_mpoly]]:
        """Gaps to use as variables, the preferred first, and the usual variables in their terms."""
        gaps = self._gaps
        usual = gaps.coordinates.basis[1:]
        span = Span([{0: fmpq(1)}, *map(gaps.vector, preferred), *usual])
        primes = [gaps.normalised(vector)[1] for vector in span.basis[1:]]
        return primes, self._images([span.split(vector)[0] for vector in usual], gaps.context)

    def _gap_powers(self, powers: dict[int, int]) -> tuple[int, Exponents]:
        gaps = self._gaps
        cost = sum(len(gaps.vector(prime)) for prime, power in powers.items() if power)
        return cost, {gaps.expr(prime): power for prime, power in powers.items() if power}

    def _termwise(
        self, denominator: Denominator, numerator: fmpq_mpoly, variables: list[int]
    ) -> tuple[int, list[Product]]:
        """Each term of a numerator in gaps, over the denominator."""
        cost, terms = 0, []
        below = {prime: -power for prime, power in factors(denominator)}
        for degrees, weight in numerator.terms():
            powers = dict(below)
            for prime, degree in zip(variables, degrees, strict=False):
                powers[prime] = powers.get(prime, 0) + int(degree)
            size, exponents = self._gap_powers(powers)
            cost += 1 + size
            terms.append(Product(weight, exponents))
        return cost, terms

    def _factored(
        self, denominator: Denominator, numerator: fmpq_mpoly
    ) -> tuple[int, list[Product]]:
        """The numerator in the model's own symbols, factored, over the denominator."""
        expanded = numerator.compose(*self._in_symbols, ctx=self._symbols)
        if len(expanded) > _MAX_REWRITTEN_TERMS:
            return len(expanded) ** 2, []
        small = len(expanded) <= _MAX_FACTORED_TERMS
        weight, parts = expanded.factor() if small else (fmpq(1), [(expanded, 1)])
        cost, exponents = self._gap_powers({p: -power for p, power in factors(denominator)})
        product = Product(weight, exponents)
        for part, power in parts:
            terms = [
                Product(c, {self._axes[k + 1]: int(n) for k, n in enumerate(degrees) if n})
                for degrees, c in part.terms()
            ]
            cost += sum(max(int(sum(term.exponents.values())), 1) for term in terms)
            for _ in range(power):
                product = product.times(factored_sum(terms))
        return cost, [product]
