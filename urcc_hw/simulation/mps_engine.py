"""Matrix product states, for wide circuits with little entanglement."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.core.errors import InputError
from urcc_hw.mps.running import MpsJob, Precision, require_installed, run_jobs
from urcc_hw.qasm.qiskit_circuit import named_gates
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.engine import Engine, Outcome
from urcc_hw.simulation.noise import Noise

PRECISION = Precision()


class MpsEngine(Engine):
    max_qubits = 2000

    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None:
        if noise.two_qubit or noise.one_qubit:
            raise InputError("the mps engine has no gate errors; give only --readout-error")
        super().__init__(manifest, seed, noise)
        self._reader = QasmReader(manifest.spelling)

    @classmethod
    def require_room(cls, qubits: int) -> None:
        super().require_room(qubits)
        require_installed()

    @classmethod
    def circuits_in_a_task(cls, qubits: int, on_a_cluster: bool) -> int:
        return 40  # each task starts a process, which takes a second

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        return self.outcomes([(circuit, program)])[0].counts

    def outcomes(self, programs: Sequence[tuple[int, bytes]]) -> list[Outcome]:
        manifest, jobs = self._manifest, []
        generators = [np.random.default_rng([self._seed, n % 2**63]) for n, _ in programs]
        for (_, program), generator in zip(programs, generators, strict=True):
            gates, measured = self._reader.read(program)
            seed = int(generator.integers(2**31))
            jobs.append(
                MpsJob(
                    manifest.register, named_gates(gates), measured.tolist(), manifest.shots, seed
                )
            )
        outcomes, rates = [], np.array(self._noise.rates[2:])
        replies = run_jobs(jobs, PRECISION)
        for (number, _), generator, reply in zip(programs, generators, replies, strict=True):
            bits = reply.bits ^ (generator.random(reply.bits.shape) < rates[reply.bits])
            outcomes.append(
                Outcome(number, dict(sorted(Counter(bitstrings(bits)).items())), reply.truncation)
            )
        return outcomes
