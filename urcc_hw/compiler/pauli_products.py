"""Products of the factors -iP of the Dyson remainder, whose phases the ancilla can see."""

import math

import numpy as np

from urcc_hw.compiler.gates import QUARTER_TURN, add_controlled, add_rotation, mark_layer
from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import Z
from urcc_hw.core.pauli_kernels import axis_of, list_support, multiply_from_left
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.sampling.draws import DRAWN


@helper
def multiply_factor(string: np.ndarray, angle: float, product: np.ndarray) -> int:
    """Follow `product` by a rotation of plus or minus pi, and return the power of i gained."""
    return multiply_from_left(string, product) + (3 if angle > 0 else 1)


@helper
def add_branch_product(
    gates: np.ndarray,
    size: int,
    product: np.ndarray,
    phase: int,
    branch: int,
    ancilla: int,
    support: np.ndarray,
) -> int:
    """Add the gates that apply i^phase times `product` in a branch of the ancilla."""
    for qubit in support[: list_support(product, support)]:
        if branch != 1:
            size = add_rotation(gates, size, axis_of(product, qubit), qubit, math.pi)
        if branch != UNCONTROLLED:
            size = add_controlled(gates, size, Z, ancilla, axis_of(product, qubit), qubit)
            mark_layer(gates, size - 1, size, DRAWN)
    if branch != UNCONTROLLED and phase & 3:
        size = add_rotation(gates, size, Z, ancilla, (2 * branch - 1) * (phase & 3) * QUARTER_TURN)
    return size
