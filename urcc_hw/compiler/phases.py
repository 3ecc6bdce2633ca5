"""Dropping the rotations that give the initial state only a phase."""

import numpy as np

from urcc_hw.compiler.gates import ANGLE_TOLERANCE
from urcc_hw.compiler.merging import Merged
from urcc_hw.compiler.network.frame import following
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli_kernels import axis_of, cyclic, list_support

_MOVED = -1


@helper
def _action(
    string: np.ndarray, state: np.ndarray, support: np.ndarray, flipped: np.ndarray
) -> tuple[int, int]:
    """Return the power of i that a string gives the state, and how many qubits it flips.

    `flipped` receives those qubits. The power is _MOVED if the string meets a qubit whose state
    is no longer known, which is 0 in `state`.
    """
    power, count, known = 0, 0, True
    for qubit in support[: list_support(string, support)]:
        axis, along, sign = axis_of(string, qubit), abs(state[qubit]), 2 * (state[qubit] < 0)
        known &= along != 0
        if axis == along:
            power += sign
        elif along:
            flipped[count] = qubit
            count += 1
            if axis != following(along):
                power += sign - cyclic(following(along), along)
    return (power & 3 if known else _MOVED), count


@helper
def _cancelling(
    merged: Merged, start: int, stop: int, state: np.ndarray, scratch: np.ndarray
) -> int:
    """Count the gadgets from `start` on that together give only a phase, or return 0.

    Those that flip the same qubits, with powers that differ by 0 or 2, commute. Their angles then
    add, as those of XX and YY do on aligned spins.
    """
    total, first_power, first_count = 0.0, 0, 0
    for place in range(start, stop):
        gadget, flipped = merged.gadgets[place], scratch[1 if place == start else 2]
        power, count = _action(merged.paulis[gadget["pauli"]], state, scratch[0], flipped)
        if place == start:
            first_power, first_count = power, count
        alike = power != _MOVED and count == first_count and (power - first_power) & 1 == 0
        for index in range(count if alike else 0):
            alike &= flipped[index] == scratch[1, index]
        angle = gadget["angles"][0]
        if not alike or angle != gadget["angles"][1]:
            break
        total += angle if power == first_power else -angle
        if not count or abs(total) < ANGLE_TOLERANCE:
            return place + 1 - start
    return 0


@kernel
def without_phases(merged: Merged, initial: np.ndarray) -> Merged:
    """Drop the rotations of which the qubits that have not yet moved are an eigenstate.

    `initial` is the signed axis of each qubit's state.
    """
    gadgets, size = np.empty_like(merged.gadgets), 0
    offsets, scratch = (
        np.zeros(len(merged.offsets), np.int64),
        np.empty((3, len(initial)), np.int64),
    )
    for index in range(len(offsets) - 1):
        state, unmoved = initial.copy(), len(initial)
        place, stop = merged.offsets[index], merged.offsets[index + 1]
        while place < stop:
            dropped = _cancelling(merged, place, stop, state, scratch) if unmoved else 0
            if dropped:
                place += dropped
                continue
            gadget = merged.gadgets[place]
            gadgets[size] = gadget
            size, place = size + 1, place + 1
            if unmoved:
                _, count = _action(merged.paulis[gadget["pauli"]], state, scratch[0], scratch[1])
                for qubit in scratch[1][:count]:
                    state[qubit] = 0
                unmoved -= count
        offsets[index + 1] = size
    return Merged(merged.paulis, offsets, gadgets[:size], merged.tails)
