"""Pauli algebra inside kernels, on strings laid out by `pauli_words`."""

from typing import Any

import numpy as np

from urcc_hw.core.jit import helper, instruction, signed, wrapping
from urcc_hw.core.pauli import X, Y, Z

ZERO, ONE = np.uint64(0), np.uint64(1)


@instruction
def popcount(word: Any) -> int:
    """Return the number of ones in a 64-bit word."""
    count, left = 0, np.uint64(word)
    while left:
        count += 1
        left &= left - ONE
    return count


@helper
@wrapping
def lowest_bit(word: np.uint64) -> int:
    """Return the place of the lowest one in a word, or 64 if there is none."""
    return popcount(~word & (word - ONE))


@helper
def bit_of(words: np.ndarray, index: int) -> int:
    return signed((words[index >> 6] >> np.uint64(index & 63)) & ONE)


@helper
def axis_of(string: np.ndarray, qubit: int) -> int:
    return bit_of(string[0], qubit) | bit_of(string[1], qubit) << 1


@helper
def multiply_axis(string: np.ndarray, qubit: int, axis: int) -> None:
    """Multiply one qubit's factor by `axis`, ignoring the phase."""
    string[0, qubit >> 6] ^= np.uint64(axis & 1) << np.uint64(qubit & 63)
    string[1, qubit >> 6] ^= np.uint64(axis >> 1) << np.uint64(qubit & 63)


@helper
def cyclic(first: int, second: int) -> int:
    """Return the sign e in `first` `second` = i e third, for two different axes."""
    following = Y if first == X else Z if first == Y else X
    return 1 if second == following else -1


@helper
def weight_of(string: np.ndarray) -> int:
    count = 0
    for word in range(string.shape[1]):
        count += popcount(string[0, word] | string[1, word])
    return count


@helper
def list_support(string: np.ndarray, qubits: np.ndarray) -> int:
    """Fill `qubits` with the string's support, ascending, and return its size."""
    count = 0
    for word in range(string.shape[1]):
        left = string[0, word] | string[1, word]
        while left:
            qubits[count] = 64 * word + lowest_bit(left)
            count += 1
            left &= left - ONE
    return count


@helper
def anticommute(first: np.ndarray, second: np.ndarray) -> bool:
    clashes = ZERO
    for word in range(first.shape[1]):
        clashes ^= (first[0, word] & second[1, word]) ^ (first[1, word] & second[0, word])
    return popcount(clashes) & 1 == 1


@helper
def multiply_from_left(factor: np.ndarray, product: np.ndarray) -> int:
    """Replace `product` by the string S in `factor` `product` = i^k S, and return k."""
    power = 0
    for word in range(factor.shape[1]):
        x, z = factor[0, word] ^ product[0, word], factor[1, word] ^ product[1, word]
        power += popcount(factor[0, word] & factor[1, word]) - popcount(x & z)
        power += popcount(product[0, word] & product[1, word])
        power += 2 * popcount(factor[1, word] & product[0, word])
        product[0, word], product[1, word] = x, z
    return power & 3


@helper
def clear(string: np.ndarray) -> None:
    for word in range(string.shape[1]):
        string[0, word] = string[1, word] = ZERO


@helper
def conflict(first: np.ndarray, second: np.ndarray) -> bool:
    """Return whether two strings need different axes on some qubit."""
    for word in range(first.shape[1]):
        if (first[0, word] & second[1, word]) ^ (first[1, word] & second[0, word]):
            return True
    return False


@helper
def extend_basis(basis: np.ndarray, string: np.ndarray) -> None:
    for word in range(basis.shape[1]):
        basis[0, word] |= string[0, word]
        basis[1, word] |= string[1, word]
