"""Circuits that repeat one layer, so that the decay of each coupler's Paulis shows its errors.

A coupler starts in a product basis, and repeats its gate with a one-qubit Clifford gate on each
qubit. Those exchange Paulis that the gate alone would keep apart, so the depth amplifies 13 of the
15 combinations of its rates. The other two are tied to the readout, and show at the depth 1. Only
cycles that end in a product state are used, so that every bit is known.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.cancelling import Learning
from urcc_hw.compiler.aligned.cliffords import CLIFFORDS
from urcc_hw.compiler.aligned.pair_gates import PAULI_PAIRS, PairGate, anticommute, pair_gate
from urcc_hw.compiler.aligned.quaternions import AXES, product, quarter_turn
from urcc_hw.compiler.aligned.scheduling import Aligned
from urcc_hw.core.pauli import X, Y, Z

_CYCLES_AT_DEPTH_1, _CYCLES = 8, 12
_CYCLES_FOR_A_WAIT = _CYCLES // len(AXES)
_INVERSE = np.array([1, -1, -1, -1])
# FROM_Z[axis] takes Z to that axis, and leaves a qubit that has none alone.
FROM_Z = np.array([CLIFFORDS[0]] * 4)
FROM_Z[[X, Y]] = quarter_turn(Y), quarter_turn(X)


def _permutations() -> tuple[np.ndarray, np.ndarray]:
    """Return a Clifford gate for each permutation of the axes, and what it makes of each Pauli."""
    paulis = np.eye(4)[[0, *(1 + AXES.index(axis) for axis in range(1, 4))]]
    turned = product(CLIFFORDS[:, None] * _INVERSE, paulis[None], CLIFFORDS[:, None])
    images, firsts = np.unique(np.abs(turned @ paulis.T).argmax(-1), axis=0, return_index=True)
    return CLIFFORDS[firsts], images


_EXCHANGES, _IMAGES = _permutations()


class Cycle(NamedTuple):
    """What a coupler's two qubits do. Each field has an entry for both."""

    prepared: tuple[int, ...]
    exchanges: tuple[int, ...]  # after every gate
    measured: tuple[int, ...]


def _candidates(after: np.ndarray, depth: int) -> Iterator[tuple[Cycle, np.ndarray]]:
    """Yield the cycles that end in a product state, and how often each error flips each parity."""
    for one, other in itertools.product(range(len(_IMAGES)), repeat=2):
        for first, second in itertools.product(AXES, repeat=2):
            strings, flips = np.array([first, 4 * second, first + 4 * second]), np.zeros((3, 15))
            for _ in range(depth):
                strings = after[strings]
                flips += anticommute(strings[:, None], np.arange(1, PAULI_PAIRS))
                strings = _IMAGES[one][strings & 3] + 4 * _IMAGES[other][strings >> 2]
            low, middle, high = sorted(strings.tolist())
            if low < 4 and low + middle == high:
                yield Cycle((first, second), (one, other), (low, middle >> 2)), flips / depth


@functools.cache
def cycles_of(kind: int, depth: int) -> list[Cycle]:
    """Choose cycles one at a time, each for the most that it adds to what the others tell."""
    cycles, flips = zip(*_candidates(pair_gate(kind, 2, []).after, depth), strict=True)
    # The errors that flip one bit alone, the other alone, or both, are counted independently.
    patterns = (np.ones((3, 3)) - 2 * np.eye(3)) / 2 @ np.array(flips)
    informations = patterns.transpose(0, 2, 1) @ patterns
    known, chosen = np.eye(15) / 100, []
    for _ in range(_count_turns(depth, 1)):
        best = int(np.argmax(np.linalg.slogdet(known + informations)[1].round(6)))
        known += informations[best]
        chosen.append(cycles[best])
    return chosen


def _count_turns(depth: int, couplers: int) -> int:
    """Count what a coupler does in turn. It can wait only while another one works."""
    return _CYCLES_AT_DEPTH_1 if depth == 1 else _CYCLES + len(AXES) * (couplers > 1)


def _turns(kind: int, depth: int, couplers: int) -> list[Cycle | int]:
    """List what a coupler does in turn: a cycle, or a wait along an axis."""
    turns = list[Cycle | int](cycles_of(kind, depth))
    for number, axis in enumerate(AXES[: _count_turns(depth, couplers) - len(turns)]):
        turns.insert(number * (_CYCLES_FOR_A_WAIT + 1), axis)
    return turns


class Lesson(NamedTuple):
    """One circuit of a round."""

    layer: int
    depth: int
    turn: int


def lessons_of(learning: Learning) -> list[Lesson]:
    """List a round's circuits, so that every stretch of them has all the layers and depths."""
    due: dict[Lesson, float] = {}
    for (number, layer), depth in itertools.product(enumerate(learning.layers), learning.depths):
        turns = _count_turns(depth, len(layer))
        due |= {Lesson(number, depth, turn): (turn + 0.5) / turns for turn in range(turns)}
    if not due:  # With no coupler, only the readout is left to learn.
        return [Lesson(0, 0, turn) for turn in range(_CYCLES_AT_DEPTH_1)]
    return sorted(due, key=due.__getitem__)


def lesson_circuit(learning: Learning, lesson: Lesson, pair: PairGate) -> Aligned:
    """Build a circuit in which neighbouring couplers are one turn apart."""
    qubits, layer = len(pair.leads), learning.layers[lesson.layer] if lesson.depth else []
    turns = _turns(pair.kind, lesson.depth, len(layer)) if layer else []
    prepared = 1 + (np.arange(qubits) + lesson.turn) % len(AXES)
    prepared[:] = prepared if lesson.depth > 1 else Z
    measured, exchanges = prepared.copy(), np.zeros(qubits, int)
    partners = np.zeros(qubits, np.int16)
    for number, (a, b) in enumerate(layer):
        on = [a, b] if pair.leads[a, b] else [b, a]
        if isinstance(turn := turns[(lesson.turn + number) % len(turns)], Cycle):
            prepared[on], exchanges[on], measured[on] = turn
            partners[[a, b]] = b - a, a - b
        else:
            prepared[on] = measured[on] = turn
    runs = np.tile(_EXCHANGES[exchanges], (lesson.depth + 1, 1, 1))
    runs[0], runs[-1] = FROM_Z[prepared], product(runs[-1], FROM_Z[measured] * _INVERSE)
    return Aligned(np.tile(partners, (lesson.depth, 1)), runs, np.zeros((lesson.depth, qubits)))
