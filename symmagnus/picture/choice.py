"""The picture that a model calls for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import sympy as sp

from symmagnus.algebra.packed import Frequency
from symmagnus.errors import BudgetError, ModelError
from symmagnus.limits import MAX_SIDEBANDS
from symmagnus.model.combinations import STROBOSCOPIC, check_features
from symmagnus.model.inputs.files import find
from symmagnus.model.inputs.float_input import as_fractions
from symmagnus.model.inputs.schema import statement_in_file
from symmagnus.model.statement import Statement
from symmagnus.picture.dressed import DressedPicture
from symmagnus.picture.floats import FloatPicture, NeedsFractions
from symmagnus.picture.interaction import InteractionPicture, Picture
from symmagnus.picture.sequence import SequencePicture
from symmagnus.picture.strings import StringPicture
from symmagnus.transforms.sidebands import is_modulated, with_sidebands

DEFAULT_SIDEBANDS = 3
_MOST_STEPS, _MOST_PROCESSES = 4, 1000


def read_model(
    model: str | Path, amended: Callable[[Statement], Statement] = lambda statement: statement
) -> Picture:
    """The picture of a model file, or of a shipped model, with its statement amended first."""
    path = find(model)
    try:
        return exact_picture(amended(statement_in_file(path)))
    except ModelError as error:
        raise ModelError(f"{model}: {error}") from None


def picture_for(statement: Statement) -> Picture:
    if not statement.H.floats:
        return exact_picture(statement)
    cause = "a phase that is modulated" if is_modulated(statement) else STROBOSCOPIC
    if statement.stroboscopic is None and not is_modulated(statement):
        try:
            return FloatPicture(statement)
        except NeedsFractions as need:
            cause = str(need)
    return exact_picture(as_fractions(statement, cause))


def exact_picture(statement: Statement, tau: sp.Symbol | None = None) -> Picture:
    if is_modulated(statement):
        bare = exact_picture(with_sidebands(statement, 0).with_scales(slow=None, fast=None), tau)
        resonant = _resonant_sidebands(bare, exact_picture(with_sidebands(statement, 1), tau))
        count = max([statement.requests.sidebands or DEFAULT_SIDEBANDS, *resonant])
        statement = with_sidebands(statement, count, tuple(_frequencies(bare, 1)))
    elif statement.requests.sidebands and not statement.modulation:
        raise ModelError("sidebands is for a tone in H0, or in a phase; this model has neither")
    picture: Picture
    if statement.has_matrix:
        picture = (DressedPicture if statement.H0.mixing else InteractionPicture)(statement, tau)
    else:
        picture = (SequencePicture if statement.sequence else StringPicture)(statement, tau)
    check_features(picture.statement, has_moving_gap=bool(picture.ring.frequencies.moving))
    return picture


def _frequencies(picture: Picture, steps: int) -> list[sp.Expr]:
    """Those of the processes of up to so many steps, as far as they can be listed."""
    found: dict[Frequency, None] = {}
    own = (beat.gap[()] for beat in picture.beats(steps) if () in beat.gap)
    with suppress(BudgetError):
        for frequency in islice(own, _MOST_PROCESSES):
            found[frequency] = found[-frequency] = None
    return list(map(picture.ring.frequencies.expr, found))


def _resonant_sidebands(bare: Picture, picture: Picture) -> Iterator[int]:
    """From a picture that has none, and one that has some and so knows the tones."""
    frequencies, modulation = picture.ring.frequencies, picture.statement.modulation

    def within(steps: int) -> list[Frequency]:
        return [frequencies.pack(frequencies.atoms.expand(x)) for x in _frequencies(bare, steps)]

    direct, is_slow = within(1), picture.scales.is_slow
    for _, rate in modulation.depths if modulation else ():
        if not frequencies.holds(polynomial := frequencies.atoms.expand(rate)):
            continue
        if is_slow(tone := frequencies.pack(polynomial)):
            raise ModelError(
                f"the tone {rate} is slow, so it makes no sidebands; write it as an envelope f(t), "
                "with its shape under [values]"
            )
        orders = range(-MAX_SIDEBANDS, MAX_SIDEBANDS + 1)
        # Where every step is resonant on its own, a longer process needs no further sideband.
        are_all_resonant = all(any(is_slow(w + tone * k) for k in orders) for w in direct)
        own = direct if are_all_resonant else within(_MOST_STEPS)
        yield from (abs(k) for w in own for k in orders if is_slow(w + tone * k))
