"""The rotating frame: a diagonal R, made of the tones, in which some transitions stand still.

In the frame R, the term |end⟩⟨start| e^{iνt} turns at R(end) − R(start) + ν. So each transition is
one linear equation for R. An ansatz says which unknowns R is made of. Where the equations leave a
choice, they are solved for the unknowns with the highest numbers, and the others stay at zero.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

from flint import fmpq

from symmagnus.algebra.frequencies import Frequencies
from symmagnus.algebra.packed import STILL, Frequency
from symmagnus.algebra.span import Span, Vector, add_to, combination
from symmagnus.errors import ModelError
from symmagnus.kernels.transitions import Transition, in_words
from symmagnus.notation.space import Space
from symmagnus.operators.words import State
from symmagnus.picture.interaction import Picture

# R in one state, as a combination of numbered unknowns.
Ansatz = Callable[[State], Vector]


def by_subsystem(space: Space, driven: Collection[int], last_to_turn: Collection[int]) -> Ansatz:
    """R is a sum over the subsystems, and so holds no coupling. An oscillator has a multiple of n.

    Where either of two subsystems could turn, a driven one does. After that, one that is not among
    `last_to_turn`, and after that the later one.
    """
    sites = range(len(space.subsystems))
    ranked = sorted(sites, key=lambda site: (site in driven, site not in last_to_turn, site))
    stride = max(*space.dims, 1)
    first_unknown = {site: rank * stride for rank, site in enumerate(ranked)}

    def unknowns(state: State) -> Vector:
        total: Vector = {}
        for site, level in enumerate(state):
            if level == 0:
                continue
            if space.subsystems[site].is_boson:
                total[first_unknown[site]] = fmpq(level)
            else:
                total[first_unknown[site] + level] = fmpq(1)
        return total

    return unknowns


def by_state(space: Space) -> Ansatz:
    """Each state of the finite subsystems has a rate of its own, so that R may couple them.

    An untruncated oscillator has a multiple of n.
    """
    modes = space.untruncated
    index = space.resized(dict.fromkeys(modes, 1)).index

    def unknowns(state: State) -> Vector:
        total = {mode: fmpq(state[site]) for mode, site in enumerate(modes) if state[site]}
        emptied = tuple(0 if site in modes else level for site, level in enumerate(state))
        if number := index[emptied]:
            total[len(modes) + number] = fmpq(1)
        return total

    return unknowns


def rotating_frame(
    transitions: Iterable[Transition],
    choices: Sequence[Ansatz],
    wanted: Sequence[State],
    space: Space,
    picture: Picture,
) -> list[Frequency]:
    """R in each of the `wanted` states, by the first ansatz that stills every transition.

    If none does, the error names a loop of transitions that prevents it.
    """
    frequencies = picture.ring.frequencies
    by_key = {(x.end, x.start, x.tone, x.other_side or ()): x for x in transitions}
    distinct = [by_key[key] for key in sorted(by_key)]
    for choice in choices:
        ansatz = cache(choice)
        try:
            equations = _equations(distinct, ansatz, space, frequencies)
            return [_solution(ansatz(state), equations, frequencies) for state in wanted]
        except ModelError as error:
            refusal = error
    raise ModelError(f"{refusal}{picture.statement.scales_advice}")


def centred(rates: Sequence[Frequency], frequencies: Frequencies) -> list[Frequency]:
    """Some rates less their mean, as ±ω/2 for a σz; or as they are, if the mean is too fine."""
    mean = combination([(fmpq(1, len(rates)), frequencies.vector(sum(rates, STILL)))])
    if not frequencies.can_pack(mean):
        return list(rates)
    return [rate - frequencies.pack_vector(mean) for rate in rates]


def _equations(
    transitions: Sequence[Transition], ansatz: Ansatz, space: Space, frequencies: Frequencies
) -> Span:
    """Each is one vector: the unknowns on the axes from 0 up, and the tone on those below."""
    equations, independent = Span(), list[Transition]()
    for transition in transitions:
        tone = frequencies.vector(transition.tone)
        equation = _change(transition, ansatz) | {-1 - axis: x for axis, x in tone.items()}
        implied_by, rest = equations.split(equation)
        if rest and max(rest) < 0:
            loop = [*(independent[k] for k in sorted(implied_by)), transition]
            raise _no_frame(loop, _known_part(rest), space, frequencies)
        if equations.add(equation):
            independent.append(transition)
    return equations


def _solution(unknowns: Vector, equations: Span, frequencies: Frequencies) -> Frequency:
    """What a combination of the unknowns comes to, with the free ones at zero."""
    _, rest = equations.split(unknowns)
    vector = _known_part(rest)
    if not frequencies.can_pack(vector):
        raise ModelError("the subsystems do not rotate at simple fractions of the drives")
    return frequencies.pack_vector(vector)


def _change(transition: Transition, ansatz: Ansatz) -> Vector:
    """R(end) − R(start), less the same on the other side of ρ."""
    change = combination([(1, ansatz(transition.end)), (-1, ansatz(transition.start))])
    if transition.other_side:
        end, start = transition.other_side
        add_to(change, combination([(1, ansatz(start)), (-1, ansatz(end))]))
    return change


def _known_part(equation: Vector) -> Vector:
    return {-1 - axis: value for axis, value in equation.items() if axis < 0}


def _no_frame(
    loop: Sequence[Transition], mismatch: Vector, space: Space, frequencies: Frequencies
) -> ModelError:
    def brief(vector: Vector) -> str:
        value = frequencies.to_sympy(vector)
        return f"{float(value):.6g}" if value.is_Rational else str(value)

    steps = [f"{in_words(x, space)} at {brief(frequencies.vector(x.tone))}" for x in loop]
    return ModelError(
        f"no rotating frame makes the result constant: around the loop {', '.join(steps)}, the "
        f'frequencies add up to {brief(mismatch)}, not to zero; use frame="lab" or "interaction"'
    )
