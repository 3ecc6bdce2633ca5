"""A measurement group: one basis, and the part of each observable that it estimates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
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
    """An observable is its identity term plus the sum of its parts in all the groups."""

    basis: Pauli
    parts: dict[str, PauliSum]

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Group":
        parts = {name: PauliSum.from_json(terms) for name, terms in data["observables"].items()}
        return cls(Pauli.from_dense(data["basis"]), parts)

    def to_json(self, qubits: int) -> dict[str, Any]:
        parts = {name: terms.to_json() for name, terms in self.parts.items()}
        return {"basis": self.basis.dense(qubits), "observables": parts}

    @property
    def norm(self) -> float:
        return sum(terms.norm for terms in self.parts.values())

    @property
    def parities(self) -> dict[int, int]:
        """The parities of the outcome bits that fix every term of the group."""
        return independent_parities(
            pauli.support for terms in self.parts.values() for pauli in terms.terms
        )
