"""A measurement group: commuting terms, and the part of each observable that they estimate."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from urcc_hw.core.pauli import Pauli, PauliSum, norms_by_qubit, set_bits
from urcc_hw.measurement.clifford import ControlledPauli, conjugated
from urcc_hw.measurement.elimination import reduced_basis

_MAX_ENUMERATED_BITS = 16


def eigenvalues(terms: PauliSum, qubits: Sequence[int]) -> np.ndarray:
    """Return the value of qubit-wise commuting terms for each outcome.

    Bit j of an outcome is that of `qubits[j]`.
    """
    values = np.zeros(2 ** len(qubits))
    for pauli, coefficient in terms.terms.items():
        values[sum((pauli.support >> qubit & 1) << bit for bit, qubit in enumerate(qubits))] += (
            coefficient
        )
    for bit in range(len(qubits)):  # This is a Walsh-Hadamard transform.
        pairs = values.reshape(-1, 2, 2**bit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return values


def value_range(terms: PauliSum) -> tuple[float, float]:
    """Return the extreme eigenvalues, or minus and plus the 1-norm if there are too many."""
    pivots = list(reduced_basis(pauli.support for pauli in terms.terms))
    if len(pivots) > _MAX_ENUMERATED_BITS or len(pivots) == len(terms.terms):
        return -terms.norm, terms.norm
    values = eigenvalues(terms, pivots)
    return float(values.min()), float(values.max())


@dataclass(frozen=True)
class Group:
    """Terms that one circuit measures together.

    An observable is its identity term plus the sum of its parts in all the groups.

    The terms are products of commuting `generators`. A circuit applies `clifford`, and then
    measures each qubit along its axis in `basis`. A qubit-wise group needs no Clifford.
    With no `basis`, each circuit draws its own, and counts a term only if it measures it.
    """

    basis: Pauli | None
    parts: dict[str, PauliSum]
    share: float  # its part of the circuits by the grouping's rule, relative to the other groups
    clifford: tuple[ControlledPauli, ...] = ()

    @classmethod
    def of(
        cls,
        basis: Pauli | None,
        parts: dict[str, PauliSum],
        clifford: Iterable[ControlledPauli] = (),
    ) -> "Group":
        """Make a group whose share is its 1-norm."""
        return cls(basis, parts, sum(part.norm for part in parts.values()), tuple(clifford))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Group":
        parts = {name: PauliSum.from_json(terms) for name, terms in data["observables"].items()}
        basis = data["basis"] and Pauli.from_dense(data["basis"])
        return cls(
            basis, parts, data["share"], tuple(map(ControlledPauli.from_label, data["clifford"]))
        )

    def to_json(self, qubits: int) -> dict[str, Any]:
        parts = {name: terms.to_json() for name, terms in self.parts.items()}
        basis = self.basis.dense(qubits) if self.basis else None
        return {
            "generators": {
                f"q{pivot}": f"-{pauli.label}" if sign < 0 else pauli.label
                for pivot, (pauli, sign) in self.generators.items()
            },
            "clifford": [gate.label for gate in self.clifford],
            "basis": basis,
            "share": self.share,
            "observables": parts,
        }

    @cached_property
    def measured_parts(self) -> dict[str, PauliSum]:
        """Return the parts after the Clifford, where each term is a parity of outcomes."""
        if not self.clifford:
            return self.parts
        measured = {}
        for name, part in self.parts.items():
            images = ((*conjugated(pauli, self.clifford), c) for pauli, c in part.terms.items())
            measured[name] = PauliSum({pauli: sign * c for pauli, sign, c in images})
        return measured

    @cached_property
    def terms(self) -> list[Pauli]:
        """List the parts' distinct strings by their qubits, so that neighbours have like cones."""
        strings = {pauli for part in self.parts.values() for pauli in part.terms}
        return sorted(strings, key=lambda pauli: (pauli.support.bit_length(), pauli))

    @cached_property
    def term_columns(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Return for each part the places of its strings in `terms`, and their coefficients."""
        places = {pauli: place for place, pauli in enumerate(self.terms)}
        return {
            name: (np.array([places[p] for p in part.terms]), np.array([*part.terms.values()]))
            for name, part in self.parts.items()
        }

    @cached_property
    def parities(self) -> dict[int, int]:
        """Return the parities of outcomes that fix every term, by their pivot qubits."""
        supports = [pauli.support for part in self.measured_parts.values() for pauli in part.terms]
        if self.basis:
            return reduced_basis(supports)
        return {qubit: 1 << qubit for qubit in set_bits(reduce(operator.or_, supports))}

    @property
    def generators(self) -> dict[int, tuple[Pauli, int]]:
        """Return the string and sign that each of `parities` measures; random bases have none."""
        if not self.basis:
            return {}
        return {
            pivot: conjugated(Pauli(self.basis.x & mask, self.basis.z & mask), self.clifford[::-1])
            for pivot, mask in self.parities.items()
        }

    def reweighted_coefficient(self, pauli: Pauli, coefficient: float) -> float:
        """Divide a coefficient by the probability that a circuit measures its term."""
        return coefficient if self.basis else coefficient * 3 ** pauli.support.bit_count()

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return limits on each part's expectation value."""
        return {
            name: value_range(part) if self.basis else (-part.norm, part.norm)
            for name, part in self.measured_parts.items()
        }

    @cached_property
    def _norms_by_size(self) -> dict[str, np.ndarray]:
        """Return for each part the largest 1-norm that a region of 0, 1, 2... qubits touches.

        A qubit holds an equal share of each of its terms. The terms that the region's edge cuts
        are counted as those of the busiest qubit.
        """
        norms = {}
        for name, part in self.parts.items():
            shares = {pauli: c / pauli.support.bit_count() for pauli, c in part.terms.items()}
            held = sorted(norms_by_qubit(shares).values(), reverse=True)
            norms[name] = max(norms_by_qubit(part.terms).values()) + np.cumsum([0, *held])
        return norms

    def local_norm(self, name: str, reach: float) -> float:
        """Estimate the largest 1-norm of a part's terms on `reach` neighbouring qubits."""
        norms = self._norms_by_size[name]
        return float(np.interp(reach, np.arange(len(norms)), norms))

    def shot_limits(self, name: str) -> tuple[float, float]:
        """Return limits on a part's value in one shot."""
        if self.basis:
            return self.ranges[name]
        limit = sum(
            abs(self.reweighted_coefficient(*term)) for term in self.parts[name].terms.items()
        )
        return -limit, limit

    def second_moment_limit(self, name: str) -> float:
        """Return a limit on the mean square of a part's value in one shot."""
        if name not in self.parts:
            return 0.0
        if self.basis:
            return max(map(abs, self.ranges[name])) ** 2
        terms = self.parts[name].terms.items()
        return (
            sum(
                math.sqrt(coefficient * self.reweighted_coefficient(pauli, coefficient))
                for pauli, coefficient in terms
            )
            ** 2
        )


def squares_by_term(observables: Mapping[str, PauliSum]) -> dict[Pauli, float]:
    """Return each string's squared coefficients, summed over the observables and scaled to 1."""
    largest = max(terms.norm for terms in observables.values()) or 1.0
    squares: dict[Pauli, float] = {}
    for terms in observables.values():
        for pauli, coefficient in terms.traceless.terms.items():
            squares[pauli] = squares.get(pauli, 0.0) + (coefficient / largest) ** 2
    return squares


def parts_by_group(
    observables: Mapping[str, PauliSum], paulis: Sequence[Pauli], numbers: np.ndarray
) -> list[dict[str, PauliSum]]:
    """Split the observables into parts, with `paulis[i]` in the group `numbers[i]`."""
    group_of = dict(zip(paulis, numbers.tolist(), strict=True))
    parts: list[dict[str, PauliSum]] = [{} for _ in range(1 + numbers.max(initial=-1))]
    for name, terms in observables.items():
        for pauli, coefficient in terms.traceless.terms.items():
            parts[group_of[pauli]].setdefault(name, PauliSum({})).terms[pauli] = coefficient
    return parts


def possible_values(groups: Iterable[Group], name: str) -> tuple[float, float]:
    """Return limits on an observable's expectation value, less its identity term."""
    ranges = [group.ranges[name] for group in groups if name in group.parts]
    return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def outcome_limit(groups: Iterable[Group], name: str) -> float:
    """Return the most, in magnitude, that one shot of every group can add to an observable."""
    return sum(max(map(abs, group.shot_limits(name))) for group in groups if name in group.parts)
