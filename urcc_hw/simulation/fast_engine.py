"""The package's own reader and state vector."""

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.engine import Engine
from urcc_hw.simulation.noise import Noise, sample_counts

_AMPLITUDES_IN_A_TASK = 2**17


class FastEngine(Engine):
    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None:
        self._reader = QasmReader(manifest.spelling)
        self._settings = manifest.bits, noise.rates, manifest.shots, seed

    @classmethod
    def circuits_in_a_task(cls, qubits: int, on_a_cluster: bool) -> int:
        # A task on a cluster costs milliseconds to schedule, so it gets more to do.
        return _AMPLITUDES_IN_A_TASK * (8 if on_a_cluster else 1) >> qubits

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        gates, measured = self._reader.read(program)
        counts = sample_counts(gates, *self._settings, circuit)
        seen = counts.nonzero()[0]
        outcomes = bitstrings(seen[:, None] >> measured & 1)
        return dict(zip(outcomes, counts[seen].tolist(), strict=True))
