"""The gate set cz, rx, ry, rz, or a dialect's native form of it."""

import numpy as np

from urcc_hw.compiler.gates import ANGLE_TOLERANCE, Circuits, gate_counts, split_angles
from urcc_hw.compiler.native_gates import WITH_CZ, shorter_of
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.gatesets.cz_lowering import lower_to_cz
from urcc_hw.gatesets.exact_angles import ExactAngles


def costs_of(circuits: Circuits, qubits: int) -> np.ndarray:
    """Count [circuit, field of GateCosts], for circuits that are already lowered."""
    pairs, singles, _, depths = gate_counts(circuits, qubits).T
    inexact = np.abs(split_angles(circuits.gates["angle"])[1]) > ANGLE_TOLERANCE
    rotations = np.diff(np.concatenate([[0], np.cumsum(inexact)])[circuits.offsets])
    return np.stack([pairs, singles, depths, rotations], axis=1)


class CzRotations(ExactAngles):
    def lower_pairs(self, circuits: Circuits, qubits: int) -> Circuits:
        return lower_to_cz(circuits, qubits)

    def _lower_rotations(self, circuits: Circuits, qubits: int) -> Circuits:
        if self.dialect.native != WITH_CZ:
            return super()._lower_rotations(circuits, qubits)
        if self._level < MAX_LEVEL:
            return circuits
        # These gates are native already, and fusing them pays only where their runs are long.
        return shorter_of(circuits, super()._lower_rotations(circuits, qubits))

    def counts(self, circuits: Circuits, qubits: int) -> np.ndarray:
        return costs_of(lower_to_cz(circuits, qubits), qubits)
