"""What a light cone needs to know of an aligned circuit: its layers, and the kind of each run.

A run's code is `x + 4 z + 16 turn`. Carried back through it, a Pauli first meets a rotation about
the axis `turn`, about none for 0, or about all of them for ANY_AXIS. A Clifford gate then takes X
to the axis x and Z to the axis z. Paulis and signs leave the code as it is, so a draw's
randomisations share it.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.quaternions import AXES, loaded, rotation_matrix
from urcc_hw.compiler.aligned.scheduling import Aligned
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X, Z

ANY_AXIS = 4
UNCHANGED = X + 4 * Z
_NEGLIGIBLE = 1e-10


class Skeleton(NamedTuple):
    partners: np.ndarray  # as in `Aligned`
    codes: np.ndarray  # [row, qubit]

    @classmethod
    def of(cls, circuit: Aligned) -> "Skeleton":
        return cls(circuit.partners, run_codes(circuit.runs))


@helper
def _lone_entry(row: np.ndarray) -> int:
    """Return the place of the only entry of a row that is not zero, or else -1."""
    for place in range(3):
        if abs(row[place - 1]) + abs(row[place - 2]) < _NEGLIGIBLE:
            return place
    return -1


@helper
def _code(matrix: np.ndarray) -> int:
    x, z = _lone_entry(matrix[0]), _lone_entry(matrix[2])
    if x >= 0 and z >= 0:
        return AXES[x] + 4 * AXES[z]
    for axis in range(3):
        image = _lone_entry(matrix[axis])
        if image >= 0:
            # The rotation mixes the other two axes, so either way of matching them will do.
            x, z = (image - axis + 3) % 3, (image - axis + 5) % 3
            return AXES[x] + 4 * AXES[z] + 16 * AXES[axis]
    return UNCHANGED + 16 * ANY_AXIS


@kernel
def run_codes(runs: np.ndarray) -> np.ndarray:
    codes, matrix = np.empty((runs.shape[0], runs.shape[1]), np.uint8), np.empty((3, 3))
    for row in range(runs.shape[0]):
        for qubit in range(runs.shape[1]):
            rotation_matrix(loaded(runs[row, qubit]), matrix)
            codes[row, qubit] = _code(matrix)
    return codes
