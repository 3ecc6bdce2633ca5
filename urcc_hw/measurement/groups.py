"""A measurement group: one basis, and the part of each observable that it estimates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from urcc_hw.core.pauli import Pauli, PauliSum

_MAX_ENUMERATED_BITS = 16


def independent_parities(supports: Iterable[int]) -> dict[int, int]:
    """A basis for the XORs of `supports`, keyed by a pivot qubit that no other member has.

    A support is then the XOR of the members whose pivots it contains.
    """
    basis: dict[int, int] = {}
    for support in supports:
        for pivot, member in basis.items():
            if support >> pivot & 1:
                support ^= member
        if support:
            pivot = support.bit_length() - 1
            basis = {key: row ^ support if row >> pivot & 1 else row for key, row in basis.items()}
            basis[pivot] = support
    return dict(sorted(basis.items()))


def value_range(terms: PauliSum) -> tuple[float, float]:
    """The extreme eigenvalues of qubit-wise commuting terms; for very many, minus and plus the
    1-norm."""
    pivots = list(independent_parities(pauli.support for pauli in terms.terms))
    if len(pivots) > _MAX_ENUMERATED_BITS or len(pivots) == len(terms.terms):
        return -terms.norm, terms.norm
    values = np.zeros(2 ** len(pivots))
    for pauli, size in terms.terms.items():
        values[sum((pauli.support >> pivot & 1) << bit for bit, pivot in enumerate(pivots))] += size
    for bit in range(len(pivots)):  # Walsh-Hadamard transform: coefficients to eigenvalues
        pairs = values.reshape(-1, 2, 2**bit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return float(values.min()), float(values.max())


@dataclass(frozen=True)
class Group:
    """An observable is its identity term plus the sum of its parts in all the groups.

    With no `basis`, each circuit draws its own, and counts a term only if it measures it.
    """

    basis: Pauli | None
    parts: dict[str, PauliSum]
    share: float  # of the circuits, relative to the other groups, by the grouping's own rule

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Group":
        parts = {name: PauliSum.from_json(terms) for name, terms in data["observables"].items()}
        return cls(data["basis"] and Pauli.from_dense(data["basis"]), parts, data["share"])

    def to_json(self, qubits: int) -> dict[str, Any]:
        parts = {name: terms.to_json() for name, terms in self.parts.items()}
        basis = self.basis.dense(qubits) if self.basis else None
        return {"basis": basis, "share": self.share, "observables": parts}

    def counted_size(self, pauli: Pauli, size: float) -> float:
        """A coefficient over the chance that a circuit of the group measures its term."""
        return size if self.basis else size * 3 ** pauli.support.bit_count()

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Limits on each part's expectation value."""
        return {
            name: value_range(part) if self.basis else (-part.norm, part.norm)
            for name, part in self.parts.items()
        }


def possible_values(groups: Iterable[Group], name: str) -> tuple[float, float]:
    """Limits on an observable's expectation value, less its identity term."""
    ranges = [group.ranges[name] for group in groups if name in group.parts]
    return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def outcome_limit(groups: Iterable[Group], name: str) -> float:
    """The largest size of what one shot can add to an observable, summed over the groups."""
    return sum(
        max(map(abs, group.ranges[name]))
        if group.basis
        else sum(abs(group.counted_size(*term)) for term in group.parts[name].terms.items())
        for group in groups
        if name in group.parts
    )
