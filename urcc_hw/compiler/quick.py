"""Level 1: each rotation gathers its string onto a hub qubit, and neighbours share the work.

With a hub whose gates all use one axis Q, a controlled gate from each other qubit strips that
qubit from the string. These gates commute, so between two rotations with the same hub and Q only
the qubits where the strings differ need a gate, the ancilla included.
"""

import numpy as np

from urcc_hw.compiler.endpoints import prepare, rotate_to_basis
from urcc_hw.compiler.gates import (
    GATE,
    QUARTER_TURN,
    Circuits,
    add_controlled,
    add_rotation,
    mark_layer,
)
from urcc_hw.compiler.merging import Merged, gadget_angles, gadget_layer
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.core.pauli_kernels import (
    ONE,
    axis_of,
    clear,
    cyclic,
    list_support,
    lowest_bit,
    multiply_axis,
    weight_of,
)
from urcc_hw.sampling.draws import NO_LAYER

_LOOKAHEAD = 6  # gadgets that the choice of a hub considers


@helper
def _regather(
    gates: np.ndarray,
    size: int,
    gathered: np.ndarray,
    wanted: np.ndarray,
    hub: int,
    axis: int,
    old_layer: int,
    new_layer: int,
) -> int:
    """Change the string that is gathered on the hub to `wanted`, less the hub's factor.

    A gate that only releases a qubit is in `old_layer`, and any other is in `new_layer`.
    """
    for word in range(gathered.shape[1]):
        differing = (gathered[0, word] ^ wanted[0, word]) | (gathered[1, word] ^ wanted[1, word])
        while differing:
            qubit = 64 * word + lowest_bit(differing)
            differing &= differing - ONE
            if qubit != hub:
                old, new = axis_of(gathered, qubit), axis_of(wanted, qubit)
                size = add_controlled(gates, size, old ^ new, qubit, axis, hub)
                mark_layer(gates, size - 1, size, new_layer if new else old_layer)
                if old and new:  # The two gates fuse into one, and a phase on the hub.
                    size = add_rotation(gates, size, axis, hub, cyclic(new, old) * QUARTER_TURN)
                multiply_axis(gathered, qubit, old ^ new)
    return size


@helper
def _restrict(part: np.ndarray, whole: np.ndarray, string: np.ndarray) -> None:
    """Fill `part` with the factors that `whole` has on the qubits of `string`."""
    for word in range(part.shape[1]):
        support = string[0, word] | string[1, word]
        part[0, word], part[1, word] = whole[0, word] & support, whole[1, word] & support


@helper
def _choose_hub(paulis: np.ndarray, gadgets: np.ndarray, support: np.ndarray) -> tuple[int, int]:
    """Return the hub and axis that serve the longest run of the coming gadgets."""
    string = paulis[gadgets[0]["pauli"]]
    longest, best = 0, (0, 0)
    for qubit in support[: list_support(string, support)]:
        run, free_axes = 0, 1 << X | 1 << Y | 1 << Z
        for gadget in gadgets[:_LOOKAHEAD]:
            used = axis_of(paulis[gadget["pauli"]], qubit)
            if used == 0 or free_axes == 1 << used:
                break
            free_axes &= ~(1 << used)
            run += 1
        if run > longest:
            longest, best = (
                run,
                (qubit, Z if free_axes >> Z & 1 else X if free_axes >> X & 1 else Y),
            )
    return best


@kernel
def quick_circuits(merged: Merged, state: np.ndarray, bases: np.ndarray) -> Circuits:
    """Build the gadgets on hub qubits, as if all pairs were coupled.

    `state` and `bases[i]` include the ancilla, which is the last qubit where there is one.
    """
    qubits, paulis = len(state), merged.paulis
    offsets = np.zeros(len(merged.offsets), np.int64)
    needed = 2 * qubits * len(bases) + len(merged.tails.gates)
    for gadget in merged.gadgets:
        needed += 3 * weight_of(paulis[gadget["pauli"]]) + 3
    gates, size = with_room(np.empty(0, GATE), needed), 0
    support = np.empty(qubits, np.int64)
    gathered, wanted = np.zeros(bases.shape[1:], np.uint64), np.zeros(bases.shape[1:], np.uint64)
    for index in range(len(bases)):
        size = prepare(gates, size, state)
        gadgets = merged.gadgets[merged.offsets[index] : merged.offsets[index + 1]]
        hub, axis, ancilla_gathered, previous = 0, 0, False, NO_LAYER
        for place in range(len(gadgets) + 1):
            on_hub = axis_of(paulis[gadgets[place]["pauli"]], hub) if place < len(gadgets) else 0
            if place == 0 or on_hub in (0, axis):
                clear(wanted)
                size = _regather(gates, size, gathered, wanted, hub, axis, previous, previous)
                if place == len(gadgets):
                    break
                hub, axis = _choose_hub(paulis, gadgets[place:], support)
                ancilla_gathered = False
            string = paulis[gadgets[place]["pauli"]]
            common, differing = gadget_angles(gadgets[place])
            for controlled in (ancilla_gathered, not ancilla_gathered):
                angle = differing if controlled else common
                if angle != 0:
                    layer = gadget_layer(gadgets[place], controlled)
                    if NO_LAYER < previous < layer:  # One layer ends before the next begins.
                        _restrict(wanted, gathered, string)
                        size = _regather(gates, size, gathered, wanted, hub, axis, previous, layer)
                    for word in range(string.shape[1]):
                        wanted[0, word], wanted[1, word] = string[0, word], string[1, word]
                    if controlled:
                        multiply_axis(wanted, qubits - 1, Z)
                    size = _regather(gates, size, gathered, wanted, hub, axis, previous, layer)
                    size = add_rotation(gates, size, axis_of(string, hub), hub, angle)
                    ancilla_gathered, previous = controlled, layer
        for place in range(merged.tails.offsets[index], merged.tails.offsets[index + 1]):
            gates[size] = merged.tails.gates[place]
            size += 1
        size = offsets[index + 1] = rotate_to_basis(gates, size, bases[index], qubits)
    return Circuits(offsets, gates[:size])
