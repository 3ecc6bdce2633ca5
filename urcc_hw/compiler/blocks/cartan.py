"""Cartan's form of a two-qubit unitary: one-qubit gates around rotations about XX, YY and ZZ.

In the magic basis, one-qubit gates are real and those rotations are diagonal. Libraries have this
too, but a circuit has thousands of blocks, and a call from Python costs more than all of this.
"""

import cmath
import math

import numpy as np

from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import X, Y, Z

_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / math.sqrt(2)
_UNMAGIC = _MAGIC.conj().T.copy()
_JACOBI_SWEEPS = 12
_SETTLED = 1e-28  # the square of an off-diagonal entry that is only rounding
# These are the matrices of `work`. The first holds the unitary until it is decomposed.
AFTER, BEFORE, _SYMMETRIC, _SPARE = range(4)


@helper
def _multiply(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    for row in range(4):
        for column in range(4):
            total = 0j
            for inner in range(4):
                total += left[row, inner] * right[inner, column]
            product[row, column] = total


@helper
def _determinant(m: np.ndarray) -> complex:
    total = 0j
    for a, b, c, d in (
        (0, 1, 2, 3),
        (0, 2, 3, 1),
        (0, 3, 1, 2),
        (1, 2, 0, 3),
        (1, 3, 2, 0),
        (2, 3, 0, 1),
    ):
        total += (m[0, a] * m[1, b] - m[0, b] * m[1, a]) * (m[2, c] * m[3, d] - m[2, d] * m[3, c])
    return total


@helper
def _mix_rows(matrix: np.ndarray, p: int, q: int, cos: float, sin: float) -> None:
    for column in range(4):
        one, other = matrix[p, column], matrix[q, column]
        matrix[p, column], matrix[q, column] = cos * one + sin * other, cos * other - sin * one


@helper
def _diagonalise(symmetric: np.ndarray, rotation: np.ndarray) -> bool:
    """Diagonalise the real and imaginary parts at once, by Jacobi's method.

    `rotation` gets the change of basis. Return whether the method converged.
    """
    for _ in range(_JACOBI_SWEEPS):
        settled = True
        for p in range(3):
            for q in range(p + 1, 4):
                gap, off = symmetric[p, p] - symmetric[q, q], 2 * symmetric[p, q]
                if off.real**2 + off.imag**2 < _SETTLED:
                    continue
                settled = False
                along = gap.real**2 + gap.imag**2 - off.real**2 - off.imag**2
                angle = math.atan2(2 * (gap.real * off.real + gap.imag * off.imag), along) / 4
                cos, sin = math.cos(angle), math.sin(angle)
                _mix_rows(symmetric, p, q, cos, sin)
                _mix_rows(rotation, p, q, cos, sin)
                for row in range(4):
                    one, other = symmetric[row, p], symmetric[row, q]
                    symmetric[row, p] = cos * one + sin * other
                    symmetric[row, q] = cos * other - sin * one
        if settled:
            return True
    return False


@helper
def cartan_form(work: np.ndarray, angles: np.ndarray) -> bool:
    """Decompose the unitary U in `work[AFTER]`, and return whether that succeeded.

    Up to a phase, U = AFTER exp(-i sum of angles[P] P P / 2) BEFORE.
    """
    unitary, rotation, symmetric, spare = work[AFTER], work[BEFORE], work[_SYMMETRIC], work[_SPARE]
    _multiply(_UNMAGIC, unitary, spare)
    _multiply(spare, _MAGIC, unitary)
    for row in range(4):
        for column in range(4):
            spare[row, column], rotation[row, column] = unitary[column, row], row == column
    _multiply(spare, unitary, symmetric)
    if not _diagonalise(symmetric, rotation):
        return False
    for column in range(4):
        angles[column] = cmath.phase(symmetric[column, column]) / 2
        undoing = cmath.exp(-1j * angles[column])
        for row in range(4):
            spare[row, column] = rotation[column, row] * undoing
    _multiply(unitary, spare, symmetric)
    if _determinant(symmetric).real < 0:  # Only a rotation is a pair of one-qubit gates.
        angles[0] += math.pi
        for row in range(4):
            symmetric[row, 0] = -symmetric[row, 0]
    for real, target in ((_SYMMETRIC, AFTER), (BEFORE, BEFORE)):
        _multiply(_MAGIC, work[real], spare)
        _multiply(spare, _UNMAGIC, work[target])
    a, b, c, d = angles[0], angles[1], angles[2], angles[3]
    angles[X], angles[Y], angles[Z] = (c + d - a - b) / 2, (a + c - b - d) / 2, (b + c - a - d) / 2
    return True
