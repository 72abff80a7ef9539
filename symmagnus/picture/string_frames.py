"""Diagonal frames for strings. A frame R is a spectrum, as H₀ is; see `frames`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import prod

from symmagnus.algebra.coefficients import scaled
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.errors import ModelError
from symmagnus.operators.strings.layout import String
from symmagnus.operators.strings.operator import Algebra, Strings, Terms, add_term
from symmagnus.operators.strings.spectrum import Energy, Spectrum
from symmagnus.picture.rotating_frame import by_subsystem, centred, rotating_frame
from symmagnus.picture.strings import StringPicture
from symmagnus.picture.transitions import driven_sites, of_string


def seen_from(frame: Spectrum, operator: Strings) -> Strings:
    """An operator of the lab frame, in another."""
    if not frame.energies:
        return operator
    terms: Terms = {}
    for string, coefficient in operator.terms.items():
        mask, ket, bra, ladders, tone = string
        for more, levels in frame.cases(string):
            case = mask | more, ket | levels, bra | levels, ladders
            gap = frame.gap((*case, tone))
            if gap.keys() - {()}:
                raise ModelError(
                    "in the interaction frame, a term would turn at a rate that depends on n; use "
                    'frame="lab" or "rotating"'
                )
            add_term(terms, (*case, gap.get((), STILL)), coefficient)
    return Strings(operator.algebra, terms).finished()


def as_operator(frame: Spectrum, algebra: Algebra) -> Strings:
    ring, terms = algebra.ring, Terms()
    for mask, levels, falling, frequency in frame.energies:
        numbers = (ring.gaps.n[mode] - k for mode, count in falling for k in range(count))
        value = ring.coefficient(ring.frequencies.to_polynomial(frequency))
        add_term(terms, (mask, levels, levels, (), STILL), scaled(value, prod(numbers, start=1)))
    return Strings(algebra, terms)


def rotating(picture: StringPicture, V: Iterable[String], strings: Iterable[String]) -> Spectrum:
    """The frame in which some strings stand still. It turns each subsystem on its own."""
    layout, frequencies, space = picture.algebra.layout, picture.ring.frequencies, picture.space
    driven = driven_sites(of_string(layout, string) for string in V)
    # So that an atom follows its laser, and a free mode stays put.
    oscillators = [k for k, part in enumerate(space.subsystems) if part.is_boson]
    # Each level of a finite subsystem, and one quantum of an untruncated oscillator.
    wanted = [(site, k) for site, levels in enumerate(layout.levels) for k in levels or [1]]
    found = rotating_frame(
        (of_string(layout, string) for string in strings),
        [by_subsystem(space, driven, last_to_turn=oscillators)],
        [(pair,) for pair in wanted],
        space,
        picture,
    )
    rate = dict(zip(wanted, found, strict=True))
    energies = [Energy(0, 0, ((mode, 1),), rate[site, 1]) for mode, site in enumerate(layout.modes)]
    traces: dict[int, Frequency] = defaultdict(lambda: STILL)
    for term in picture.spectrum.energies:
        if not term.falling:
            traces[term.mask] += term.frequency
    for site, levels in enumerate(layout.levels):
        rates = [rate[site, level] for level in levels]
        if rates and not traces[layout.field(site)]:
            rates = centred(rates, frequencies)
        for level, own in enumerate(rates):
            energies.append(Energy(layout.field(site), layout.packed([(site, level)]), (), own))
    return Spectrum(layout, [term for term in energies if term.frequency])


def from_rates(
    picture: StringPicture, states: Sequence[tuple[int, ...]], rates: Sequence[Frequency]
) -> Spectrum:
    """The frame that has these rates on these states, which start with the lowest."""
    layout, energies = picture.algebra.layout, [Energy(0, 0, (), rates[0])]
    for state, rate in zip(states, rates, strict=True):
        if len(raised := [(site, n) for site, n in enumerate(state) if n]) == 1:
            ((site, n),) = raised
            if layout.levels[site]:
                energies.append(
                    Energy(layout.field(site), layout.packed(raised), (), rate - rates[0])
                )
            elif n == 1:
                energies.append(Energy(0, 0, ((layout.modes.index(site), 1),), rate - rates[0]))
    frame = Spectrum(layout, [term for term in energies if term.frequency])
    if list(map(frame.energy, states)) != list(rates):
        raise ModelError("the frame does not rotate each subsystem on its own")
    return frame
