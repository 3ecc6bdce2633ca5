"""Gate lists for many circuits at once.

A kind below 16 is two axes, `first + 4 * second`. With no second axis it is the rotation
exp(-i angle first / 2) of qubit `a`. Otherwise it applies `second` to qubit `b` where `first` is
-1 on qubit `a`, which is symmetric in the two. Synthesis uses all of these kinds; a gate set
then lowers them to its own, which may be the named kinds from 16 on.

A two-qubit gate's `layer` is that of the rotation which it helps to apply: a product formula's
layer, counted from 1, or DRAWN for an event. It is NO_LAYER for a gate that serves no one rotation,
as in a Pauli network, a swap or a measurement, and for every one-qubit gate, since those are fused.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.sampling.draws import NO_LAYER

GATE = np.dtype(
    [("angle", "f8"), ("a", "i2"), ("b", "i2"), ("kind", "i2"), ("layer", "i2"), ("phase", "f8")]
)
RX, RY, RZ = X, Y, Z
CZ, CNOT = Z + 4 * Z, Z + 4 * X
# PRX, the only gate with a `phase`, rotates about the axis cos(phase) X + sin(phase) Y.
H, S, T, TDG, NOT, SX, PRX, RZZ, ECR = range(16, 25)
KINDS = 32
QUARTER_TURN = math.pi / 2
# Sums of drawn angles miss zero, or a quarter turn, by rounding only.
ANGLE_TOLERANCE = 1e-13


class Circuits(NamedTuple):
    """The gates of many circuits, each of which ends by measuring every qubit along Z.

    Circuit i is `gates[offsets[i]:offsets[i + 1]]`.
    """

    offsets: np.ndarray
    gates: np.ndarray


@helper
def add_gate(gates: np.ndarray, size: int, kind: int, a: int, b: int, angle: float) -> int:
    """Write a gate with no layer at `gates[size]`, and return the new size."""
    gate = gates[size]
    gate["kind"], gate["a"], gate["b"], gate["angle"] = kind, a, b, angle
    gate["layer"], gate["phase"] = NO_LAYER, 0.0
    return size + 1


@helper
def add_like(gates: np.ndarray, size: int, source: np.void, kind: int, a: int, b: int) -> int:
    """Add a gate that has the angle and the layer of `source`."""
    add_gate(gates, size, kind, a, b, source["angle"])
    gates[size]["layer"] = source["layer"]
    return size + 1


@helper
def add_moved(gates: np.ndarray, size: int, source: np.void, places: np.ndarray) -> int:
    """Add a copy of `source` that acts on `places[q]` instead of each qubit q."""
    b = places[source["b"]] if source["b"] >= 0 else -1
    return add_like(gates, size, source, source["kind"], places[source["a"]], b)


@helper
def mark_layer(gates: np.ndarray, start: int, stop: int, layer: int) -> None:
    """Put the two-qubit gates among `gates[start:stop]` into a layer."""
    for place in range(start, stop):
        if gates[place]["b"] >= 0:
            gates[place]["layer"] = layer


@helper
def joined_layer(earlier: int, later: int) -> int:
    """Return the layer of two parts that become one: the first of a formula, or else DRAWN."""
    if earlier > NO_LAYER:
        return earlier
    return later if later > NO_LAYER else min(earlier, later)


@helper
def add_rotation(gates: np.ndarray, size: int, axis: int, qubit: int, angle: float) -> int:
    return add_gate(gates, size, axis, qubit, -1, angle)


@helper
def add_controlled(gates: np.ndarray, size: int, first: int, a: int, second: int, b: int) -> int:
    return add_gate(gates, size, first + 4 * second, a, b, 0.0)


@helper
def reduced(angle: float) -> float:
    """Return the angle in [-pi, pi] that gives the same rotation, up to a global phase."""
    return angle - 2 * math.pi * np.rint(angle / (2 * math.pi))


@helper
def quarter_turns(angle: float) -> int:
    """Return the quarter turns, 0 to 3, of a rotation that is a Clifford gate, or else -1."""
    nearest = np.rint(angle / QUARTER_TURN)
    return int(nearest) & 3 if abs(angle - nearest * QUARTER_TURN) < ANGLE_TOLERANCE else -1


@helper
def count_pairs(gates: np.ndarray) -> int:
    """Count the two-qubit gates."""
    count = 0
    for gate in gates:
        count += gate["b"] >= 0
    return count


def split_angles(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split angles into whole quarter turns and a rest between -pi/4 and pi/4."""
    quarters = np.rint(angles / QUARTER_TURN)
    return quarters, angles - quarters * QUARTER_TURN


def followed_by(circuits: Circuits, endings: Circuits) -> Circuits:
    """Return the circuits, each followed by its ending."""
    if not len(endings.gates):
        return circuits
    places = np.repeat(circuits.offsets[1:], np.diff(endings.offsets))
    gates = np.insert(circuits.gates, places, endings.gates)
    return Circuits(circuits.offsets + endings.offsets, gates)


def joined_circuits(listed: Sequence[Circuits]) -> Circuits:
    if len(listed) == 1:
        return listed[0]
    sizes = itertools.chain.from_iterable(np.diff(each.offsets) for each in listed)
    # NumPy copies records field by field, and plain bytes many times faster.
    gates = np.concatenate([each.gates.view(np.uint8) for each in listed]).view(GATE)
    return Circuits(np.cumsum([0, *sizes]), gates)


COUNT_NAMES = ("two_qubit_gates", "one_qubit_gates", "t_gates", "two_qubit_depth")


@kernel
def gate_counts(circuits: Circuits, qubits: int) -> np.ndarray:
    """Return a row of counts for each circuit, with the columns of COUNT_NAMES."""
    counts = np.zeros((len(circuits.offsets) - 1, len(COUNT_NAMES)), np.int64)
    depths = np.zeros(qubits, np.int64)
    for index in range(len(counts)):
        depths[:] = 0
        start, stop = circuits.offsets[index], circuits.offsets[index + 1]
        pairs = t_gates = deepest = 0
        for gate in circuits.gates[start:stop]:
            t_gates += gate["kind"] == T or gate["kind"] == TDG
            if gate["b"] >= 0:
                depth = max(depths[gate["a"]], depths[gate["b"]]) + 1
                depths[gate["a"]] = depths[gate["b"]] = depth
                pairs, deepest = pairs + 1, max(deepest, depth)
        counts[index, 0], counts[index, 1] = pairs, stop - start - pairs
        counts[index, 2], counts[index, 3] = t_gates, deepest
    return counts


def layer_counts(circuits: Circuits) -> np.ndarray:
    """Count the layers of aligned circuits, in which each is a run of two-qubit gates."""
    paired = circuits.gates["b"] >= 0
    return np.diff(np.searchsorted(np.flatnonzero(paired[1:] > paired[:-1]), circuits.offsets))
