"""Cirq's own importer and simulators."""

from collections import Counter
from typing import Any

import numpy as np

from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.qasm.cirq_importer import load_with_cirq
from urcc_hw.simulation.engine import Engine


class CirqEngine(Engine):
    def _with_errors(self, operation: Any) -> list[Any]:
        import cirq

        width = len(operation.qubits)
        probability = self._noise.rates[2 - width]
        if not probability or isinstance(operation.gate, cirq.Rz):
            return [operation]
        return [operation, cirq.depolarize(probability, width).on(*operation.qubits)]

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        import cirq

        gates, measured = load_with_cirq(program)
        generator = np.random.RandomState(np.random.PCG64([self._seed, circuit % 2**63]))
        noisy = any(self._noise.rates[:2])
        kind = cirq.DensityMatrixSimulator if noisy and len(measured) <= 10 else cirq.Simulator
        whole = cirq.Circuit(
            map(self._with_errors, gates.all_operations()), cirq.measure(*measured, key="c")
        )
        bits = (
            kind(dtype=np.complex128, seed=generator)
            .run(whole, repetitions=self._manifest.shots)
            .measurements["c"]
        )
        misread = generator.random_sample(bits.shape) < np.array(self._noise.rates[2:])[bits]
        return dict(sorted(Counter(bitstrings(bits ^ misread)).items()))
