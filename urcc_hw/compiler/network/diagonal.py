"""The end of a circuit: making the measured strings diagonal, and leaving the frame as it is.

A qubit is settled once the measured strings use only one axis on it. Any string that commutes
with all of them, and is shortened to a single qubit, settles that qubit. So each round finds the
shortest such string that it can (after Murairi and Kreshchuk, 2023).
"""

import numpy as np

from urcc_hw.compiler.network.elimination import no_candidates, reduces_to_zero, set_candidate
from urcc_hw.compiler.network.frame import Tableau, apply_controlled, following, rows_against
from urcc_hw.core.jit import allocating, helper
from urcc_hw.core.pauli import X, Z
from urcc_hw.core.pauli_kernels import ZERO, axis_of, clear, list_support, multiply_axis, weight_of

# The searches go on this far for something shorter, which bounds their cost on many qubits.
_SEARCH_WIDTH = 48


@helper
def settled_axis(frame: Tableau, qubit: int) -> int:
    """Return the one axis that all rows use on the qubit, Z if none uses it, or else 0."""
    for axis in (Z, X, X | Z):
        against = ZERO
        for word in range(len(frame.signs)):
            against |= rows_against(frame, qubit, word, axis)
        if not against:
            return axis
    return 0


@helper
def _commuting_pair(frame: Tableau, open_qubits: np.ndarray, found: np.ndarray) -> bool:
    """Look for a string on two qubits that commutes with all rows, and put it into `found`."""
    for place in range(len(open_qubits)):
        a = open_qubits[place]
        for b in open_qubits[max(place - _SEARCH_WIDTH, 0) : place]:
            for axes in range(9):
                first, second, differing = 1 + axes % 3, 1 + axes // 3, ZERO
                for word in range(len(frame.signs)):
                    differing |= rows_against(frame, a, word, first) ^ rows_against(
                        frame, b, word, second
                    )
                if not differing:
                    multiply_axis(found, a, first)
                    multiply_axis(found, b, second)
                    return True
    return False


@allocating
def _commuting_string(frame: Tableau, open_qubits: np.ndarray, found: np.ndarray) -> None:
    """Put into `found` the shortest commuting string that Gaussian elimination turns up.

    The rows commute with each other, so there is one.
    """
    count = shortest = stop = 2 * len(open_qubits)
    candidates = no_candidates(frame, count)
    for index in range(count):
        if index == stop:
            break
        set_candidate(candidates, frame, index, open_qubits[index >> 1], 1 + (index & 1))
        string = candidates.strings[index]
        if reduces_to_zero(candidates, index, 0, index) and weight_of(string) < shortest:
            shortest, stop = weight_of(string), min(stop, index + _SEARCH_WIDTH)
            for word in range(found.shape[1]):
                found[0, word], found[1, word] = string[0, word], string[1, word]


@allocating
def diagonalise(frame: Tableau, gates: np.ndarray, size: int, limit: int) -> int:
    """Settle every qubit of a frame of measured strings. Return the size, or -1 past `limit`."""
    qubits = len(frame.fresh)
    open_qubits, support = np.empty(qubits, np.int64), np.empty(qubits, np.int64)
    found = np.zeros((2, qubits // 64 + 1), np.uint64)
    while True:
        count = 0
        for qubit in range(qubits):
            if not settled_axis(frame, qubit):
                open_qubits[count] = qubit
                count += 1
        if count == 0:
            return size
        clear(found)
        if not _commuting_pair(frame, open_qubits[:count], found):
            _commuting_string(frame, open_qubits[:count], found)
        weight = list_support(found, support)
        if size + weight > limit:
            return -1
        hub = support[0]
        for qubit in support[1:weight]:
            axis = following(axis_of(found, hub))
            size = apply_controlled(frame, gates, size, axis_of(found, qubit), qubit, axis, hub)
