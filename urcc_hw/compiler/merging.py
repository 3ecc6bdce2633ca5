"""Merging equal rotations, within and across the branches, and moving Pauli products to the end."""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import ANGLE_TOLERANCE, GATE, Circuits, joined_layer, reduced
from urcc_hw.compiler.pauli_products import add_branch_product, multiply_factor
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.pauli_kernels import anticommute, clear, multiply_from_left
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.sampling.draws import DRAWN, NO_LAYER, Draws

# A Pauli gadget is a rotation about one string, here by an angle for each state of the ancilla.
# Its `origin` is the place of its first rotation in the draws.
GADGET = np.dtype([("pauli", "i4"), ("layer", "i4"), ("angles", "f8", 2), ("origin", "i8")])
# A rotation looks this far back for its equal, which keeps the cost linear in the length.
_LOOKBACK = 48


class Merged(NamedTuple):
    """Circuits as gadgets, each followed by a tail of Clifford gates.

    Circuit i has `gadgets[offsets[i]:offsets[i + 1]]`.
    """

    paulis: np.ndarray
    offsets: np.ndarray
    gadgets: np.ndarray
    tails: Circuits


@helper
def gadget_angles(gadget: np.void) -> tuple[float, float]:
    """Return the angles of a gadget's two commuting rotations, about P and about Z_ancilla P."""
    in_zero, in_one = gadget["angles"][0], gadget["angles"][1]
    common, differing = reduced((in_zero + in_one) / 2), reduced((in_zero - in_one) / 2)
    return (
        common if abs(common) > ANGLE_TOLERANCE else 0.0,
        differing if abs(differing) > ANGLE_TOLERANCE else 0.0,
    )


@helper
def gadget_layer(gadget: np.void, controlled: int) -> int:
    """Return the layer of one of a gadget's two rotations. Only events depend on the ancilla."""
    return DRAWN if controlled else gadget["layer"]


@helper
def acts_in(gadget: np.void, branch: int) -> bool:
    return abs(gadget["angles"][branch]) > ANGLE_TOLERANCE


@helper
def _partner(paulis: np.ndarray, gadgets: np.ndarray, pauli: int, branch: int) -> int:
    """Return the gadget that a new rotation can move back to and join, or -1."""
    found = -1
    for place in range(len(gadgets) - 1, max(len(gadgets) - _LOOKBACK, 0) - 1, -1):
        gadget = gadgets[place]
        shares_branch = (branch != 1 and acts_in(gadget, 0)) or (branch != 0 and acts_in(gadget, 1))
        if gadget["pauli"] == pauli:
            # If none shares a branch, the earliest is best: later ones can still find partners.
            found = place
            if shares_branch:
                break
        elif shares_branch and anticommute(paulis[gadget["pauli"]], paulis[pauli]):
            break
    return found


@helper
def _join_layers(gadgets: np.ndarray, layer: int) -> None:
    """Let the first gadget take a joining rotation's layer, unless it passed an earlier layer."""
    joined = joined_layer(gadgets[0]["layer"], layer)
    if joined != gadgets[0]["layer"]:
        for gadget in gadgets[1:]:
            if NO_LAYER < gadget["layer"] < joined:
                return
        gadgets[0]["layer"] = joined


@kernel
def merge(draws: Draws, qubits: int) -> Merged:
    """Merge each circuit's rotations into gadgets, and its Pauli factors into a tail.

    `qubits` counts the ancilla, which is the last qubit where there is one.
    """
    count, paulis = len(draws.offsets) - 1, draws.paulis
    offsets, tail_offsets = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    gadgets, size = np.empty(len(draws.rotations), GADGET), 0
    tails, tail_size = np.empty(0, GATE), 0
    products = np.zeros((2, 2, paulis.shape[2]), np.uint64)
    support = np.empty(qubits, np.int64)
    # Each string's latest gadget spares the search in wide layers, where that is too far back.
    latest = np.full(len(paulis), -1)
    for index in range(count):
        start, relative_phase = size, 0
        for origin in range(draws.offsets[index], draws.offsets[index + 1]):
            rotation = draws.rotations[origin]
            pauli, branch, angle = rotation["pauli"], rotation["branch"], rotation["angle"]
            first, last = (0, 1) if branch == UNCONTROLLED else (branch, branch)
            if abs(angle) == math.pi:
                for side in range(first, last + 1):
                    gained = multiply_factor(paulis[pauli], angle, products[side])
                    relative_phase += (2 * side - 1) * gained
                continue
            place = -1
            if latest[pauli] >= max(start, size - _LOOKBACK):
                place = start + _partner(paulis, gadgets[start:size], pauli, branch)
            if place < start:
                place = latest[pauli] = size
                gadgets[place]["pauli"], gadgets[place]["layer"] = pauli, rotation["layer"]
                gadgets[place]["angles"][0] = gadgets[place]["angles"][1] = 0.0
                gadgets[place]["origin"] = origin
                size += 1
            elif gadgets[place]["layer"] != rotation["layer"]:
                _join_layers(gadgets[place:size], rotation["layer"])
            for side in range(first, last + 1):
                flipped = anticommute(paulis[pauli], products[side])
                gadgets[place]["angles"][side] += -angle if flipped else angle

        kept = start
        for place in range(start, size):
            if gadget_angles(gadgets[place]) != (0.0, 0.0):
                gadgets[kept] = gadgets[place]
                kept += 1
        size = offsets[index + 1] = kept

        # F0 in one branch and F1 in the other is F0 F1 where the ancilla is 1, and then F0.
        tails = with_room(tails, tail_size + 2 * qubits + 1)
        relative_phase += multiply_from_left(products[0], products[1])
        for side, branch in ((1, 1), (0, UNCONTROLLED)):
            tail_size = add_branch_product(
                tails, tail_size, products[side], relative_phase, branch, qubits - 1, support
            )
            clear(products[side])
        tail_offsets[index + 1] = tail_size
    return Merged(paulis, offsets, gadgets[:size], Circuits(tail_offsets, tails[:tail_size]))
