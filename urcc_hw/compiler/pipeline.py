"""The passes for each optimisation level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.endpoints import signed_axes
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.light_cone import prune
from urcc_hw.compiler.merging import merge
from urcc_hw.compiler.network.synthesis import network_circuits
from urcc_hw.compiler.paper import paper_circuits
from urcc_hw.compiler.quick import quick_circuits
from urcc_hw.compiler.targets import Readouts, Targets, before_tails
from urcc_hw.core.pauli import Pauli, pauli_words, to_words, words_for
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.shadows import draw_bases
from urcc_hw.sampling.draws import Draws


class Compiled(NamedTuple):
    """Circuits in rotations and controlled Paulis, which a gate set then lowers."""

    circuits: Circuits
    readouts: list[str]  # how each circuit's bits are read; empty where bit q is qubit q


class Compiler:
    def __init__(self, initial_state: str, groups: Sequence[Group], ancilla: bool) -> None:
        self._qubits, self._ancilla = len(initial_state), ancilla
        self._state = signed_axes(initial_state + "+" * ancilla)
        self._random_bases = groups[0].basis is None
        ancilla_bit = ancilla << self._qubits
        bases = (group.basis or Pauli() for group in groups)
        self._bases = pauli_words((Pauli(x | ancilla_bit, z) for x, z in bases), self._qubits)
        self.parities = [
            group.parities | ({self._qubits: ancilla_bit} if ancilla else {}) for group in groups
        ]
        self._masks = [to_words(own.values(), words_for(self._qubits)) for own in self.parities]

    def bases(self, groups: np.ndarray, seed: int, numbers: np.ndarray) -> np.ndarray:
        """What each circuit measures, the ancilla included."""
        bases = self._bases[groups]
        if self._random_bases:
            draw_bases(bases, self._qubits, seed, numbers)
        return bases

    def compile(self, draws: Draws, groups: np.ndarray, bases: np.ndarray, level: int) -> Compiled:
        plain = [""] * len(groups)
        if level == 0:
            return Compiled(paper_circuits(draws, self._state, bases), plain)
        merged = merge(draws, len(self._state))
        # Under an ancilla the light cone spares next to nothing, so the quick path skips it.
        if level == 1 and self._ancilla:
            return Compiled(quick_circuits(merged, self._state, bases), plain)
        targets, flips = before_tails(self._targets(groups, bases), merged.tails)
        merged = prune(merged, targets)
        quick = quick_circuits(merged, self._state, bases)
        if level == 1:
            return Compiled(quick, plain)
        circuits, readouts = network_circuits(merged, self._state, targets, flips, quick)
        return Compiled(circuits, self._spelt(readouts, targets, groups))

    def _targets(self, groups: np.ndarray, bases: np.ndarray) -> Targets:
        masks = [self._masks[group] for group in groups.tolist()]
        sizes = list(map(len, masks))
        strings = np.repeat(bases, sizes, axis=0) & np.concatenate(masks)[:, None]
        return Targets(bases, np.cumsum([0, *sizes]), strings)

    def _spelt(self, readouts: Readouts, targets: Targets, groups: np.ndarray) -> list[str]:
        """Such as `q1=c0^c2 q3=c3^1`: a target's value is given to its pivot qubit."""
        bits = np.unpackbits(readouts.masks.astype("<u8").view(np.uint8), axis=1, bitorder="little")
        sources: list[list[str]] = [[] for _ in bits]
        for row, bit in np.argwhere(bits).tolist():
            sources[row].append(f"c{bit}")
        for row in np.flatnonzero(readouts.flips).tolist():
            sources[row].append("1")
        return [
            " ".join(
                f"q{pivot}={'^'.join(sources[row]) or 0}"
                for row, pivot in enumerate(self.parities[group], start)
                if not plain
            )
            for group, start, plain in zip(
                groups.tolist(), targets.offsets.tolist(), readouts.plain.tolist(), strict=False
            )
        ]
