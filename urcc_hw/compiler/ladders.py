"""Building each rotation along a device's couplers, with every qubit left in its place."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.endpoints import prepare, rotate_to_basis
from urcc_hw.compiler.gates import GATE, Circuits, add_controlled, add_rotation, mark_layer
from urcc_hw.compiler.merging import Merged, gadget_angles, gadget_layer
from urcc_hw.compiler.network.frame import following
from urcc_hw.compiler.targets import pull_back
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.pauli import X, Z
from urcc_hw.core.pauli_kernels import axis_of, list_support, multiply_axis

_LOOKBACK = 8  # gates, in which one looks for its equal


class Couplers(NamedTuple):
    """A device's coupling graph, as distances and as lists of neighbours."""

    distances: np.ndarray
    first: np.ndarray  # [qubit]: where its neighbours start
    neighbours: np.ndarray


def couplers_of(distances: np.ndarray) -> Couplers:
    qubits, neighbours = np.nonzero(distances == 1)
    return Couplers(
        distances, np.searchsorted(qubits, np.arange(len(distances) + 1)), neighbours.copy()
    )


@helper
def _central_qubit(distances: np.ndarray, string: np.ndarray, support: np.ndarray) -> int:
    """Return the qubit of the support from which the ladders are least deep.

    Of equals it is one that is flipped, so that the parts of a controlled flip share their rungs.
    """
    best, least = 0, 1 << 30
    for qubit in support:
        farthest = 0
        for other in support:
            farthest = max(farthest, int(distances[qubit, other]))
        rank = 2 * farthest + (axis_of(string, qubit) == Z)
        if rank < least:
            best, least = qubit, rank
    return best


@helper
def _span(couplers: Couplers, string: np.ndarray, support: np.ndarray, tree: np.ndarray) -> int:
    """Join the support by shortest paths, the nearest first, and count the tree's qubits.

    A row of `tree` is a qubit and its parent, and parents come first.
    """
    distances, size = couplers.distances, 1
    tree[0, 0] = _central_qubit(distances, string, support)
    while True:
        least, here, goal = 1 << 30, 0, -1
        for qubit in support:
            nearest = tree[0, 0]
            for row in range(size):
                if distances[qubit, tree[row, 0]] < distances[qubit, nearest]:
                    nearest = tree[row, 0]
            if 0 < distances[qubit, nearest] < least:
                least, here, goal = distances[qubit, nearest], nearest, qubit
        if goal < 0:
            return size
        while here != goal:
            place = couplers.first[here]
            while distances[couplers.neighbours[place], goal] >= distances[here, goal]:
                place += 1
            tree[size, 0], tree[size, 1] = couplers.neighbours[place], here
            here, size = couplers.neighbours[place], size + 1


@helper
def _axis_on(gate: np.void, qubit: int) -> int:
    return gate["kind"] & 3 if gate["a"] == qubit else (gate["b"] == qubit) * (gate["kind"] >> 2)


@helper
def _equal_before(gates: np.ndarray, first: int, place: int) -> int:
    """Return the place of an equal controlled Pauli that this one can move back to, or -1."""
    gate = gates[place]
    for earlier in range(place - 1, max(first, place - _LOOKBACK) - 1, -1):
        on_a, on_b = _axis_on(gates[earlier], gate["a"]), _axis_on(gates[earlier], gate["b"])
        if on_a not in (0, gate["kind"] & 3) or on_b not in (0, gate["kind"] >> 2):
            break
        if on_a and on_b:
            return earlier
    return -1


@helper
def _without_repeats(gates: np.ndarray, first: int, start: int, size: int) -> int:
    """Cancel the gates that begin a ladder at `start` against those that ended the last one."""
    while gates[start]["b"] >= 0:
        earlier = _equal_before(gates, first, start)
        if earlier < 0:
            start += 1
            continue
        for place in range(earlier, size - 2):
            gates[place] = gates[place + (1 if place + 1 < start else 2)]
        start, size = start - 1, size - 2
    return size


@helper
def add_string_rotation(
    gates: np.ndarray,
    first: int,
    size: int,
    string: np.ndarray,
    angle: float,
    layer: int,
    couplers: Couplers,
    support: np.ndarray,
    tree: np.ndarray,
) -> int:
    """Strip the string from the leaves in, rotate its last qubit, and undo the stripping.

    The circuit's gates begin at `first`. The string is used up, and `support` and `tree` are
    scratch space.
    """
    start, rows = size, _span(couplers, string, support[: list_support(string, support)], tree)
    for row in range(rows - 1, 0, -1):
        qubit, parent = tree[row, 0], tree[row, 1]
        axis = axis_of(string, qubit)
        if not axis_of(string, parent):  # A gap is filled first.
            size = add_controlled(gates, size, following(axis), qubit, X, parent)
            angle = -angle if pull_back(string, gates[size - 1]) else angle
        size = add_controlled(gates, size, axis, qubit, following(axis_of(string, parent)), parent)
        angle = -angle if pull_back(string, gates[size - 1]) else angle
    mark_layer(gates, start, size, layer)
    middle, size = size, add_rotation(gates, size, axis_of(string, tree[0, 0]), tree[0, 0], angle)
    for place in range(middle - 1, start - 1, -1):
        gates[size] = gates[place]
        size += 1
    return _without_repeats(gates, first, start, size) if rows > 1 else size


@kernel
def ladder_circuits(
    merged: Merged, state: np.ndarray, bases: np.ndarray, couplers: Couplers
) -> Circuits:
    """Build each gadget along the couplers.

    Only the tails may still hold gates on qubits that are not coupled.
    """
    qubits, offsets = len(state), np.zeros(len(merged.offsets), np.int64)
    gates, size = np.empty(3 * len(merged.gadgets), GATE), 0
    support, tree = np.empty(qubits, np.int64), np.empty((qubits, 2), np.int64)
    string = np.empty_like(bases[0])
    for index in range(len(bases)):
        gates = with_room(gates, size + qubits)
        size = prepare(gates, size, state)
        for gadget in merged.gadgets[merged.offsets[index] : merged.offsets[index + 1]]:
            if size + 8 * qubits > len(gates):
                gates = with_room(gates, size + 8 * qubits)
            for controlled, angle in enumerate(gadget_angles(gadget)):
                if angle != 0:
                    for word in range(string.shape[1]):
                        string[0, word] = merged.paulis[gadget["pauli"], 0, word]
                        string[1, word] = merged.paulis[gadget["pauli"], 1, word]
                    multiply_axis(string, qubits - 1, Z * controlled)
                    layer = gadget_layer(gadget, controlled)
                    size = add_string_rotation(
                        gates, offsets[index], size, string, angle, layer, couplers, support, tree
                    )
        tail = merged.tails.gates[merged.tails.offsets[index] : merged.tails.offsets[index + 1]]
        gates = with_room(gates, size + len(tail) + qubits)
        for gate in tail:
            gates[size] = gate
            size += 1
        size = offsets[index + 1] = rotate_to_basis(gates, size, bases[index], qubits)
    return Circuits(offsets, gates[:size])
