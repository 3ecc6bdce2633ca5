"""The gates of circuits whose swaps are searched one circuit at a time."""

import numpy as np

from urcc_hw.compiler.endpoints import rotate_to_z
from urcc_hw.compiler.gates import GATE, Circuits, add_moved
from urcc_hw.compiler.ladders import Couplers, add_string_rotation
from urcc_hw.compiler.merging import Merged
from urcc_hw.compiler.routing import add_swap_gates
from urcc_hw.compiler.swaps.runs import runs_of
from urcc_hw.compiler.swaps.schedule import SWAP
from urcc_hw.compiler.swaps.search import best_moves
from urcc_hw.core.jit import kernel, with_room
from urcc_hw.core.pauli_kernels import axis_of, clear, multiply_axis

# A wider circuit gets fewer round trips, within these limits.
_ROUND_TRIPS, _QUBITS_TIMES_TRIPS = (2, 16), 400


@kernel
def swap_circuits(
    merged: Merged, state: np.ndarray, bases: np.ndarray, couplers: Couplers
) -> tuple[Circuits, np.ndarray]:
    """Return the circuits as swap networks, and where each [circuit, qubit] ends up.

    Only the tails may still hold gates on qubits that are not coupled.
    """
    qubits, offsets = len(state), np.zeros(len(merged.offsets), np.int64)
    gates, size = np.empty(0, GATE), 0
    support, tree = np.empty(qubits, np.int64), np.empty((qubits, 2), np.int64)
    string, ends = np.empty_like(bases[0]), np.empty((len(bases), qubits), np.int64)
    holders = np.empty(qubits, np.int64)
    trips = min(max(_QUBITS_TIMES_TRIPS // qubits, _ROUND_TRIPS[0]), _ROUND_TRIPS[1])
    for index in range(len(bases)):
        gadgets = merged.gadgets[merged.offsets[index] : merged.offsets[index + 1]]
        runs = runs_of(merged.paulis, gadgets, qubits, False)
        backwards = runs_of(merged.paulis, gadgets, qubits, True)
        moves, places = best_moves(runs, backwards, couplers, trips)
        gates = with_room(gates, size + qubits)
        for qubit in range(qubits):
            holders[places[qubit]] = qubit
            size = rotate_to_z(gates, size, state[qubit], places[qubit], -1)
        for move in moves:
            if size + 4 * qubits > len(gates):
                gates = with_room(gates, size + 4 * qubits)
            rotation, a, b = move["rotation"], move["a"], move["b"]
            if rotation == SWAP:
                size = add_swap_gates(gates, size, places, holders, a, b)
                continue
            clear(string)
            for factor in runs.factors[runs.first[rotation] : runs.first[rotation + 1]]:
                multiply_axis(string, places[factor["qubit"]], factor["axis"])
            size = add_string_rotation(
                gates,
                offsets[index],
                size,
                string,
                runs.angles[rotation],
                runs.layers[rotation],
                couplers,
                support,
                tree,
            )
        tail = merged.tails.gates[merged.tails.offsets[index] : merged.tails.offsets[index + 1]]
        gates = with_room(gates, size + len(tail) + qubits)
        for gate in tail:
            size = add_moved(gates, size, gate, places)
        for qubit in range(qubits):
            size = rotate_to_z(gates, size, axis_of(bases[index], qubit), places[qubit], 1)
            ends[index, qubit] = places[qubit]
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size]), ends
