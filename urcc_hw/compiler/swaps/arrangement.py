"""Where the qubits are as a circuit swaps them, and what a string has become there.

A fermionic swap is a swap and a CZ. The modes that have crossed are so joined by a CZ that is yet
to be undone, and a string is conjugated by those. That is what removes its Jordan-Wigner factors.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import QUARTER_TURN, add_controlled, add_rotation
from urcc_hw.compiler.routing import add_swap_gates
from urcc_hw.core.jit import allocating, helper
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.core.pauli_kernels import (
    ONE,
    axis_of,
    bit_of,
    clear,
    list_support,
    multiply_axis,
    popcount,
)


class Arrangement(NamedTuple):
    """With all pairs coupled nothing `moves`, and `holders` is only the order of the modes."""

    places: np.ndarray  # by qubit
    holders: np.ndarray  # by place
    crossed: np.ndarray  # [mode, word]: the mask of the modes that it has changed sides with
    fermionic: bool
    moves: bool


@helper
def _cross(now: Arrangement, a: int, b: int) -> None:
    now.crossed[a, b >> 6] ^= ONE << np.uint64(b & 63)
    now.crossed[b, a >> 6] ^= ONE << np.uint64(a & 63)


@allocating
def arranged(
    start: np.ndarray, qubits: int, words: int, fermionic: bool, moves: bool
) -> Arrangement:
    """Return the arrangement in which the first places hold the qubits `start`."""
    crossed = np.zeros((qubits, words), np.uint64)
    now = Arrangement(np.arange(qubits), np.arange(qubits), crossed, fermionic, moves)
    for place in range(len(start)):
        now.holders[place] = start[place]
        now.places[start[place]] = place if moves else start[place]
        for before in range(place if fermionic else 0):
            if start[before] > start[place]:
                _cross(now, start[before], start[place])
    return now


@helper
def add_exchange(gates: np.ndarray, size: int, now: Arrangement, here: int, there: int) -> int:
    """Swap the holders of two places."""
    if not now.fermionic:
        return add_swap_gates(gates, size, now.places, now.holders, here, there)
    a, b = now.holders[here], now.holders[there]
    now.holders[here], now.holders[there] = b, a
    _cross(now, a, b)
    if not now.moves:
        return add_controlled(gates, size, Z, a, Z, b)
    # A swap and a CZ are together two controlled Paulis, and a Hadamard gate on each qubit.
    now.places[a], now.places[b] = there, here
    size = add_controlled(gates, size, X, here, X, there)
    size = add_controlled(gates, size, Z, here, Z, there)
    for place in (here, there):
        size = add_rotation(gates, size, Z, place, 2 * QUARTER_TURN)
        size = add_rotation(gates, size, Y, place, QUARTER_TURN)
    return size


@helper
def add_sorting(gates: np.ndarray, size: int, now: Arrangement, ranks: np.ndarray) -> int:
    """Swap neighbours, in odd and even rounds, until the modes are in the order of their ranks."""
    for number in range(len(ranks)):
        for place in range(number & 1, len(ranks) - 1, 2):
            if ranks[now.holders[place]] > ranks[now.holders[place + 1]]:
                size = add_exchange(gates, size, now, place, place + 1)
    return size


@helper
def place_string(
    now: Arrangement, given: np.ndarray, placed: np.ndarray, support: np.ndarray
) -> float:
    """Write a string as it now acts on the places, and return its sign. `given` is used up."""
    power = 0
    if now.fermionic:
        for word in range(given.shape[1]):
            power += popcount(given[0, word] & given[1, word])
        for mode in support[: list_support(given, support)]:
            for word in range(given.shape[1] * bit_of(given[0], mode)):
                given[1, word] ^= now.crossed[mode, word]
                power += popcount(now.crossed[mode, word] & given[0, word])
        for word in range(given.shape[1]):
            power -= popcount(given[0, word] & given[1, word])
    clear(placed)
    for qubit in support[: list_support(given, support)]:
        multiply_axis(placed, now.places[qubit], axis_of(given, qubit))
    return 1.0 - (power & 2)
