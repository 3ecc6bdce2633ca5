"""A program as a Qiskit circuit. Qiskit's own reader takes seconds a file."""

from collections.abc import Sequence
from typing import Any

from urcc_hw.compiler.gates import CNOT, PRX, RZZ
from urcc_hw.core.errors import InputError
from urcc_hw.core.extras import require_extra
from urcc_hw.qasm.dialects import ANGLES, DIALECTS
from urcc_hw.qasm.reader import Program

_NAMES = DIALECTS["qasm3"].gate_names | DIALECTS["ibm"].gate_names | {RZZ: "rzz"}
# With the gates that only other vendors' dialects have.
QISKIT_NAMES = _NAMES | {PRX: "r", CNOT: "cx"}


def to_qiskit(program: Program, labels: Sequence[int], name: str) -> Any:
    require_extra("qiskit", "qiskit", "a Qiskit circuit")
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(max(labels) + 1, len(labels), name=name, metadata={"id": name})
    for angle, a, b, kind, _ in program.gates.tolist():
        if kind not in _NAMES:
            raise InputError("this dialect is not for Qiskit; generate with --dialect ibm")
        qubits = [labels[qubit] for qubit in (a, b) if qubit >= 0]
        getattr(circuit, _NAMES[kind])(*[angle] * (kind in ANGLES), *qubits)
    circuit.measure([labels[qubit] for qubit in program.measured], range(len(labels)))
    return circuit
