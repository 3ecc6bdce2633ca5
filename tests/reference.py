"""Slow, plain twins of the kernels. Nothing here shares logic with the package."""

import csv
import itertools
from functools import reduce
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
KETS = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}


def matrix(letters):
    """Return a Pauli string's matrix, with qubit 0 as the leftmost factor."""
    return reduce(np.kron, [MATRICES[letter] for letter in letters]).astype(complex)


def ket(letters):
    vector = reduce(np.kron, [np.array(KETS[letter], complex) for letter in letters])
    return vector / np.linalg.norm(vector)


def label(letters):
    return " ".join(f"{p}{q}" for q, p in enumerate(letters) if p != "I") or "I"


def sum_text(terms):
    return " ".join(f"{value:+.17g} {label(letters)}" for letters, value in terms.items())


def sum_matrix(terms):
    return sum(coefficient * matrix(letters) for letters, coefficient in terms.items())


def propagator(blocks, time, breaks=()):
    """Return T exp(-i int H), for H(t) a list of (function, {letters: coefficient})."""
    parts = [(function, sum_matrix(terms)) for function, terms in blocks]
    unitary = np.eye(len(parts[0][1]), dtype=complex)

    def slope(t, flat):
        return (-1j * sum(f(t) * part for f, part in parts) @ flat.reshape(unitary.shape)).ravel()

    for span in itertools.pairwise([0, *breaks, time]):
        solution = solve_ivp(slope, span, unitary.ravel(), "DOP853", rtol=1e-11, atol=1e-12)
        unitary = solution.y[:, -1].reshape(unitary.shape)
    return unitary


def letters_of(words, qubits):
    x, z = (sum(int(word) << 64 * place for place, word in enumerate(row)) for row in words)
    return "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in range(qubits))


def branch_unitaries(draws, qubits, branch):
    """Return the product of each circuit's rotations in one branch, for all circuits at once."""
    strings = np.array([matrix(letters_of(words, qubits)) for words in draws.paulis])
    lengths, identity = np.diff(draws.offsets), np.eye(2**qubits, dtype=complex)
    products = np.tile(identity, (len(lengths), 1, 1))
    for step in range(lengths.max()):
        running = np.flatnonzero(lengths > step)
        rotations = draws.rotations[draws.offsets[running] + step]
        acting = rotations["branch"] != 1 - branch
        running, rotations = running[acting], rotations[acting]
        halves = rotations["angle"][:, None, None] / 2
        factors = np.cos(halves) * identity - 1j * np.sin(halves) * strings[rotations["pauli"]]
        products[running] = factors @ products[running]
    return products


def published_values(problem):
    """Return the values that QuTiP gives for a bundled example, as (observable, time, value)."""
    with (Path(__file__).parent / "data" / "exact_values.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["problem"] == f"{problem}.toml"]
    return [(row["observable"], float(row["time"]), float(row["value"])) for row in rows]
