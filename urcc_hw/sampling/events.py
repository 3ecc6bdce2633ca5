"""What every random method draws: in each segment, a random number of events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.random_streams import DRAWS, STATE_WORDS, start_stream, uniform
from urcc_hw.sampling.draws import ROTATION, TimePoint, set_rotation, sort_by_time
from urcc_hw.sampling.drive import Drive
from urcc_hw.sampling.patches import USUAL
from urcc_hw.sampling.segments import Segments, draw_event
from urcc_hw.sampling.stratified import COUNT_LIMIT, Outlines, draw_count, running_probabilities

_SPARE_ROOM = 1.1  # the rotations allocated at first, over the expected number


class EventLaw(NamedTuple):
    """What a segment holds. An event is a rotation about its term, with the term's sign."""

    masses: Sequence[float]  # proportional to the probability of 0, 1, 2, ... events
    first_order_angle: float  # the angle of an event that is alone in its segment
    higher_order_angle: float  # the angle of each of several events in one segment
    pauli_probability: float = 0.0  # the probability of a flip: an angle of pi, and a sign change


_LAW = np.dtype(
    [
        ("running", "f8", COUNT_LIMIT),
        ("first_order_angle", "f8"),
        ("higher_order_angle", "f8"),
        ("pauli_probability", "f8"),
    ]
)


class EventProcess(NamedTuple):
    """A method's laws as kernels take them. All but `branches` are by time point."""

    laws: np.ndarray
    segments: np.ndarray
    weights: np.ndarray
    events: np.ndarray
    branches: np.ndarray  # the ancilla's branches, each of which gets an independent draw


def event_process(
    points: Sequence[TimePoint], laws: Sequence[EventLaw], branches: Sequence[int]
) -> EventProcess:
    table = np.zeros(len(laws), _LAW)
    for row, law in enumerate(laws):
        table[row] = running_probabilities(law.masses), *law[1:]
    return EventProcess(
        table,
        np.array([point.segments for point in points]),
        np.array([point.weight for point in points], float),
        np.array([point.rotations for point in points], float),
        np.array(branches),
    )


def poisson_masses(mean: float) -> list[float]:
    return [mean**order / math.factorial(order) for order in range(COUNT_LIMIT)]


@helper
def _draw_order(
    law: np.void, outlines: Outlines, index: int, slot: int, stream: np.ndarray
) -> tuple[int, int]:
    """Return a slot's number of events, and how many are flips or -1 if that is still random."""
    place = outlines.first[index] + slot
    if place < outlines.first[index + 1]:
        return outlines.orders[place], outlines.flips[place]
    return draw_count(law["running"], stream), -1


@helper
def _draw_angle(
    law: np.void, order: int, flips: int, number: int, stream: np.ndarray
) -> tuple[float, float]:
    """Return the angle of a slot's event with this number, and its factor on the weight."""
    at_random = (
        flips < 0 and law["pauli_probability"] > 0 and uniform(stream) < law["pauli_probability"]
    )
    if at_random or number < flips:
        return math.pi, -1.0
    return law["first_order_angle"] if order == 1 else law["higher_order_angle"], 1.0


@helper
def _draw_circuit(
    drive: Drive,
    segments: Segments,
    point: int,
    law: np.void,
    branches: np.ndarray,
    timed: bool,
    outlines: Outlines,
    index: int,
    stream: np.ndarray,
    rotations: np.ndarray,
) -> tuple[int, float]:
    """Draw one circuit, and return its length, or -1 if it does not fit, and its weight's sign."""
    size, slot, weight_sign = 0, 0, 1.0
    for row in range(segments.first_row[point], segments.first_row[point + 1] - 1):
        for branch in branches:
            order, flips = _draw_order(law, outlines, index, slot, stream)
            if size + order > len(rotations):
                return -1, weight_sign
            for event in range(size, size + order):
                pauli, sign, time = draw_event(drive, segments, row, timed or order > 1, stream)
                angle, flip = _draw_angle(law, order, flips, event - size, stream)
                weight_sign *= flip
                set_rotation(rotations[event], pauli, branch, sign * angle, time, flip < 0)
                rotations[event]["source"] = 2 * pauli + USUAL
            sort_by_time(rotations, size, size + order)
            size, slot = size + order, slot + 1
    return size, weight_sign


@kernel
def _draw(
    drive: Drive,
    segments: Segments,
    laws: np.ndarray,
    branches: np.ndarray,
    timed: bool,
    outlines: Outlines,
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
                drive,
                segments,
                point,
                laws[point],
                branches,
                timed,
                outlines,
                index,
                stream,
                rotations[start:],
            )
            if size >= 0:
                break
            rotations = with_room(rotations, len(rotations) + COUNT_LIMIT)
        offsets[index + 1] = start + size
    return offsets, rotations[: offsets[-1]], signs


def draw_events(
    process: EventProcess,
    drive: Drive,
    segments: Segments,
    timed: bool,
    outlines: Outlines,
    seed: int,
    circuits: np.ndarray,
    points: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offsets, rotations and weights of draws from H itself."""
    room = np.empty(int(_SPARE_ROOM * process.events[points].sum()), ROTATION)
    offsets, rotations, signs = _draw(
        drive,
        segments,
        process.laws,
        process.branches,
        timed,
        outlines,
        seed,
        circuits,
        points,
        room,
    )
    return offsets, rotations, signs * process.weights[points]


@kernel
def draw_bare_events(
    process: EventProcess, outlines: Outlines, seed: int, circuits: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offsets, rotations and weights of draws whose events have no strings yet.

    An event has for its time the share of Lambda before it.
    """
    offsets, weights = np.zeros(len(circuits) + 1, np.int64), np.empty(len(circuits))
    rotations, stream, size = np.empty(0, ROTATION), np.empty(STATE_WORDS, np.uint64), 0
    for index in range(len(circuits)):
        law, segments = process.laws[points[index]], process.segments[points[index]]
        weights[index] = process.weights[points[index]]
        start_stream(stream, seed, circuits[index], DRAWS)
        for segment in range(segments):
            start = size
            for number, branch in enumerate(process.branches):
                slot = segment * len(process.branches) + number
                order, flips = _draw_order(law, outlines, index, slot, stream)
                if size + order > len(rotations):
                    rotations = with_room(rotations, size + order)
                for event in range(order):
                    share = (segment + uniform(stream)) / segments
                    angle, sign = _draw_angle(law, order, flips, event, stream)
                    set_rotation(rotations[size], 0, branch, angle, share, sign < 0)
                    size, weights[index] = size + 1, sign * weights[index]
            sort_by_time(rotations, start, size)
        offsets[index + 1] = size
    return offsets, rotations[:size], weights
