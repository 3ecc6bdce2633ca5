"""Products and truncated factors of small complex matrices, which are stored flat, row by row.

LAPACK is of no use at these sizes: its calls cost more than the arithmetic, and its threads fight
with the workers'.
"""

import math

import numpy as np

from urcc_hw.core.jit import helper

_U = np.uint64  # Unsigned indices spare Numba the check for negative ones, which blocks SIMD.


@helper
def _add_row(
    target: np.ndarray, row: int, factor: complex, source: np.ndarray, taken: int, width: int
) -> None:
    here, there = _U(row * width), _U(taken * width)
    for column in range(_U(width)):
        target[here + _U(column)] += factor * source[there + _U(column)]


@helper
def multiply(
    product: np.ndarray, left: np.ndarray, right: np.ndarray, rows: int, inner: int, columns: int
) -> None:
    product[: rows * columns] = 0
    for row in range(rows):
        for taken in range(inner):
            _add_row(product, row, left[row * inner + taken], right, taken, columns)


@helper
def transpose(target: np.ndarray, source: np.ndarray, rows: int, columns: int) -> None:
    for row in range(rows):
        for column in range(columns):
            target[column * rows + row] = source[row * columns + column]


@helper
def copy_scaled(target: np.ndarray, source: np.ndarray, size: int, factor: float) -> None:
    for index in range(size):
        target[index] = factor * source[index]


@helper
def _weight(values: np.ndarray, start: int, stop: int) -> float:
    total = 0.0
    for index in range(_U(start), _U(stop)):
        total += values[index].real ** 2 + values[index].imag ** 2
    return total


@helper
def _overlap(one: np.ndarray, row: int, other: np.ndarray, taken: int, width: int) -> complex:
    here, there, total = _U(row * width), _U(taken * width), 0j
    for column in range(_U(width)):
        total += one[here + _U(column)] * other[there + _U(column)].conjugate()
    return total


@helper
def split(
    matrix: np.ndarray,
    rows: int,
    columns: int,
    basis: np.ndarray,
    shares: np.ndarray,
    most: int,
    threshold: float,
    refinements: int,
) -> tuple[int, float]:
    """Write a matrix of norm 1 as shares^T basis, where the basis has orthonormal rows.

    This is Gram-Schmidt from the heaviest row on. Each refinement is a step of the power method,
    which brings a row of the basis nearer to a singular vector. What is discarded is left in
    `matrix`. Return the rank, and the exact weight of what is discarded.
    """
    rank, most = 0, min(most, rows, columns)
    while True:
        rest, heaviest, pivot = 0.0, 0.0, 0
        for row in range(rows):
            weight = _weight(matrix, row * columns, (row + 1) * columns)
            rest += weight
            if weight > heaviest:
                heaviest, pivot = weight, row
        if rank == most or (rank and rest <= threshold):
            return rank, rest
        vector = basis[rank * columns : (rank + 1) * columns]
        copy_scaled(vector, matrix[pivot * columns :], columns, 1 / math.sqrt(heaviest))
        for refinement in range(refinements + 1):
            for row in range(rows):
                shares[rank * rows + row] = _overlap(matrix, row, vector, 0, columns)
            if refinement < refinements:
                vector[:] = 0
                for row in range(rows):
                    _add_row(vector, 0, shares[rank * rows + row].conjugate(), matrix, row, columns)
                copy_scaled(vector, vector, columns, 1 / math.sqrt(_weight(vector, 0, columns)))
        for row in range(rows):
            _add_row(matrix, row, -shares[rank * rows + row], vector, 0, columns)
        rank += 1
