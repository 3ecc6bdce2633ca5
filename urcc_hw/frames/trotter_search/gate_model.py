"""The gates of a product formula, counted without compiling it."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from urcc_hw.core.cones import EVERY_AXIS, walk_back
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import set_bits
from urcc_hw.core.sparse_strings import SparseStrings, factor_range
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter_search.schedule import StrideSchedule

_STRIDES_COUNTED = 12
_VANISHED_ANGLE = 1e-13


class FormulaGates(NamedTuple):
    two_qubit: float = math.inf
    rotations: float = math.inf
    in_light_cone: float = 1.0  # the share of the formula that can affect what is measured


@kernel
def _block_gates(
    strings: SparseStrings, blocks: np.ndarray, terms: np.ndarray, cone: np.ndarray
) -> tuple[float, int]:
    """Return the two-qubit gates and the rotations that lie in a light cone."""
    inside, last, total = np.empty(len(terms), np.int64), np.full(len(cone), -1), 0.0
    rotations = walk_back(cone, strings, 0, terms, inside)
    for gate in inside[:rotations]:
        term, joins = terms[gate], True
        start, stop = factor_range(strings, term)
        for place in range(start, stop if stop > start + 1 else start):
            qubit = strings.factors[place] >> 2
            joins &= last[qubit] == blocks[term, 0]
            last[qubit] = blocks[term, 0]
        total += 0 if joins else blocks[term, 1]
    return total, rotations


def _blocks(hamiltonian: Hamiltonian) -> np.ndarray:
    """Return, for each term, its support's number and the gates of a block on that support."""
    by_support = defaultdict(list)
    for pauli, row in hamiltonian.numbering.items():
        by_support[pauli.support].append((row, [pauli.axis(q) for q in set_bits(pauli.support)]))
    blocks = np.zeros((len(hamiltonian.numbering), 2), np.int64)
    for number, members in enumerate(by_support.values()):
        rows, axes = zip(*members, strict=True)
        width = len(axes[0])
        every_axis = all(len(set(column)) == 3 for column in zip(*axes, strict=True))
        pair_gates = 3 if every_axis else 2
        blocks[list(rows)] = number, (pair_gates if width == 2 else 2 * width - 3 + len(members))
    return blocks


class GateModel:
    """A count of the gates that can affect the qubits in the mask `observed`."""

    def __init__(self, hamiltonian: Hamiltonian, observed: int) -> None:
        self._strings, self._blocks = hamiltonian.strings, _blocks(hamiltonian)
        self._observed = np.array([observed >> q & 1 for q in range(hamiltonian.qubits)], bool)

    def gates(self, schedule: StrideSchedule) -> FormulaGates:
        """Count the first strides, and scale that up. A longer formula fills its light cone."""
        paths = schedule.paths()
        counted = paths[:_STRIDES_COUNTED]
        lists = [
            path.gates.terms
            if schedule.corrected
            else path.gates.terms[np.abs(path.final_angles()) > _VANISHED_ANGLE]
            for path in counted
        ]
        terms = np.concatenate(lists)
        cone = np.where(self._observed | (len(paths) > len(counted)), EVERY_AXIS, 0)
        scale = schedule.steps / sum(path.stride.steps for path in counted)
        gates, rotations = _block_gates(self._strings, self._blocks, terms, cone)
        return FormulaGates(scale * gates, scale * rotations, (rotations + 1) / (len(terms) + 1))
