"""A program as a Qiskit circuit. Qiskit's own reader takes seconds a file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from urcc_hw.compiler.gates import CNOT, ECR, PRX, RZZ, SX
from urcc_hw.core.extras import require_extra
from urcc_hw.qasm.dialects import ANGLES, DIALECTS
from urcc_hw.qasm.reader import Program

Gate = tuple[str, list[Any], list[int]]  # Qiskit's name for a gate, its arguments and its qubits
QISKIT_NAMES = DIALECTS["qasm3"].gate_names | {
    SX: "sx",
    RZZ: "rzz",
    PRX: "r",
    CNOT: "cx",
    ECR: "ecr",
}


def named_gates(gates: np.ndarray) -> list[Gate]:
    """Return the gates of a file as Qiskit names them."""
    return [
        (QISKIT_NAMES[kind], [angle, phase][: ANGLES.get(kind, 0)], [a] if b < 0 else [a, b])
        for angle, a, b, kind, phase in gates[["angle", "a", "b", "kind", "phase"]].tolist()
    ]


def to_qiskit(program: Program, labels: Sequence[int], name: str, barriers: bool) -> Any:
    """Return the program as a Qiskit circuit on the qubits `labels`.

    Barriers keep a transpiler from cancelling folds and twirls.
    """
    require_extra("qiskit", "qiskit", "a Qiskit circuit")
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(max(labels) + 1, len(labels), name=name, metadata={"id": name})
    for gate, arguments, on in named_gates(program.gates):
        qubits = [labels[qubit] for qubit in on]
        getattr(circuit, gate)(*arguments, *qubits)
        if barriers and len(qubits) == 2:
            circuit.barrier(qubits)
    circuit.measure([labels[qubit] for qubit in program.measured], range(len(labels)))
    return circuit
