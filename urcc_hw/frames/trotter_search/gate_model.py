"""The gates of a product formula, counted without compiling it."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from urcc_hw.core.cones import EVERY_AXIS, walk_back
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import set_bits
from urcc_hw.core.sparse_strings import SparseStrings, factor_range
from urcc_hw.frames.goal import Goal
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter_search.schedule import StrideSchedule

_STRIDES_COUNTED = 12
_VANISHED_ANGLE = 1e-13


class FormulaGates(NamedTuple):
    two_qubit: float = math.inf
    rotations: float = math.inf
    in_light_cone: float = 1.0  # the share of the formula that can affect what is measured

    def times(self, factor: float) -> "FormulaGates":
        return self._replace(two_qubit=factor * self.two_qubit, rotations=factor * self.rotations)


@kernel
def _block_gates(
    strings: SparseStrings, blocks: np.ndarray, terms: np.ndarray, cone: np.ndarray
) -> tuple[float, int]:
    """Return the two-qubit gates and the rotations that lie in a light cone."""
    inside, last, total = np.empty(len(terms), np.int64), np.full(len(cone), -1), 0.0
    spent = np.zeros(len(blocks), np.int64)  # by support: the gates of its latest block
    rotations = walk_back(cone, strings, 0, terms, inside)
    for gate in inside[:rotations]:
        term, joins = terms[gate], True
        start, stop = factor_range(strings, term)
        support, each, most = blocks[term]
        for place in range(start, stop if stop > start + 1 else start):
            qubit = strings.factors[place] >> 2
            joins &= last[qubit] == support
            last[qubit] = support
        before = spent[support] if joins else 0
        spent[support] = min(before + each, most)
        total += spent[support] - before
    return total, rotations


def _blocks(hamiltonian: Hamiltonian, pair_rotation: int) -> np.ndarray:
    """Return for each term its support's number, and the gates of it and of a whole block there."""
    by_support = defaultdict(list)
    for pauli, row in hamiltonian.numbering.items():
        by_support[pauli.support].append((row, [pauli.axis(q) for q in set_bits(pauli.support)]))
    blocks = np.zeros((len(hamiltonian.numbering), 3), np.int64)
    for number, members in enumerate(by_support.values()):
        rows, axes = zip(*members, strict=True)
        width = len(axes[0])
        every_axis = all(len(set(column)) == 3 for column in zip(*axes, strict=True))
        most = 2 + every_axis if width == 2 else 2 * width - 3 + len(members)
        blocks[list(rows)] = number, max(2 * width - 4 + pair_rotation, 0), most * (width > 1)
    return blocks


class GateModel:
    """A count of the gates that can affect the qubits that are measured.

    Where the formula follows a swap network, `step_gates` are the two-qubit gates of each step.
    """

    def __init__(self, hamiltonian: Hamiltonian, goal: Goal, step_gates: int | None) -> None:
        self._strings, self._step_gates = hamiltonian.strings, step_gates
        self._blocks = _blocks(hamiltonian, goal.prices.gates_in_a_pair_rotation)
        self._observed = np.array([goal.observed >> q & 1 for q in range(hamiltonian.qubits)], bool)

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
        share = (rotations + 1) / (len(terms) + 1)
        gates = self._step_gates * schedule.steps * share if self._step_gates else scale * gates
        return FormulaGates(gates, scale * rotations, share)
