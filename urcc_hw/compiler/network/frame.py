"""The Clifford frame: how each Pauli string that matters looks on the device's qubits right now.

Strings are stored by column, 64 to a word, so a gate updates them all in a few instructions. The
frame starts as the one in which the initial state is |0...0>, so preparing it costs nothing.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import add_controlled
from urcc_hw.core.jit import helper, signed
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.core.pauli_kernels import ONE, ZERO, axis_of, bit_of, lowest_bit


class Tableau(NamedTuple):
    columns: np.ndarray  # [qubit, word, 0 for x or 1 for z]
    signs: np.ndarray  # [word]: set where a row is minus its string
    fresh: np.ndarray  # [qubit]: still in |0>, so Z on it is 1 and a gate that it controls is free


@helper
def following(axis: int) -> int:
    """Return the next axis in the cyclic order X, Y, Z."""
    return Y if axis == X else Z if axis == Y else X


@helper
def rows_with(frame: Tableau, qubit: int, word: int, axis: int) -> np.uint64:
    x, z = frame.columns[qubit, word, 0], frame.columns[qubit, word, 1]
    return (x if axis & 1 else ~x) & (z if axis & 2 else ~z)


@helper
def rows_against(frame: Tableau, qubit: int, word: int, axis: int) -> np.uint64:
    """Return the rows that anticommute with `axis` on the qubit."""
    x, z = frame.columns[qubit, word, 0], frame.columns[qubit, word, 1]
    return (z if axis & 1 else ZERO) ^ (x if axis & 2 else ZERO)


@helper
def rows_on(frame: Tableau, qubit: int, word: int) -> np.uint64:
    return frame.columns[qubit, word, 0] | frame.columns[qubit, word, 1]


@helper
def axis_in(frame: Tableau, qubit: int, row: int) -> int:
    word, bit = row >> 6, np.uint64(row & 63)
    x, z = frame.columns[qubit, word, 0] >> bit & ONE, frame.columns[qubit, word, 1] >> bit & ONE
    return signed(x) | signed(z) << 1


@helper
def multiply_rows(frame: Tableau, qubit: int, word: int, rows: np.uint64, axis: int) -> None:
    if axis & 1:
        frame.columns[qubit, word, 0] ^= rows
    if axis & 2:
        frame.columns[qubit, word, 1] ^= rows


@helper
def add_factor(frame: Tableau, row: int, qubit: int, axis: int, state: np.ndarray) -> None:
    """Put a factor of a string as the problem writes it into a row, before any gate."""
    bit, along = ONE << np.uint64(row & 63), abs(state[qubit])
    seen = Z if axis == along else X if axis == following(along) else Y
    multiply_rows(frame, qubit, row >> 6, bit, seen)
    if state[qubit] < 0 and seen != X:
        frame.signs[row >> 6] ^= bit


@helper
def add_string(frame: Tableau, row: int, string: np.ndarray, state: np.ndarray) -> None:
    for word in range(string.shape[1]):
        left = string[0, word] | string[1, word]
        while left:
            qubit = 64 * word + lowest_bit(left)
            add_factor(frame, row, qubit, axis_of(string, qubit), state)
            left &= left - ONE


@helper
def copy_row(frame: Tableau, source: int, target: int) -> None:
    word, shift = target >> 6, np.uint64(target & 63)
    old_word, old_shift = source >> 6, np.uint64(source & 63)
    for qubit in range(len(frame.fresh)):
        for part in range(2):
            bit = frame.columns[qubit, old_word, part] >> old_shift & ONE
            kept = frame.columns[qubit, word, part] & ~(ONE << shift)
            frame.columns[qubit, word, part] = kept | bit << shift
    sign = np.uint64(bit_of(frame.signs, source))
    frame.signs[word] = frame.signs[word] & ~(ONE << shift) | sign << shift


@helper
def apply_controlled(
    frame: Tableau, gates: np.ndarray, size: int, first: int, a: int, second: int, b: int
) -> int:
    """Conjugate every row by a controlled Pauli, and write the gate unless it is free."""
    for word in range(len(frame.signs)):
        against_a, against_b = (
            rows_against(frame, a, word, first),
            rows_against(frame, b, word, second),
        )
        ahead_a = rows_with(frame, a, word, following(first))
        ahead_b = rows_with(frame, b, word, following(second))
        frame.signs[word] ^= against_a & against_b & (ahead_a ^ ahead_b)
        multiply_rows(frame, a, word, against_b, first)
        multiply_rows(frame, b, word, against_a, second)
    if (frame.fresh[a] and first == Z) or (frame.fresh[b] and second == Z):
        return size
    frame.fresh[a] = frame.fresh[b] = False
    return add_controlled(gates, size, first, a, second, b)


@helper
def isolate_on_fresh(frame: Tableau, gates: np.ndarray, row: int, qubit: int) -> None:
    """Strip a row down to one fresh qubit, where it has X or Y, with gates that are all free."""
    for other in range(len(frame.fresh)):
        axis = axis_in(frame, other, row)
        if other != qubit and axis and not (frame.fresh[other] and axis == Z):
            apply_controlled(frame, gates, 0, Z, qubit, axis, other)
