"""Dropping the rotations that cannot affect what is measured."""

import numpy as np

from urcc_hw.compiler.merging import Merged, gadget_angles
from urcc_hw.compiler.targets import Targets
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli_kernels import anticommute


@kernel
def prune(merged: Merged, targets: Targets) -> Merged:
    """Drop each rotation that commutes with the targets, and with all that stays after it.

    Only the uncontrolled part of a gadget can go. `targets` are those before the tails.
    """
    paulis, gadgets = merged.paulis, np.empty_like(merged.gadgets)
    offsets, size = np.zeros(len(merged.offsets), np.int64), len(gadgets)
    staying = np.empty(len(paulis), np.int64)
    # For each string, these hold the circuit that it was last seen in, how many of `staying` it is
    # known to commute with, whether it is inside the cone, and whether it is in `staying`.
    seen_in, cleared = np.full(len(paulis), -1), np.zeros(len(paulis), np.int64)
    inside, listed = np.zeros(len(paulis), np.bool_), np.zeros(len(paulis), np.bool_)
    for index in range(len(offsets) - 2, -1, -1):
        offsets[index + 1], count = size, 0
        for place in range(merged.offsets[index + 1] - 1, merged.offsets[index] - 1, -1):
            gadget = merged.gadgets[place]
            pauli = gadget["pauli"]
            if seen_in[pauli] != index:
                seen_in[pauli], cleared[pauli] = index, 0
                inside[pauli] = listed[pauli] = False
                for row in range(targets.offsets[index], targets.offsets[index + 1]):
                    if anticommute(paulis[pauli], targets.strings[row]):
                        inside[pauli] = True
                        break
            while not inside[pauli] and cleared[pauli] < count:
                inside[pauli] = anticommute(paulis[pauli], paulis[staying[cleared[pauli]]])
                cleared[pauli] += 1
            differing = gadget_angles(gadget)[1]
            if inside[pauli] or differing != 0:
                size -= 1
                gadgets[size] = gadget
                if not inside[pauli]:
                    gadgets[size]["angles"][0], gadgets[size]["angles"][1] = differing, -differing
                if not listed[pauli]:
                    listed[pauli], staying[count] = True, pauli
                    count += 1
    offsets[0] = size
    return Merged(paulis, offsets - size, gadgets[size:], merged.tails)
