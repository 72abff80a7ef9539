"""What each node of a tree means: the tree applied to a state, node by node.

Nothing here uses the code that wrote the tree.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import sympy as sp
from flint import acb

from symmagnus.algebra.names import variables_in
from symmagnus.emit.operator.check.probe import Probe, SiteKey, Superposition, added, times
from symmagnus.emit.operator.tree import (
    Call,
    Chain,
    Dot,
    Factors,
    KetBra,
    LadderOperator,
    Letter,
    Named,
    Node,
    Number,
    OperatorFraction,
    Place,
    Power,
    Restriction,
    SiteRange,
    Spin,
    SpinIndex,
    Sum,
    Summation,
    Term,
)
from symmagnus.notation.space.named_operators import LocalTerms
from symmagnus.notation.space.spin_operators import angular_momentum
from symmagnus.operators.words import Local

_AXES = {"+": "plus", "-": "minus"}
_SPINS = ("up", "down")


@cache
def _spin_terms(size: int, upper: int, axis: str, is_pauli: bool) -> LocalTerms:
    scale = 2 if is_pauli and axis in "xyz" else 1
    return [
        (Local.ketbra(x.left ^ upper, x.right ^ upper), scale * weight)
        for x, weight in angular_momentum(size, _AXES.get(axis, axis))
        if weight != 0
    ]


def local_terms(letter: Letter) -> LocalTerms:
    """A letter as an operator on its one subsystem."""
    family, one = letter.place.family, sp.S.One
    is_boson = family.statistics == "boson"
    match letter:
        case Spin(axis=axis, is_pauli=is_pauli):
            return _spin_terms(len(family.levels), family.upper, axis, is_pauli)
        case LadderOperator(is_raising=is_raising):
            lowering = Local(is_boson, 0, 1, is_odd=not is_boson)
            return [(lowering.adjoint() if is_raising else lowering, one)]
        case Number():
            return [(Local(is_boson, 1, 1), one)]
        case KetBra(ket, bra):
            return [(Local.ketbra(ket, bra), one)]


class _Scope(NamedTuple):
    """Where in a tree a node stands: under which values of the indices, and whether in an h.c."""

    sites: Mapping[str, int] = {}
    spins: Mapping[str, int] = {}
    chain: Chain | None = None
    is_adjoint: bool = False

    def place(self, place: Place) -> Place:
        site, spin = place.site, place.spin
        if self.chain:
            site = self.chain.site_at(site, self.sites)
        if isinstance(spin, SpinIndex):
            spin = _SPINS[self.spins[spin.letter] ^ spin.is_opposite]
        return (
            place if (site, spin) == (place.site, place.spin) else Place(place.family, site, spin)
        )

    def scalar(self, scalar: sp.Expr) -> sp.Expr:
        """A scalar with the model's own parameters in place of those that have an index."""
        if not (chain := self.chain) or scalar.is_Number:
            return scalar
        rule = {}
        for leaf in variables_in([scalar]) & chain.indexed.keys():
            stem, indices = chain.indexed[leaf]
            sites = tuple(chain.site_at(index, self.sites) for index in indices)
            rule[leaf] = chain.parameters.get((stem, sites), leaf)
        return scalar.xreplace(rule)


def element_of(total: Sum, probe: Probe) -> acb:
    """The element of a tree between the states of a probe."""
    return probe.element(_Action(probe).of(total, _Scope(), probe.ket))


class _Action:
    def __init__(self, probe: Probe) -> None:
        self._probe = probe

    def of(self, node: Node, scope: _Scope, state: Superposition) -> Superposition:
        """A node applied to a state."""
        match node:
            case Spin() | LadderOperator() | Number() | KetBra():
                return self._of_letter(node, scope, state)
            case Sum():
                return self._of_sum(node, scope, state)
            case Named(meaning=meaning):
                return self.of(meaning, _Scope(is_adjoint=scope.is_adjoint), state)
            case Power(base, exponent):
                return self._of_product((base,) * exponent, scope, state)
            case Summation():
                return self._of_summation(node, scope, state)
            case Dot():
                return self._of_dot(node, scope, state)
            case Restriction(number, holes):
                place, level = scope.place(number.place), self._probe.level
                return {x: y for x, y in state.items() if level(place, x) not in holes}
            case OperatorFraction(above, below):
                return self._of_product(above, scope, self._divided(below, scope, state))
            case Call():
                return self._of_call(node, scope, state)

    def _of_product(self, factors: Factors, scope: _Scope, state: Superposition) -> Superposition:
        for factor in factors if scope.is_adjoint else reversed(factors):
            state = self.of(factor, scope, state)
        return state

    def _of_sum(self, total: Sum, scope: _Scope, state: Superposition) -> Superposition:
        scopes = [scope]
        if total.has_adjoint:
            scopes.append(scope._replace(is_adjoint=not scope.is_adjoint))
        value = self._probe.sample.value
        return added(
            times(value(x.scalar(scalar), x.is_adjoint), self._of_product(factors, x, state))
            for x in scopes
            for scalar, factors in total.terms
        )

    def _of_summation(self, node: Summation, scope: _Scope, state: Superposition) -> Superposition:
        over = node.over
        if isinstance(over, SiteRange):
            values = ({**scope.sites, **x} for x in over.values())
            scopes = [scope._replace(sites=x, chain=over.chain) for x in values]
        else:
            scopes = [scope._replace(spins={**scope.spins, over.letter: k}) for k in (0, 1)]
        return added(self.of(node.body, x, state) for x in scopes)

    def _of_letter(self, letter: Letter, scope: _Scope, state: Superposition) -> Superposition:
        place = scope.place(letter.place)
        if place.family.has_spin and not place.spin:  # of a whole electron
            axis = letter.axis if isinstance(letter, Spin) else ""
            return self._of_bilinear(letter.place, letter.place, axis, scope, state)
        terms = local_terms(letter)
        if scope.is_adjoint:
            terms = [(local.adjoint(), sp.conjugate(weight)) for local, weight in terms]
        return self._probe.local(place, terms, state)

    def _of_bilinear(
        self, into: Place, out_of: Place, axis: str, scope: _Scope, state: Superposition
    ) -> Superposition:
        """Σ c†_σ M_σσ′ c_σ′, where M is a component of the spin, or with no axis 1."""
        identity = [(Local.ketbra(k, k), sp.S.One) for k in (0, 1)]
        terms = []
        for local, weight in _spin_terms(2, 0, axis, False) if axis else identity:
            creator = LadderOperator("c", True, replace(into, spin=_SPINS[local.left]))
            annihilator = LadderOperator("c", False, replace(out_of, spin=_SPINS[local.right]))
            terms.append(Term(weight, (creator, annihilator)))
        return self._of_sum(Sum(tuple(terms)), scope, state)

    def _of_dot(self, dot: Dot, scope: _Scope, state: Superposition) -> Superposition:
        parts = []
        for axis in "xyz":
            left, right = replace(dot.left, axis=axis), replace(dot.right, axis=axis)
            if dot.origin:
                part = self._of_bilinear(right.place, dot.origin, axis, scope, state)
            else:
                part = self.of(right, scope, state)
            parts.append(self.of(left, scope, part))
        return added(parts)

    def _divided(self, below: Factors, scope: _Scope, state: Superposition) -> Superposition:
        """Each branch has definite levels, so that a function of n only multiplies it."""
        result = {}
        for branch, amplitude in state.items():
            image = self._of_product(below, scope, {branch: acb(1)})
            result[branch] = amplitude / sum(image.values(), acb(0))
        return result

    def _of_call(self, call: Call, scope: _Scope, state: Superposition) -> Superposition:
        if call.function == "exp":
            return self._of_exponential(acb(1), call.argument, scope, state)
        i = acb(0, 1)
        ahead, behind = (self._of_exponential(x, call.argument, scope, state) for x in (i, -i))
        if call.function == "cos":
            return times(acb(1) / 2, added([ahead, behind]))
        return times(1 / (2 * i), added([ahead, times(acb(-1), behind)]))

    def _of_exponential(
        self, unit: acb, exponent: Sum, scope: _Scope, state: Superposition
    ) -> Superposition:
        """e^{c + αa† + βa} is e^{c + αβ/2} e^{αa†} e^{βa}.

        The exponent shows c, and the α and β of each mode, by what it makes of one quantum in each.
        """
        ones = Probe(self._probe.sample, lambda _: 1)
        image = _Action(ones).of(exponent, scope, ones.ket)
        constant = unit * image.pop((), acb(0))
        shifts: dict[SiteKey, dict[int, acb]] = defaultdict(lambda: defaultdict(acb))
        for ((key, vector),), amplitude in image.items():
            (level,) = vector.amplitudes
            shifts[key][level] += unit * amplitude
        for key, to_level in shifts.items():
            alpha, beta = to_level[2] / acb(2).sqrt(), to_level[0]
            constant += alpha * beta / 2
            state = self._probe.displaced(ones.places[key], alpha, beta, state)
        return times(constant.exp(), state)
