"""Choosing the next two-qubit gate: the one that shortens the coming rotations most."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.network.frame import Tableau, rows_on
from urcc_hw.compiler.network.window import FRONTS, PENDING, SLOTS, WINDOW_WORDS, Window
from urcc_hw.core.jit import helper
from urcc_hw.core.pauli_kernels import ONE, ZERO, lowest_bit, popcount

# One qubit less in a rotation is worth more, the sooner that is due. These were tuned on chains,
# lattices, molecules and random Hamiltonians, and counts change little over a wide range of them.
_FRONT_WORTH = 0.3 ** np.arange(FRONTS)
_LATER_WORTH = 0.003
FINISHING_BONUS = 1.5


class GreedyScratch(NamedTuple):
    later: np.ndarray  # [word]: the rows of strings that come again after the window
    counts: np.ndarray  # [axis on a, axis on b]: the worth of the rows that look like that
    qubits: np.ndarray


@helper
def _count(
    counts: np.ndarray, frame: Tableau, a: int, b: int, word: int, rows: np.uint64, worth: float
) -> None:
    xa, za = frame.columns[a, word, 0], frame.columns[a, word, 1]
    xb, zb = frame.columns[b, word, 0], frame.columns[b, word, 1]
    if rows & (xa | za | xb | zb):
        on_a = (rows & ~xa & ~za, rows & xa & ~za, rows & ~xa & za, rows & xa & za)
        on_b = (~xb & ~zb, xb & ~zb, ~xb & zb, xb & zb)
        for first in range(4):
            for second in range(4):
                counts[first, second] += worth * popcount(on_a[first] & on_b[second])


@helper
def count_pair(window: Window, frame: Tableau, scratch: GreedyScratch, a: int, b: int) -> None:
    """Fill `scratch.counts` with the worth of the rows, by their axes on two qubits."""
    counts = scratch.counts
    for first in range(4):
        for second in range(4):
            counts[first, second] = 0.0
    for front in range(FRONTS):
        for half in range(WINDOW_WORDS):
            rows = window.fronts[front] & window.masks[PENDING + half]
            _count(counts, frame, a, b, half, rows, _FRONT_WORTH[front])
    for word in range(WINDOW_WORDS, len(scratch.later)):
        _count(counts, frame, a, b, word, scratch.later[word], _LATER_WORTH)


@helper
def growth(counts: np.ndarray, first: int, second: int) -> float:
    """Return how much the counted rows lengthen under the gate with these axes."""
    total = 0.0
    for axis in range(1, 4):
        if axis != second:
            total += counts[0, axis] - counts[first, axis]
        if axis != first:
            total += counts[axis, 0] - counts[axis, second]
    return total


@helper
def shortest_rows(window: Window, costs: np.ndarray) -> tuple[np.uint64, np.uint64]:
    """Return, for each half of the window, the cheapest of the rotations that can go now."""
    least, common, controlled = 1 << 30, ZERO, ZERO
    for half in range(WINDOW_WORDS):
        left = window.fronts[0] & window.masks[PENDING + half]
        while left:
            weight, bit = costs[SLOTS * half + lowest_bit(left)], left & ~(left - ONE)
            if weight < least:
                least, common, controlled = weight, ZERO, ZERO
            if weight == least:
                common, controlled = (
                    (common, controlled | bit) if half else (common | bit, controlled)
                )
            left ^= bit
    return common, controlled


@helper
def _shortened(
    frame: Tableau, a: int, b: int, word: int, rows: np.uint64, first: int, second: int
) -> int:
    xa, za = frame.columns[a, word, 0], frame.columns[a, word, 1]
    xb, zb = frame.columns[b, word, 0], frame.columns[b, word, 1]
    same_a = (xa if first & 1 else ~xa) & (za if first & 2 else ~za)
    same_b = (xb if second & 1 else ~xb) & (zb if second & 2 else ~zb)
    return popcount(rows & (xa | za) & (xb | zb) & (same_a ^ same_b))


@helper
def best_gate(window: Window, frame: Tableau, scratch: GreedyScratch) -> tuple[int, int, int, int]:
    """Return the axis and qubit of each side of the best gate.

    Only gates that shorten a shortest row compete, so some rotation always gets done.
    """
    common, controlled = shortest_rows(window, window.weights)
    found = 0
    for qubit in range(len(frame.fresh)):
        touched = rows_on(frame, qubit, 0) & common | rows_on(frame, qubit, 1) & controlled
        if touched and not frame.fresh[qubit]:
            scratch.qubits[found] = qubit
            found += 1
    least, best = np.inf, (0, 0, 0, 0)
    for place in range(found):
        a = scratch.qubits[place]
        on_common, on_controlled = rows_on(frame, a, 0) & common, rows_on(frame, a, 1) & controlled
        for b in scratch.qubits[:place]:
            if not rows_on(frame, b, 0) & on_common | rows_on(frame, b, 1) & on_controlled:
                continue
            count_pair(window, frame, scratch, a, b)
            for first in range(1, 4):
                for second in range(1, 4):
                    helped = _shortened(frame, a, b, 0, common, first, second)
                    helped += _shortened(frame, a, b, 1, controlled, first, second)
                    score = growth(scratch.counts, first, second) - FINISHING_BONUS * helped
                    if helped and score < least:
                        least, best = score, (first, a, second, b)
    return best
