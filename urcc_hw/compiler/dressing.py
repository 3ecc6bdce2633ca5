"""Folding and twirling the two-qubit gates of circuits whose only such gates are cz or rzz.

Neither changes what a circuit does, but for the flips before its readout. Folding repeats a gate's
noise, and twirling turns that noise into random Pauli errors.
"""

import math

import numpy as np

from urcc_hw.compiler.gates import CZ, GATE, RZZ, Circuits, add_rotation, count_pairs
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X, Z
from urcc_hw.core.random_streams import DRESSING, FLIPS, STATE_WORDS, start_stream, uniform

_MOST_ADDED = 13  # gates for each copy of a two-qubit gate


@helper
def _add_paulis(gates: np.ndarray, size: int, gate: np.void, on_a: int, on_b: int) -> int:
    for qubit, axes in ((gate["a"], on_a), (gate["b"], on_b)):
        for axis in (X, Z):
            size = add_rotation(gates, size, axis, qubit, math.pi) if axes & axis else size
    return size


@helper
def _add_copy(gates: np.ndarray, size: int, gate: np.void, twirl: bool, stream: np.ndarray) -> int:
    """Add a two-qubit gate, and with `twirl` a random pair of Paulis that is undone after it."""
    on_a, on_b = (int(4 * uniform(stream)), int(4 * uniform(stream))) if twirl else (0, 0)
    if gate["kind"] == RZZ:  # Any other Pauli would need the angle negated.
        on_b = on_b & Z | on_a & X
    size = _add_paulis(gates, size, gate, on_a, on_b)
    gates[size] = gate
    if gate["kind"] == CZ:
        on_a, on_b = on_a ^ Z * (on_b & X), on_b ^ Z * (on_a & X)
    return _add_paulis(gates, size + 1, gate, on_a, on_b)


@kernel
def draw_flips(qubits: int, seed: int, numbers: np.ndarray) -> np.ndarray:
    """Draw, for each [circuit, qubit], whether it gets an X before its readout."""
    flips, stream = np.empty((len(numbers), qubits), np.bool_), np.empty(STATE_WORDS, np.uint64)
    for index in range(len(numbers)):
        start_stream(stream, seed, numbers[index], FLIPS)
        for qubit in range(qubits):
            flips[index, qubit] = uniform(stream) < 0.5
    return flips


@kernel
def dressed(
    circuits: Circuits,
    scales: np.ndarray,
    twirl: bool,
    flips: np.ndarray,
    seed: int,
    numbers: np.ndarray,
) -> Circuits:
    """Fold and twirl the two-qubit gates, and add the flips before the readout.

    A gate comes an odd number of times, whose mean is its circuit's scale.
    """
    offsets, size = np.zeros(len(circuits.offsets), np.int64), 0
    room = int(scales.max() + 2) * _MOST_ADDED * count_pairs(circuits.gates)
    gates = np.zeros(len(circuits.gates) + room + flips.size, GATE)
    stream = np.empty(STATE_WORDS, np.uint64)
    for index in range(len(numbers)):
        start_stream(stream, seed, numbers[index], DRESSING)
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            if gate["b"] < 0:
                gates[size] = gate
                size += 1
                continue
            for copy in range(1 + 2 * int((scales[index] - 1) / 2 + uniform(stream))):
                undoing = X if gate["kind"] == RZZ and copy % 2 else 0
                size = _add_paulis(gates, size, gate, undoing, 0)
                size = _add_copy(gates, size, gate, twirl, stream)
                size = _add_paulis(gates, size, gate, undoing, 0)
        for qubit in range(flips.shape[1]):
            size = add_rotation(gates, size, X, qubit, math.pi) if flips[index, qubit] else size
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
