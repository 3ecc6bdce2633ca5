"""The fast engine's simulator."""

import numpy as np

from urcc_hw.core.jit import allocating, helper, kernel
from urcc_hw.core.random_streams import SHOTS, STATE_WORDS, first_above, start_stream, uniform
from urcc_hw.simulation.faults import FAULT, Sites, draw_faults
from urcc_hw.simulation.steps import PAULI_MATRICES, Steps, follow_by, fuse, reset

_U = np.uint64  # Unsigned indices spare Numba the check for negative ones, which blocks SIMD.


@helper
def _apply_waiting(real: np.ndarray, imag: np.ndarray, matrix: np.ndarray, qubit: int) -> None:
    """Apply a qubit's waiting gate, unless it is diagonal: those commute with all that follows."""
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    if b == 0 and c == 0:
        return
    stride = _U(1 << qubit)
    for block in range(len(real) >> (qubit + 1)):
        start = _U(block << (qubit + 1))
        for low in range(start, start + stride):
            high = low + stride
            top, bottom = complex(real[low], imag[low]), complex(real[high], imag[high])
            top, bottom = a * top + b * bottom, c * top + d * bottom
            real[low], imag[low], real[high], imag[high] = (
                top.real,
                top.imag,
                bottom.real,
                bottom.imag,
            )
    reset(matrix)


@helper
def _apply_cz(real: np.ndarray, imag: np.ndarray, a: int, b: int) -> None:
    both = _U(1 << a | 1 << b)
    for index in range(_U(len(real))):
        sign = -1.0 if index & both == both else 1.0
        real[index] *= sign
        imag[index] *= sign


@helper
def _apply_rzz(real: np.ndarray, imag: np.ndarray, a: int, b: int, phase: complex) -> None:
    """Apply rzz up to a global phase, by changing only the amplitudes whose two bits differ."""
    cos, sin = phase.real, phase.imag
    for index in range(len(real)):
        if (index >> a ^ index >> b) & 1:
            x, y = real[index], imag[index]
            real[index], imag[index] = cos * x - sin * y, sin * x + cos * y


@allocating
def _probabilities(steps: Steps, faults: np.ndarray, qubits: int) -> np.ndarray:
    real, imag = np.zeros(1 << qubits), np.zeros(1 << qubits)
    real[0] = 1
    waiting, done = np.empty((qubits, 2, 2), np.complex128), 0
    for qubit in range(qubits):
        reset(waiting[qubit])
    for index in range(len(faults) + 1):
        stop = faults[index]["place"] if index < len(faults) else len(steps.on)
        _advance(real, imag, waiting, steps, done, stop)
        if index < len(faults):
            follow_by(waiting[faults[index]["qubit"]], PAULI_MATRICES[faults[index]["pauli"]])
        done = stop
    for qubit in range(qubits):
        _apply_waiting(real, imag, waiting[qubit], qubit)
    for index in range(len(real)):
        real[index] = real[index] ** 2 + imag[index] ** 2
    return real


@helper
def _advance(
    real: np.ndarray, imag: np.ndarray, waiting: np.ndarray, steps: Steps, start: int, stop: int
) -> None:
    for step in range(start, stop):
        a, b, matrix = steps.on[step, 0], steps.on[step, 1], steps.matrices[step]
        if b < 0:
            follow_by(waiting[a], matrix)
            continue
        _apply_waiting(real, imag, waiting[a], a)
        _apply_waiting(real, imag, waiting[b], b)
        if matrix[1, 1] == 1:
            _apply_rzz(real, imag, a, b, matrix[0, 1])
        else:
            _apply_cz(real, imag, a, b)


@kernel
def probabilities(gates: np.ndarray, qubits: int) -> np.ndarray:
    """Return the probability of each outcome, where qubit q is bit q of the index."""
    steps, _ = fuse(gates, qubits, np.empty((0, 3), np.int64))
    return _probabilities(steps, np.empty(0, FAULT), qubits)


@allocating
def _running_probabilities(steps: Steps, faults: np.ndarray, qubits: int) -> np.ndarray:
    running = _probabilities(steps, faults, qubits)
    for index in range(1, len(running)):
        running[index] += running[index - 1]
    return running


@kernel
def sample_counts(
    steps: Steps, sites: Sites, misreadings: np.ndarray, shots: int, seed: int, circuit: int
) -> np.ndarray:
    """Return how often each outcome comes up. A shot with a fault is simulated afresh.

    `misreadings` holds the probabilities [qubit, true bit].
    """
    stream, qubits = np.empty(STATE_WORDS, np.uint64), len(misreadings)
    start_stream(stream, seed, circuit, SHOTS)
    faults, counts = np.empty(2 * len(sites.places), FAULT), np.zeros(1 << qubits, np.int32)
    ideal, misreads = _running_probabilities(steps, faults[:0], qubits), False
    for qubit in range(qubits):
        misreads |= misreadings[qubit, 0] + misreadings[qubit, 1] > 0
    for _ in range(shots):
        size = draw_faults(sites, stream, faults)
        running = _running_probabilities(steps, faults[:size], qubits) if size else ideal
        outcome = first_above(running, 0, len(running), uniform(stream) * running[-1])
        for qubit in range(qubits if misreads else 0):
            outcome ^= (uniform(stream) < misreadings[qubit, outcome >> qubit & 1]) << qubit
        counts[outcome] += 1
    return counts
