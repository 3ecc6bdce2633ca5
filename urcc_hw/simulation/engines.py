"""Engines: each runs the text of a program, and gives counts with c[0] first."""

import threading
from collections import Counter
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.qasm.standard_text import standard_text
from urcc_hw.simulation.noise import Noise, sample_counts

if TYPE_CHECKING:
    import cirq

_CIRQ_PARSER = threading.Lock()  # it is not safe in threads


class Engine(Protocol):
    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None: ...

    def counts(self, program: bytes, circuit: int) -> dict[str, int]: ...


class FastEngine:
    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None:
        self._reader = QasmReader(manifest.spelling)
        self._settings = manifest.bits, noise.rates, manifest.shots, seed

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        gates, measured = self._reader.read(program)
        counts = sample_counts(gates, *self._settings, circuit)
        seen = counts.nonzero()[0]
        outcomes = bitstrings(seen[:, None] >> measured & 1)
        return dict(zip(outcomes, counts[seen].tolist(), strict=True))


def load_with_cirq(program: bytes) -> tuple["cirq.Circuit", list[Any]]:
    """By Cirq's own importer: the gates, and the qubit that each bit of c measures."""
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    with _CIRQ_PARSER:
        circuit = circuit_from_qasm(standard_text(program.decode()))
    gates, measured = [], {}
    for operation in circuit.all_operations():
        if cirq.is_measurement(operation):
            bit = int(cirq.measurement_key_name(operation).removeprefix("c_"))
            measured[bit] = operation.qubits[0]
        else:
            gates.append(operation)
    return cirq.Circuit(gates), [measured[bit] for bit in sorted(measured)]


class CirqEngine:
    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None:
        self._shots, self._seed, self._noise = manifest.shots, seed, noise

    def _with_errors(self, operation: Any) -> list[Any]:
        import cirq

        width = len(operation.qubits)
        chance = self._noise.rates[2 - width]
        if not chance or isinstance(operation.gate, cirq.Rz):
            return [operation]
        return [operation, cirq.depolarize(chance, width).on(*operation.qubits)]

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
            .run(whole, repetitions=self._shots)
            .measurements["c"]
        )
        misread = generator.random_sample(bits.shape) < np.array(self._noise.rates[2:])[bits]
        return dict(sorted(Counter(bitstrings(bits ^ misread)).items()))


ENGINE_CLASSES: dict[str, type[Engine]] = {"fast": FastEngine, "cirq": CirqEngine}
