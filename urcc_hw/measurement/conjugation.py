"""Conjugating Pauli strings by controlled Paulis inside kernels."""

import numpy as np

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli_kernels import axis_of, cyclic, multiply_axis


@helper
def conjugate(string: np.ndarray, first: int, a: int, second: int, b: int) -> bool:
    """Conjugate the string in place by a controlled Pauli, and return whether it is negated."""
    on_a, on_b = axis_of(string, a), axis_of(string, b)
    against_a, against_b = on_a not in (0, first), on_b not in (0, second)
    multiply_axis(string, a, first if against_b else 0)
    multiply_axis(string, b, second if against_a else 0)
    return against_a and against_b and cyclic(on_a, first) != cyclic(on_b, second)


@kernel
def conjugate_all(strings: np.ndarray, gates: np.ndarray) -> None:
    """Conjugate the strings in place, ignoring signs. A row of `gates` is a `ControlledPauli`."""
    for string in strings:
        for gate in gates:
            conjugate(string, gate[0], gate[1], gate[2], gate[3])
