"""Putting a circuit's two-qubit gates into layers, each of which has couplers of one colour.

The gates are cz or rzz. Those that follow each other on a qubit, with only diagonal gates between
them, commute and form a stretch. Each layer takes the colour whose ready gates have the longest
chains of others waiting for them.
"""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.pair_gates import PairGate
from urcc_hw.compiler.aligned.quaternions import IDENTITY, about, loaded, store, then
from urcc_hw.compiler.gates import count_pairs
from urcc_hw.core.jit import allocating, helper, kernel, signed

_OFF_DIAGONAL = 1e-12
# A chain that is one gate shorter counts for this share. No one value is best for every circuit.
_URGENCIES = (0.1, 0.4, 0.7, 0.95)


class Aligned(NamedTuple):
    """One circuit: a row of runs, then a layer, and so on, up to a last row of runs."""

    partners: np.ndarray  # [layer, qubit]: its partner's number less its own, or 0 if it waits
    runs: np.ndarray  # [row, qubit]: a quaternion, which is the identity before a wait
    angles: np.ndarray  # [layer, qubit]: that of an rzz


class _Stretches(NamedTuple):
    """A circuit's two-qubit gates. End 2 g + k is qubit k of gate g."""

    qubits: np.ndarray  # [end]
    angles: np.ndarray  # [gate]
    phases: np.ndarray  # [end]: the diagonal run just before it
    stretch: np.ndarray  # [end]: the end that opens its stretch, and stands for it
    following: np.ndarray  # [end]: the next end on that qubit, or -1
    openings: np.ndarray  # [end]: the run before the stretch that it opens
    firsts: np.ndarray  # [qubit]: its first end, or -1
    closings: np.ndarray  # [qubit]: the run after its last gate


@allocating
def _stretches(gates: np.ndarray, qubits: int) -> _Stretches:
    ends, end = 2 * count_pairs(gates), 0
    found = _Stretches(
        np.empty(ends, np.int64),
        np.empty(ends // 2),
        np.empty((ends, 4)),
        np.empty(ends, np.int64),
        np.full(ends, -1),
        np.empty((ends, 4)),
        np.full(qubits, -1),
        np.empty((qubits, 4)),
    )
    runs, latest = found.closings, np.full(qubits, -1)
    for qubit in range(qubits):
        store(runs[qubit], IDENTITY)
    for gate in gates:
        if gate["b"] < 0:
            run = runs[gate["a"]]
            store(run, then(loaded(run), about(signed(gate["kind"]), gate["angle"])))
            continue
        found.angles[end // 2] = gate["angle"]
        for qubit in (signed(gate["a"]), signed(gate["b"])):
            run, last = loaded(runs[qubit]), latest[qubit]
            opens = last < 0 or abs(run[1]) + abs(run[2]) > _OFF_DIAGONAL
            store(found.openings[end], run if opens else IDENTITY)
            store(found.phases[end], IDENTITY if opens else run)
            found.qubits[end], found.stretch[end] = qubit, end if opens else found.stretch[last]
            if last < 0:
                found.firsts[qubit] = end
            else:
                found.following[last] = end
            store(runs[qubit], IDENTITY)
            latest[qubit] = end
            end += 1
    return found


@allocating
def _heights(circuit: _Stretches) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the layers that each gate's chain needs, and each stretch's size and successor."""
    ends = len(circuit.qubits)
    heights, sizes = np.zeros(ends // 2, np.int64), np.zeros(ends, np.int64)
    successors, needs = np.full(ends, -1), np.zeros(ends + 1, np.int64)
    for gate in range(ends // 2 - 1, -1, -1):
        for end in (2 * gate, 2 * gate + 1):
            stretch = circuit.stretch[end]
            if not sizes[stretch]:
                successors[stretch] = circuit.following[end]
            heights[gate] = max(heights[gate], 1 + needs[successors[stretch]])
        for end in (2 * gate, 2 * gate + 1):
            stretch = circuit.stretch[end]
            sizes[stretch] += 1
            needs[stretch] = max(needs[stretch], heights[gate])
            needs[stretch] = max(needs[stretch], needs[successors[stretch]] + sizes[stretch])
    return heights, sizes, successors


@helper
def _open(
    circuit: _Stretches,
    stretch: int,
    waits: np.ndarray,
    heights: np.ndarray,
    ready: np.ndarray,
    size: int,
) -> int:
    """Add the gates that a stretch's opening sets free to `ready`, which has the highest first."""
    end = stretch
    while end >= 0 and circuit.stretch[end] == stretch:
        gate = end // 2
        waits[gate] -= 1
        if not waits[gate]:
            place = size
            while place and heights[ready[place - 1]] < heights[gate]:
                ready[place] = ready[place - 1]
                place -= 1
            ready[place] = gate
            size += 1
        end = circuit.following[end]
    return size


@allocating
def _schedule(
    circuit: _Stretches, colours: np.ndarray, urgency: float
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the gates in order, each one's layer, and the number of layers."""
    (heights, left, successors), on = _heights(circuit), circuit.qubits
    count, size, done, layer = len(heights), 0, 0, 0
    order, layers = np.empty(count, np.int64), np.empty(count, np.int64)
    ready, waits = np.empty(count, np.int64), np.full(count, 2)
    busy, scores = np.full(len(colours), -1), np.zeros(2 * len(colours) + 1)
    for first in circuit.firsts:
        size = _open(circuit, first, waits, heights, ready, size)
    while size:
        for colour in range(len(scores)):
            scores[colour] = 0.0
        best, start, kept = 0, done, 0
        for gate in ready[:size]:
            colour = signed(colours[on[2 * gate], on[2 * gate + 1]])
            scores[colour] += math.pow(urgency, heights[ready[0]] - heights[gate])
            best = colour if scores[colour] > scores[best] else best
        for place in range(size):
            gate = ready[place]
            a, b = on[2 * gate], on[2 * gate + 1]
            if colours[a, b] == best and busy[a] < layer and busy[b] < layer:
                busy[a] = busy[b] = layers[gate] = layer
                order[done] = gate
                done += 1
            else:
                ready[kept] = gate
                kept += 1
        size, layer = kept, layer + 1
        for gate in order[start:done]:
            for stretch in circuit.stretch[2 * gate : 2 * gate + 2]:
                left[stretch] -= 1
                if not left[stretch]:
                    size = _open(circuit, successors[stretch], waits, heights, ready, size)
    return order, layers, layer


@kernel
def aligned(gates: np.ndarray, colours: np.ndarray, pair: PairGate) -> Aligned:
    """Align one circuit, and turn its cz into the device's gate. `colours` is [qubit, qubit]."""
    qubits = len(colours)
    circuit = _stretches(gates, qubits)
    order, layers, depth = _schedule(circuit, colours, _URGENCIES[0])
    for urgency in _URGENCIES[1:]:
        other = _schedule(circuit, colours, urgency)
        if other[2] < depth:
            order, layers, depth = other
    partners, angles = np.zeros((depth, qubits), np.int16), np.zeros((depth, qubits))
    runs, carried = np.zeros((depth + 1, qubits, 4)), np.zeros((qubits, 4))
    for qubit in range(qubits):
        carried[qubit, 0] = 1.0
        for row in range(depth):
            runs[row, qubit, 0] = 1.0
    for gate in order:
        for end in (2 * gate, 2 * gate + 1):
            qubit, partner = circuit.qubits[end], circuit.qubits[end ^ 1]
            opening, layer = circuit.openings[circuit.stretch[end]], layers[gate]
            around = pair.around[0 if pair.leads[qubit, partner] else 1]
            run = then(then(loaded(carried[qubit]), loaded(opening)), loaded(circuit.phases[end]))
            store(runs[layer, qubit], then(run, loaded(around[0])))
            store(carried[qubit], loaded(around[1]))
            store(opening, IDENTITY)  # Whichever gate of a stretch comes first takes its run.
            partners[layer, qubit], angles[layer, qubit] = partner - qubit, circuit.angles[gate]
    for qubit in range(qubits):
        store(runs[depth, qubit], then(loaded(carried[qubit]), loaded(circuit.closings[qubit])))
    return Aligned(partners, runs, angles)
