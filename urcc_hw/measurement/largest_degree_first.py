"""Qubit-wise commuting groups by largest-degree-first colouring (Verteletskyi et al., 2020)."""

from collections.abc import Mapping

import numpy as np

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.measurement.groups import Group


@helper
def conflict(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two strings need different axes on some qubit."""
    for word in range(first.shape[1]):
        if (first[0, word] & second[1, word]) ^ (first[1, word] & second[0, word]):
            return True
    return False


@kernel
def _degrees(strings: np.ndarray) -> np.ndarray:
    degrees = np.zeros(len(strings), np.int64)
    for row in range(len(strings)):
        for other in range(row):
            if conflict(strings[row], strings[other]):
                degrees[row] += 1
                degrees[other] += 1
    return degrees


@kernel
def first_fit(strings: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each string's group, when each in turn joins the first group that it agrees with."""
    bases = np.zeros(strings.shape, np.uint64)
    groups = np.zeros(len(strings), np.int64)
    for row in order:
        group = 0
        while conflict(strings[row], bases[group]):
            group += 1
        groups[row] = group
        for word in range(strings.shape[2]):
            bases[group, 0, word] |= strings[row, 0, word]
            bases[group, 1, word] |= strings[row, 1, word]
    return groups


def ldf_groups(observables: Mapping[str, PauliSum], qubits: int) -> list[Group]:
    """Every distinct term in exactly one group, whichever observables share it."""
    paulis = list(dict.fromkeys(p for terms in observables.values() for p in terms.traceless.terms))
    strings = pauli_words(paulis, qubits)
    numbers = first_fit(strings, np.argsort(-_degrees(strings), kind="stable")).tolist()
    group_of = dict(zip(paulis, numbers, strict=True))
    bases = [Pauli()] * len(set(numbers))
    parts: list[dict[str, PauliSum]] = [{} for _ in bases]
    for name, terms in observables.items():
        for pauli, size in terms.traceless.terms.items():
            group = group_of[pauli]
            bases[group] = Pauli(bases[group].x | pauli.x, bases[group].z | pauli.z)
            parts[group].setdefault(name, PauliSum({})).terms[pauli] = size
    return [Group(*pair) for pair in zip(bases, parts, strict=True)]
