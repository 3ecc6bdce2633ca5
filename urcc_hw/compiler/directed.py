"""Rewriting cz as a device's cx or ecr, which it has in one direction only."""

import math

import numpy as np

from urcc_hw.compiler.gates import (
    ECR,
    GATE,
    QUARTER_TURN,
    Circuits,
    add_like,
    add_rotation,
    count_pairs,
)
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import X, Y, Z


@kernel
def to_directed(circuits: Circuits, kind: int, allowed: np.ndarray) -> Circuits:
    """Replace each cz by a gate of the given kind, in a direction that is allowed.

    `allowed[a, b]` says that a may control b. An ecr is s and sx, a cx, and x on the control.
    """
    offsets, size = np.zeros(len(circuits.offsets), np.int64), 0
    gates = np.zeros(len(circuits.gates) + 5 * count_pairs(circuits.gates), GATE)
    for index in range(len(offsets) - 1):
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            if gate["b"] < 0:
                gates[size] = gate
                size += 1
                continue
            a, b = (
                (gate["a"], gate["b"]) if allowed[gate["a"], gate["b"]] else (gate["b"], gate["a"])
            )
            size = add_rotation(gates, size, Y, b, QUARTER_TURN)
            if kind == ECR:
                size = add_rotation(gates, size, Z, a, -QUARTER_TURN)
                size = add_rotation(gates, size, X, b, -QUARTER_TURN)
            size = add_like(gates, size, gate, kind, a, b)
            size = add_rotation(gates, size, X, a, math.pi) if kind == ECR else size
            size = add_rotation(gates, size, Y, b, -QUARTER_TURN)
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
