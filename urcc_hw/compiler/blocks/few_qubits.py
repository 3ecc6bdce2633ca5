"""Circuits that entangle only three or four qubits, rebuilt from their final state.

By Schmidt's decomposition that takes at most 4 and 9 two-qubit gates, however long they were.
"""

import math

import numpy as np

from urcc_hw.compiler.blocks.cartan import AFTER
from urcc_hw.compiler.blocks.rebuilding import MOST_GATES, add_unitary, follow_by, rebuild
from urcc_hw.compiler.gates import GATE, Circuits, add_controlled, add_rotation, count_pairs
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X, Y, Z

_MOST_PAIRS = np.array([0, 0, 0, 4, 9])  # by the number of qubits


@helper
def _entangled(gates: np.ndarray, bits: np.ndarray, own: np.ndarray, anywhere: bool) -> bool:
    """Fill `own`, lowest bit first, and `bits`, if the circuit is one to rebuild.

    Of three qubits, the lowest is one that met both others, and so is coupled to them.
    """
    count, hub = 0, -1
    for qubit in range(len(bits)):
        bits[qubit] = -1
    for gate in gates:
        if gate["b"] >= 0:
            for qubit, other in ((gate["a"], gate["b"]), (gate["b"], gate["a"])):
                if bits[qubit] < 0:
                    if count == 4:
                        return False
                    hub = other if count == 2 else hub
                    bits[qubit], own[count] = count, qubit
                    count += 1
    if count == 3:
        own[bits[hub]], bits[own[0]] = own[0], bits[hub]
        own[0], bits[hub] = hub, 0
    return count >= 3 and (anywhere or count == 3) and count_pairs(gates) > _MOST_PAIRS[count]


@kernel
def _final_states(circuits: Circuits, qubits: int, anywhere: bool) -> tuple[np.ndarray, np.ndarray]:
    """[circuit, bit]: its qubit or -1; and [circuit, amplitude, 0]."""
    count = len(circuits.offsets) - 1
    owners, states = np.full((count, 4), -1), np.zeros((count, 16, 1), np.complex128)
    bits, spare = np.empty(qubits, np.int64), np.empty((16, 1), np.complex128)
    for index in range(count):
        gates = circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]
        if _entangled(gates, bits, owners[index], anywhere):
            states[index, 0, 0] = 1
            for gate in gates:
                if bits[gate["a"]] >= 0:
                    follow_by(states[index], spare, gate, bits[gate["a"]], bits[gate["b"]])
        else:
            owners[index, 0] = -1
    return owners, states


@helper
def _add_pair(
    gates: np.ndarray,
    size: int,
    matrix: np.ndarray,
    work: np.ndarray,
    angles: np.ndarray,
    a: int,
    b: int,
    fresh: bool,
) -> int:
    for entry in range(16):
        work[AFTER, entry >> 2, entry & 3] = matrix[entry >> 2, entry & 3]
    return rebuild(gates, size, work, angles, a, b, fresh, False) if size >= 0 else -1


@kernel
def _rebuilt(circuits: Circuits, owners: np.ndarray, factors: np.ndarray) -> Circuits:
    """`factors[circuit]` is the sizes as a column, and the high and the low pair's unitaries."""
    offsets, size = np.zeros(len(circuits.offsets), np.int64), 0
    gates = np.empty(len(circuits.gates) + 4 * MOST_GATES * len(owners), GATE)
    work, angles = np.empty((4, 4, 4), np.complex128), np.empty(4)
    for index in range(len(owners)):
        d, c, b, a = owners[index]
        sizes, high, low, end = factors[index, 0], factors[index, 1], factors[index, 2], -1
        if d >= 0 and a < 0:
            end = add_rotation(
                gates, size, Y, b, 2 * math.atan2(sizes[1, 0].real, sizes[0, 0].real)
            )
            end = add_controlled(gates, end, Z, b, X, d)
            end = add_unitary(gates, end, b, (high[0, 0], high[0, 1], high[1, 0], high[1, 1]))
        elif d >= 0:
            end = _add_pair(gates, size, sizes, work, angles, a, b, True)
            end = add_controlled(gates, add_controlled(gates, end, Z, a, X, c), Z, b, X, d)
            end = _add_pair(gates, end, high, work, angles, a, b, False)
        end = _add_pair(gates, end, low, work, angles, c, d, False)
        size = max(size, end)
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            if end < 0 or gate["a"] not in (a, b, c, d):
                gates[size] = gate
                size += 1
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])


def rebuild_few_qubits(circuits: Circuits, qubits: int, anywhere: bool) -> Circuits:
    """The circuits must start from |0...0>. Four qubits need pairs that can be `anywhere`."""
    owners, states = _final_states(circuits, qubits, anywhere)
    if owners[:, 0].max() < 0:
        return circuits
    factors = np.zeros((len(owners), 3, 4, 4), complex)
    for rows, own in ((2, owners[:, 3] < 0), (4, owners[:, 3] >= 0)):
        high, sizes, low = np.linalg.svd(states[own].reshape(-1, 4, 4)[:, :rows])
        factors[own, 0, :rows, 0], factors[own, 1, :rows, :rows] = sizes, high
        factors[own, 2] = low.transpose(0, 2, 1)
    return _rebuilt(circuits, owners, factors)
