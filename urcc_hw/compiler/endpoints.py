"""The two ends of a circuit: preparing a product state, and rotating to a measured basis."""

import numpy as np

from urcc_hw.compiler.gates import QUARTER_TURN, add_rotation
from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.core.pauli_kernels import axis_of

_SIGNED_AXES = {"0": Z, "1": -Z, "+": X, "-": -X, "r": Y, "l": -Y}


def signed_axes(state: str) -> np.ndarray:
    """Return the axis that each qubit's state points along, negated if it points against it."""
    return np.array([_SIGNED_AXES[letter] for letter in state], np.int64)


@helper
def rotate_to_z(gates: np.ndarray, size: int, axis: int, qubit: int, direction: int) -> int:
    """Add the rotation that takes a signed axis to +Z, or with `direction` -1 its inverse."""
    if axis == -Z:
        return add_rotation(gates, size, X, qubit, 2 * QUARTER_TURN)
    angle = QUARTER_TURN * (direction if axis > 0 else -direction)
    if abs(axis) == X:
        return add_rotation(gates, size, Y, qubit, -angle)
    if abs(axis) == Y:
        return add_rotation(gates, size, X, qubit, angle)
    return size


@helper
def prepare(gates: np.ndarray, size: int, state: np.ndarray) -> int:
    for qubit in range(len(state)):
        size = rotate_to_z(gates, size, state[qubit], qubit, -1)
    return size


@helper
def rotate_to_basis(gates: np.ndarray, size: int, basis: np.ndarray, qubits: int) -> int:
    for qubit in range(qubits):
        size = rotate_to_z(gates, size, axis_of(basis, qubit), qubit, 1)
    return size
