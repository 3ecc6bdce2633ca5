"""The sites at which a circuit can go wrong, and drawing the faults of one shot."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import RZ
from urcc_hw.core.jit import allocating, helper, kernel, signed, with_room
from urcc_hw.core.random_streams import SHOTS, STATE_WORDS, first_above, start_stream, uniform

AFTER_PREPARATION, AFTER_WAIT, AFTER_PULSE, AFTER_PAIR = range(4)
# A site comes after `place` gates, and a fault after `place` steps.
SITE = np.dtype([("place", "i8"), ("a", "i8"), ("b", "i8"), ("role", "i8")])
FAULT = np.dtype([("place", "i8"), ("qubit", "i8"), ("pauli", "i8")])


class Sites(NamedTuple):
    """Pauli channels among a circuit's steps. A pair of Paulis is `first + 4 * second`."""

    places: np.ndarray  # [site]: how many steps come before it
    on: np.ndarray  # [site, first or second qubit], with -1 for no second
    channels: np.ndarray  # [site]: a row of the following
    failing: np.ndarray  # [channel]: the probability of any fault
    running: np.ndarray  # [channel, pair of Paulis]: the running sum of their shares in that


@allocating
def _with_site(sites: np.ndarray, size: int, place: int, a: int, b: int, role: int) -> np.ndarray:
    sites = with_room(sites, size + 1)
    site = sites[size]
    site["place"], site["a"], site["b"], site["role"] = place, a, b, role
    return sites


@kernel
def find_sites(gates: np.ndarray, qubits: int, aligned: bool, waits: bool) -> np.ndarray:
    """List the preparations, every gate but rz, and if asked the waits, in the order of the file.

    A qubit waits through each layer in which it has no gate. In an aligned file a layer is a run of
    two-qubit gates. In any other, every gate runs as soon as it can, so a qubit waits just before
    its next two-qubit gate, or its measurement.
    """
    sites, size = np.empty(len(gates) + qubits, SITE), 0
    for qubit in range(qubits):
        sites, size = _with_site(sites, size, 0, qubit, -1, AFTER_PREPARATION), size + 1
    clocks, depth = np.zeros(qubits, np.int64), 0  # These count the layers that are past.
    for place in range(len(gates)):
        a, b = signed(gates[place]["a"]), signed(gates[place]["b"])
        if b >= 0:
            start = max(clocks[a], clocks[b])
            for qubit in (a, b):
                for _ in range(start - clocks[qubit] if waits else 0):
                    sites, size = _with_site(sites, size, place, qubit, -1, AFTER_WAIT), size + 1
                clocks[qubit] = start + 1
            depth = max(depth, start + 1)
        if gates[place]["kind"] != RZ:
            role = AFTER_PAIR if b >= 0 else AFTER_PULSE
            sites, size = _with_site(sites, size, place + 1, a, b, role), size + 1
        if place + 1 == len(gates) or (aligned and b >= 0 and gates[place + 1]["b"] < 0):
            for qubit in range(qubits if waits else 0):
                for _ in range(depth - clocks[qubit]):
                    sites = _with_site(sites, size, place + 1, qubit, -1, AFTER_WAIT)
                    size += 1
                clocks[qubit] = depth
    return sites[:size]


@helper
def draw_faults(sites: Sites, stream: np.ndarray, faults: np.ndarray) -> int:
    """Fill in one shot's faults, which need two places for each site, and return their number."""
    size = 0
    for site in range(len(sites.places)):
        channel = sites.channels[site]
        if uniform(stream) < sites.failing[channel]:
            paulis = first_above(sites.running[channel], 1, 16, uniform(stream))
            for side in range(2):
                fault, pauli = faults[size], paulis >> 2 * side & 3
                fault["place"], fault["qubit"] = sites.places[site], sites.on[site, side]
                fault["pauli"] = pauli
                size += pauli > 0
    return size


@kernel
def fault_pattern(sites: Sites, seed: int) -> np.ndarray:
    stream, faults = np.empty(STATE_WORDS, np.uint64), np.empty(2 * len(sites.places), FAULT)
    start_stream(stream, seed, 0, SHOTS)
    return faults[: draw_faults(sites, stream, faults)]
