"""Cirq's own importer and simulators."""

import re
from typing import Any

import numpy as np

from urcc_hw.devices.pauli_labels import PAIR_LABELS
from urcc_hw.qasm.cirq_importer import load_with_cirq
from urcc_hw.simulation.engine import Engine, tallied
from urcc_hw.simulation.faults import (
    AFTER_PAIR,
    AFTER_PREPARATION,
    AFTER_PULSE,
    AFTER_WAIT,
    find_sites,
)

_MOST_QUBITS_IN_A_DENSITY_MATRIX = 10
# Cirq has no ecr. The one-qubit gates that make one are no pulses, and no file has a u3.
_ECR_LINE = re.compile(rb"^ecr (\S+), (\S+);$", re.MULTILINE)
_ECR_PARTS = rb"rz(pi/2) \1;\nu3(pi/2, -pi/2, pi/2) \2;\ncx \1, \2;\nu3(pi, 0, pi) \1;"


class CirqEngine(Engine):
    def _tries_stim(self, circuit: int) -> bool:
        wide = self._manifest.bits > _MOST_QUBITS_IN_A_DENSITY_MATRIX
        return wide and super()._tries_stim(circuit)

    def _with_waits(self, program: bytes) -> bytes:
        """Write an `id` gate for each wait, since Cirq's importer forgets the file's layers."""
        if not self._channels.waits:
            return program
        spelling, lines = self._manifest.spelling, program.decode().splitlines(keepends=True)
        gate = re.compile(rf"({'|'.join(spelling.dialect.gate_names.values())})[ (]")
        numbers = [number for number, line in enumerate(lines) if gate.match(line)]
        gates = self._reader.read(program).gates
        sites = find_sites(gates, self._manifest.bits, spelling.aligned, True)
        for place, qubit in sites[sites["role"] == AFTER_WAIT][["place", "a"]].tolist():
            lines[numbers[place - 1]] += f"id {spelling.qubit(qubit)};\n"
        return "".join(lines).encode()

    def _index(self, qubit: Any) -> int:
        return self._manifest.spelling.labels.index(int(qubit.name.rpartition("_")[2]))

    def _errors(self, role: int, *qubits: Any) -> list[Any]:
        import cirq

        a, b, *_ = *map(self._index, qubits), -1
        channel = self._channels.channel(role, a, b)[: 4 ** len(qubits)]
        if not channel[1:].any():
            return []
        errors = {
            PAIR_LABELS[paulis][: len(qubits)]: probability
            for paulis, probability in enumerate(channel)
        }
        return [cirq.asymmetric_depolarize(error_probabilities=errors).on(*qubits)]

    def _with_errors(self, operation: Any) -> list[Any]:
        import cirq

        faultless = cirq.Rz, cirq.circuits.qasm_output.QasmUGate
        if isinstance(operation.gate, faultless) or not self._noise.spoils_gates:
            return [operation]
        role = AFTER_PAIR if len(operation.qubits) == 2 else AFTER_PULSE
        role = AFTER_WAIT if isinstance(operation.gate, cirq.IdentityGate) else role
        return [operation, *self._errors(role, *operation.qubits)]

    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        import cirq

        gates, measured = load_with_cirq(_ECR_LINE.sub(_ECR_PARTS, self._with_waits(program)))
        generator = self._generator(circuit)
        mixed = self._noise.spoils_gates and len(measured) <= _MOST_QUBITS_IN_A_DENSITY_MATRIX
        kind = cirq.DensityMatrixSimulator if mixed else cirq.Simulator
        whole = cirq.Circuit(
            [self._errors(AFTER_PREPARATION, qubit) for qubit in measured],
            map(self._with_errors, gates.all_operations()),
            cirq.measure(*measured, key="c"),
        )
        bits = (
            kind(dtype=np.complex128, seed=np.random.RandomState(generator.bit_generator))
            .run(whole, repetitions=self._manifest.shots_of(circuit))
            .measurements["c"]
        )
        return tallied(self._channels.misread(bits, list(map(self._index, measured)), generator))
