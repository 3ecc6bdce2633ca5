"""What a device's two-qubit gate does to Paulis, and how it makes a cz.

A pair of Paulis is numbered `first + 4 * second`. The first qubit is the control of a cx or an ecr.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.quaternions import IDENTITY, product, quarter_turn
from urcc_hw.compiler.gates import CNOT, CZ, ECR, RZZ
from urcc_hw.core.pauli import X, Y, Z

PAULI_PAIRS = 16


class PairGate(NamedTuple):
    """The two-qubit gate of a batch's files. The Paulis' signs are left out."""

    kind: int
    leads: np.ndarray  # [a, b]: whether a is the gate's first qubit
    after: np.ndarray  # G P G^dagger for each pair P, or -1 if that is no Pauli
    before: np.ndarray  # G^dagger P G
    around: np.ndarray  # [qubit, before or after]: the quaternions that make a cz of it


def anticommute(one: np.ndarray | int, other: np.ndarray | int) -> np.ndarray:
    """Say whether pairs of Paulis anticommute."""
    exchanged = (np.bitwise_and(other, 0b0101) << 1) | (np.bitwise_and(other, 0b1010) >> 1)
    return np.bitwise_count(one & exchanged) & 1 == 1


def _after(kind: int, first: int, second: int) -> int:
    if kind == RZZ:
        return -1 if (first ^ second) & X else first + 4 * second
    if kind == ECR:  # It is s and sx, a cx, and x on the control.
        first, second = first ^ Z * (first & X), second ^ (second & Z) // Z
    if kind == CZ:
        return (first ^ Z * (second & X)) + 4 * (second ^ Z * (first & X))
    return (first ^ second & Z) + 4 * (second ^ first & X)


@functools.cache
def _tables(kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    after = np.array([_after(kind, a, b) for b, a in itertools.product(range(4), repeat=2)])
    around = np.tile(IDENTITY, (2, 2, 1))
    if kind in (CNOT, ECR):
        around[1] = quarter_turn(Y), quarter_turn(Y, -1)
    if kind == ECR:
        around[0] = quarter_turn(Z, -1), quarter_turn(X, 2)
        around[1, 0] = product(around[1, 0], quarter_turn(X, -1))
    return after, after if kind == RZZ else np.argsort(after), around


def pair_gate(kind: int, qubits: int, directions: list[list[int]]) -> PairGate:
    """Describe a gate. It runs one way on each coupler, so that the coupler has one noise."""
    leads = np.triu(np.ones((qubits, qubits), bool), 1)
    for a, b in sorted(directions, reverse=True):
        leads[a, b], leads[b, a] = True, False
    return PairGate(kind, leads, *_tables(kind))
