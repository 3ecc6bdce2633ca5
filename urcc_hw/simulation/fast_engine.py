"""The package's own reader and state vector."""

from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.simulation.engine import Engine
from urcc_hw.simulation.state_vector import sample_counts

_AMPLITUDES_IN_A_TASK = 2**17


class FastEngine(Engine):
    @classmethod
    def circuits_in_a_task(cls, qubits: int, on_a_cluster: bool) -> int:
        # A task on a cluster costs milliseconds to schedule, so it gets more to do.
        return _AMPLITUDES_IN_A_TASK * (8 if on_a_cluster else 1) >> qubits

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        gates, measured = self._reader.read(program)
        steps, sites = self._channels.place(gates, by_pulse=True)
        misreadings, shots = self._channels.misreadings, self._manifest.shots_of(circuit)
        counts = sample_counts(steps, sites, misreadings, shots, self._seed, circuit)
        seen = counts.nonzero()[0]
        outcomes = bitstrings(seen[:, None] >> measured & 1)
        return dict(zip(outcomes, counts[seen].tolist(), strict=True))
