"""Level 0: the paper's construction, a pair of CNOT ladders for every rotation."""

import math

import numpy as np

from urcc_hw.compiler.endpoints import prepare, rotate_to_basis, rotate_to_z
from urcc_hw.compiler.gates import GATE, Circuits, add_controlled, add_rotation, mark_layer
from urcc_hw.compiler.pauli_products import add_branch_product, multiply_factor
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.pauli import X, Z
from urcc_hw.core.pauli_kernels import axis_of, clear, list_support, weight_of
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.sampling.draws import Draws


@helper
def _add_ladders(
    gates: np.ndarray,
    size: int,
    string: np.ndarray,
    rotation: np.void,
    ancilla: int,
    support: np.ndarray,
) -> int:
    start, weight = size, list_support(string, support)
    last, angle = support[weight - 1], rotation["angle"]
    for qubit in support[:weight]:
        size = rotate_to_z(gates, size, axis_of(string, qubit), qubit, 1)
    for rung in range(weight - 1):
        size = add_controlled(gates, size, Z, support[rung], X, support[rung + 1])
    if rotation["branch"] == UNCONTROLLED:
        size = add_rotation(gates, size, Z, last, angle)
    else:
        size = add_rotation(gates, size, Z, last, angle / 2)
        size = add_controlled(gates, size, Z, ancilla, X, last)
        size = add_rotation(gates, size, Z, last, angle * (0.5 - rotation["branch"]))
        size = add_controlled(gates, size, Z, ancilla, X, last)
    for rung in range(weight - 2, -1, -1):
        size = add_controlled(gates, size, Z, support[rung], X, support[rung + 1])
    for qubit in support[:weight]:
        size = rotate_to_z(gates, size, axis_of(string, qubit), qubit, -1)
    mark_layer(gates, start, size, rotation["layer"])
    return size


@kernel
def paper_circuits(
    draws: Draws, state: np.ndarray, cliffords: Circuits, bases: np.ndarray
) -> Circuits:
    """Build each drawn rotation by itself, as the paper does.

    `state` and `bases[i]` include the ancilla, which is the last qubit where there is one.
    """
    qubits = len(state)
    offsets = np.zeros(len(draws.offsets), np.int64)
    gates, size = np.empty(0, GATE), 0
    support = np.empty(qubits, np.int64)
    product = np.zeros(bases.shape[1:], np.uint64)
    for index in range(len(offsets) - 1):
        rotations = draws.rotations[draws.offsets[index] : draws.offsets[index + 1]]
        clifford = cliffords.gates[cliffords.offsets[index] : cliffords.offsets[index + 1]]
        needed = 2 * qubits + len(clifford)
        for rotation in rotations:
            needed += 4 * weight_of(draws.paulis[rotation["pauli"]]) + 2
        gates = with_room(gates, size + needed)
        size = prepare(gates, size, state)
        phase = 0
        for place in range(len(rotations)):
            rotation = rotations[place]
            string, branch = draws.paulis[rotation["pauli"]], rotation["branch"]
            if abs(rotation["angle"]) != math.pi:
                size = _add_ladders(gates, size, string, rotation, qubits - 1, support)
                continue
            phase += multiply_factor(string, rotation["angle"], product)
            following = rotations[min(place + 1, len(rotations) - 1)]
            same_product = abs(following["angle"]) == math.pi and following["branch"] == branch
            if place + 1 == len(rotations) or not same_product:
                size = add_branch_product(gates, size, product, phase, branch, qubits - 1, support)
                clear(product)
                phase = 0
        for gate in clifford:
            gates[size] = gate
            size += 1
        size = rotate_to_basis(gates, size, bases[index], qubits)
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
