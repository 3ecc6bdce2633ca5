"""The fast engine's simulator."""

import math

import numpy as np

from urcc_hw.compiler.gates import CNOT, ECR, KINDS, NOT, PRX, RX, RY, RZ, RZZ, SX, TDG, H, S, T
from urcc_hw.core.jit import helper, kernel, signed

_U = np.uint64  # Unsigned indices spare Numba the check for negative ones, which blocks SIMD.
# This holds each one-qubit gate's matrix, row by row, and for a rotation that of its axis.
_FIXED = np.zeros((KINDS, 4), complex)
_FIXED[[RX, RY, RZ, NOT]] = [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1], [0, 1, 1, 0]
_FIXED[[S, T, TDG]] = [[1, 0, 0, 1j**power] for power in (1, 0.5, -0.5)]
_FIXED[SX] = np.array([1, -1j, -1j, 1]) / math.sqrt(2)
_FIXED[H] = np.array([1, 1, 1, -1]) / math.sqrt(2)


@helper
def _follow_by(matrix: np.ndarray, kind: int, angle: float) -> None:
    a, b, c, d = _FIXED[kind, 0], _FIXED[kind, 1], _FIXED[kind, 2], _FIXED[kind, 3]
    if kind < H:
        cos, sin = math.cos(angle / 2), -1j * math.sin(angle / 2)
        a, b, c, d = cos + sin * a, sin * b, sin * c, cos + sin * d
    for column in range(2):
        top, bottom = matrix[0, column], matrix[1, column]
        matrix[0, column], matrix[1, column] = a * top + b * bottom, c * top + d * bottom


@helper
def _apply_waiting(real: np.ndarray, imag: np.ndarray, matrix: np.ndarray, qubit: int) -> None:
    """Apply a qubit's waiting gate, unless it is diagonal: those commute with all that follows."""
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    if b == 0 and c == 0:
        return
    stride = _U(1 << qubit)
    for block in range(len(real) >> (qubit + 1)):
        start = _U(block << (qubit + 1))
        for low in range(start, start + stride):
            high = low + stride
            top, bottom = complex(real[low], imag[low]), complex(real[high], imag[high])
            top, bottom = a * top + b * bottom, c * top + d * bottom
            real[low], imag[low], real[high], imag[high] = (
                top.real,
                top.imag,
                bottom.real,
                bottom.imag,
            )
    matrix[0, 0] = matrix[1, 1] = 1
    matrix[0, 1] = matrix[1, 0] = 0


@helper
def _apply_cz(real: np.ndarray, imag: np.ndarray, a: int, b: int) -> None:
    both = _U(1 << a | 1 << b)
    for index in range(_U(len(real))):
        sign = -1.0 if index & both == both else 1.0
        real[index] *= sign
        imag[index] *= sign


@helper
def _apply_rzz(real: np.ndarray, imag: np.ndarray, a: int, b: int, angle: float) -> None:
    """Apply rzz up to a global phase, by changing only the amplitudes whose two bits differ."""
    cos, sin = math.cos(angle), math.sin(angle)
    for index in range(len(real)):
        if (index >> a ^ index >> b) & 1:
            x, y = real[index], imag[index]
            real[index], imag[index] = cos * x - sin * y, sin * x + cos * y


@kernel
def probabilities(gates: np.ndarray, qubits: int) -> np.ndarray:
    """Return the probability of each outcome, where qubit q is bit q of the index."""
    real, imag = np.zeros(1 << qubits), np.zeros(1 << qubits)
    real[0] = 1
    waiting = np.zeros((qubits, 2, 2), np.complex128)
    for qubit in range(qubits):
        waiting[qubit, 0, 0] = waiting[qubit, 1, 1] = 1
    for gate in gates:
        a, b = signed(gate["a"]), signed(gate["b"])
        if gate["kind"] == PRX:
            for kind, angle in ((RZ, -gate["phase"]), (RX, gate["angle"]), (RZ, gate["phase"])):
                _follow_by(waiting[a], kind, angle)
        elif b < 0:
            _follow_by(waiting[a], gate["kind"], gate["angle"])
        else:
            if gate["kind"] == ECR:
                _follow_by(waiting[a], S, 0.0)
                _follow_by(waiting[b], SX, 0.0)
            if gate["kind"] in (CNOT, ECR):
                _follow_by(waiting[b], H, 0.0)
            _apply_waiting(real, imag, waiting[a], a)
            _apply_waiting(real, imag, waiting[b], b)
            if gate["kind"] == RZZ:
                _apply_rzz(real, imag, a, b, gate["angle"])
            else:
                _apply_cz(real, imag, a, b)
            if gate["kind"] in (CNOT, ECR):
                _follow_by(waiting[b], H, 0.0)
            if gate["kind"] == ECR:
                _follow_by(waiting[a], NOT, 0.0)
    for qubit in range(qubits):
        _apply_waiting(real, imag, waiting[qubit], qubit)
    for index in range(len(real)):
        real[index] = real[index] ** 2 + imag[index] ** 2
    return real
