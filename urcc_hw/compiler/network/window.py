"""The next 64 gadgets of a circuit, and which of them may go first.

Slot s holds a gadget's two rotations: about P in row s of the frame, and about Z_ancilla P in row
64 + s. Gadgets of different branches commute only as wholes, so once one of a gadget's rotations is
done, the gadgets that anticommute with it wait for the other.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.merging import acts_in, gadget_angles
from urcc_hw.compiler.network.frame import Tableau, axis_in, copy_row, rows_against, rows_on
from urcc_hw.core.jit import allocating, helper
from urcc_hw.core.pauli_kernels import ONE, ZERO, lowest_bit

SLOTS = 64
WINDOW_WORDS = 2
FRONTS = 6  # the groups into which the slots are sorted, by how soon they can go
# These are the rows of Window.masks.
PENDING, IN_BRANCH, STARTED = 0, 2, 4


class Window(NamedTuple):
    masks: np.ndarray  # PENDING + half, IN_BRANCH + branch, and STARTED
    after: np.ndarray  # [slot]: the slots that it must follow
    clashes: np.ndarray  # [slot]: the slots that it anticommutes with
    angles: np.ndarray  # [row]
    weights: np.ndarray  # [row]: on how many qubits it acts, fresh ones aside
    fronts: np.ndarray  # slots that can go now; those that could then; ...; and all the rest


@allocating
def empty_window() -> Window:
    masks = [np.zeros(size, np.uint64) for size in (STARTED + 1, SLOTS, SLOTS, FRONTS)]
    rows = WINDOW_WORDS * SLOTS
    return Window(masks[0], masks[1], masks[2], np.zeros(rows), np.zeros(rows, np.int64), masks[3])


@helper
def occupied(window: Window) -> np.uint64:
    return window.masks[PENDING] | window.masks[PENDING + 1]


@helper
def load_gadget(window: Window, frame: Tableau, gadget: np.void, source: int) -> None:
    """Put a gadget into a free slot. Rows `source` and `source + 1` are its two strings."""
    others = occupied(window)
    slot = lowest_bit(~others)
    bit, angles = ONE << np.uint64(slot), gadget_angles(gadget)
    for half in range(2):
        if half == 0 or angles[half] != 0:
            copy_row(frame, source + half, SLOTS * half + slot)
        if angles[half] != 0:
            window.masks[PENDING + half] |= bit
        window.angles[SLOTS * half + slot] = angles[half]
    clashes, weight, controlled_weight = ZERO, 0, 0
    for qubit in range(len(frame.fresh)):
        axis = axis_in(frame, qubit, slot)
        clashes ^= rows_against(frame, qubit, 0, axis)
        if not frame.fresh[qubit]:
            weight += axis != 0
            controlled_weight += rows_on(frame, qubit, 1) & bit != 0
    window.weights[slot], window.weights[SLOTS + slot] = weight, controlled_weight
    clashes &= others
    sharing = ZERO
    for branch in range(2):
        window.masks[IN_BRANCH + branch] &= ~bit
        if acts_in(gadget, branch):
            sharing |= window.masks[IN_BRANCH + branch]
            window.masks[IN_BRANCH + branch] |= bit
    for other in range(SLOTS):
        window.after[other] &= ~bit
        mutual = (clashes >> np.uint64(other) & ONE) << np.uint64(slot)
        window.clashes[other] = window.clashes[other] & ~bit | mutual
    window.after[slot], window.clashes[slot] = clashes & sharing, clashes


@helper
def finish_row(window: Window, row: int) -> None:
    bit = ONE << np.uint64(row & 63)
    window.masks[PENDING + (row >> 6)] &= ~bit
    window.masks[STARTED] = (window.masks[STARTED] | bit) & occupied(window)


@helper
def is_free(window: Window, slot: int, waiting: np.uint64) -> bool:
    """Return whether a slot can go before all the slots that are `waiting`."""
    return not (window.after[slot] | window.clashes[slot] & window.masks[STARTED]) & waiting


@helper
def sort_into_fronts(window: Window, depth: int) -> None:
    """Fill the first `depth` fronts, and put the rest into the next."""
    waiting = occupied(window)
    for front in range(depth):
        free, left = ZERO, waiting
        while left:
            slot = lowest_bit(left)
            free |= np.uint64(is_free(window, slot, waiting)) << np.uint64(slot)
            left &= left - ONE
        window.fronts[front] = free
        waiting &= ~free
    window.fronts[depth] = waiting


@helper
def count_qubit(window: Window, frame: Tableau, qubit: int, change: int) -> None:
    """Add `change` to the weight of every pending row that acts on the qubit."""
    for half in range(WINDOW_WORDS):
        left = rows_on(frame, qubit, half) & window.masks[PENDING + half]
        while left:
            window.weights[SLOTS * half + lowest_bit(left)] += change
            left &= left - ONE
