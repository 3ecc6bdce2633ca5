"""A program as a `cirq.Circuit`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from urcc_hw.compiler.gates import CNOT, CZ, ECR, NOT, PRX, RX, RY, RZ, RZZ, SX, TDG, H, S, T
from urcc_hw.qasm.reader import Program

if TYPE_CHECKING:
    import cirq

_ECR_MATRIX = np.array([[0, 0, 1, 1j], [0, 0, 1j, 1], [1, -1j, 0, 0], [-1j, 1, 0, 0]]) / math.sqrt(
    2
)


def to_cirq(program: Program, qubits: Sequence[Any]) -> "cirq.Circuit":
    import cirq

    rotations = {RX: cirq.rx, RY: cirq.ry, RZ: cirq.rz}
    rotations[RZZ] = lambda angle: cirq.ZZ ** (angle / math.pi)
    fixed = {CZ: cirq.CZ, CNOT: cirq.CNOT, H: cirq.H, S: cirq.S, T: cirq.T, TDG: cirq.T**-1}
    fixed |= {NOT: cirq.X, SX: cirq.X**0.5}
    fixed[ECR] = cirq.MatrixGate(_ECR_MATRIX, name="ECR")
    operations = []
    for angle, a, b, kind, phase in program.gates[["angle", "a", "b", "kind", "phase"]].tolist():
        if kind == PRX:
            gate = cirq.PhasedXPowGate(phase_exponent=phase / math.pi, exponent=angle / math.pi)
        else:
            gate = rotations[kind](angle) if kind in rotations else fixed[kind]
        operations.append(gate.on(*(qubits[qubit] for qubit in (a, b) if qubit >= 0)))
    measured = [qubits[qubit] for qubit in program.measured.tolist()]
    return cirq.Circuit(operations, cirq.measure(*measured, key="c"))
