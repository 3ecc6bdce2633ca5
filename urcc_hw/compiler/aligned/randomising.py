"""Twirling an aligned circuit, inserting known Paulis, and writing it in a dialect's gates.

Every run gets the same gates, whatever its angles. So its noise does not depend on the twirl, the
circuits that learn the noise have it too, and a draw's randomisations differ only in their angles.
"""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.pair_gates import PairGate
from urcc_hw.compiler.aligned.scheduling import Aligned
from urcc_hw.compiler.gates import (
    GATE,
    PRX,
    QUARTER_TURN,
    RY,
    RZ,
    SX,
    Circuits,
    add_gate,
    add_rotation,
    reduced,
)
from urcc_hw.compiler.native_gates import WITH_PRX, WITH_SX
from urcc_hw.core.jit import allocating, helper, kernel, signed, with_room
from urcc_hw.core.pauli import X, Z
from urcc_hw.core.random_streams import INSERTIONS, STATE_WORDS, TWIRLS, start_stream, uniform

# A Pauli that is inserted before the runs of a `row`: after the preparation, or else after a layer.
# After a gate it is a pair, and `qubit` is the gate's first.
INSERTION = np.dtype([("circuit", "i4"), ("row", "i4"), ("qubit", "i2"), ("pauli", "i2")])
_MOST_GATES_IN_A_RUN = 5
_NEGLIGIBLE = 1e-12


class InsertionRates(NamedTuple):
    """The probability with which each single Pauli is inserted."""

    gates: np.ndarray  # [qubit, qubit], for each of 15
    waits: np.ndarray  # [qubit], for each of 3
    preparations: np.ndarray  # [qubit], for an X

    @classmethod
    def none(cls, qubits: int) -> "InsertionRates":
        return cls(np.zeros((qubits, qubits)), np.zeros(qubits), np.zeros(qubits))


class Style(NamedTuple):
    """How the aligned circuits of a batch are written."""

    pair: PairGate
    native: int
    twirls_waits: bool


@allocating
def _euler_angles(runs: np.ndarray) -> np.ndarray:
    """Write each run as rz, ry and rz, in the order in which they act."""
    angles = np.zeros((runs.shape[0], runs.shape[1], 3))
    for row in range(runs.shape[0]):
        for qubit in range(runs.shape[1]):
            run, found = runs[row, qubit], angles[row, qubit]
            if run[0] == 1 and run[1] == run[2] == run[3] == 0:
                continue
            upright, tilted = math.hypot(run[0], run[3]), math.hypot(run[1], run[2])
            total, excess = math.atan2(run[3], run[0]), math.atan2(-run[1], run[2])
            total = excess if upright < _NEGLIGIBLE else total
            excess = total if tilted < _NEGLIGIBLE else excess
            found[0], found[2] = total - excess, total + excess
            found[1] = 2 * math.atan2(tilted, upright)
    return angles


@helper
def _add_run(
    gates: np.ndarray, size: int, native: int, qubit: int, angles: np.ndarray, paulis: int
) -> int:
    """Add a run, between the first of a pair of Paulis and the second."""
    first, tilt, last = angles[0], angles[1], angles[2]
    before, after = paulis & 3, paulis >> 2
    # A Y joins the tilt, and negates the rz that it passes. An X is a Y and a Z.
    if before & X:
        first, tilt = -first, tilt + math.pi
    if after & X:
        last, tilt = -last, tilt + math.pi
    first += math.pi if before in (X, Z) else 0.0
    last += math.pi if after in (X, Z) else 0.0
    if native == WITH_PRX:
        size = add_gate(gates, size, PRX, qubit, -1, reduced(tilt - math.pi))
        size = add_gate(gates, size, PRX, qubit, -1, math.pi)
        gates[size - 2]["phase"] = QUARTER_TURN - first
        gates[size - 1]["phase"] = QUARTER_TURN + (last - first) / 2
        return size
    size = add_rotation(gates, size, RZ, qubit, first)
    if native != WITH_SX:
        return add_rotation(gates, add_rotation(gates, size, RY, qubit, tilt), RZ, qubit, last)
    for angle in (tilt, last):
        size = add_gate(gates, size, SX, qubit, -1, 0.0)
        size = add_rotation(gates, size, RZ, qubit, angle + math.pi)
    return size


@helper
def _passed_over(stream: np.ndarray, rate: float) -> int:
    """Draw how many Paulis are passed over before one is inserted, up to more than a place has."""
    draw = uniform(stream)
    return 15 if draw >= 15 * rate else int(math.log1p(-draw) / math.log1p(-rate))


@kernel
def insertions_for(
    partners: np.ndarray, leads: np.ndarray, rates: InsertionRates, seed: int, numbers: np.ndarray
) -> np.ndarray:
    """Draw the Paulis that some circuits insert, each one by itself, in the order of the file."""
    found, size, stream = np.empty(0, INSERTION), 0, np.empty(STATE_WORDS, np.uint64)
    for index in range(len(numbers)):
        start_stream(stream, seed, numbers[index], INSERTIONS)
        for row in range(len(partners) + 1):
            for qubit in range(len(leads)):
                partner = qubit + signed(partners[row - 1, qubit]) if row else qubit
                if partner == qubit:
                    rate, last = (rates.waits[qubit], 3) if row else (rates.preparations[qubit], X)
                elif leads[qubit, partner]:
                    rate, last = rates.gates[qubit, partner], 15
                else:
                    continue
                pauli = 1 + _passed_over(stream, rate)
                while pauli <= last:
                    found = with_room(found, size + 1)
                    entry = found[size]
                    entry["circuit"], entry["row"] = index, row
                    entry["qubit"], entry["pauli"] = qubit, pauli
                    size, pauli = size + 1, pauli + 1 + _passed_over(stream, rate)
    return found[:size]


@helper
def _draw_twirls(
    partners: np.ndarray, style: Style, stream: np.ndarray, twirls: np.ndarray
) -> None:
    """Fill in `twirls[before or after, qubit]` for one layer."""
    for qubit in range(len(partners)):
        partner = qubit + signed(partners[qubit])
        if partner == qubit:
            twirls[0, qubit] = int(4 * uniform(stream)) if style.twirls_waits else 0
            twirls[1, qubit] = twirls[0, qubit]
        elif style.pair.leads[qubit, partner]:
            before = int(16 * uniform(stream))
            before ^= X if style.pair.after[before] < 0 else 0  # An rzz takes only half of them.
            after = style.pair.after[before]
            twirls[0, qubit], twirls[0, partner] = before & 3, before >> 2
            twirls[1, qubit], twirls[1, partner] = after & 3, after >> 2


@kernel
def randomised(
    circuit: Aligned,
    style: Style,
    inserted: np.ndarray,
    flips: np.ndarray,
    seed: int,
    numbers: np.ndarray,
) -> Circuits:
    """Write a circuit once for each number, with an X before each readout in `flips`."""
    (depth, qubits), angles = circuit.partners.shape, _euler_angles(circuit.runs)
    gates = np.empty(len(numbers) * (depth + 1) * qubits * (_MOST_GATES_IN_A_RUN + 1), GATE)
    offsets, size, taken = np.zeros(len(numbers) + 1, np.int64), 0, 0
    stream, twirls = np.empty(STATE_WORDS, np.uint64), np.zeros((2, qubits), np.int64)
    for index in range(len(numbers)):
        start_stream(stream, seed, numbers[index], TWIRLS)
        due = np.zeros(qubits, np.int64)
        for row in range(depth + 1):
            for entry in inserted[taken:]:
                if entry["circuit"] != index or entry["row"] != row:
                    break
                qubit, pauli = signed(entry["qubit"]), signed(entry["pauli"])
                due[qubit] ^= pauli & 3
                due[qubit + signed(circuit.partners[row - 1, qubit]) if row else 0] ^= pauli >> 2
                taken += 1
            if row == depth:
                for qubit in range(qubits):
                    paulis = due[qubit] + (4 * X if flips[index, qubit] else 0)
                    size = _add_run(gates, size, style.native, qubit, angles[row, qubit], paulis)
                break
            partners = circuit.partners[row]
            _draw_twirls(partners, style, stream, twirls)
            for qubit in range(qubits):
                if partners[qubit] or style.twirls_waits:
                    paulis, due[qubit] = due[qubit] + 4 * twirls[0, qubit], twirls[1, qubit]
                    size = _add_run(gates, size, style.native, qubit, angles[row, qubit], paulis)
            for qubit in range(qubits):
                partner, angle = qubit + signed(partners[qubit]), circuit.angles[row, qubit]
                if style.pair.leads[qubit, partner]:
                    size = add_gate(gates, size, style.pair.kind, qubit, partner, angle)
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])
