"""Lowering cz or rzz, rx, ry and rz to a provider's own gates.

Each run of one-qubit gates is multiplied out and written again as rz(after) ry(tilt) rz(before).
The last rz commutes with those and with the measurement, so it is carried on and never written.
"""

import cmath
import math

import numpy as np

from urcc_hw.compiler.gates import (
    CNOT,
    GATE,
    NOT,
    PRX,
    QUARTER_TURN,
    RY,
    RZ,
    SX,
    Circuits,
    add_gate,
    add_like,
    add_rotation,
    reduced,
)
from urcc_hw.core.jit import helper, kernel

# The native sets are rotations with CZ; rotations with CNOT; rz, sx and x with CZ; and prx with CZ.
WITH_CZ, WITH_CNOT, WITH_SX, WITH_PRX = range(4)
_NEGLIGIBLE_ANGLE = 1e-12


@helper
def _follow_by(waiting: np.ndarray, axis: int, angle: float) -> None:
    """Multiply a rotation onto `waiting`, the first column of a unitary of determinant 1."""
    top, bottom, cos, sin = waiting[0], waiting[1], math.cos(angle / 2), math.sin(angle / 2)
    if axis == RZ:
        waiting[0], waiting[1] = complex(cos, -sin) * top, complex(cos, sin) * bottom
    elif axis == RY:
        waiting[0], waiting[1] = cos * top - sin * bottom, sin * top + cos * bottom
    else:
        waiting[0], waiting[1] = cos * top - 1j * sin * bottom, cos * bottom - 1j * sin * top


@helper
def _add_rz(gates: np.ndarray, size: int, qubit: int, angle: float) -> int:
    return (
        add_rotation(gates, size, RZ, qubit, angle)
        if abs(reduced(angle)) > _NEGLIGIBLE_ANGLE
        else size
    )


@helper
def _flush(gates: np.ndarray, size: int, waiting: np.ndarray, qubit: int, native: int) -> int:
    """Write the waiting unitary in native gates, except for a last rz, which keeps waiting."""
    tilt = 2 * math.atan2(abs(waiting[1]), abs(waiting[0]))
    if tilt < _NEGLIGIBLE_ANGLE:
        return size
    top, bottom = cmath.phase(waiting[0]), cmath.phase(waiting[1])
    flipped = tilt > math.pi - _NEGLIGIBLE_ANGLE
    before, after = (0.0, 2 * bottom) if flipped else (-top - bottom, bottom - top)
    if native == WITH_PRX:
        size = add_gate(gates, size, PRX, qubit, -1, tilt)
        gates[size - 1]["phase"], after = QUARTER_TURN - before, after + before
    elif native != WITH_SX:
        size = add_rotation(gates, _add_rz(gates, size, qubit, before), RY, qubit, tilt)
    elif flipped:
        size, after = add_gate(gates, size, NOT, qubit, -1, 0.0), after + math.pi
    elif abs(tilt - QUARTER_TURN) < _NEGLIGIBLE_ANGLE:
        size = add_gate(
            gates, _add_rz(gates, size, qubit, before - QUARTER_TURN), SX, qubit, -1, 0.0
        )
        after += QUARTER_TURN
    else:
        size = add_gate(gates, _add_rz(gates, size, qubit, before), SX, qubit, -1, 0.0)
        size = add_gate(gates, _add_rz(gates, size, qubit, tilt + math.pi), SX, qubit, -1, 0.0)
        after += math.pi
    waiting[0], waiting[1] = cmath.exp(-0.5j * after), 0
    return size


@kernel
def lower_to_native(circuits: Circuits, qubits: int, native: int, writes_rz: bool) -> Circuits:
    """Rewrite each run of one-qubit gates in the gates of a native set.

    With `writes_rz`, no rz is carried through a two-qubit gate, as twirls and cx or ecr need.
    """
    offsets = np.zeros(len(circuits.offsets), np.int64)
    gates, size = np.empty(9 * len(circuits.gates) + 4 * qubits * len(offsets), GATE), 0
    waiting = np.zeros((qubits, 2), np.complex128)
    for index in range(len(offsets) - 1):
        for qubit in range(qubits):
            waiting[qubit, 0], waiting[qubit, 1] = 1, 0
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            a, b = gate["a"], gate["b"]
            if b < 0:
                _follow_by(waiting[a], gate["kind"], gate["angle"])
                continue
            if native == WITH_CNOT:
                _follow_by(waiting[b], RY, QUARTER_TURN)
            size = _flush(gates, _flush(gates, size, waiting[a], a, native), waiting[b], b, native)
            for qubit in (a, b):
                if writes_rz and native != WITH_PRX:
                    size = _add_rz(gates, size, qubit, -2 * cmath.phase(waiting[qubit, 0]))
                    waiting[qubit, 0] = 1
            if native == WITH_CNOT:  # An rz does not commute with the target.
                size = _add_rz(gates, size, b, -2 * cmath.phase(waiting[b, 0]))
                waiting[b, 0], waiting[b, 1] = math.sqrt(0.5), -math.sqrt(0.5)
            kind = CNOT if native == WITH_CNOT else gate["kind"]
            size = add_like(gates, size, gate, kind, a, b)
        for qubit in range(qubits):
            size = _flush(gates, size, waiting[qubit], qubit, native)
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])


@kernel
def touch_idle_qubits(circuits: Circuits, qubits: int, kind: int) -> Circuits:
    """Give every qubit that has no gate a rotation by 0."""
    offsets = np.zeros(len(circuits.offsets), np.int64)
    gates, size = np.zeros(len(circuits.gates) + qubits * len(offsets), GATE), 0
    for index in range(len(offsets) - 1):
        used = np.zeros(qubits + 1, np.bool_)  # The last place takes a b of -1.
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            used[gate["a"]] = used[gate["b"]] = True
            gates[size] = gate
            size += 1
        for qubit in range(qubits):
            if not used[qubit]:
                size = add_gate(gates, size, kind, qubit, -1, 0.0)
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])


@kernel
def shorter_of(first: Circuits, second: Circuits) -> Circuits:
    """Return, for each circuit, the version with fewer gates."""
    offsets, size = np.zeros(len(first.offsets), np.int64), 0
    gates = np.empty(len(first.gates), GATE)
    for index in range(len(offsets) - 1):
        one = first.gates[first.offsets[index] : first.offsets[index + 1]]
        other = second.gates[second.offsets[index] : second.offsets[index + 1]]
        for gate in other if len(other) < len(one) else one:
            gates[size] = gate
            size += 1
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
