"""Which terms stay in the limit: by their frequency, and by the subspaces that they join."""

from collections.abc import Sequence

import sympy as sp

from symmagnus.algebra.frequencies import Frequencies
from symmagnus.algebra.packed import Frequency
from symmagnus.algebra.span import Vector
from symmagnus.errors import ModelError
from symmagnus.model.statement import Statement
from symmagnus.picture.scales import Scales


class Separation:
    """Decides for each term.

    Attributes
    ----------
    block
        For each level, the number of its subspace: by `blocks`, or else by being relevant or not.
    scales
        The slow frequencies, with those that the gaps inside the subspaces imply.
    stated
        The slow frequencies that `slow`, `fast` and `cutoff` give.
    """

    def __init__(
        self,
        statement: Statement,
        frequencies: Frequencies,
        energies: Sequence[Frequency],
        noise: Vector,
    ) -> None:
        self._energies = energies
        subspaces = statement.scales.blocks or [statement.relevant or ()]
        listed = {level: k for k, levels in enumerate(subspaces) for level in levels}
        self.block = [listed.get(level, len(subspaces)) for level in range(len(energies))]

        def scales(close: Sequence[Sequence[int]] = (), *, sets_cutoff: bool = False) -> Scales:
            result = stated_scales(statement, frequencies, noise)
            for levels in close:
                result.declare_close((energies[k] for k in levels), sets_cutoff=sets_cutoff)
            return result

        self.stated = self.scales = self._across = scales()
        self._has_blocks = statement.scales.blocks is not None
        self._keeps_tones = not statement.scales.names_frequencies
        if statement.has_implied_scales:
            self._across = scales(subspaces)
            self.scales = scales(subspaces, sets_cutoff=statement.scales.cutoff is None)
        elif self._has_blocks and self._keeps_tones:
            rest = [level for level in range(len(energies)) if level not in listed]
            self.scales = scales([*subspaces, rest] if rest else subspaces, sets_cutoff=True)

    def is_slow(self, row: int, column: int, frequency: Frequency) -> bool:
        is_inside = self.block[row] == self.block[column]
        if is_inside and not self._has_blocks:
            return self.scales.is_slow(frequency)
        has_tone = frequency != self._energies[row] - self._energies[column]
        if self._has_blocks:
            stays = is_inside and (self._keeps_tones or not has_tone)
            return stays or self.stated.is_slow(frequency)
        # The cutoff that the relevant gaps imply would leave a nearer level outside coupled.
        return (self.scales if has_tone else self._across).is_slow(frequency)


def stated_scales(statement: Statement, frequencies: Frequencies, noise: Vector) -> Scales:
    """The slow frequencies that `slow`, `fast` and `cutoff` give, without those of `relevant`."""
    scales = Scales(frequencies, statement.scales.cutoff or sp.S.Zero, noise)
    for entry in statement.scales.slow or ():
        scales.declare_slow(entry)
    # A chirp is a detuning like any other that H0 leaves out, but it stays in the gaps.
    large = (
        {m for x in statement.H0_scalars for m in frequencies.atoms.expand(x)}
        if frequencies.moving
        else ()
    )
    for axis in sorted(frequencies.moving) if statement.scales.fast is None else ():
        if frequencies.monomials[axis] not in large:
            scales.declare_slow_axis(axis)
    if statement.scales.fast is not None:
        is_bounded = statement.scales.cutoff is not None or bool(scales.cutoff)
        scales.declare_fast(statement.scales.fast, with_numbers=not is_bounded)
        for symbol in statement.scales.fast:
            polynomial = frequencies.atoms.expand(symbol)
            if frequencies.holds(polynomial) and scales.is_slow(frequencies.pack(polynomial)):
                raise ModelError(f"{symbol} is listed as fast, but slow makes it slow")
    return scales
