"""The gate set cz, rx, ry, rz, or a dialect's native form of it."""

import numpy as np

from urcc_hw.compiler.gates import ANGLE_TOLERANCE, Circuits, gate_counts, split_angles
from urcc_hw.compiler.native_gates import WITH_CZ, lower_to_native, shorter_of
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.gatesets.cz_lowering import lower_to_cz
from urcc_hw.gatesets.gate_set import Change, GateSet


def costs_of(circuits: Circuits, qubits: int) -> np.ndarray:
    """[circuit, field of GateCosts], for circuits that are already lowered."""
    pairs, singles, _, depths = gate_counts(circuits, qubits).T
    inexact = np.abs(split_angles(circuits.gates["angle"])[1]) > ANGLE_TOLERANCE
    turns = np.diff(np.concatenate([[0], np.cumsum(inexact)])[circuits.offsets])
    return np.stack([pairs, singles, depths, turns], axis=1)


class CzRotations(GateSet):
    def lower(self, circuits: Circuits, qubits: int) -> Circuits:
        circuits, dialect = lower_to_cz(circuits, qubits), self.dialect
        if dialect.native != WITH_CZ:
            circuits = lower_to_native(circuits, qubits, dialect.native, False)
        elif self._level == MAX_LEVEL:  # fusing pays where runs of one-qubit gates are long
            circuits = shorter_of(circuits, lower_to_native(circuits, qubits, WITH_CZ, False))
        return self._with_no_gaps(circuits, qubits)

    def lower_with(self, change: Change, circuits: Circuits, qubits: int) -> Circuits:
        circuits = change(lower_to_cz(circuits, qubits))
        return self._with_no_gaps(
            lower_to_native(circuits, qubits, self.dialect.native, True), qubits
        )

    def counts(self, circuits: Circuits, qubits: int) -> np.ndarray:
        return costs_of(lower_to_cz(circuits, qubits), qubits)
