"""Qubit-wise commuting groups by largest-degree-first colouring (Verteletskyi et al., 2020)."""

from collections.abc import Mapping

import numpy as np

from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import PauliSum, from_words, pauli_words
from urcc_hw.core.pauli_kernels import conflict, extend_basis
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import Group, parts_by_group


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
def first_fit(strings: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put each string into the first group that it agrees with. Return the groups and bases."""
    bases, count = np.zeros(strings.shape, np.uint64), 0
    groups = np.zeros(len(strings), np.int64)
    for row in order:
        group = 0
        while conflict(strings[row], bases[group]):
            group += 1
        groups[row], count = group, max(count, group + 1)
        extend_basis(bases[group], strings[row])
    return groups, bases[:count]


def ldf_groups(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Put every distinct term into exactly one group, whichever observables share it."""
    paulis = list(dict.fromkeys(p for terms in observables.values() for p in terms.traceless.terms))
    strings = pauli_words(paulis, forecast.qubits)
    numbers, bases = first_fit(strings, np.argsort(-_degrees(strings), kind="stable"))
    parts = parts_by_group(observables, paulis, numbers)
    return [
        Group.of(from_words(basis), members) for basis, members in zip(bases, parts, strict=True)
    ]
