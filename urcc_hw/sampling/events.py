"""What every random method draws: in each segment, a random number of events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.random_streams import DRAWS, STATE_WORDS, start_stream, uniform
from urcc_hw.sampling.draws import (
    ROTATION,
    TimePoint,
    set_rotation,
    sort_by_time,
)
from urcc_hw.sampling.drive import Drive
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


class EventProcess(NamedTuple):
    """A method's laws as kernels take them. All but `branches` are by time point."""

    laws: np.ndarray
    segments: np.ndarray
    weights: np.ndarray
    events: np.ndarray
    branches: np.ndarray  # each gets an independent draw


def event_process(
    points: Sequence[TimePoint], laws: Sequence[EventLaw], branches: Sequence[int]
) -> EventProcess:
    table = np.zeros(len(laws), _LAW)
    for row, law in enumerate(laws):
        running = np.cumsum(np.pad(law.masses, (0, ORDERS - len(law.masses))))
        table[row] = running / running[-1], *law[1:]
    return EventProcess(
        table,
        np.array([point.segments for point in points]),
        np.array([point.weight for point in points], float),
        np.array([point.rotations for point in points], float),
        np.array(branches),
    )


def poisson_masses(mean: float) -> list[float]:
    return [mean**order / math.factorial(order) for order in range(ORDERS)]


@helper
def _draw_order(law: np.void, stream: np.ndarray) -> int:
    chance, order = uniform(stream), 0
    while chance >= law["running"][order]:
        order += 1
    return order


@helper
def _draw_angle(law: np.void, order: int, stream: np.ndarray) -> tuple[float, float]:
    """An event's angle, and its factor on the weight."""
    if law["pauli_chance"] > 0 and uniform(stream) < law["pauli_chance"]:
        return math.pi, -1.0
    return law["lone_angle"] if order == 1 else law["crowd_angle"], 1.0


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
            order = _draw_order(law, stream)
            if size + order > len(rotations):
                return -1, weight_sign
            for event in range(size, size + order):
                pauli, sign, time = draw_event(drive, segments, row, timed or order > 1, stream)
                angle, flip = _draw_angle(law, order, stream)
                weight_sign *= flip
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


def draw_events(
    process: EventProcess,
    drive: Drive,
    segments: Segments,
    timed: bool,
    seed: int,
    circuits: np.ndarray,
    points: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The offsets, rotations and weights of draws from H itself."""
    room = np.empty(int(1.1 * process.events[points].sum()), ROTATION)
    offsets, rotations, signs = _draw(
        drive, segments, process.laws, process.branches, timed, seed, circuits, points, room
    )
    return offsets, rotations, signs * process.weights[points]


@kernel
def draw_bare_events(
    process: EventProcess, seed: int, circuits: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same, with no strings yet. An event has for its time the share of Lambda before it."""
    offsets, weights = np.zeros(len(circuits) + 1, np.int64), np.empty(len(circuits))
    rotations, stream, size = np.empty(0, ROTATION), np.empty(STATE_WORDS, np.uint64), 0
    for index in range(len(circuits)):
        law, segments = process.laws[points[index]], process.segments[points[index]]
        weights[index] = process.weights[points[index]]
        start_stream(stream, seed, circuits[index], DRAWS)
        for segment in range(segments):
            start = size
            if size + ORDERS * len(process.branches) > len(rotations):
                rotations = with_room(rotations, size + ORDERS * len(process.branches))
            for branch in process.branches:
                order = _draw_order(law, stream)
                for _ in range(order):
                    share = (segment + uniform(stream)) / segments
                    angle, sign = _draw_angle(law, order, stream)
                    set_rotation(rotations[size], 0, branch, angle, share)
                    size, weights[index] = size + 1, sign * weights[index]
            sort_by_time(rotations, start, size)
        offsets[index + 1] = size
    return offsets, rotations[:size], weights
