"""The gates of a product formula, counted without compiling it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.cones import EVERY_AXIS, walk_back
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import X, Y, Z, set_bits
from urcc_hw.core.sparse_strings import SparseStrings, factor_range, sparse_strings
from urcc_hw.frames.goal import GatePrices
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter_search.schedule import StrideSchedule
from urcc_hw.problem.model import Problem, observables_of, preparation_of

_STRIDES_COUNTED = 12
_VANISHED_ANGLE = 1e-13


class FormulaGates(NamedTuple):
    two_qubit: float = math.inf
    rotations: float = math.inf
    in_light_cone: float = 1.0  # the share of the formula that can affect what is measured

    def times(self, factor: float) -> "FormulaGates":
        return self._replace(two_qubit=factor * self.two_qubit, rotations=factor * self.rotations)


class Ends(NamedTuple):
    """The light cones of the initial state and of the observables, before any gate."""

    initial: np.ndarray
    measured: np.ndarray

    @classmethod
    def of(cls, problem: Problem, order: Sequence[int]) -> "Ends":
        """Return a problem's ends, with its modes in some order if that is given."""
        axes = {"0": Z, "1": Z, "+": X, "-": X, "r": Y, "l": Y}
        initial = np.array([1 << axes[letter] for letter in problem.initial_state])
        for pauli, _ in preparation_of(problem):
            initial[list(set_bits(pauli.support))] = EVERY_AXIS
        terms = (pauli for each in observables_of(problem).values() for pauli in each.terms)
        factors, measured = sparse_strings(terms).factors, np.zeros(problem.qubits, np.int64)
        np.bitwise_or.at(measured, factors >> 2, 1 << (factors & 3))
        places = list(order or range(problem.qubits))
        return cls(initial[places], measured[places])


_BLOCK = np.dtype([("support", "i8"), ("gates", "i8"), ("most", "i8"), ("hub", "i8")])


@kernel
def _in_cone(strings: SparseStrings, terms: np.ndarray, cone: np.ndarray) -> np.ndarray:
    """Return the terms that lie in a light cone, last first."""
    inside = np.empty(len(terms), np.int64)
    count = walk_back(cone, strings, 0, terms, inside)
    for place in range(count):
        inside[place] = terms[inside[place]]
    return inside[:count]


@kernel
def _block_gates(strings: SparseStrings, blocks: np.ndarray, terms: np.ndarray, qubits: int) -> int:
    """Count the two-qubit gates of some terms, less those that a block or a shared hub saves."""
    last, total, hub = np.full(qubits, -1), 0, -1
    spent = np.zeros(len(blocks), np.int64)  # by support: the gates of its latest block
    previous = -1
    for term in terms:
        block, joins, shared = blocks[term], True, -1
        start, stop = factor_range(strings, term)
        for place in range(start, stop if stop > start + 1 else start):
            qubit = strings.factors[place] >> 2
            joins &= last[qubit] == block["support"]
            shared += last[qubit] == previous
            last[qubit] = block["support"]
        before = spent[block["support"]] if joins else 0
        spent[block["support"]] = min(before + block["gates"], block["most"])
        total += spent[block["support"]] - before
        total -= 2 * max(shared, 0) if hub == block["hub"] >= 0 and not joins else 0
        hub, previous = block["hub"], block["support"]
    return total


def _blocks(hamiltonian: Hamiltonian, pair_rotation: int) -> np.ndarray:
    """Return for each term its support's number, its gates, and those of a whole block there.

    Its hub is the qubit that it flips, if there is just one.
    """
    by_support = defaultdict(list)
    blocks = np.zeros(len(hamiltonian.numbering), _BLOCK)
    for pauli, row in hamiltonian.numbering.items():
        by_support[pauli.support].append((row, [pauli.axis(q) for q in set_bits(pauli.support)]))
        blocks["hub"][row] = pauli.x.bit_length() - 1 if pauli.x.bit_count() == 1 else -1
    for number, members in enumerate(by_support.values()):
        rows, axes = map(list, zip(*members, strict=True))
        width = len(axes[0])
        every_axis = all(len(set(column)) == 3 for column in zip(*axes, strict=True))
        blocks["support"][rows] = number
        if width > 1:
            blocks["gates"][rows] = 2 * width - 4 + pair_rotation
            blocks["most"][rows] = 2 + every_axis if width == 2 else 2 * width - 3 + len(members)
    return blocks


class GateModel:
    """A count of the gates that move the initial state, and can affect what is measured.

    Where the formula follows a swap network, `step_gates` are the two-qubit gates of each step.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, prices: GatePrices, ends: Ends, step_gates: int | None
    ) -> None:
        self._strings, self._step_gates = hamiltonian.strings, step_gates
        self._blocks = _blocks(hamiltonian, prices.gates_in_a_pair_rotation)
        self._initial, self._measured = ends

    def gates(self, schedule: StrideSchedule) -> FormulaGates:
        """Count the first strides, and scale that up. A longer formula fills its light cone."""
        paths, layers = schedule.paths(), schedule.formula.layers
        counted, lists = paths[:_STRIDES_COUNTED], list[np.ndarray]()
        for path in counted:
            applied = np.ones(len(path.gates.terms), bool)
            if not schedule.corrected:
                applied = np.abs(path.final_angles()) > _VANISHED_ANGLE
            if lists and schedule.mid_block and len(layers) > 1:  # It joins the stride before.
                applied[: sum(map(len, layers[0]))] = False
            lists.append(path.gates.terms[applied])
        terms = inside = np.concatenate(lists)
        if len(paths) == len(counted):
            inside = _in_cone(self._strings, terms[::-1].copy(), self._initial.copy())
            inside = _in_cone(self._strings, inside, self._measured.copy())
        scale = schedule.steps / sum(path.stride.steps for path in counted)
        share = (len(inside) + 1) / (len(terms) + 1)
        gates = scale * _block_gates(self._strings, self._blocks, inside, len(self._initial))
        if self._step_gates:
            gates = self._step_gates * schedule.steps * share
        return FormulaGates(gates, scale * len(inside), share)
