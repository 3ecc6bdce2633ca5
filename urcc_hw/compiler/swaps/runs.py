"""One circuit's rotations, and which of them may change places.

A run is a stretch of a qubit's rotations that all use one axis of it. A rotation waits only for
the earlier runs of its qubits, so that a layer of commuting bonds may go in any order.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.merging import gadget_angles, gadget_layer
from urcc_hw.core.jit import allocating
from urcc_hw.core.pauli import Z
from urcc_hw.core.pauli_kernels import axis_of, list_support, weight_of

_FACTOR_IN_RUN = np.dtype([("qubit", "i8"), ("axis", "i8"), ("run", "i8")])


class RotationRuns(NamedTuple):
    """A circuit's rotations, and the runs that they form on each qubit.

    Rotation i has the factors from `first[i]`. A qubit's runs have consecutive numbers.
    """

    angles: np.ndarray
    layers: np.ndarray
    first: np.ndarray
    factors: np.ndarray
    first_run: np.ndarray
    run_sizes: np.ndarray


@allocating
def runs_of(paulis: np.ndarray, gadgets: np.ndarray, qubits: int, backwards: bool) -> RotationRuns:
    """List the rotations of the gadgets, and find their runs.

    A controlled gadget is two rotations, one of them with Z on the ancilla.
    """
    room = 0
    for gadget in gadgets:
        room += 2 * weight_of(paulis[gadget["pauli"]]) + 1
    angles, first = np.empty(2 * len(gadgets)), np.zeros(2 * len(gadgets) + 1, np.int64)
    layers = np.empty(len(angles), np.int64)
    factors, support = np.empty(room, _FACTOR_IN_RUN), np.empty(qubits, np.int64)
    axes, first_run = np.zeros(qubits, np.int64), np.zeros(qubits + 1, np.int64)
    count = size = 0
    for place in range(len(gadgets)):
        gadget = gadgets[len(gadgets) - 1 - place if backwards else place]
        string = paulis[gadget["pauli"]]
        for controlled, angle in enumerate(gadget_angles(gadget)):
            if angle != 0:
                weight = list_support(string, support)
                for index in range(weight + controlled):
                    qubit = support[index] if index < weight else qubits - 1
                    axis = axis_of(string, qubit) if index < weight else Z
                    first_run[qubit + 1] += axis != axes[qubit]
                    factor, axes[qubit] = factors[size], axis
                    factor["qubit"], factor["axis"] = qubit, axis
                    factor["run"], size = first_run[qubit + 1] - 1, size + 1
                angles[count], layers[count] = angle, gadget_layer(gadget, controlled)
                count += 1
                first[count] = size
    for qubit in range(qubits):
        first_run[qubit + 1] += first_run[qubit]
    run_sizes = np.zeros(first_run[-1] + 1, np.int64)
    for factor in factors[:size]:
        factor["run"] += first_run[factor["qubit"]]
        run_sizes[factor["run"]] += 1
    return RotationRuns(angles[:count], layers, first, factors, first_run, run_sizes)
