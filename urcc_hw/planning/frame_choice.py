"""Choosing H0, or none, by what the circuits then cost."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import Pauli, pauli_words
from urcc_hw.core.pauli_kernels import anticommute
from urcc_hw.sampling.channels import Channel, term_strengths

# Costs come from a few draws, so a frame must win clearly.
_MARGIN = 0.85
# Weak terms cost gates in a frame and save little, so each set is also tried without them.
_STRENGTH_KEPT = (0.5, 0.8, 0.95, 1.0)


@kernel
def _commuting_subset(strings: np.ndarray) -> np.ndarray:
    """Each string in turn is taken if it commutes with those already taken."""
    taken, count = np.empty(len(strings), np.int64), 0
    for row in range(len(strings)):
        place = 0
        while place < count and not anticommute(strings[row], strings[taken[place]]):
            place += 1
        if place == count:
            taken[count] = row
            count += 1
    return taken[:count]


def _candidates(channels: Sequence[Channel], qubits: int) -> Iterator[tuple[Pauli, ...]]:
    strengths = term_strengths(channels)
    # Rounding keeps the order of equally strong terms the same on every machine.
    strongest = sorted(strengths, key=lambda pauli: -float(f"{strengths[pauli]:.9g}"))
    diagonal = [pauli for pauli in strongest if not pauli.x]
    local = [pauli for pauli in strongest if pauli.support.bit_count() == 1]
    for pool in filter(None, (strongest, diagonal, local)):
        members = [pool[row] for row in _commuting_subset(pauli_words(pool, qubits))]
        running = np.cumsum([strengths[pauli] for pauli in members])
        for share in _STRENGTH_KEPT:
            yield tuple(members[: np.searchsorted(running, (share - 1e-9) * running[-1]) + 1])


def cheapest_frame(
    channels: Sequence[Channel], qubits: int, cost: Callable[[tuple[Pauli, ...]], float]
) -> tuple[Pauli, ...]:
    def affordable_cost(frame: tuple[Pauli, ...]) -> float:
        try:
            return cost(frame) * (1 if frame else _MARGIN)
        except InputError:  # too many segments
            return math.inf

    return min(dict.fromkeys([(), *_candidates(channels, qubits)]), key=affordable_cost)
