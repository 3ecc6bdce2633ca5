"""Running gates for shots or means, with a measure of what truncation may have cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.register import Register
from urcc_hw.mps.blocks import Unitaries, fused_blocks
from urcc_hw.mps.evolving import evolved
from urcc_hw.mps.line import route_along_a_line

_SWAP_MATRIX = np.eye(4, dtype=complex)[None, [0, 2, 1, 3]]


class Precision(NamedTuple):
    bond: int = 64
    threshold: float = 1e-10  # the weight that one cut may discard, under that bond dimension


class MatrixProductState(NamedTuple):
    tensors: list[np.ndarray]  # [left bond, bit, right bond], isometries from the second on
    places: np.ndarray  # [qubit]: its site
    truncation: float  # about how far the mean of an observable of norm 1 may have moved

    def sample(self, shots: int, generator: np.random.Generator) -> np.ndarray:
        """Return the outcomes [shot, qubit] of measuring along Z."""
        marks = generator.random((len(self.tensors), shots))
        bits, rows = np.empty(marks.shape, np.uint8), np.arange(shots)
        vectors = np.ones((shots, 1), complex)
        for site, tensor in enumerate(self.tensors):
            branches = (vectors @ tensor.reshape(len(tensor), -1)).reshape(shots, 2, -1)
            parts = branches.view(float)
            weights = np.einsum("sbr,sbr->sb", parts, parts)
            bits[site] = marks[site] * (weights[:, 0] + weights[:, 1]) < weights[:, 1]
            vectors = branches[rows, bits[site]] / np.sqrt(weights[rows, bits[site], None])
        return bits[self.places].T

    def means(self, parities: Sequence[Sequence[int]]) -> list[float]:
        """Return the mean product of Z on each set of qubits."""

        def passed(overlaps: np.ndarray, site: int, sign: int) -> np.ndarray:
            zero, one = self.tensors[site].swapaxes(0, 1)
            return zero.conj().T @ overlaps @ zero + sign * one.conj().T @ overlaps @ one

        to_the_left, means = [np.ones((1, 1))], []
        for site in range(len(self.tensors)):
            to_the_left.append(passed(to_the_left[-1], site, 1))
        for qubits in parities:
            sites = {int(self.places[qubit]) for qubit in qubits}
            overlaps = to_the_left[first := min(sites, default=0)]
            for site in range(first, max(sites, default=0) + 1):
                overlaps = passed(overlaps, site, -1 if site in sites else 1)
            means.append(float(overlaps.trace().real))
        return means


class MpsRunner:
    """Runs a circuit, and any others that differ from it only in one-qubit gates."""

    def __init__(self, gates: Unitaries, register: Register) -> None:
        self._qubits = register.size
        pairs, _, _ = fused_blocks(*gates, self._qubits)
        self._route = route_along_a_line(gates.on, pairs, register)

    @property
    def cuts(self) -> int:
        """Count the blocks and swaps, whose decompositions take the time."""
        return len(self._route.on)

    def run(self, gates: Unitaries, precision: Precision) -> MatrixProductState:
        route, qubits = self._route, self._qubits
        _, blocks, starts = fused_blocks(*gates, qubits)
        # A second fusion joins the swaps to the blocks beside them.
        steps = np.concatenate([blocks, _SWAP_MATRIX])[route.blocks]
        pairs, blocks, _ = fused_blocks(route.on, steps, qubits)
        entries, bonds, discarded = evolved(
            starts.reshape(-1, 2)[np.argsort(route.first_places)],
            pairs[:, 0].copy(),
            blocks.reshape(-1, 16),
            min(precision.bond, 2 ** (qubits // 2)),
            float(precision.threshold),
        )
        tensors = [
            row[: 2 * left * right].reshape(left, 2, right)
            for row, left, right in zip(entries, bonds[:-1], bonds[1:], strict=True)
        ]
        # Discarding a weight w in all leaves a state about sqrt(w) from the true one.
        return MatrixProductState(tensors, route.last_places, min(2 * math.sqrt(discarded), 2.0))
