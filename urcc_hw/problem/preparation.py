"""A preparation circuit, from QASM or Cirq, as Pauli rotations of |0...0>."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.pauli import Pauli, X, Y, Z
from urcc_hw.core.text_files import read_text

MAX_GATES = 100_000
_MAX_FILE_CHARACTERS = 5_000_000

Rotation = tuple[Pauli, float]  # exp(-i angle P / 2)


def _euler(matrix: Any, qubit: int) -> Iterator[Rotation]:
    import cirq

    angles = cirq.deconstruct_single_qubit_matrix_into_angles(matrix)
    return (
        (Pauli.on([(qubit, axis)]), angle) for axis, angle in zip((Z, Y, Z), angles, strict=True)
    )


def _rotations(operation: Any, index: dict[Any, int]) -> Iterator[Rotation]:
    import cirq

    gate, qubits = operation.gate, [index[qubit] for qubit in operation.qubits]
    powers = {
        cirq.XPowGate: X,
        cirq.YPowGate: Y,
        cirq.ZPowGate: Z,
        cirq.CZPowGate: Z,
        cirq.CXPowGate: X,
    }
    if axis := next((axis for kind, axis in powers.items() if isinstance(gate, kind)), 0):
        angle, target = math.pi * gate.exponent / len(qubits), (qubits[-1], axis)
        yield Pauli.on([target]), angle
        if len(qubits) == 2:
            yield Pauli.on([(qubits[0], Z)]), angle
            yield Pauli.on([(qubits[0], Z), target]), -angle
    elif len(qubits) == 1:
        yield from _euler(cirq.unitary(operation), qubits[0])
    elif (parts := cirq.decompose_once(operation, None)) is not None:
        for part in parts:
            yield from _rotations(part, index)
    elif len(qubits) == 2:
        kak = cirq.kak_decomposition(cirq.unitary(operation))
        for matrix, qubit in zip(kak.single_qubit_operations_before, qubits, strict=True):
            yield from _euler(matrix, qubit)
        for axis, size in zip((X, Y, Z), kak.interaction_coefficients, strict=True):
            yield Pauli.on((qubit, axis) for qubit in qubits), -2 * size
        for matrix, qubit in zip(kak.single_qubit_operations_after, qubits, strict=True):
            yield from _euler(matrix, qubit)
    elif qubits:
        raise InputError(
            f"{shown(operation)} cannot be decomposed; give gates on one or two qubits"
        )


def circuit_rotations(circuit: Any, order: Sequence[Any]) -> tuple[Rotation, ...]:
    import cirq

    index, found = {qubit: place for place, qubit in enumerate(order)}, []
    for operation in circuit.all_operations():
        if not set(operation.qubits) <= index.keys():
            raise InputError(
                f"{shown(operation)} is outside the {len(order)} qubits; use "
                "cirq.LineQubit, or list "
                "your own in order as qubits=[...]"
            )
        if cirq.is_parameterized(operation) or not cirq.has_unitary(operation):
            raise InputError(
                f"{shown(operation)} is not a fixed unitary gate; remove measurements, "
                "resets and symbols"
            )
        for pauli, angle in _rotations(operation, index):
            if not math.isfinite(angle):
                raise InputError(f"{shown(operation)} has no finite angle; correct it")
            eighths = math.remainder(angle, math.tau) / (math.pi / 4)
            # Multiples of pi/4 are made exact, since Clifford+T then has them without error.
            eighths = round(eighths) if abs(eighths - round(eighths)) < 1e-12 else eighths
            found += [(pauli, eighths * (math.pi / 4))] * (eighths != 0)
        if len(found) > 3 * MAX_GATES:
            raise InputError(f"the circuit has over {MAX_GATES:,} gates; shorten it")
    return tuple(found)


def _require_tame(text: str, width: int) -> None:
    """Refuse, before Cirq parses it, a program that would take it for ever."""
    if re.search(r"\^|\*\*", text):
        raise InputError("has a power in it; write the angle as a number")
    sizes: dict[str, int] = {}

    def size(statements: str) -> int:
        return sum(sizes.get(name, 1) for name in re.findall(r"(?:^|[;}])\s*(\w+)", statements))

    definition = re.compile(r"\bgate\s+(\w+)[^{]*+\{([^}]*+)\}")
    for name, body in definition.findall(text):
        sizes[name] = min(size(body), 2 * MAX_GATES)
    widths = [int(digits[:9]) for digits in re.findall(r"\[\s*([0-9]+)", text)]
    if (
        max(size(definition.sub("", text)), *sizes.values(), 0) > MAX_GATES
        or max(widths, default=0) > width
    ):
        raise InputError(f"has over {MAX_GATES:,} gates or {width:,} qubits; shorten it")


def read_qasm(path: Path, most_qubits: int) -> tuple[int, tuple[Rotation, ...]]:
    """The size of its one qubit register, and its rotations."""
    import cirq
    from cirq.contrib.qasm_import import QasmException, circuit_from_qasm

    with located(path):
        text = re.sub(r"//.*|\bbarrier\b[^;]*+;", "", read_text(path, _MAX_FILE_CHARACTERS))
        _require_tame(text, most_qubits)
        registers = re.findall(
            r"\bqreg\s+(\w+)\s*\[\s*(\d+)\s*\]|\bqubit\s*\[\s*(\d+)\s*\]\s*(\w+)", text
        )
        if len(registers) != 1:
            raise InputError(f"has {len(registers)} qubit registers; declare exactly one")
        name, size = registers[0][0] or registers[0][3], int(registers[0][1] or registers[0][2])
        try:
            circuit = circuit_from_qasm(text)
        except (
            QasmException,
            ValueError,
            TypeError,
            LookupError,
            ArithmeticError,
            AttributeError,
            RecursionError,
        ) as error:
            raise InputError(
                f"Cirq cannot read it ({' '.join(str(error).split())[:200]}); correct it"
            ) from None
        return size, circuit_rotations(
            circuit, [cirq.NamedQubit(f"{name}_{q}") for q in range(size)]
        )
