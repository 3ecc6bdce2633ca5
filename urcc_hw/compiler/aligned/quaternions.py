"""One-qubit gates as unit quaternions: (w, x, y, z) is w - i (x X + y Y + z Z), up to a sign."""

import functools
import math

import numpy as np

from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import X, Y, Z

Quaternion = tuple[float, float, float, float]
IDENTITY = 1.0, 0.0, 0.0, 0.0
AXES = X, Y, Z  # in the order of a quaternion's parts, and of a rotation matrix's


@helper
def about(axis: int, angle: float) -> Quaternion:
    sin = math.sin(angle / 2)
    x, y, z = sin * (axis == X), sin * (axis == Y), sin * (axis == Z)
    return math.cos(angle / 2), x, y, z


@helper
def then(earlier: Quaternion, later: Quaternion) -> Quaternion:
    (a, b, c, d), (w, x, y, z) = later, earlier
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


@helper
def loaded(row: np.ndarray) -> Quaternion:
    return row[0], row[1], row[2], row[3]


@helper
def store(row: np.ndarray, gate: Quaternion) -> None:
    row[0], row[1], row[2], row[3] = gate


@helper
def rotation_matrix(gate: Quaternion, matrix: np.ndarray) -> None:
    """Fill in the matrix whose row j is U^dagger P_j U, in the Paulis X, Y and Z."""
    w, x, y, z = gate
    matrix[0, 0], matrix[0, 1] = 1 - 2 * (y * y + z * z), 2 * (x * y - w * z)
    matrix[1, 1], matrix[1, 2] = 1 - 2 * (z * z + x * x), 2 * (y * z - w * x)
    matrix[2, 2], matrix[2, 0] = 1 - 2 * (x * x + y * y), 2 * (z * x - w * y)
    matrix[1, 0], matrix[2, 1] = 2 * (x * y + w * z), 2 * (y * z + w * x)
    matrix[0, 2] = 2 * (z * x + w * y)


def product(*gates: np.ndarray) -> np.ndarray:
    """Multiply arrays of gates, which are given in the order in which they act."""

    def of_two(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        (a, u), (b, v) = ((each[..., :1], each[..., 1:]) for each in (later, earlier))
        scalar = a * b - np.sum(u * v, axis=-1, keepdims=True)
        return np.concatenate([scalar, a * v + b * u + np.cross(u, v)], axis=-1)

    return functools.reduce(of_two, gates)


def quarter_turn(axis: int, quarters: int = 1) -> np.ndarray:
    half = quarters * math.pi / 4
    return np.array([math.cos(half), *(math.sin(half) * (axis == each) for each in AXES)])
