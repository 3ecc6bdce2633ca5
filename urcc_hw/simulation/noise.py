"""A simple noise model for local runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from urcc_hw.compiler.gates import GATE, RZ, add_rotation
from urcc_hw.core.errors import InputError, require_at_least, shown
from urcc_hw.core.jit import allocating, kernel
from urcc_hw.core.random_streams import SHOTS, STATE_WORDS, first_above, start_stream, uniform
from urcc_hw.simulation.state_vector import probabilities


@dataclass(frozen=True)
class Noise:
    """Error probabilities. A faulty gate is followed by a random Pauli, and rz is never faulty."""

    two_qubit: float
    one_qubit: float
    zero_read_as_one: float
    one_read_as_zero: float

    @classmethod
    def checked(cls, two_qubit: Any, one_qubit: Any, readout: Any) -> "Noise":
        misread = list(readout) if isinstance(readout, list | tuple) else [readout]
        if len(misread) not in (1, 2):
            raise InputError(
                f"readout error is {shown(readout)}; give one rate, or one for 0 and for 1"
            )
        return cls(
            require_at_least("gate error", two_qubit, 0, 1),
            require_at_least("one-qubit error", one_qubit, 0, 1),
            *(require_at_least("readout error", misread[end], 0, 0.5) for end in (0, -1)),
        )

    @property
    def rates(self) -> tuple[float, float, float, float]:
        return self.two_qubit, self.one_qubit, self.zero_read_as_one, self.one_read_as_zero

    def __str__(self) -> str:
        template = "gate errors {:g} and {:g}, readout errors {:g} and {:g}"
        return template.format(*self.rates) if any(self.rates) else ""


@allocating
def _running_probabilities(gates: np.ndarray, qubits: int) -> np.ndarray:
    running = probabilities(gates, qubits)
    for index in range(1, len(running)):
        running[index] += running[index - 1]
    return running


@kernel
def sample_counts(
    gates: np.ndarray,
    qubits: int,
    rates: tuple[float, float, float, float],
    shots: int,
    seed: int,
    circuit: int,
) -> np.ndarray:
    """Return how often each outcome comes up. A shot with a faulty gate is simulated afresh."""
    stream = np.empty(STATE_WORDS, np.uint64)
    start_stream(stream, seed, circuit, SHOTS)
    ideal, counts = _running_probabilities(gates, qubits), np.zeros(1 << qubits, np.int32)
    faulty = np.empty(3 * len(gates) if rates[0] + rates[1] else 0, GATE)
    for _ in range(shots):
        size = 0
        for gate in gates[: len(faulty)]:
            faulty[size] = gate
            size += 1
            paired = gate["b"] >= 0
            if gate["kind"] != RZ and uniform(stream) < rates[0 if paired else 1]:
                axes = 1 + int(uniform(stream) * (15 if paired else 3))
                for axis, qubit in ((axes & 3, gate["a"]), (axes >> 2, gate["b"])):
                    size = add_rotation(faulty, size, axis, qubit, np.pi) if axis else size
        running = _running_probabilities(faulty[:size], qubits) if size > len(gates) else ideal
        outcome = first_above(running, 0, len(running), uniform(stream) * running[-1])
        for qubit in range(qubits if rates[2] + rates[3] else 0):
            outcome ^= (uniform(stream) < rates[2 + (outcome >> qubit & 1)]) << qubit
        counts[outcome] += 1
    return counts
