"""Engines: each runs the text of a program, and gives counts with c[0] first."""

from collections import Counter
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.state_vector import probabilities, sample_counts

if TYPE_CHECKING:
    import cirq


class Engine(Protocol):
    def __init__(self, manifest: Manifest, seed: int) -> None: ...

    def counts(self, program: bytes, circuit: int) -> dict[str, int]: ...


def _bitstrings(bits: np.ndarray) -> list[str]:
    text, width = (bits + ord("0")).astype(np.uint8).tobytes().decode(), bits.shape[1]
    return [text[start : start + width] for start in range(0, len(text), width)]


class FastEngine:
    def __init__(self, manifest: Manifest, seed: int) -> None:
        self._reader = QasmReader(DIALECTS[manifest.options.dialect], manifest.bits)
        self._qubits, self._shots, self._seed = manifest.bits, manifest.shots, seed

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        gates, measured = self._reader.read(program)
        counts = sample_counts(probabilities(gates, self._qubits), self._shots, self._seed, circuit)
        seen = counts.nonzero()[0]
        outcomes = _bitstrings(seen[:, None] >> measured & 1)
        return dict(zip(outcomes, counts[seen].tolist(), strict=True))


def load_with_cirq(program: bytes) -> tuple["cirq.Circuit", list[Any]]:
    """By Cirq's own importer: the gates, and the qubit that each bit of c measures."""
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    gates, measured = [], {}
    for operation in circuit_from_qasm(program.decode()).all_operations():
        if cirq.is_measurement(operation):
            bit = int(cirq.measurement_key_name(operation).removeprefix("c_"))
            measured[bit] = operation.qubits[0]
        else:
            gates.append(operation)
    return cirq.Circuit(gates), [measured[bit] for bit in sorted(measured)]


class CirqEngine:
    def __init__(self, manifest: Manifest, seed: int) -> None:
        self._shots, self._seed = manifest.shots, seed

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        import cirq

        gates, measured = load_with_cirq(program)
        generator = np.random.RandomState(np.random.PCG64([self._seed, circuit]))
        simulator = cirq.Simulator(dtype=np.complex128, seed=generator)
        result = simulator.run(gates + cirq.measure(*measured, key="c"), repetitions=self._shots)
        return dict(sorted(Counter(_bitstrings(result.measurements["c"])).items()))


ENGINE_CLASSES: dict[str, type[Engine]] = {"fast": FastEngine, "cirq": CirqEngine}
