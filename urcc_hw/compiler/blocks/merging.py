"""Finding the blocks of a circuit: runs of gates on one pair, with no other partner in between."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.blocks.cartan import AFTER, BEFORE
from urcc_hw.compiler.blocks.rebuilding import MOST_GATES, add_pair_rotation, follow_by, rebuild
from urcc_hw.compiler.gates import (
    GATE,
    QUARTER_TURN,
    Circuits,
    add_gate,
    add_rotation,
    count_pairs,
    joined_layer,
    mark_layer,
)
from urcc_hw.core.jit import helper, kernel, signed, with_room, wrapping
from urcc_hw.sampling.draws import NO_LAYER

# A qubit's waiting gates form a list through `following`. A block's wait on its first qubit.
_WAITING = np.dtype(
    [("first", "i8"), ("last", "i8"), ("length", "i8"), ("pairs", "i8"), ("owner", "i8"),
     ("partner", "i8"), ("layer", "i8"), ("fresh", "?")]
)  # fmt: skip
# Rebuilt blocks are remembered, because the circuits of one time share most of theirs.
_KNOWN = np.dtype([("key", "u8"), ("check", "u8"), ("start", "i8"), ("stop", "i8"), ("a", "i8")])
_FEWEST_KNOWN, _MOST_KNOWN = 64, 1 << 15


class _BlockSearch(NamedTuple):
    source: np.ndarray
    bits: np.ndarray  # the bit patterns of the source's angles
    following: np.ndarray
    waiting: np.ndarray
    known: np.ndarray
    work: np.ndarray
    angles: np.ndarray
    with_rzz: bool


@helper
def _append(state: _BlockSearch, qubit: int, first: int, last: int, length: int) -> None:
    block = state.waiting[qubit]
    if length:
        if block["length"]:
            state.following[block["last"]] = first
        else:
            block["first"] = first
        block["last"] = last
        block["length"] += length


@helper
@wrapping
def _keys(state: _BlockSearch, a: int) -> tuple[np.uint64, np.uint64]:
    """Return two independent hashes of the block that waits on qubit `a`."""
    key = check = np.uint64(state.waiting[a]["fresh"])
    place = state.waiting[a]["first"]
    for _ in range(state.waiting[a]["length"]):
        gate, angle = state.source[place], state.bits[place]
        kind = np.uint64(2 * gate["kind"] + (gate["a"] == a))
        key = ((key + kind) * np.uint64(0x9E3779B97F4A7C15) ^ angle) * np.uint64(0xBF58476D1CE4E5B9)
        check = ((check ^ angle) * np.uint64(0x94D049BB133111EB) + kind) ^ (check >> np.uint64(29))
        key, place = key ^ key >> np.uint64(32), state.following[place]
    return key, check


@helper
def _rebuilt(state: _BlockSearch, gates: np.ndarray, size: int, a: int) -> int:
    """Write the block anew and return the new size, or -1 if that saves no two-qubit gate."""
    block = state.waiting[a]
    b, (key, check) = block["partner"], _keys(state, a)
    known = state.known[signed(key & np.uint64(len(state.known) - 1))]
    if known["key"] == key and known["check"] == check:
        for gate in gates[known["start"] : max(known["stop"], 0)]:
            first, second = (a, b) if gate["a"] == known["a"] else (b, a)
            size = add_gate(
                gates, size, gate["kind"], first, second if gate["b"] >= 0 else -1, gate["angle"]
            )
        return size if known["stop"] >= 0 else -1
    for entry in range(16):
        state.work[AFTER, entry >> 2, entry & 3] = entry % 5 == 0
    place = block["first"]
    for _ in range(block["length"]):
        high = int(state.source[place]["a"] == a)
        follow_by(state.work[AFTER], state.work[BEFORE], state.source[place], high, 1 - high)
        place = state.following[place]
    end = rebuild(gates, size, state.work, state.angles, a, b, block["fresh"], state.with_rzz)
    if end >= 0 and count_pairs(gates[size:end]) >= block["pairs"]:
        end = -1
    known["key"], known["check"], known["start"], known["stop"], known["a"] = (
        key,
        check,
        size,
        end,
        a,
    )
    return end


@helper
def _copied(gates: np.ndarray, size: int, gate: np.void, with_rzz: bool) -> int:
    a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, gate["kind"] >> 2
    if b < 0 or not with_rzz:
        gates[size] = gate
        return size + 1
    start, size = size, add_pair_rotation(gates, size, first, a, second, b, QUARTER_TURN)
    mark_layer(gates, start, size, gate["layer"])
    size = add_rotation(gates, size, first, a, -QUARTER_TURN)
    return add_rotation(gates, size, second, b, -QUARTER_TURN)


@helper
def _flush(state: _BlockSearch, gates: np.ndarray, size: int, a: int) -> int:
    """Write the gates that wait on qubit `a`, rebuilt if that is shorter."""
    block = state.waiting[a]
    may_shrink = block["pairs"] > (1 if state.with_rzz or block["fresh"] else 2)
    end = _rebuilt(state, gates, size, a) if may_shrink else -1
    if end >= 0:
        mark_layer(gates, size, end, block["layer"])
    else:
        place, end = block["first"], size
        for _ in range(block["length"]):
            end = _copied(gates, end, state.source[place], state.with_rzz)
            place = state.following[place]
    for qubit in (block["partner"], a):
        done = state.waiting[qubit]
        done["length"] = done["pairs"] = 0
        done["owner"] = done["partner"] = qubit
        done["layer"], done["fresh"] = NO_LAYER, False
    return end


@kernel
def _merge_blocks(circuits: Circuits, bits: np.ndarray, qubits: int, with_rzz: bool) -> Circuits:
    source, room = circuits.gates, _FEWEST_KNOWN
    while room < min(len(source) // 4, _MOST_KNOWN):
        room *= 2
    state = _BlockSearch(
        source,
        bits,
        np.empty(len(source), np.int64),
        np.zeros(qubits, _WAITING),
        np.zeros(room, _KNOWN),
        np.empty((4, 4, 4), np.complex128),
        np.empty(4),
        with_rzz,
    )
    offsets, size = np.zeros(len(circuits.offsets), np.int64), 0
    gates, waiting = np.empty(0, GATE), state.waiting
    for index in range(len(offsets) - 1):
        start, stop = circuits.offsets[index], circuits.offsets[index + 1]
        gates = with_room(
            gates, size + stop - start + MOST_GATES * (count_pairs(source[start:stop]) // 2 + 1)
        )
        for qubit in range(qubits):
            waiting[qubit]["owner"] = waiting[qubit]["partner"] = qubit
            waiting[qubit]["fresh"] = not with_rzz
        for place in range(start, stop):
            a, b = signed(source[place]["a"]), signed(source[place]["b"])
            if b >= 0 and waiting[a]["owner"] != waiting[b]["owner"]:
                for qubit in (a, b):
                    if waiting[waiting[qubit]["owner"]]["pairs"]:
                        size = _flush(state, gates, size, waiting[qubit]["owner"])
                _append(state, a, waiting[b]["first"], waiting[b]["last"], waiting[b]["length"])
                waiting[a]["partner"], waiting[b]["owner"], waiting[b]["length"] = b, a, 0
                waiting[a]["fresh"] &= waiting[b]["fresh"]
            _append(state, waiting[a]["owner"], place, place, 1)
            if b >= 0:
                block = waiting[waiting[a]["owner"]]
                block["pairs"] += 1
                block["layer"] = joined_layer(block["layer"], source[place]["layer"])
        for qubit in range(qubits):
            size = _flush(state, gates, size, waiting[qubit]["owner"])
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])


def merge_blocks(circuits: Circuits, qubits: int, with_rzz: bool = False) -> Circuits:
    """Rebuild the blocks, so that none keeps more than three two-qubit gates.

    Those are controlled Paulis, or `with_rzz` all rzz. The circuits must start from the state of
    all zeros. A rebuilt block takes the layer of its first gate from a product formula.
    """
    return _merge_blocks(circuits, circuits.gates["angle"].copy().view(np.uint64), qubits, with_rzz)
