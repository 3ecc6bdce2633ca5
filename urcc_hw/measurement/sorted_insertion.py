"""Sorted insertion (Crawford et al., 2021): the largest terms choose their groups first."""

from collections.abc import Mapping

import numpy as np

from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import Pauli, PauliSum, from_words, pauli_words
from urcc_hw.core.pauli_kernels import anticommute
from urcc_hw.measurement.clifford import diagonalised
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import Group, parts_by_group, squares_by_term
from urcc_hw.measurement.largest_degree_first import first_fit


@kernel
def _first_commuting(strings: np.ndarray) -> np.ndarray:
    """Return the number of the first group that each string, in turn, commutes with."""
    groups = np.zeros(len(strings), np.int64)
    last, before = np.full(len(strings), -1), np.full(len(strings), -1)
    for row in range(len(strings)):
        group, member = 0, last[0]
        while member >= 0:
            if anticommute(strings[row], strings[member]):
                group += 1
                member = last[group]
            else:
                member = before[member]
        groups[row], before[row] = group, last[group]
        last[group] = row
    return groups


def _largest_first(observables: Mapping[str, PauliSum]) -> list[Pauli]:
    squares = squares_by_term(observables)
    # Rounding keeps the order of equal terms the same on every machine.
    return sorted(squares, key=lambda pauli: -float(f"{squares[pauli]:.9g}"))


def sorted_groups(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Return qubit-wise commuting groups, filled with the largest terms first."""
    paulis = _largest_first(observables)
    numbers, bases = first_fit(pauli_words(paulis, forecast.qubits), np.arange(len(paulis)))
    parts = parts_by_group(observables, paulis, numbers)
    return [
        Group.of(from_words(basis), members) for basis, members in zip(bases, parts, strict=True)
    ]


def commuting_groups(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Return commuting groups, each with the Clifford that makes it qubit-wise."""
    paulis, groups = _largest_first(observables), []
    numbers = _first_commuting(pauli_words(paulis, forecast.qubits))
    for members in parts_by_group(observables, paulis, numbers):
        clifford, basis = diagonalised(pauli for part in members.values() for pauli in part.terms)
        groups.append(Group.of(basis, members, clifford))
    return groups
