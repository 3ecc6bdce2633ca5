"""Circuits that hold only Pauli factors, evaluated on a product state with no state vector."""

import numpy as np

from urcc_hw.compiler.pauli_products import multiply_factor
from urcc_hw.core.jit import helper, kernel, signed
from urcc_hw.core.pauli_kernels import clear, conflict, multiply_from_left, popcount
from urcc_hw.sampling.draws import Draws


@helper
def _real_mean(string: np.ndarray, power: int, axes: np.ndarray, against: np.ndarray) -> int:
    """Return the real part of <psi| i^power string |psi>."""
    if power & 1 or conflict(string, axes):
        return 0
    for word in range(len(against)):
        power += 2 * popcount((string[0, word] | string[1, word]) & against[word])
    return 1 - (power & 2)


@kernel
def branch_overlaps(
    draws: Draws, terms: np.ndarray, coefficients: np.ndarray, axes: np.ndarray, against: np.ndarray
) -> np.ndarray:
    """Return Re <psi| u0^dagger O u1 |psi> for each draw, where O sums `coefficients` `terms`.

    psi points along the string `axes`, or against it on the qubits in the mask `against`.
    """
    values = np.zeros(len(draws.offsets) - 1)
    products = np.zeros((3, *axes.shape), np.uint64)
    for index in range(len(values)):
        phase = 0
        for rotation in draws.rotations[draws.offsets[index] : draws.offsets[index + 1]]:
            branch, string = signed(rotation["branch"]), draws.paulis[rotation["pauli"]]
            phase += (2 * branch - 1) * multiply_factor(string, rotation["angle"], products[branch])
        for term in range(len(terms)):
            clear(products[2])
            power = phase + multiply_from_left(products[1], products[2])
            power += multiply_from_left(terms[term], products[2])
            power += multiply_from_left(products[0], products[2])
            values[index] += coefficients[term] * _real_mean(products[2], power, axes, against)
        clear(products[0])
        clear(products[1])
    return values
