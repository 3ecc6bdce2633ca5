"""The unbiased random circuit compiler (Zhang, Huo, Liu, Li and Yuan), Algorithms 1 and 2."""

import bisect
import math

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.random_streams import DRAWS, STATE_WORDS, start_stream, uniform
from urcc_hw.sampling.draws import ROTATION, Draws, TimePoint, set_rotation, sort_by_time
from urcc_hw.sampling.drive import Drive
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.segments import MAX_SEGMENTS, Segments, draw_event

MAX_WEIGHT = 1e12


def remainder_norm(strength: float) -> float:
    """C_R = e^lambda - 1 - lambda, without the cancellation at small lambda."""
    if strength > 0.1:
        return math.expm1(strength) - strength
    return math.fsum(strength**order / math.factorial(order) for order in range(2, 14))


def log_weight(strength: float, segments: int) -> float:
    """ln C^2, where C = (C_L + C_R)^segments and C_L = sqrt(1 + lambda^2)."""
    step = strength / segments
    if step > 100:
        return 2 * strength
    return 2 * segments * math.log1p(step**2 / (1 + math.hypot(1, step)) + remainder_norm(step))


def segments_for(strength: float, overhead: float) -> int:
    """The fewest segments whose weight C^2 is within `overhead`."""
    counts = range(1, MAX_SEGMENTS + 1)
    found = bisect.bisect(
        counts, False, key=lambda n: log_weight(strength, n) <= math.log(overhead)
    )
    if found == len(counts):
        raise InputError(
            f"Lambda = {strength:.4g} needs over {MAX_SEGMENTS:,} segments at overhead "
            f"{overhead:g}; shorten the time, or raise --overhead"
        )
    return counts[found]


@helper
def _remainder_order(strength: float, norm: float, stream: np.ndarray) -> int:
    """l >= 2 with probability lambda^l / (l! C_R), by inverting the distribution."""
    left = uniform(stream) * norm
    order, mass = 2, strength * strength / 2
    while left >= mass and mass > 1e-17 * min(norm, 1.0):
        left -= mass
        order += 1
        mass *= strength / order
    return order


@kernel
def _draw(
    drive: Drive,
    segments: Segments,
    steps: np.ndarray,
    remainders: np.ndarray,
    seed: int,
    circuits: np.ndarray,
    points: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.zeros(len(circuits) + 1, np.int64)
    rotations = np.empty(0, ROTATION)
    stream = np.empty(STATE_WORDS, np.uint64)
    size = 0
    for index in range(len(circuits)):
        start_stream(stream, seed, circuits[index], DRAWS)
        point = points[index]
        step, remainder = steps[point], remainders[point]
        angle = 2 * math.atan(step)
        remainder_chance = remainder / (remainder + math.sqrt(1 + step * step))
        for row in range(segments.first_row[point], segments.first_row[point + 1] - 1):
            for branch in range(2):
                leading = uniform(stream) >= remainder_chance
                order = 1 if leading else _remainder_order(step, remainder, stream)
                if size + order > len(rotations):
                    rotations = with_room(rotations, size + order)
                for factor in range(size, size + order):
                    pauli, sign, time = draw_event(drive, segments, row, not leading, stream)
                    turn = sign * (angle if leading else math.pi)
                    set_rotation(rotations[factor], pauli, branch, turn, time)
                sort_by_time(rotations, size, size + order)
                size += order
        offsets[index + 1] = size
    return offsets, rotations[:size]


class UrccSampler:
    """Draws u(s') for ancilla 0 and u(s) for ancilla 1, where the mean of C u(s) is U."""

    ancilla = True

    def __init__(self, evolution: Evolution, overhead: float | None, segments: int | None) -> None:
        self._evolution = evolution
        self.points = []
        for time, strength in zip(evolution.times, evolution.strengths.tolist(), strict=True):
            count = 0 if strength == 0 else segments or segments_for(strength, overhead or 2)
            exponent = log_weight(strength, max(count, 1))
            if exponent > math.log(MAX_WEIGHT):
                raise InputError(
                    f"{count} segment(s) for Lambda = {strength:.4g} give a weight over "
                    f"{MAX_WEIGHT:g}, which no number of shots can resolve; use more segments"
                )
            self.points.append(TimePoint(time, strength, count, math.exp(exponent), 2 * count))
        self._segments = evolution.segments([point.segments for point in self.points])
        self._steps = np.array([point.strength / max(point.segments, 1) for point in self.points])
        self._remainders = np.array([remainder_norm(step) for step in self._steps])
        self._weights = np.array([point.weight for point in self.points])

    def draw(self, seed: int, circuits: np.ndarray, points: np.ndarray) -> Draws:
        tables = self._evolution.drive, self._segments, self._steps, self._remainders
        offsets, rotations = _draw(*tables, seed, circuits, points)
        return Draws(self._evolution.paulis, offsets, rotations, self._weights[points])
