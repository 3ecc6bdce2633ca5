"""Lowering rotations through multiples of pi/4 to h, s, t, tdg, x and cz."""

import numpy as np

from urcc_hw.compiler.gates import GATE, NOT, TDG, Circuits, H, S, T, add_gate
from urcc_hw.compiler.local_cliffords import AFTER_DEFERRING, AFTER_WRITING, IMAGE, add_cz
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import Y, Z
from urcc_hw.gatesets.clifford_t.mixtures import EIGHTH_TURN


@helper
def _align(gates: np.ndarray, size: int, deferred: np.ndarray, qubit: int, axis: int) -> int:
    """Write the gates after which `axis` is plus or minus Z."""
    image = abs(IMAGE[deferred[qubit], axis])
    if image == Y:
        size = add_gate(gates, size, S, qubit, -1, 0.0)
        deferred[qubit] = AFTER_WRITING[deferred[qubit], Z, 1]
    if image != Z:
        size = add_gate(gates, size, H, qubit, -1, 0.0)
        deferred[qubit] = AFTER_WRITING[AFTER_WRITING[deferred[qubit], Z, 2], Y, 1]
    return size


@kernel
def lower_to_clifford_t(circuits: Circuits, qubits: int) -> Circuits:
    offsets = np.zeros(len(circuits.offsets), np.int64)
    gates, size = np.empty(5 * len(circuits.gates) + 3 * qubits * len(offsets), GATE), 0
    deferred = np.zeros(qubits, np.int64)
    for index in range(len(offsets) - 1):
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, gate["kind"] >> 2
            if second:
                size = _align(gates, size, deferred, a, first)
                size = _align(gates, size, deferred, b, second)
                size = add_cz(gates, size, deferred, gate)
                continue
            eighths = int(np.rint(gate["angle"] * (1 / EIGHTH_TURN))) & 7
            if eighths & 1:
                size = _align(gates, size, deferred, a, first)
                size = add_gate(
                    gates, size, T if IMAGE[deferred[a], first] > 0 else TDG, a, -1, 0.0
                )
            deferred[a] = AFTER_DEFERRING[deferred[a], first, eighths >> 1]
        for qubit in range(qubits):
            size = _align(gates, size, deferred, qubit, Z)
            if IMAGE[deferred[qubit], Z] < 0:
                size = add_gate(gates, size, NOT, qubit, -1, 0.0)
            deferred[qubit] = 0
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
