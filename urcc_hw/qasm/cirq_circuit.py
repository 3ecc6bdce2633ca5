"""A program as a `cirq.Circuit`."""

from typing import TYPE_CHECKING

from urcc_hw.compiler.gates import CZ, NOT, RX, RY, RZ, TDG, H, S, T
from urcc_hw.qasm.reader import Program

if TYPE_CHECKING:
    import cirq


def to_cirq(program: Program) -> "cirq.Circuit":
    import cirq

    rotations = {RX: cirq.rx, RY: cirq.ry, RZ: cirq.rz}
    fixed = {CZ: cirq.CZ, H: cirq.H, S: cirq.S, T: cirq.T, TDG: cirq.T**-1, NOT: cirq.X}
    operations = []
    for angle, a, b, kind in program.gates.tolist():
        gate = rotations[kind](angle) if kind in rotations else fixed[kind]
        operations.append(gate.on(*(cirq.LineQubit(qubit) for qubit in (a, b) if qubit >= 0)))
    measured = [cirq.LineQubit(qubit) for qubit in program.measured.tolist()]
    return cirq.Circuit(operations, cirq.measure(*measured, key="c"))
