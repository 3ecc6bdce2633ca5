"""A wide state as a product of state vectors, one for each piece of the lattice.

A rotation within a piece is exact. One about a string that spans several turns each of them about
its part of the string, by the angle times the means of the other parts. That is the cluster
mean-field approximation, and it keeps any charge that the pieces have sharp.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import Pauli, pauli_words
from urcc_hw.core.pauli_kernels import axis_of, list_support, multiply_axis, popcount
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import rotate_in_place
from urcc_hw.sampling.draws import ROTATION, Draws

_NO_TURN = 1e-14


class Tiling(NamedTuple):
    """Qubit q is bit `places[q]` of piece `owners[q]`, whose amplitudes start at `first[piece]`."""

    owners: np.ndarray
    places: np.ndarray
    first: np.ndarray

    @classmethod
    def of(cls, pieces: Sequence[Sequence[int]]) -> "Tiling":
        owners, places = np.zeros((2, sum(map(len, pieces))), np.int64)
        for number, piece in enumerate(pieces):
            owners[list(piece)], places[list(piece)] = number, range(len(piece))
        return cls(owners, places, np.cumsum([0, *(2 ** len(piece) for piece in pieces)]))


class PieceStates(NamedTuple):
    amplitudes: np.ndarray  # [circuit, branch, amplitude], one piece after another
    # [circuit, branch]: what the pieces leave out of a branch's amplitude. Only overlaps need it.
    factors: np.ndarray

    @classmethod
    def of(cls, letters: str, tiling: Tiling, circuits: int, branches: int) -> "PieceStates":
        """Start every branch of every circuit in a product state."""
        ordered = [letters[qubit] for qubit in np.lexsort((tiling.places, tiling.owners))]
        pieces = np.split(ordered, np.cumsum(np.bincount(tiling.owners))[:-1])
        start = np.concatenate([product_state("".join(piece)) for piece in pieces])
        return cls(np.tile(start, (circuits, branches, 1)), np.ones((circuits, branches), complex))

    def copy(self) -> "PieceStates":
        return PieceStates(self.amplitudes.copy(), self.factors.copy())


def one_draw(rotations: Iterable[tuple[Pauli, float]], qubits: int) -> Draws:
    """Return a list of uncontrolled rotations as a draw."""
    listed = list(rotations)
    table = np.zeros(len(listed), ROTATION)
    table["pauli"], table["branch"] = np.arange(len(listed)), UNCONTROLLED
    table["angle"] = [angle for _, angle in listed]
    strings = pauli_words((pauli for pauli, _ in listed), qubits)
    return Draws(strings, np.array([0, len(listed)]), table, np.ones(1))


class _Parts(NamedTuple):
    """One string's part on each piece that it touches."""

    pieces: np.ndarray
    strings: np.ndarray
    means: np.ndarray
    qubits: np.ndarray


@helper
def _split(string: np.ndarray, tiling: Tiling, parts: _Parts) -> int:
    count = 0
    for index in range(list_support(string, parts.qubits)):
        qubit, part = parts.qubits[index], 0
        while part < count and parts.pieces[part] != tiling.owners[qubit]:
            part += 1
        if part == count:
            parts.pieces[part] = tiling.owners[qubit]
            parts.strings[part, 0, 0] = parts.strings[part, 1, 0] = 0
            count += 1
        multiply_axis(parts.strings[part], tiling.places[qubit], axis_of(string, qubit))
    return count


@helper
def _mean(state: np.ndarray, string: np.ndarray) -> float:
    x, z = string[0, 0], string[1, 0]
    real = imaginary = 0.0
    for row in range(np.uint64(len(state))):
        one, other, sign = state[row], state[row ^ x], 1.0 - 2 * (popcount(row & z) & 1)
        real += sign * (one.real * other.real + one.imag * other.imag)
        imaginary += sign * (one.real * other.imag - one.imag * other.real)
    power = popcount(x & z)
    return (imaginary if power & 1 else real) * (1 - (power & 2))


@helper
def _turn(states: np.ndarray, tiling: Tiling, parts: _Parts, part: int, angle: float) -> None:
    start, stop = tiling.first[parts.pieces[part]], tiling.first[parts.pieces[part] + 1]
    for branch in range(len(states) if abs(angle) > _NO_TURN else 0):
        rotate_in_place(states[branch][start:stop], parts.strings[part], angle)


@helper
def _rotate(states: np.ndarray, tiling: Tiling, parts: _Parts, count: int, angle: float) -> complex:
    """Rotate some branches alike, and return the factor that makes <before|after> exact."""
    if count == 1 or abs(angle) == math.pi:  # A Pauli string is a product of its parts.
        factor = -1j * math.sin(angle / 2) if count != 1 else 1 + 0j
        for part in range(count):
            _turn(states, tiling, parts, part, angle)
            factor *= 1j * math.sin(angle / 2) if count != 1 else 1 + 0j
        return factor
    whole = 1.0
    for part in range(count):
        start, stop = tiling.first[parts.pieces[part]], tiling.first[parts.pieces[part] + 1]
        # With one mean for both branches, a gate that they share keeps their overlap.
        parts.means[part] = 0.0
        for branch in range(len(states)):
            parts.means[part] += _mean(states[branch][start:stop], parts.strings[part])
        parts.means[part] /= len(states)
        whole *= parts.means[part]
    factor = math.cos(angle / 2) - 1j * math.sin(angle / 2) * whole
    for part in range(count):
        felt = angle
        for other in range(count):
            felt *= parts.means[other] if other != part else 1.0
        _turn(states, tiling, parts, part, felt)
        moved = math.cos(felt / 2) - 1j * math.sin(felt / 2) * parts.means[part]
        factor *= moved.conjugate() / (moved.real**2 + moved.imag**2 + _NO_TURN)
    return factor


@kernel
def advance(states: PieceStates, draws: Draws, tiling: Tiling) -> None:
    """Apply each draw to its circuit's state, or a single draw to every state."""
    size, branches = len(tiling.owners), states.factors.shape[1]
    parts = _Parts(
        np.zeros(size, np.int64),
        np.zeros((size, 2, 1), np.uint64),
        np.zeros(size),
        np.zeros(size, np.int64),
    )
    for index in range(len(states.factors)):
        draw = index % len(draws.weights)
        for rotation in draws.rotations[draws.offsets[draw] : draws.offsets[draw + 1]]:
            count = _split(draws.paulis[rotation["pauli"]], tiling, parts)
            shared = rotation["branch"] == UNCONTROLLED
            low = 0 if shared else int(rotation["branch"])
            some = states.amplitudes[index][low : branches if shared else low + 1]
            factor = _rotate(some, tiling, parts, count, rotation["angle"])
            if not shared:
                states.factors[index, low] *= factor
