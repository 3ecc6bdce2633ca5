"""A program as a Qiskit circuit. Qiskit's own reader takes seconds a file."""

from collections.abc import Sequence
from typing import Any

from urcc_hw.compiler.gates import CNOT, ECR, PRX, RZZ, SX
from urcc_hw.core.extras import require_extra
from urcc_hw.qasm.dialects import ANGLES, DIALECTS
from urcc_hw.qasm.reader import Program

QISKIT_NAMES = DIALECTS["qasm3"].gate_names | {
    SX: "sx",
    RZZ: "rzz",
    PRX: "r",
    CNOT: "cx",
    ECR: "ecr",
}


def to_qiskit(program: Program, labels: Sequence[int], name: str, barriers: bool) -> Any:
    """Barriers keep a transpiler from cancelling folds and twirls."""
    require_extra("qiskit", "qiskit", "a Qiskit circuit")
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(max(labels) + 1, len(labels), name=name, metadata={"id": name})
    for angle, a, b, kind, phase in program.gates[["angle", "a", "b", "kind", "phase"]].tolist():
        qubits = [labels[qubit] for qubit in (a, b) if qubit >= 0]
        getattr(circuit, QISKIT_NAMES[kind])(*[angle, phase][: ANGLES.get(kind, 0)], *qubits)
        if barriers and b >= 0:
            circuit.barrier(qubits)
    circuit.measure([labels[qubit] for qubit in program.measured], range(len(labels)))
    return circuit
