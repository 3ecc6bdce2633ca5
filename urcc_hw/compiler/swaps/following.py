"""Building circuits along the route of their formula, with ladders for whatever is left apart."""

import numpy as np

from urcc_hw.compiler.endpoints import rotate_to_z
from urcc_hw.compiler.gates import GATE, Circuits, add_moved, count_pairs
from urcc_hw.compiler.ladders import Couplers, add_string_rotation
from urcc_hw.compiler.merging import Merged, gadget_angles, gadget_layer
from urcc_hw.compiler.swaps.arrangement import (
    Arrangement,
    add_exchange,
    add_sorting,
    arranged,
    place_string,
)
from urcc_hw.compiler.swaps.routes import ANY_TURN, PREPARING, Routes
from urcc_hw.core.jit import allocating, helper, kernel, with_room
from urcc_hw.core.pauli import Z
from urcc_hw.core.pauli_kernels import axis_of, bit_of, list_support, multiply_axis

_GATES_OF_A_SWAP = 6


@helper
def _string_of(paulis: np.ndarray, gadget: np.void, ancilla: int, string: np.ndarray) -> None:
    """Copy a gadget's string, with Z on the `ancilla` unless that is -1."""
    for word in range(string.shape[1]):
        string[0, word], string[1, word] = (
            paulis[gadget["pauli"], 0, word],
            paulis[gadget["pauli"], 1, word],
        )
    if ancilla >= 0:
        multiply_axis(string, ancilla, Z)


@allocating
def _turns(
    paulis: np.ndarray, gadgets: np.ndarray, wanted: np.ndarray, last: int, qubits: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each gadget's turn, and each qubit's last one.

    That is the turn that is `wanted`, unless a later gadget that may not commute with it has an
    earlier one. So any route gives the right circuit.
    """
    turns, finished = np.empty(len(gadgets), np.int64), np.full(qubits, PREPARING)
    earliest, support = np.full((qubits, 4), last), np.empty(qubits, np.int64)
    for place in range(len(gadgets) - 1, -1, -1):
        string = paulis[gadgets[place]["pauli"]]
        count, turn = list_support(string, support), min(wanted[gadgets[place]["origin"]], last)
        for qubit in support[:count]:
            for axis in range(1, 4):
                turn = min(turn, earliest[qubit, axis]) if axis != axis_of(string, qubit) else turn
        for qubit in support[:count]:
            axis = axis_of(string, qubit)
            earliest[qubit, axis] = min(earliest[qubit, axis], turn)
            finished[qubit] = max(finished[qubit], turn)
        turns[place] = turn
    return turns, finished


@allocating
def _by_turn(turns: np.ndarray, last: int) -> np.ndarray:
    """Return the gadgets in the order of their turns, by a counting sort."""
    starts, order = np.zeros(last + 2 - PREPARING, np.int64), np.empty(len(turns), np.int64)
    for turn in turns:
        starts[turn + 1 - PREPARING] += 1
    for turn in range(len(starts) - 1):
        starts[turn + 1] += starts[turn]
    for place in range(len(turns)):
        order[starts[turns[place] - PREPARING]] = place
        starts[turns[place] - PREPARING] += 1
    return order


@allocating
def _sorted(
    gates: np.ndarray, size: int, now: Arrangement, order: np.ndarray
) -> tuple[np.ndarray, int]:
    ranks = np.empty(len(order), np.int64)
    for place in range(len(order)):
        ranks[order[place]] = place
    gates = with_room(gates, size + _GATES_OF_A_SWAP * len(order) ** 2 // 2)
    return gates, add_sorting(gates, size, now, ranks)


@kernel
def routed_circuits(
    merged: Merged,
    routes: Routes,
    state: np.ndarray,
    bases: np.ndarray,
    couplers: Couplers,
    fermionic: bool,
    moves: bool,
) -> tuple[Circuits, np.ndarray]:
    """Return the circuits, and where each [circuit, qubit] ends up.

    The order of the modes changes only the phase of a basis state. So they start in any order, and
    stay in any, unless the state or the measurement is not diagonal. Only the tails may still hold
    gates on qubits that are not coupled.
    """
    qubits, offsets = len(state), np.zeros(len(merged.offsets), np.int64)
    gates, size, ends = np.empty(0, GATE), 0, np.empty((len(bases), qubits), np.int64)
    support, tree = np.empty(qubits, np.int64), np.empty((qubits, 2), np.int64)
    given, string = np.empty_like(bases[0]), np.empty_like(bases[0])
    numbered = np.arange(routes.starts.shape[1])
    for index in range(len(bases)):
        route, basis = routes.taken[index], bases[index]
        start = routes.starts[route]
        swaps = routes.swaps[routes.first_swap[route] : routes.first_swap[route + 1]]
        gadgets = merged.gadgets[merged.offsets[index] : merged.offsets[index + 1]]
        tail = merged.tails.gates[merged.tails.offsets[index] : merged.tails.offsets[index + 1]]
        last = 0
        for gadget in gadgets:
            wanted = routes.turns[gadget["origin"]]
            last = last if wanted == ANY_TURN else max(last, wanted)
        turns, finished = _turns(merged.paulis, gadgets, routes.turns, last, qubits)
        to_sort, to_sort_back = False, count_pairs(tail) > 0
        for qubit in range(len(numbered)):
            to_sort |= abs(state[qubit]) != Z
            to_sort_back |= bit_of(basis[0], qubit) == 1
        for turn in turns:
            to_sort |= turn == PREPARING
        to_sort &= fermionic
        now = arranged(numbered if to_sort else start, qubits, basis.shape[1], fermionic, moves)
        gates, swapped = with_room(gates, size + qubits), 0
        for qubit in range(qubits):
            size = rotate_to_z(gates, size, state[qubit], now.places[qubit], -1)
        for place in _by_turn(turns, last):
            gadget, turn = gadgets[place], turns[place]
            if to_sort and turn != PREPARING:
                (gates, size), to_sort = _sorted(gates, size, now, start), False
            while swapped < len(swaps) and swaps[swapped, 0] < turn:
                when, here, there = swaps[swapped]
                swapped += 1
                if max(finished[now.holders[here]], finished[now.holders[there]]) > when:
                    gates = with_room(gates, size + _GATES_OF_A_SWAP)
                    size = add_exchange(gates, size, now, here, there)
            gates = with_room(gates, size + 8 * qubits)
            for controlled, angle in enumerate(gadget_angles(gadget)):
                if angle != 0:
                    _string_of(merged.paulis, gadget, qubits - 1 if controlled else -1, given)
                    angle *= place_string(now, given, string, support)
                    layer = gadget_layer(gadget, controlled)
                    size = add_string_rotation(
                        gates, offsets[index], size, string, angle, layer, couplers, support, tree
                    )
        if fermionic and to_sort_back:
            gates, size = _sorted(gates, size, now, numbered)
        gates = with_room(gates, size + len(tail) + qubits)
        for gate in tail:
            size = add_moved(gates, size, gate, now.places)
        for qubit in range(qubits):
            size = rotate_to_z(gates, size, axis_of(basis, qubit), now.places[qubit], 1)
            ends[index, qubit] = now.places[qubit]
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size]), ends
