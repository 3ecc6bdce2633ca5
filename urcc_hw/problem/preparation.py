"""A Cirq preparation circuit as Pauli rotations of |0...0>."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import Pauli, X, Y, Z
from urcc_hw.problem.qasm_gates import Rotation
from urcc_hw.problem.qasm_reading import MAX_GATES

_EIGHTHS_ROUNDING = 1e-12  # how far rounding may move an angle, in units of pi/4
_ROTATIONS_PER_CIRQ_GATE = 3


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
        for axis, coefficient in zip((X, Y, Z), kak.interaction_coefficients, strict=True):
            yield Pauli.on((qubit, axis) for qubit in qubits), -2 * coefficient
        for matrix, qubit in zip(kak.single_qubit_operations_after, qubits, strict=True):
            yield from _euler(matrix, qubit)
    elif qubits:
        raise InputError(
            f"{shown(operation)} cannot be decomposed; give gates on one or two qubits"
        )


def circuit_rotations(circuit: Any, order: Sequence[Any]) -> tuple[Rotation, ...]:
    import cirq

    index, found = {qubit: place for place, qubit in enumerate(order)}, list[Rotation]()
    final = circuit.has_measurements() and circuit.are_all_measurements_terminal()
    if final:
        logging.getLogger(__name__).warning("the preparation's final measurements are dropped")
    for operation in circuit.all_operations():
        if final and isinstance(operation.gate, cirq.MeasurementGate):
            continue
        if not set(operation.qubits) <= index.keys():
            raise InputError(
                f"{shown(operation)} is outside the {len(order)} qubits; use cirq.LineQubit, or "
                "list your own in order as qubits=[...]"
            )
        if cirq.is_parameterized(operation) or not cirq.has_unitary(operation):
            raise InputError(
                f"{shown(operation)} is not a fixed unitary gate; remove measurements, "
                "resets and symbols"
            )
        found += _rotations(operation, index)
        if len(found) > _ROTATIONS_PER_CIRQ_GATE * MAX_GATES:
            raise InputError(f"the circuit has over {MAX_GATES:,} gates; shorten it")
    return tidied(found)


def tidied(rotations: Iterable[Rotation]) -> tuple[Rotation, ...]:
    """Drop global phases, and make multiples of pi/4 exact so that Clifford+T needs no words."""
    found = []
    for pauli, angle in rotations:
        if not math.isfinite(angle):
            raise InputError("a gate has no finite angle; correct it")
        eighths = math.remainder(angle, math.tau) / (math.pi / 4)
        eighths = round(eighths) if abs(eighths - round(eighths)) < _EIGHTHS_ROUNDING else eighths
        if eighths and pauli.support:
            found.append((pauli, eighths * (math.pi / 4)))
    return tuple(found)
