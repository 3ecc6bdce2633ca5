"""Building each circuit rotation by rotation, in a frame that is never undone."""

import numpy as np

from urcc_hw.compiler.endpoints import rotate_to_z
from urcc_hw.compiler.gates import GATE, Circuits, add_rotation, count_pairs
from urcc_hw.compiler.merging import Merged
from urcc_hw.compiler.network.diagonal import diagonalise, settled_axis
from urcc_hw.compiler.network.frame import (
    Tableau,
    add_factor,
    add_string,
    apply_controlled,
    axis_in,
    isolate_on_fresh,
)
from urcc_hw.compiler.network.greedy import GreedyScratch, best_gate
from urcc_hw.compiler.network.tree import Tree, best_tree_gate, place_beside_others
from urcc_hw.compiler.network.tree_diagonal import diagonalise_on_tree
from urcc_hw.compiler.network.window import (
    FRONTS,
    PENDING,
    SLOTS,
    WINDOW_WORDS,
    Window,
    count_qubit,
    empty_window,
    finish_row,
    is_free,
    load_gadget,
    occupied,
    sort_into_fronts,
)
from urcc_hw.compiler.targets import TargetBits, Targets
from urcc_hw.core.jit import allocating, helper, kernel, with_room
from urcc_hw.core.pauli import Z
from urcc_hw.core.pauli_kernels import ONE, ZERO, bit_of, lowest_bit, popcount

_JOINING_DISTANCE = 16  # gates that a rotation may move back, to join another


@helper
def _fresh_qubit_for(frame: Tableau, row: int) -> int:
    """Return a fresh qubit that the row flips, and that few other rows do, or -1."""
    best, fewest = -1, 1 << 30
    for qubit in range(len(frame.fresh)):
        if frame.fresh[qubit] and axis_in(frame, qubit, row) & 1:
            others = 0
            for word in range(WINDOW_WORDS, len(frame.signs)):
                others += popcount(frame.columns[qubit, word, 0])
            if others < fewest:
                best, fewest = qubit, others
    return best


@helper
def _open_qubit(frame: Tableau, tree: Tree | None, gates: np.ndarray, row: int, qubit: int) -> None:
    """Bring a fresh qubit into use, as the whole of a row that flips it."""
    isolate_on_fresh(frame, gates, row, qubit)
    if tree is not None:
        qubit = place_beside_others(frame, tree, qubit)
    frame.fresh[qubit] = False


@helper
def _write_rotation(
    gates: np.ndarray, size: int, start: int, axis: int, qubit: int, angle: float
) -> int:
    """Join an earlier rotation about the same axis, if all that lies between commutes with it."""
    for place in range(size - 1, max(size - _JOINING_DISTANCE, start) - 1, -1):
        gate = gates[place]
        if gate["a"] == qubit and gate["kind"] == axis:
            gate["angle"] += angle
            return size
        if (gate["a"] == qubit and gate["kind"] & 3 != axis) or (
            gate["b"] == qubit and gate["kind"] >> 2 != axis
        ):
            break
    return add_rotation(gates, size, axis, qubit, angle)


@helper
def _do_rotations(
    window: Window, frame: Tableau, tree: Tree | None, gates: np.ndarray, size: int, start: int
) -> tuple[int, bool]:
    """Do the ready rotations that need no two-qubit gate. Return the size, and if any was done."""
    progress = False
    for half in range(WINDOW_WORDS - 1, -1, -1):
        flipping = ZERO
        for qubit in range(len(frame.fresh)):
            if frame.fresh[qubit]:
                flipping |= frame.columns[qubit, half, 0]
        left = window.fronts[0] & window.masks[PENDING + half]
        while left:
            slot = lowest_bit(left)
            left &= left - ONE
            row, opens_qubit = SLOTS * half + slot, flipping >> np.uint64(slot) & ONE
            if not (opens_qubit or window.weights[row] <= 1) or not is_free(
                window, slot, occupied(window)
            ):
                continue
            if opens_qubit:
                _open_qubit(frame, tree, gates, row, _fresh_qubit_for(frame, row))
                for other in range(len(window.weights)):
                    window.weights[other] = 0
                for qubit in range(len(frame.fresh)):
                    if not frame.fresh[qubit]:
                        count_qubit(window, frame, qubit, 1)
            angle = window.angles[row] * (1 - 2 * bit_of(frame.signs, row))
            for qubit in range(len(frame.fresh)):
                if not frame.fresh[qubit] and axis_in(frame, qubit, row):
                    size = _write_rotation(
                        gates, size, start, axis_in(frame, qubit, row), qubit, angle
                    )
                    break
            finish_row(window, row)
            progress = True
            if opens_qubit:
                return size, True
    return size, progress


@helper
def _do_gadgets(
    window: Window,
    frame: Tableau,
    scratch: GreedyScratch,
    tree: Tree | None,
    gadgets: np.ndarray,
    rows: np.ndarray,
    uses: np.ndarray,
    gates: np.ndarray,
    size: int,
    limit: int,
) -> int:
    """Do all the gadgets, and return the new size, or -1 if it would pass `limit`."""
    start, loaded, sorted_depth = size, 0, 0
    while loaded < len(gadgets) or occupied(window):
        while loaded < len(gadgets) and ~occupied(window):
            pauli = gadgets[loaded]["pauli"]
            load_gadget(window, frame, gadgets[loaded], rows[pauli])
            loaded += 1
            uses[pauli] -= 1
            if uses[pauli] == 0:
                scratch.later[rows[pauli] >> 6] &= ~(ONE << np.uint64(rows[pauli] & 63))
        if size + WINDOW_WORDS * SLOTS >= limit:
            return -1
        if sorted_depth == 0:
            sorted_depth = 1
            sort_into_fronts(window, sorted_depth)
        size, progress = _do_rotations(window, frame, tree, gates, size, start)
        if progress:
            sorted_depth = 0
            continue
        if sorted_depth == 1:
            sorted_depth = FRONTS - 1
            sort_into_fronts(window, sorted_depth)
        if tree is None:
            first, a, second, b = best_gate(window, frame, scratch)
        else:
            first, a, second, b = best_tree_gate(window, frame, tree)
        for qubit in (a, b):
            count_qubit(window, frame, qubit, -1)
        size = apply_controlled(frame, gates, size, first, a, second, b)
        for qubit in (a, b):
            count_qubit(window, frame, qubit, 1)
    return size


@allocating
def _measure(
    measured: Tableau, tree: Tree | None, count: int, gates: np.ndarray, size: int, limit: int
) -> int:
    """Add the gates that make `count` rows diagonal. Return the new size, or -1 past `limit`."""
    for row in range(count):
        for qubit in range(len(measured.fresh)):
            if measured.fresh[qubit] and axis_in(measured, qubit, row) & 1:
                _open_qubit(measured, tree, gates, row, qubit)
    if tree is None:
        size = diagonalise(measured, gates, size, limit)
    else:
        size = diagonalise_on_tree(measured, tree, gates, size, limit)
    if size >= 0:
        for qubit in range(len(measured.fresh)):
            size = rotate_to_z(gates, size, settled_axis(measured, qubit), qubit, 1)
    return size


@helper
def _record_bits(measured: Tableau, targets: Targets, index: int, bits: TargetBits) -> None:
    """Record which bits give each target of a circuit, whose rows are now diagonal."""
    bits.plain[index], first = False, targets.offsets[index]
    for row in range(targets.offsets[index + 1] - first):
        mask = bits.masks[first + row]
        for word in range(len(mask)):
            mask[word] = ZERO
        for qubit in range(len(measured.fresh)):
            if axis_in(measured, qubit, row) and not measured.fresh[qubit]:
                mask[qubit >> 6] |= ONE << np.uint64(qubit & 63)
        bits.negated[first + row] = targets.negated[first + row] != bit_of(measured.signs, row)


@kernel
def network_circuits(
    merged: Merged,
    state: np.ndarray,
    targets: Targets,
    rivals: Circuits,
    bits: TargetBits,
    tree: Tree | None,
) -> Circuits:
    """Return a network for each circuit, or its rival where that has fewer two-qubit gates.

    `targets` are those before the tails. `bits` is updated for each network that is taken.
    """
    qubits, count = len(state), len(targets.offsets) - 1
    offsets, gates, size = np.zeros(count + 1, np.int64), np.empty(0, GATE), 0
    rows, uses = np.zeros(len(merged.paulis), np.int64), np.zeros(len(merged.paulis), np.int64)
    for index in range(count):
        gadgets = merged.gadgets[merged.offsets[index] : merged.offsets[index + 1]]
        rival = rivals.gates[rivals.offsets[index] : rivals.offsets[index + 1]]
        target_numbers = range(targets.offsets[index], targets.offsets[index + 1])

        # After the window come two rows for each distinct string, and then the targets.
        next_row = WINDOW_WORDS * SLOTS
        for gadget in gadgets:
            if uses[gadget["pauli"]] == 0:
                rows[gadget["pauli"]], next_row = next_row, next_row + 2
            uses[gadget["pauli"]] += 1
        target_word = (next_row + 63) >> 6
        words = target_word + (len(target_numbers) + 63) // 64
        columns, later = np.zeros((qubits, words, 2), np.uint64), np.zeros(words, np.uint64)
        frame = Tableau(columns, np.zeros(words, np.uint64), np.ones(qubits, np.bool_))
        if tree is not None and not tree.compact:
            frame.fresh[:] = False
        for gadget in gadgets:
            row = rows[gadget["pauli"]]
            if not bit_of(later, row):
                later[row >> 6] |= ONE << np.uint64(row & 63)
                add_string(frame, row, merged.paulis[gadget["pauli"]], state)
                add_string(frame, row + 1, merged.paulis[gadget["pauli"]], state)
                add_factor(frame, row + 1, qubits - 1, Z, state)
        for target in target_numbers:
            row = 64 * target_word + target - target_numbers.start
            add_string(frame, row, targets.strings[target], state)
            later[row >> 6] |= ONE << np.uint64(row & 63)

        limit = size + len(rival) + WINDOW_WORDS * SLOTS
        gates = with_room(gates, limit + qubits)
        scratch = GreedyScratch(later, np.zeros((4, 4)), np.empty(qubits, np.int64))
        end = _do_gadgets(
            empty_window(), frame, scratch, tree, gadgets, rows, uses, gates, size, limit
        )
        measured = Tableau(columns[:, target_word:].copy(), frame.signs[target_word:], frame.fresh)
        if end >= 0:
            end = _measure(measured, tree, len(target_numbers), gates, end, limit)
        if end >= 0 and count_pairs(gates[size:end]) <= count_pairs(rival):
            _record_bits(measured, targets, index, bits)
        else:
            end = size + len(rival)
            for place in range(len(rival)):
                gates[size + place] = rival[place]
        for gadget in gadgets:
            uses[gadget["pauli"]] = 0
        size = offsets[index + 1] = end
    return Circuits(offsets, gates[:size])
