"""Pauli strings on a relevant subspace of qubits."""

from collections.abc import Sequence
from itertools import product

from flint import fmpq

from symmagnus.errors import ModelError
from symmagnus.operators.matrix.entries import Weight, Weights
from symmagnus.operators.words import State

_MAX_QUBITS = 6


def qubit_basis(states: Sequence[State]) -> list[State]:
    """|0…0⟩ to |1…1⟩. In each subsystem, the earlier of its two levels has Z = +1."""
    levels = list(states)
    count = len(levels).bit_length() - 1
    is_qubits = len(levels) == 2**count and 1 <= count <= _MAX_QUBITS
    if len(levels[0]) > 1:
        levels.sort()
        used = [set(column) for column in zip(*levels, strict=True)]
        is_product = max(map(len, used)) == 2 and sum(len(own) == 2 for own in used) == count
        is_qubits = is_qubits and (is_product or count == 1)
    if not is_qubits:
        raise ModelError(
            f"Pauli strings need a relevant subspace of 1 to {_MAX_QUBITS} qubits, with two levels "
            'of each, such as relevant = ["0,0", "0,1", "1,0", "1,1"]'
        )
    return levels


def pauli_strings(basis: Sequence[State]) -> list[str]:
    return ["".join(letters) for letters in product("IXYZ", repeat=len(basis).bit_length() - 1)]


def pauli_weights(basis: Sequence[State], string: str) -> Weights:
    """The weights with which the entries of H make up tr(P H)/2ⁿ."""
    count = len(basis).bit_length() - 1
    if len(string) != count or set(string) - set("IXYZ"):
        raise ModelError(f"{string} is not a Pauli string of {count} letters from I, X, Y and Z")
    flips, signs = (int("".join(str(int(x in set_)) for x in string), 2) for set_ in ("XY", "YZ"))
    turns = string.count("Y")
    return [
        Weight(
            (basis[k], basis[k ^ flips]),
            fmpq((-1) ** ((k & signs).bit_count() + turns // 2), len(basis)),
            is_imaginary=turns % 2 == 1,
        )
        for k in range(len(basis))
    ]
