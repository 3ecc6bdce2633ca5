"""Gates as matrices, and their fusion into as few two-qubit blocks as their order allows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel

Gate = tuple[str, Any, list[int]]  # a name and its angles, or "unitary" and a matrix; and qubits

_AXES = {"rx": [[0, 1], [1, 0]], "ry": [[0, -1j], [1j, 0]], "rz": np.diag([1, -1])}
_AXES["rzz"] = np.diag([1, -1, -1, 1])
_MATRICES: dict[str, Any] = {
    "x": _AXES["rx"],
    "h": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "cz": np.diag([1, 1, 1, -1]),
    "cx": np.eye(4)[[0, 1, 3, 2]],
}


class Unitaries(NamedTuple):
    """Gates in the order in which they act. The first qubit is the high bit of a matrix's index."""

    on: np.ndarray  # [gate, first or second qubit], with -1 for no second
    matrices: np.ndarray  # [gate, 4, 4], of which a one-qubit gate uses the top left corner

    @classmethod
    def of(cls, gates: Sequence[Gate]) -> "Unitaries":
        found = cls(np.full((len(gates), 2), -1), np.zeros((len(gates), 4, 4), complex))
        for index, (name, values, on) in enumerate(gates):
            size, matrix = 2 * len(on), _MATRICES.get(name, values)
            if name in _AXES:
                half = values[0] / 2
                matrix = np.cos(half) * np.eye(size) - 1j * np.sin(half) * np.array(_AXES[name])
            found.on[index, : len(on)], found.matrices[index, :size, :size] = on, matrix
        return found


@helper
def _mix_rows(block: np.ndarray, matrix: np.ndarray, top: int, bottom: int) -> None:
    for column in range(block.shape[1]):
        upper, lower = block[top, column], block[bottom, column]
        block[top, column] = matrix[0, 0] * upper + matrix[0, 1] * lower
        block[bottom, column] = matrix[1, 0] * upper + matrix[1, 1] * lower


@helper
def _follow_by_pair(block: np.ndarray, matrix: np.ndarray, exchanged: bool) -> None:
    one, two = (2, 1) if exchanged else (1, 2)
    for column in range(4):
        w, x, y, z = block[0, column], block[one, column], block[two, column], block[3, column]
        for row in range(4):
            weights = matrix[row]
            place = one if row == 1 else two if row == 2 else row
            block[place, column] = weights[0] * w + weights[1] * x + weights[2] * y + weights[3] * z


@kernel
def fused_blocks(
    on: np.ndarray, matrices: np.ndarray, qubits: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the blocks' qubits, the lower first, their matrices, and the state before them.

    That state is [qubit, bit, 1]. One-qubit gates never change which blocks there are.
    """
    room = 0
    for index in range(len(on)):
        room += on[index, 1] >= 0
    pairs, blocks = np.empty((room, 2), np.int64), np.zeros((room, 4, 4), np.complex128)
    starts, latest, size = np.zeros((qubits, 2, 1), np.complex128), np.full(qubits, -1), 0
    for qubit in range(qubits):
        starts[qubit, 0, 0] = 1
    for index in range(len(on)):
        a, b, matrix = on[index, 0], on[index, 1], matrices[index]
        if b >= 0:
            if latest[a] < 0 or latest[a] != latest[b]:
                pairs[size, 0], pairs[size, 1] = min(a, b), max(a, b)
                for row in range(4):
                    blocks[size, row, row] = 1
                latest[a] = latest[b] = size
                size += 1
            _follow_by_pair(blocks[latest[a]], matrix, a > b)
        elif latest[a] < 0:
            _mix_rows(starts[a], matrix, 0, 1)
        else:
            stride = 2 if pairs[latest[a], 0] == a else 1
            _mix_rows(blocks[latest[a]], matrix, 0, stride)
            _mix_rows(blocks[latest[a]], matrix, 3 - stride, 3)
    return pairs[:size], blocks[:size], starts
