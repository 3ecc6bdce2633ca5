"""Plain NumPy and SciPy state vectors, for the references. Qubit q is bit q of an index."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np

from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.measurement.clifford import ControlledPauli
from urcc_hw.problem.model import Problem, preparation_of

_ROOT_HALF = np.sqrt(0.5)
KETS = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_ROOT_HALF, _ROOT_HALF),
    "-": (_ROOT_HALF, -_ROOT_HALF),
    "r": (_ROOT_HALF, 1j * _ROOT_HALF),
    "l": (_ROOT_HALF, -1j * _ROOT_HALF),
}


def product_state(letters: str) -> np.ndarray:
    return reduce(np.kron, [np.array(KETS[letter], complex) for letter in reversed(letters)])


def row_entries(pauli: Pauli, rows: np.ndarray) -> np.ndarray:
    """Return the one entry in each row of the string's matrix, in column `row ^ pauli.x`."""
    signs = 1.0 - 2 * (np.bitwise_count(rows & pauli.z) & 1)
    return (-1j) ** ((pauli.x & pauli.z).bit_count() % 4) * signs


def apply_pauli(pauli: Pauli, state: np.ndarray) -> np.ndarray:
    """Return the string times a vector, or times a matrix."""
    rows = np.arange(len(state))
    return (row_entries(pauli, rows) * state[rows ^ pauli.x].T).T


def rotate(pauli: Pauli, angle: float, state: np.ndarray) -> np.ndarray:
    return np.cos(angle / 2) * state - 1j * np.sin(angle / 2) * apply_pauli(pauli, state)


def after_clifford(gates: Iterable[ControlledPauli], state: np.ndarray) -> np.ndarray:
    """Apply gates 1 - (1 - P)(1 - Q) / 2 to `state`, whose first axis runs over amplitudes."""
    for one, other in (gate.sides for gate in gates):
        half = state - apply_pauli(one, state)
        state = state - (half - apply_pauli(other, half)) / 2
    return state


def starting_state(problem: Problem) -> np.ndarray:
    state = product_state(problem.initial_state)
    for pauli, angle in preparation_of(problem):
        state = rotate(pauli, angle, state)
    return state


def sparse_matrix(terms: PauliSum, qubits: int) -> Any:
    from scipy import sparse

    rows = np.arange(2**qubits)
    by_flips: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(len(rows), complex))
    for pauli, coefficient in {Pauli(): 0.0, **terms.terms}.items():
        by_flips[pauli.x] += coefficient * row_entries(pauli, rows)
    entries = np.stack(list(by_flips.values()), axis=1).ravel()
    columns = (rows[:, None] ^ np.array(list(by_flips))).ravel()
    starts = np.arange(len(rows) + 1) * len(by_flips)
    matrix = sparse.csr_array((entries, columns, starts), shape=(len(rows), len(rows)))
    matrix.eliminate_zeros()
    return matrix
