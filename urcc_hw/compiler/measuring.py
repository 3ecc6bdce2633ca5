"""A batch's measurement groups, as the arrays that the compiler's kernels read."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.compiler.gates import GATE, Circuits
from urcc_hw.compiler.targets import TargetBits, Targets
from urcc_hw.core.pauli import Pauli, pauli_words, set_bits, to_words, words_for
from urcc_hw.core.readouts import Readouts
from urcc_hw.core.register import Register
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.shadows import draw_bases
from urcc_hw.sampling.draws import NO_LAYER


def _clifford_gates(group: Group) -> np.ndarray:
    rows = [(0, a, b, first + 4 * second, NO_LAYER, 0) for first, a, second, b in group.clifford]
    return np.array(rows, GATE)


class GroupArrays:
    """Each group's basis, Clifford circuit and parities, on the whole register.

    In every method, `groups` holds the number of each circuit's group.
    """

    def __init__(self, groups: Sequence[Group], register: Register) -> None:
        self._system, sign = register.system, register.sign_mask
        self._random_bases = groups[0].basis is None
        bases = (group.basis or Pauli() for group in groups)
        self._bases = pauli_words((Pauli(x | sign, z) for x, z in bases), self._system)
        signs = {qubit: 1 << qubit for qubit in set_bits(sign)}
        self.parities = [group.parities | signs for group in groups]
        words = words_for(self._system)
        self._masks = [to_words(parities.values(), words) for parities in self.parities]
        self._cliffords = [_clifford_gates(group) for group in groups]
        self._clifford_sizes = np.array([len(group.clifford) for group in groups])

    def bases(self, groups: np.ndarray, seed: int, numbers: np.ndarray) -> np.ndarray:
        """Return the basis that each circuit measures in, which classical shadows draw."""
        bases = self._bases[groups]
        if self._random_bases:
            draw_bases(bases, self._system, seed, numbers)
        return bases

    def cliffords(self, groups: np.ndarray) -> Circuits:
        """Return the gates that make each circuit's terms commute qubit by qubit."""
        sizes = self._clifford_sizes[groups]
        gates = [np.zeros(0, GATE), *(self._cliffords[group] for group in groups[sizes > 0])]
        return Circuits(np.concatenate([[0], np.cumsum(sizes)]), np.concatenate(gates))

    def targets(self, groups: np.ndarray, bases: np.ndarray) -> Targets:
        """Return the strings that each circuit must measure, one for each parity."""
        masks = [self._masks[group] for group in groups.tolist()]
        sizes = list(map(len, masks))
        strings = np.repeat(bases, sizes, axis=0) & np.concatenate(masks)[:, None]
        return Targets(np.cumsum([0, *sizes]), strings, np.zeros(len(strings), bool))

    def readouts(self, groups: np.ndarray, bits: TargetBits) -> Readouts:
        """Return the readouts that give each target's value to the pivot qubit of its parity."""
        parities = [self.parities[group] for group in groups.tolist()]
        sizes = np.array(list(map(len, parities)))
        pivots = np.array([pivot for by_pivot in parities for pivot in by_pivot])
        rows = np.repeat(~bits.plain, sizes)
        return Readouts.of_rows(
            sizes * ~bits.plain, pivots[rows], bits.masks[rows], bits.negated[rows]
        )
