"""A file's gates as steps: fused runs of one-qubit gates, and diagonal two-qubit gates."""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import CNOT, ECR, KINDS, NOT, PRX, RX, RY, RZ, RZZ, SX, TDG, H, S, T
from urcc_hw.core.jit import allocating, helper, kernel, signed

# This holds each one-qubit gate's matrix, and for a rotation that of its axis.
_FIXED = np.zeros((KINDS, 2, 2), complex)
_FIXED[0], _FIXED[RY], _FIXED[RZ] = np.eye(2), [[0, -1j], [1j, 0]], np.diag([1, -1])
_FIXED[[RX, NOT]] = [[0, 1], [1, 0]]
_FIXED[[S, T, TDG]] = [np.diag([1, 1j**power]) for power in (1, 0.5, -0.5)]
_FIXED[SX] = np.array([[1, -1j], [-1j, 1]]) / math.sqrt(2)
_FIXED[H] = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
PAULI_MATRICES = _FIXED[:4].copy()


class Steps(NamedTuple):
    """Gates up to a phase. A pair's matrix is its diagonal, by the bits of its two qubits.

    So a cz is [[1, 1], [1, -1]], and an rzz is [[1, p], [p, 1]] with p = exp(i angle).
    """

    on: np.ndarray  # [step, first or second qubit], with -1 for no second
    matrices: np.ndarray  # [step, 2, 2]


@helper
def reset(matrix: np.ndarray) -> None:
    matrix[0, 0] = matrix[1, 1] = 1
    matrix[0, 1] = matrix[1, 0] = 0


@helper
def _follow_by_entries(matrix: np.ndarray, a: complex, b: complex, c: complex, d: complex) -> None:
    for column in range(2):
        top, bottom = matrix[0, column], matrix[1, column]
        matrix[0, column], matrix[1, column] = a * top + b * bottom, c * top + d * bottom


@helper
def follow_by(matrix: np.ndarray, later: np.ndarray) -> None:
    _follow_by_entries(matrix, later[0, 0], later[0, 1], later[1, 0], later[1, 1])


@helper
def _follow_by_gate(matrix: np.ndarray, kind: int, angle: float) -> None:
    a, b, c, d = _FIXED[kind, 0, 0], _FIXED[kind, 0, 1], _FIXED[kind, 1, 0], _FIXED[kind, 1, 1]
    if kind < H:
        cos, sin = math.cos(angle / 2), -1j * math.sin(angle / 2)
        a, b, c, d = cos + sin * a, sin * b, sin * c, cos + sin * d
    _follow_by_entries(matrix, a, b, c, d)


@helper
def _end_run(steps: Steps, size: int, runs: np.ndarray, qubit: int) -> int:
    run = runs[qubit]
    if run[0, 1] == 0 and run[0, 0] == run[1, 1]:
        return size
    steps.on[size, 0], steps.on[size, 1] = qubit, -1
    reset(steps.matrices[size])
    follow_by(steps.matrices[size], run)
    reset(run)
    return size + 1


@helper
def _add_pair(steps: Steps, size: int, runs: np.ndarray, gate: np.void) -> int:
    a, b, kind = signed(gate["a"]), signed(gate["b"]), signed(gate["kind"])
    if kind == ECR:
        _follow_by_gate(runs[a], S, 0.0)
        _follow_by_gate(runs[b], SX, 0.0)
    if kind in (CNOT, ECR):
        _follow_by_gate(runs[b], H, 0.0)
    size = _end_run(steps, _end_run(steps, size, runs, a), runs, b)
    angle, diagonal = gate["angle"] if kind == RZZ else 0.0, steps.matrices[size]
    steps.on[size, 0], steps.on[size, 1] = a, b
    diagonal[0, 0], diagonal[1, 1] = 1.0, 1.0 if kind == RZZ else -1.0
    diagonal[0, 1] = diagonal[1, 0] = complex(math.cos(angle), math.sin(angle))
    if kind in (CNOT, ECR):
        _follow_by_gate(runs[b], H, 0.0)
    if kind == ECR:
        _follow_by_gate(runs[a], NOT, 0.0)
    return size + 1


@allocating
def fuse(gates: np.ndarray, qubits: int, marks: np.ndarray) -> tuple[Steps, np.ndarray]:
    """Return the steps, and how many of them come before each mark.

    A mark is a number of gates, and two qubits or -1, whose runs end after that many gates.
    """
    room = len(gates) + qubits
    for gate in gates:
        room += 4 if gate["b"] >= 0 else 0
    steps = Steps(np.empty((room, 2), np.int64), np.empty((room, 2, 2), np.complex128))
    runs, places = np.empty((qubits, 2, 2), np.complex128), np.empty(len(marks), np.int64)
    for qubit in range(qubits):
        reset(runs[qubit])
    size = mark = 0
    for index in range(len(gates) + 1):
        while mark < len(marks) and marks[mark, 0] == index:
            for side in range(1, 3):
                if marks[mark, side] >= 0:
                    size = _end_run(steps, size, runs, marks[mark, side])
            places[mark] = size
            mark += 1
        if index == len(gates):
            break
        gate = gates[index]
        if gate["b"] >= 0:
            size = _add_pair(steps, size, runs, gate)
        elif gate["kind"] == PRX:
            for kind, angle in ((RZ, -gate["phase"]), (RX, gate["angle"]), (RZ, gate["phase"])):
                _follow_by_gate(runs[gate["a"]], kind, angle)
        else:
            _follow_by_gate(runs[gate["a"]], signed(gate["kind"]), gate["angle"])
    for qubit in range(qubits):
        size = _end_run(steps, size, runs, qubit)
    return Steps(steps.on[:size], steps.matrices[:size]), places


@kernel
def steps_of(gates: np.ndarray, qubits: int, marks: np.ndarray) -> tuple[Steps, np.ndarray]:
    """Call `fuse` from Python."""
    return fuse(gates, qubits, marks)
