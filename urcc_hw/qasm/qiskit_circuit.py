"""Programs as a Qiskit circuit. Qiskit's own reader takes seconds a file."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from urcc_hw.compiler.gates import CNOT, ECR, PRX, RZZ, SX
from urcc_hw.core.extras import require_extra
from urcc_hw.qasm.dialects import ANGLES, DIALECTS, Spelling
from urcc_hw.qasm.templates import Template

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


def to_qiskit(template: Template, spelling: Spelling, ids: Sequence[str], barriers: bool) -> Any:
    """Return the template of some circuits as a Qiskit circuit, on the qubits of their files.

    Barriers keep a transpiler from cancelling folds and twirls, and aligned layers from mixing.
    """
    require_extra("qiskit", "qiskit", "a Qiskit circuit")
    from qiskit.circuit import ParameterVector, QuantumCircuit

    labels, program = spelling.labels, template.program
    # A result that quoted one id would be taken for that circuit's alone.
    name, metadata = (ids[0], {"id": ids[0]}) if len(ids) == 1 else ("template", {"ids": [*ids]})
    circuit = QuantumCircuit(max(labels) + 1, len(labels), name=name, metadata=metadata)
    qubits = [circuit.qubits[label] for label in labels]
    scratch, paired = circuit.copy_empty_like(), False

    @functools.cache
    def instruction(gate: str, angles: int, *on: int) -> Any:
        getattr(scratch, gate)(*[0.0] * angles, *(qubits[qubit] for qubit in on if qubit >= 0))
        return scratch.data[-1]

    # Qiskit documents `_append` as the fast way to add instructions that are known to be sound.
    append, rows = circuit._append, program.gates[["kind", "a", "b"]].tolist()
    fence = instruction("barrier", 0, *range(len(qubits)))
    arguments = template.arguments(ParameterVector("a", template.values.shape[1]))
    for (kind, a, b), angles in zip(rows, arguments, strict=True):
        if barriers and spelling.aligned and paired != (b >= 0):
            append(fence)
            paired = not paired
        step = instruction(QISKIT_NAMES[kind], count := ANGLES.get(kind, 0), a, b)
        append(step.replace(params=angles[:count]) if count else step)
        if barriers and b >= 0 and not spelling.aligned:
            append(instruction("barrier", 0, a, b))
    circuit.measure([labels[qubit] for qubit in program.measured], range(len(labels)))
    return circuit
