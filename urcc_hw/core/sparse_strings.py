"""Pauli strings as lists of factors, so that work on one does not grow with the lattice."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import Pauli, set_bits


class SparseStrings(NamedTuple):
    """String i is `factors[first[i]:first[i + 1]]`, each 4 x qubit + axis, ascending."""

    first: np.ndarray
    factors: np.ndarray


def sparse_strings(paulis: Iterable[Pauli]) -> SparseStrings:
    rows = [[4 * q + pauli.axis(q) for q in set_bits(pauli.support)] for pauli in paulis]
    first = np.cumsum([0, *map(len, rows)])
    return SparseStrings(first, np.array([factor for row in rows for factor in row], np.int32))


@helper
def factor_range(strings: SparseStrings, row: int) -> tuple[int, int]:
    return strings.first[row], strings.first[row + 1]
