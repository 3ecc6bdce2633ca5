"""Applying a commuting part H0 exactly, between the drawn events."""

from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.pauli_kernels import anticommute
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.sampling.draws import ROTATION, Draws, set_rotation, sort_by_time
from urcc_hw.sampling.drive import Drive, signed_until

# A string's part in one component.
_PART = np.dtype([("component", "i8"), ("share", "f8")])


class ExactPart(NamedTuple):
    """The tables of H0, whose members are the evolution's first `len(first_part) - 1` strings.

    String p has the parts from `first_part[p]`. Any string q anticommutes with the members of H0
    listed from `first_clash[q]`.
    """

    drive: Drive
    parts: np.ndarray
    first_part: np.ndarray
    clashes: np.ndarray
    first_clash: np.ndarray


@kernel
def _clashes(paulis: np.ndarray, members: int) -> tuple[np.ndarray, np.ndarray]:
    clashes, first = np.empty(0, np.int32), np.zeros(len(paulis) + 1, np.int64)
    for row in range(len(paulis)):
        size = first[row]
        clashes = with_room(clashes, size + members)
        for member in range(members):
            if anticommute(paulis[row], paulis[member]):
                clashes[size] = member
                size += 1
        first[row + 1] = size
    return clashes[: first[-1]], first


def build_exact_part(drive: Drive, paulis: np.ndarray, members: int) -> ExactPart:
    parts = np.zeros(len(drive.terms), _PART)
    parts["component"] = np.repeat(np.arange(len(drive.first_term) - 1), np.diff(drive.first_term))
    parts["share"] = drive.terms["share"]
    order = np.argsort(drive.terms["pauli"], kind="stable")
    first_part = np.searchsorted(drive.terms["pauli"][order], np.arange(members + 1))
    return ExactPart(drive, parts[order], first_part, *_clashes(paulis, members))


@helper
def angle_until(h0: ExactPart, member: int, time: float) -> float:
    """Return twice the integral of the member's coefficient from 0 to `time`."""
    total = 0.0
    for part in h0.parts[h0.first_part[member] : h0.first_part[member + 1]]:
        total += part["share"] * signed_until(h0.drive, part["component"], time)[0]
    return 2 * total if time > 0 else 0.0


@helper
def _catch_up(
    h0: ExactPart, member: int, time: float, applied: np.ndarray, rotations: np.ndarray, size: int
) -> int:
    due = angle_until(h0, member, time)
    if due == applied[member]:
        return size
    set_rotation(rotations[size], member, UNCONTROLLED, due - applied[member], time, False)
    applied[member] = due
    return size + 1


@kernel
def with_exact_part(draws: Draws, h0: ExactPart, ends: np.ndarray) -> Draws:
    """Merge the branches by time, and put exp(-i int H0) between the events and at the end.

    A member of H0 waits until an event anticommutes with it, since until then it commutes with
    everything; then it catches up in one rotation.
    """
    members = len(h0.first_part) - 1
    offsets, rotations = np.zeros(len(draws.offsets), np.int64), np.empty(0, ROTATION)
    size = 0
    for index in range(len(ends)):
        start, stop = draws.offsets[index], draws.offsets[index + 1]
        sort_by_time(draws.rotations, start, stop)
        needed = members
        for event in draws.rotations[start:stop]:
            needed += 1 + h0.first_clash[event["pauli"] + 1] - h0.first_clash[event["pauli"]]
        rotations = with_room(rotations, size + needed)
        applied = np.zeros(members)
        for event in draws.rotations[start:stop]:
            for clash in range(h0.first_clash[event["pauli"]], h0.first_clash[event["pauli"] + 1]):
                size = _catch_up(h0, h0.clashes[clash], event["time"], applied, rotations, size)
            rotations[size] = event
            size += 1
        for member in range(members):
            size = _catch_up(h0, member, ends[index], applied, rotations, size)
        offsets[index + 1] = size
    return Draws(draws.paulis, offsets, rotations[:size], draws.weights)
