"""Matrix product states, for wide circuits with little entanglement."""

from collections import Counter

import numpy as np

from urcc_hw.mps.blocks import Unitaries
from urcc_hw.mps.running import MpsRunner, Precision
from urcc_hw.simulation.engine import Engine, Outcome, tallied
from urcc_hw.simulation.faults import FAULT, fault_pattern
from urcc_hw.simulation.steps import PAULI_MATRICES, Steps

PRECISION = Precision()
_MOST_SHOTS_IN_A_PATTERN = 25


def unitaries_of(steps: Steps, faults: np.ndarray) -> Unitaries:
    """Return the steps as matrices, with the faults among them."""
    alone = np.column_stack([faults["qubit"], np.full(len(faults), -1)])
    on = np.insert(steps.on, faults["place"], alone, axis=0)
    small = np.insert(steps.matrices, faults["place"], PAULI_MATRICES[faults["pauli"]], axis=0)
    matrices, paired = np.zeros((len(on), 4, 4), complex), on[:, 1] >= 0
    matrices[:, :2, :2] = small
    matrices[paired] = small[paired].reshape(-1, 4, 1) * np.eye(4)
    return Unitaries(on, matrices)


class MpsEngine(Engine):
    max_qubits = 2000

    @classmethod
    def circuits_in_a_task(cls, qubits: int, on_a_cluster: bool) -> int:
        return 40 if on_a_cluster else 10

    @classmethod
    def shots_in_a_pattern(cls, qubits: int) -> int:
        """Give each shot a pattern up to 28 qubits, and share it among 25 from 100 qubits on."""
        return min(max(qubits**2 // 400, 1), _MOST_SHOTS_IN_A_PATTERN)

    def _tries_stim(self, circuit: int) -> bool:
        # The checks' shots are counted as independent, so they must not share their faults.
        return super()._tries_stim(circuit) or (circuit < 0 and self._noise.spoils_gates)

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        return self.outcome(program, circuit).counts

    def outcome(self, program: bytes, circuit: int) -> Outcome:
        manifest, generator = self._manifest, self._generator(circuit)
        gates, measured = self._reader.read(program)
        steps, sites = self._channels.place(gates)
        shots = manifest.shots_of(circuit)
        draws = -(-shots // self.shots_in_a_pattern(manifest.bits)) if len(sites.places) else 1
        patterns = Counter[bytes]()
        for draw, seed in enumerate(generator.integers(2**63, size=draws).tolist()):
            patterns[fault_pattern(sites, seed).tobytes()] += (shots + draw) // draws
        runner, samples, truncation = None, [], 0.0
        for pattern, count in patterns.items():
            unitaries = unitaries_of(steps, np.frombuffer(pattern, FAULT))
            runner = runner or MpsRunner(unitaries, manifest.register)
            state = runner.run(unitaries, PRECISION)
            samples.append(state.sample(count, generator)[:, measured])
            truncation += state.truncation * count / shots
        bits = self._channels.misread(np.concatenate(samples), measured, generator)
        return Outcome(circuit, tallied(bits), truncation)
