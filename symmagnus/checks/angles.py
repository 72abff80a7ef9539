"""What must be small for the average over a sequence: the angle by which each term turns."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symmagnus.checks.ratios import number_and_shape
from symmagnus.emit.formula.text import in_message
from symmagnus.emit.formula.writer import modulus
from symmagnus.errors import ModelError
from symmagnus.findings import Code, Finding
from symmagnus.model.sequence import Repeat, Steps, each_step, length_of
from symmagnus.model.values import resolved
from symmagnus.operators.words import OperatorSum
from symmagnus.picture.sequence import SequencePicture

_LARGE_ANGLE = 1


class Angle(NamedTuple):
    """A coupling times the time for which it acts, with where it stands and what it acts on."""

    size: sp.Expr
    coupling: sp.Expr
    place: str
    sites: tuple[int, ...]


def _angles(picture: SequencePicture, steps: Steps) -> Iterator[Angle]:
    """Each term of H over some steps, and each term of a step over that step."""
    yield from _of_operator(picture, picture.H, length_of(steps), "H")
    for step in each_step(steps):
        yield from _of_operator(picture, step.add, step.duration, "a step's add")
        yield from _of_operator(picture, step.pulse, None, "a pulse")


def _of_operator(
    picture: SequencePicture, operator: OperatorSum, time: sp.Expr | None, place: str
) -> Iterator[Angle]:
    """A pulse takes no time, and only those of its parts that have an order must be small."""
    atoms = picture.ring.atoms
    for word, coefficient in operator.terms.items():
        sites = tuple(site for site, _ in word)
        for monomial, weight in atoms.expand(coefficient).items() if word else ():
            for small in picture.grading.small_factors(monomial) if time is None else [monomial]:
                coupling = atoms.to_sympy({small: weight})
                yield Angle(coupling if time is None else coupling * time, coupling, place, sites)


def angle_shapes(picture: SequencePicture) -> list[sp.Expr]:
    """The angles over one cycle that hold a symbol, without their numbers."""
    sizes = dict.fromkeys(angle.size for angle in _angles(picture, picture.statement.sequence))
    shapes = dict.fromkeys(number_and_shape(modulus(size))[1] for size in sizes)
    return [sp.Abs(shape, evaluate=False) for shape in shapes if not shape.is_number]


def known_angles(picture: SequencePicture) -> dict[Angle, float]:
    """The size of each angle over one cycle that the model's values fix."""
    statement, steps = picture.statement, picture.statement.sequence
    while len(steps) == 1 and isinstance(steps[0], Repeat):  # one block decides for all
        steps = steps[0].steps
    try:
        values = resolved(statement, statement.requests.values, may_lack=True)
    except ModelError:  # which validate reports
        return {}
    given = {x: values[name] for name, x in statement.variables.items() if name in values}
    angles = {angle.size: angle for angle in _angles(picture, steps)}.values()
    numbers = {angle: sp.S(abs(angle.size.xreplace(given))) for angle in angles}
    return {angle: float(number) for angle, number in numbers.items() if number.is_comparable}


def large_angle(picture: SequencePicture) -> Iterator[Finding]:
    """A finding for the largest angle over one cycle at the model's values, if it is not small."""
    known = known_angles(picture)
    if max(known.values(), default=0) <= _LARGE_ANGLE:
        return
    largest = max(known, key=known.__getitem__)
    formula, coupling, place, sites = largest
    names = " and ".join(filter(None, (picture.space.subsystems[site].name for site in sites)))
    term = f"the term of {place} with the coefficient {in_message(coupling)}"
    if names:
        term += f" on {names}"
    size = f"{known[largest]:.3g}"
    if formula.free_symbols:
        term, size = f"at the file's values, {term}", f"|{in_message(formula)}| = {size}"
    yield Finding(
        Code.LARGE_ANGLE,
        f"{term} turns by the angle {size}, and the average needs that to be small; shorten the "
        "cycle, or move that term into each step as a pulse, which is treated exactly",
        size=known[largest],
    )
