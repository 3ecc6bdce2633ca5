"""Whether two preparations make one state, although their rotations differ."""

import math

import numpy as np

from urcc_hw.core.pauli import Pauli, Z
from urcc_hw.exact.dense import starting_state
from urcc_hw.problem.model import Problem, preparation_of
from urcc_hw.problem.operators.algebra import Operator, add_into
from urcc_hw.problem.qasm_gates import Rotations, inverse

_MOST_DENSE_QUBITS, _MOST_STRINGS = 16, 5000
_NEGLIGIBLE_COEFFICIENT = 1e-13
# The states are the same if their overlap, or else each qubit's mean of Z, is this close to 1.
_OVERLAP_TOLERANCE, _MEAN_TOLERANCE = 1e-12, 1e-9


def _keeps_zero(rotations: Rotations, qubit: int) -> bool:
    """Return whether the rotations leave a qubit of |0...0> at 0, or False if that is too hard."""
    operator: Operator = {Pauli.on([(qubit, Z)]): 1}
    for axis, angle in rotations[::-1]:
        for pauli in (moved := {p: c for p, c in operator.items() if not p.commutes(axis)}):
            operator[pauli] *= math.cos(angle)
        for pauli, coefficient in moved.items():
            product, power = axis.times(pauli)
            add_into(operator, {product: 1j ** (power + 1) * math.sin(angle) * coefficient})
        if moved:
            operator = {p: c for p, c in operator.items() if abs(c) > _NEGLIGIBLE_COEFFICIENT}
        if len(operator) > _MOST_STRINGS:
            return False
    mean = sum(coefficient for pauli, coefficient in operator.items() if not pauli.x)
    return abs(mean - 1) < _MEAN_TOLERANCE


def same_preparation(one: Problem, other: Problem) -> bool:
    """Say whether two problems on the same qubits start from the same state.

    Another release or machine may turn one preparation circuit into other rotations.
    """
    first, second = preparation_of(one), preparation_of(other)
    if [axis for axis, _ in first] == [axis for axis, _ in second] and np.allclose(
        [angle for _, angle in first], [angle for _, angle in second], rtol=0, atol=1e-12
    ):
        return True
    if one.qubits <= _MOST_DENSE_QUBITS:
        overlap = abs(np.vdot(starting_state(one), starting_state(other)))
        return bool(overlap > 1 - _OVERLAP_TOLERANCE)
    there_and_back = [*preparation_of(one), *inverse(list(preparation_of(other)))]
    return all(_keeps_zero(there_and_back, qubit) for qubit in range(one.qubits))
