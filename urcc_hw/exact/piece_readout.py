"""Measuring a group's terms in a product of pieces."""

import math
from collections.abc import Iterator

import numpy as np

from urcc_hw.core.pauli import Pauli, X, Y, set_bits
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.exact.piece_states import PieceStates, Tiling, advance, one_draw
from urcc_hw.measurement.clifford import conjugated
from urcc_hw.measurement.groups import Group


def _to_z(group: Group, measured: int) -> Iterator[tuple[Pauli, float]]:
    """Yield the rotations after which each of the group's terms is a parity of bits."""
    for one, other in (gate.sides for gate in group.clifford):
        yield from ((one, math.pi / 2), (other, math.pi / 2), (one.times(other)[0], -math.pi / 2))
    assert group.basis
    for qubit in set_bits(group.basis.x & measured):
        axis, sign = (Y, -1) if group.basis.axis(qubit) == X else (X, 1)
        yield Pauli.on([(qubit, axis)]), sign * math.pi / 2


class PieceOutcomes:
    """The outcomes of a group that has a basis. Arrays end with an axis for `group.terms`."""

    def __init__(self, group: Group, tiling: Tiling) -> None:
        images, signs = zip(*(conjugated(p, group.clifford) for p in group.terms), strict=True)
        first, factors = sparse_strings(images)
        terms, qubits = np.repeat(np.arange(len(images)), np.diff(first)), factors >> 2
        measured = sum(1 << qubit for qubit in set(qubits.tolist()))
        self._tiling, self._signs = tiling, np.array(signs, np.int8)
        self._ending = one_draw(_to_z(group, measured), len(tiling.owners))
        # A measured piece has its terms, the values [outcome, parity], and each term's parity.
        self._pieces = {}
        for piece in np.unique(tiling.owners[qubits]).tolist():
            inside = tiling.owners[qubits] == piece
            masks = np.bincount(terms[inside], 1 << tiling.places[qubits[inside]]).astype(int)
            parities, columns = np.unique(masks[masks > 0], return_inverse=True)
            outcomes = np.arange(tiling.first[piece + 1] - tiling.first[piece])[:, None]
            values = 1 - 2 * (np.bitwise_count(outcomes & parities) & 1).astype(np.int8)
            self._pieces[piece] = np.flatnonzero(masks), values, columns

    def rotated(self, states: PieceStates) -> PieceStates:
        """Return the states just before their bits are read, as the other methods take them."""
        states = states.copy()
        advance(states, self._ending, self._tiling)
        return states

    def _on(self, piece: int, amplitudes: np.ndarray) -> np.ndarray:
        return amplitudes[..., self._tiling.first[piece] : self._tiling.first[piece + 1]]

    def means(self, states: PieceStates) -> np.ndarray:
        """Return each term's mean in each circuit's first branch."""
        means = np.ones((len(states.factors), 1)) * self._signs
        for piece, (terms, values, columns) in self._pieces.items():
            probabilities = np.abs(self._on(piece, states.amplitudes[:, 0])) ** 2
            means[:, terms] *= (probabilities @ values)[:, columns]
        return means

    def overlaps(self, states: PieceStates) -> tuple[np.ndarray, np.ndarray]:
        """Return the real parts of <first branch|last branch>, and of that with each term."""
        products = states.amplitudes[:, 0].conj() * states.amplitudes[:, -1]
        by_piece = np.add.reduceat(products, self._tiling.first[:-1], axis=1)
        factors = states.factors[:, :1].conj() * states.factors[:, -1:]
        unmeasured = np.delete(by_piece, list(self._pieces), axis=1).prod(axis=1, keepdims=True)
        between = factors * unmeasured * self._signs
        for piece, (terms, values, columns) in self._pieces.items():
            touched = between[:, terms] * (self._on(piece, products) @ values)[:, columns]
            between *= by_piece[:, piece, None]
            between[:, terms] = touched
        return (factors[:, 0] * by_piece.prod(axis=1)).real, between.real

    def shots(self, states: PieceStates, count: int, rng: np.random.RandomState) -> np.ndarray:
        """Return each term's value by [circuit, shot], in each circuit's first branch."""
        circuits = np.arange(len(states.factors))[:, None]
        found = np.tile(self._signs, (len(circuits), count, 1))
        for piece, (terms, values, columns) in self._pieces.items():
            running = np.cumsum(np.abs(self._on(piece, states.amplitudes[:, 0])) ** 2, axis=1)
            running = (running / running[:, -1:] + circuits).ravel()
            rows = np.searchsorted(running, rng.random_sample(found.shape[:2]) + circuits)
            found[:, :, terms] *= values[rows % len(values)][:, :, columns]
        return found
