"""Writing a block with the fewest two-qubit gates. Qubit `a` is the high bit of its unitary."""

import cmath
import math

import numpy as np

from urcc_hw.compiler.blocks.cartan import AFTER, BEFORE, cartan_form
from urcc_hw.compiler.endpoints import rotate_to_z
from urcc_hw.compiler.gates import QUARTER_TURN, RZZ, add_controlled, add_gate, add_rotation
from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import X, Y, Z

MOST_GATES = 48  # the most that a rebuilt block has
_NEGLIGIBLE_ANGLE, _ROUNDING = 1e-12, 1e-14
# Rounding in a file must not take an angle past a device's limit.
_WIDEST_RZZ = QUARTER_TURN - 1e-15
# Entry [axis, bit] is the factor that a Pauli gives to the amplitude that ends with that bit.
_PAULI_ENTRIES = np.array([[1, 1], [1, 1], [1, -1], [-1j, 1j]])


@helper
def _entry(matrix: np.ndarray, row: int, column: int, axis: int, shift: int) -> complex:
    """Return an entry of the product of a Pauli, on the bit `shift`, and the matrix."""
    return _PAULI_ENTRIES[axis, row >> shift & 1] * matrix[row ^ (axis & 1) << shift, column]


@helper
def follow_by(matrix: np.ndarray, spare: np.ndarray, gate: np.void, a: int, b: int) -> None:
    """Apply a gate to each column, with its qubits as the bits `a` and `b` of a row's number."""
    first, second, (rows, columns) = gate["kind"] & 3, gate["kind"] >> 2, matrix.shape
    keep, mix = complex(0.5), complex(-0.5)  # 1 - (1 - P)(1 - Q) / 2 starts with (1 - P) / 2.
    if not second:
        keep, mix = complex(math.cos(gate["angle"] / 2)), -1j * math.sin(gate["angle"] / 2)
    for row in range(rows):
        for column in range(columns):
            moved = _entry(matrix, row, column, first, a)
            spare[row, column] = keep * matrix[row, column] + mix * moved
    for row in range(rows):
        for column in range(columns):
            if second:
                matrix[row, column] += _entry(spare, row, column, second, b) - spare[row, column]
            else:
                matrix[row, column] = spare[row, column]


@helper
def _add_unless_zero(gates: np.ndarray, size: int, axis: int, qubit: int, angle: float) -> int:
    return add_rotation(gates, size, axis, qubit, angle) if abs(angle) > _ROUNDING else size


@helper
def add_unitary(gates: np.ndarray, size: int, qubit: int, m: tuple[complex, ...]) -> int:
    """Add rz ry rz for any multiple of a one-qubit unitary, which is given row by row."""
    root = cmath.sqrt(m[0] * m[3] - m[1] * m[2])
    top, bottom = cmath.phase(m[0] / root), cmath.phase(m[2] / root)
    size = _add_unless_zero(gates, size, Z, qubit, -top - bottom)
    size = _add_unless_zero(gates, size, Y, qubit, 2 * math.atan2(abs(m[2]), abs(m[0])))
    return _add_unless_zero(gates, size, Z, qubit, bottom - top)


@helper
def _add_product(gates: np.ndarray, size: int, m: np.ndarray, a: int, b: int) -> int:
    """Add a product of two one-qubit gates, each read off beside the largest entry."""
    best = 0
    for row in range(1, 4):
        best = row if abs(m[row, 0]) > abs(m[best, 0]) else best
    low, high = best & 1, best & 2
    size = add_unitary(gates, size, a, (m[low, 0], m[low, 2], m[low + 2, 0], m[low + 2, 2]))
    return add_unitary(gates, size, b, (m[high, 0], m[high, 1], m[high + 1, 0], m[high + 1, 1]))


@helper
def add_pair_rotation(
    gates: np.ndarray, size: int, first: int, a: int, second: int, b: int, angle: float
) -> int:
    """Add the rotation about two axes, through an rzz whose angle is positive."""
    first = first if angle > 0 else -first
    size = rotate_to_z(gates, rotate_to_z(gates, size, first, a, 1), second, b, 1)
    size = add_gate(gates, size, RZZ, a, b, min(abs(angle), _WIDEST_RZZ))
    return rotate_to_z(gates, rotate_to_z(gates, size, first, a, -1), second, b, -1)


@helper
def _add_rotations(
    gates: np.ndarray, size: int, angles: np.ndarray, a: int, b: int, with_rzz: bool
) -> int:
    """Add the rotations about XX, YY and ZZ."""
    one = other = count = 0
    for axis in (X, Y, Z):
        halves = np.rint(angles[axis] / math.pi)
        angles[axis] -= halves * math.pi
        if halves % 2:
            size = add_rotation(
                gates, add_rotation(gates, size, axis, a, math.pi), axis, b, math.pi
            )
        if abs(angles[axis]) > _NEGLIGIBLE_ANGLE:
            if with_rzz:
                size = add_pair_rotation(gates, size, axis, a, axis, b, angles[axis])
            else:
                one, other, count = axis, one, count + 1
    if count == 3:
        # The first gate is a CNOT and a CZ in one.
        size = add_rotation(gates, add_controlled(gates, size, Z, a, Y, b), Z, a, QUARTER_TURN)
        size = add_controlled(gates, add_rotation(gates, size, X, a, -angles[Y]), Z, a, Z, b)
        size = add_rotation(gates, add_rotation(gates, size, X, a, angles[X]), Z, b, angles[Z])
        return add_controlled(gates, size, Z, a, X, b)
    if count == 1 and abs(abs(angles[one]) - QUARTER_TURN) < _NEGLIGIBLE_ANGLE:
        size = add_rotation(
            gates, add_rotation(gates, size, one, a, angles[one]), one, b, angles[one]
        )
        return add_controlled(gates, size, one, a, one, b)
    if count:
        other = other or one % 3 + 1
        size = add_rotation(
            gates, add_controlled(gates, size, other, a, one, b), one, a, angles[one]
        )
        size = add_controlled(
            gates, _add_unless_zero(gates, size, other, b, angles[other]), other, a, one, b
        )
    return size


@helper
def _add_state(gates: np.ndarray, size: int, unitary: np.ndarray, a: int, b: int) -> int:
    """Add gates that take two zeros to the first column, by Schmidt's decomposition."""
    p, q, r, s = unitary[0, 0], unitary[1, 0], unitary[2, 0], unitary[3, 0]
    coherence = r * p.conjugate() + s * q.conjugate()
    tilt = math.atan2(2 * abs(coherence), abs(p) ** 2 + abs(q) ** 2 - abs(r) ** 2 - abs(s) ** 2)
    top, bottom = (
        complex(math.cos(tilt / 2)),
        cmath.rect(math.sin(tilt / 2), cmath.phase(coherence)),
    )
    up, down = top * p + bottom.conjugate() * r, top * q + bottom.conjugate() * s
    major = math.hypot(abs(up), abs(down))
    minor = (p * s - q * r) / major
    if abs(minor) > _NEGLIGIBLE_ANGLE:
        size = add_rotation(gates, size, Y, a, 2 * math.atan2(abs(minor), major))
        size = add_controlled(
            gates, _add_unless_zero(gates, size, Z, a, cmath.phase(minor)), Z, a, X, b
        )
    size = add_unitary(gates, size, a, (top, -bottom.conjugate(), bottom, top))
    return add_unitary(gates, size, b, (up, -down.conjugate(), down, up.conjugate()))


@helper
def rebuild(
    gates: np.ndarray,
    size: int,
    work: np.ndarray,
    angles: np.ndarray,
    a: int,
    b: int,
    fresh: bool,
    with_rzz: bool,
) -> int:
    """Add gates for the unitary in `work[AFTER]`, and return the new size, or -1 on failure.

    If the pair is `fresh`, both of its qubits are still 0.
    """
    if fresh:
        return _add_state(gates, size, work[AFTER], a, b)
    if not cartan_form(work, angles):
        return -1
    size = _add_rotations(
        gates, _add_product(gates, size, work[BEFORE], a, b), angles, a, b, with_rzz
    )
    return _add_product(gates, size, work[AFTER], a, b)
