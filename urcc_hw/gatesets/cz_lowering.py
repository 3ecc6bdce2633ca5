"""Lowering rotations and controlled Paulis to cz, rx, ry and rz."""

import math

import numpy as np

from urcc_hw.compiler.endpoints import rotate_to_z
from urcc_hw.compiler.gates import GATE, QUARTER_TURN, Circuits, add_rotation, quarter_turns
from urcc_hw.compiler.local_cliffords import AFTER_DEFERRING, AFTER_WRITING, IMAGE, add_cz
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X, Y, Z


@helper
def _align(gates: np.ndarray, size: int, deferred: np.ndarray, qubit: int, axis: int) -> int:
    """Write the one gate, if any, after which `axis` is plus or minus Z."""
    image = abs(IMAGE[deferred[qubit], axis])
    if image == Z:
        return size
    about = Y if image == X else X
    deferred[qubit] = AFTER_WRITING[deferred[qubit], about, 1]
    return add_rotation(gates, size, about, qubit, QUARTER_TURN)


@kernel
def lower_to_cz(circuits: Circuits, qubits: int) -> Circuits:
    """Rewrite each controlled Pauli as a CZ.

    One-qubit Clifford gates are deferred, so a CZ costs at most one of them on each qubit.
    """
    offsets = np.zeros(len(circuits.offsets), np.int64)
    gates, size = np.empty(3 * len(circuits.gates) + qubits * len(offsets), GATE), 0
    deferred = np.zeros(qubits, np.int64)
    for index in range(len(offsets) - 1):
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, gate["kind"] >> 2
            if second:
                size = _align(gates, size, deferred, a, first)
                size = _align(gates, size, deferred, b, second)
                size = add_cz(gates, size, deferred, gate)
                continue
            quarters = quarter_turns(gate["angle"])
            if quarters >= 0:
                deferred[a] = AFTER_DEFERRING[deferred[a], first, quarters]
            else:
                image = IMAGE[deferred[a], first]
                angle = gate["angle"] * math.copysign(1, image)
                size = add_rotation(gates, size, abs(image), a, angle)
        for qubit in range(qubits):
            size = rotate_to_z(gates, size, IMAGE[deferred[qubit], Z], qubit, 1)
            deferred[qubit] = 0
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
