"""Light cones that track the axes in use on each qubit.

A cone is an integer for each qubit, in which bit a is set if the operator may have a factor with
axis a there. A rotation whose factors meet no other axis commutes with the operator.
"""

import numpy as np

from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.core.sparse_strings import SparseStrings, factor_range

EVERY_AXIS = 1 << X | 1 << Y | 1 << Z


@helper
def widen(cone: np.ndarray, strings: SparseStrings, row: int) -> None:
    """Add a string's factors to the cone."""
    for place in range(*factor_range(strings, row)):
        cone[strings.factors[place] >> 2] |= 1 << (strings.factors[place] & 3)


@helper
def touches(cone: np.ndarray, strings: SparseStrings, row: int) -> bool:
    """Return whether a string may fail to commute with an operator in the cone."""
    found = False
    for place in range(*factor_range(strings, row)):
        found |= cone[strings.factors[place] >> 2] & ~(1 << (strings.factors[place] & 3)) != 0
    return found


@helper
def walk_back(
    cone: np.ndarray, strings: SparseStrings, first_row: int, gates: np.ndarray, inside: np.ndarray
) -> int:
    """Widen the cone through the gates, from last to first, and return how many lie inside it.

    Gate k rotates about row `first_row + gates[k]`. `inside` receives the k of those gates.
    """
    count = 0
    for gate in range(len(gates) - 1, -1, -1):
        if touches(cone, strings, first_row + gates[gate]):
            widen(cone, strings, first_row + gates[gate])
            inside[count] = gate
            count += 1
    return count


def on_other_axes(values: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """Give each factor, in the row 4 x qubit + axis, the combined values of those that clash."""
    by_axis = values.reshape(len(values) // 4, 4, -1)
    return combine(by_axis[:, [0, 2, 1, 1]], by_axis[:, [0, 3, 3, 2]]).reshape(values.shape)
