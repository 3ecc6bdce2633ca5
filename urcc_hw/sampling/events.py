"""The sampler behind every random method: in each segment, a random number of events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.random_streams import DRAWS, STATE_WORDS, start_stream, uniform
from urcc_hw.core.register import Register
from urcc_hw.sampling.draws import (
    ROTATION,
    Draws,
    TimePoint,
    set_rotation,
    sort_by_time,
)
from urcc_hw.sampling.drive import Drive
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.segments import Segments, draw_event

# Under any weight that is allowed, a higher order is far less likely than 2^-53.
ORDERS = 100


class EventLaw(NamedTuple):
    """What a segment holds. An event is a rotation about its term, with the term's sign."""

    masses: Sequence[float]  # proportional to the chance of 0, 1, 2, ... events
    lone_angle: float  # of an event that is alone in its segment
    crowd_angle: float  # of each of several
    pauli_chance: float = 0.0  # that the angle is pi instead, and the weight changes sign


_LAW = np.dtype(
    [("running", "f8", ORDERS), ("lone_angle", "f8"), ("crowd_angle", "f8"), ("pauli_chance", "f8")]
)


def poisson_masses(mean: float) -> list[float]:
    return [mean**order / math.factorial(order) for order in range(ORDERS)]


@helper
def _draw_circuit(
    drive: Drive,
    segments: Segments,
    point: int,
    law: np.void,
    branches: np.ndarray,
    timed: bool,
    stream: np.ndarray,
    rotations: np.ndarray,
) -> tuple[int, float]:
    """How many rotations there are, or -1 if they do not fit; and the sign of the weight."""
    size, weight_sign = 0, 1.0
    for row in range(segments.first_row[point], segments.first_row[point + 1] - 1):
        for branch in branches:
            chance, order = uniform(stream), 0
            while chance >= law["running"][order]:
                order += 1
            if size + order > len(rotations):
                return -1, weight_sign
            for event in range(size, size + order):
                pauli, sign, time = draw_event(drive, segments, row, timed or order > 1, stream)
                angle = law["lone_angle"] if order == 1 else law["crowd_angle"]
                if law["pauli_chance"] > 0 and uniform(stream) < law["pauli_chance"]:
                    angle, weight_sign = math.pi, -weight_sign
                set_rotation(rotations[event], pauli, branch, sign * angle, time)
            sort_by_time(rotations, size, size + order)
            size += order
    return size, weight_sign


@kernel
def _draw(
    drive: Drive,
    segments: Segments,
    laws: np.ndarray,
    branches: np.ndarray,
    timed: bool,
    seed: int,
    circuits: np.ndarray,
    points: np.ndarray,
    rotations: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets, signs = np.zeros(len(circuits) + 1, np.int64), np.ones(len(circuits))
    stream = np.empty(STATE_WORDS, np.uint64)
    for index in range(len(circuits)):
        point, start = points[index], offsets[index]
        while True:
            start_stream(stream, seed, circuits[index], DRAWS)
            size, signs[index] = _draw_circuit(
                drive, segments, point, laws[point], branches, timed, stream, rotations[start:]
            )
            if size >= 0:
                break
            rotations = with_room(rotations, len(rotations) + ORDERS)
        offsets[index + 1] = start + size
    return offsets, rotations[: offsets[-1]], signs


class EventSampler:
    """Each of the register's branches gets an independent draw."""

    def __init__(
        self,
        evolution: Evolution,
        points: Sequence[TimePoint],
        laws: Sequence[EventLaw],
        register: type[Register] = Register,
    ) -> None:
        self.points = list(points)
        self.lengths = [evolution.length(n, point.rotations) for n, point in enumerate(points)]
        self._evolution = evolution
        self._segments = evolution.segments([point.segments for point in points])
        self._branches = np.array(register.branches)
        self._weights = np.array([point.weight for point in points])
        self._events = np.array([point.rotations for point in points])
        self._laws = np.zeros(len(laws), _LAW)
        for row, law in enumerate(laws):
            running = np.cumsum(np.pad(law.masses, (0, ORDERS - len(law.masses))))
            self._laws[row] = running / running[-1], *law[1:]

    def draw(self, seed: int, circuits: np.ndarray, points: np.ndarray) -> Draws:
        tables = self._evolution.drive, self._segments, self._laws, self._branches
        room = np.empty(int(1.1 * self._events[points].sum()), ROTATION)
        timed = self._evolution.timed
        offsets, rotations, signs = _draw(*tables, timed, seed, circuits, points, room)
        draws = Draws(self._evolution.paulis, offsets, rotations, signs * self._weights[points])
        return self._evolution.complete(draws, points)
