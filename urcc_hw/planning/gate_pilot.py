"""What a method's circuits cost in gates, from a few compiled draws."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.clifford_t.synthesis import split_angles
from urcc_hw.compiler.cz_gateset import lower_to_cz
from urcc_hw.compiler.gates import ANGLE_TOLERANCE, gate_counts
from urcc_hw.compiler.pipeline import Compiler
from urcc_hw.sampling.draws import Sampler

# Far from the seeds that people choose, so that no pilot shares its draws with the batch.
PILOT_SEED = 0x5EED_0F_9170_7000
_MOST_CIRCUITS = 200


class GateCosts(NamedTuple):
    """Means for a circuit."""

    two_qubit: float
    one_qubit: float
    depth: float
    rotations: float  # those that are not Clifford gates


def gate_costs(
    sampler: Sampler, compiler: Compiler, shares: np.ndarray, qubits: int, level: int, budget: int
) -> GateCosts:
    """From about `budget` rotations. A longer circuit is cut short, and its cost scaled up."""
    length = np.mean([point.rotations for point in sampler.points])
    count = int(np.clip(budget // (length + qubits), min(len(sampler.points), 8), _MOST_CIRCUITS))
    numbers = np.arange(count)
    places = (numbers + 0.5) / count
    points = (places * len(sampler.points)).astype(np.int64)
    # The golden ratio spreads the groups evenly, and unrelated to the times.
    groups = np.searchsorted(np.cumsum(shares) / shares.sum(), (numbers + 0.5) * 0.6180339887 % 1)
    draws = sampler.draw(PILOT_SEED, numbers, points)
    lengths = np.diff(draws.offsets)
    kept = np.minimum(lengths, budget)
    rotations = [
        draws.rotations[start : start + size]
        for start, size in zip(draws.offsets, kept, strict=False)
    ]
    draws = draws._replace(offsets=np.cumsum([0, *kept]), rotations=np.concatenate(rotations))
    compiled = compiler.compile(draws, groups, compiler.bases(groups, PILOT_SEED, numbers), level)
    circuits = lower_to_cz(compiled.circuits, qubits)
    pairs, singles, _, depths = gate_counts(circuits, qubits).T
    inexact = np.abs(split_angles(circuits.gates["angle"])[1]) > ANGLE_TOLERANCE
    turns = np.diff(np.cumsum([0, *inexact])[circuits.offsets])
    scale = np.maximum(lengths, 1) / np.maximum(kept, 1)
    return GateCosts(
        *(float(np.mean(scale * counts)) for counts in (pairs, singles, depths, turns))
    )
