"""Fitting finished circuits to a coupling graph with swaps."""

import numpy as np

from urcc_hw.compiler.gates import GATE, Circuits, add_controlled, add_moved
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.pauli import X, Z

# A swap is judged by this many coming gates, each worth this fraction of the one before.
_LOOKAHEAD, _DISCOUNT = 40, 0.8


def graph_distances(edges: list[list[int]], qubits: int) -> np.ndarray:
    from scipy.sparse.csgraph import shortest_path

    graph = np.zeros((qubits, qubits))
    graph[*np.transpose(edges)] = 1
    return np.ascontiguousarray(shortest_path(graph, directed=False), np.int64)


@helper
def _exchange(places: np.ndarray, holders: np.ndarray, here: int, there: int) -> None:
    holders[here], holders[there] = holders[there], holders[here]
    places[holders[here]], places[holders[there]] = here, there


@helper
def add_swap_gates(
    gates: np.ndarray, size: int, places: np.ndarray, holders: np.ndarray, here: int, there: int
) -> int:
    _exchange(places, holders, here, there)
    for first, second in ((Z, X), (X, Z), (Z, X)):
        size = add_controlled(gates, size, first, here, second, there)
    return size


@helper
def _coming_distance(coming: np.ndarray, places: np.ndarray, distances: np.ndarray) -> float:
    total, worth = 0.0, 1.0
    for gate in coming:
        if gate["b"] >= 0:
            total += worth * distances[places[gate["a"]], places[gate["b"]]]
            worth *= _DISCOUNT
    return total


@helper
def _best_swap(
    coming: np.ndarray, places: np.ndarray, holders: np.ndarray, distances: np.ndarray
) -> tuple[int, int]:
    """Return the swap that helps the coming gates most, of those that help the first."""
    ends = places[coming[0]["a"]], places[coming[0]["b"]]
    least, best = np.inf, (0, 0)
    for here, goal in (ends, ends[::-1]):
        for there in range(len(places)):
            if distances[here, there] == 1 and distances[there, goal] < distances[here, goal]:
                _exchange(places, holders, here, there)
                distance = _coming_distance(coming, places, distances)
                _exchange(places, holders, here, there)
                if distance < least:
                    least, best = distance, (here, there)
    return best


@kernel
def route(circuits: Circuits, distances: np.ndarray) -> tuple[Circuits, np.ndarray]:
    """Return the circuits on coupled pairs only, and where each [circuit, qubit] ends up."""
    qubits = len(distances)
    offsets, gates, size = np.zeros(len(circuits.offsets), np.int64), np.empty(0, GATE), 0
    ends = np.empty((len(offsets) - 1, qubits), np.int64)
    for index in range(len(ends)):
        places, holders = ends[index], np.arange(qubits)
        for qubit in range(qubits):
            places[qubit] = qubit
        given = circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]
        for number in range(len(given)):
            gate = given[number]
            if size + 3 * qubits > len(gates):
                gates = with_room(gates, size + 3 * qubits)
            while gate["b"] >= 0 and distances[places[gate["a"]], places[gate["b"]]] > 1:
                here, there = _best_swap(
                    given[number : number + _LOOKAHEAD], places, holders, distances
                )
                size = add_swap_gates(gates, size, places, holders, here, there)
            size = add_moved(gates, size, gate, places)
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size]), ends
