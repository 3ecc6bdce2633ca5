"""Turning a method's events into rotations, and setting them among the formula's gates."""

from typing import NamedTuple

import numpy as np

from urcc_hw.core.cones import walk_back, widen
from urcc_hw.core.jit import helper, kernel, with_room
from urcc_hw.core.newton import newton_step, start_bracket
from urcc_hw.core.pauli_kernels import multiply_axis
from urcc_hw.core.random_streams import RESIDUAL, STATE_WORDS, first_above, start_stream, uniform
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.core.sparse_strings import factor_range
from urcc_hw.frames.trotter.residual import BASIS_SIZE, Residual
from urcc_hw.sampling.draws import ROTATION, Draws, set_rotation
from urcc_hw.sampling.drive import draw_term, signed_until, strength_until
from urcc_hw.sampling.patches import LEFTOVER, USUAL, WINDOW

_FRACTION_TOLERANCE = 1e-14
# Ratios of binomial coefficients: from one degree to the next, and from one order to the next.
_DEGREE_RATIOS = BASIS_SIZE / (BASIS_SIZE - np.arange(BASIS_SIZE))
_ORDER_RATIOS = (BASIS_SIZE - 1 - np.arange(BASIS_SIZE)) / (1 + np.arange(BASIS_SIZE))


class FixedRotations(NamedTuple):
    """The rotations that every circuit of a time has: time i's start at `first_rotation[i]`."""

    rotations: np.ndarray
    first_rotation: np.ndarray
    before_events: np.ndarray  # [stride]: the first rotation that comes after its events


@helper
def _strength_within(piece: np.void, x: float, rates: np.ndarray) -> tuple[float, float]:
    """Return the smooth part's strength up to the fraction x of a piece, and its slope there.

    `rates` receives the slope of each order.
    """
    # The polynomials are summed from the nearer end, where the first of them cannot underflow.
    near, flipped = min(x, 1 - x), x > 0.5
    odds = near / (1 - near)
    basis, tail, total, slope = (1 - near) ** (BASIS_SIZE - 1), 1.0, 0.0, 0.0
    for step in range(BASIS_SIZE):
        order = BASIS_SIZE - 1 - step if flipped else step
        tail -= basis * ((1 - near) * _DEGREE_RATIOS[step])
        total += piece["masses"][order] * (1 - tail if flipped else tail)
        rates[order] = piece["masses"][order] * BASIS_SIZE * basis
        slope += rates[order]
        basis *= odds * _ORDER_RATIOS[step]
    return total, slope


@helper
def _fraction_at(residual: Residual, piece: np.void, target: float, rates: np.ndarray) -> float:
    """Return the fraction of the piece at which its strength reaches `target`."""
    components, bracket = len(residual.leftover.first_piece) - 1, start_bracket(0.0, 1.0)
    while True:
        x = bracket.guess
        reached, slope = _strength_within(piece, x, rates)
        rest, rate = strength_until(
            residual.leftover, 0, components, piece["start"] + x * piece["width"]
        )
        miss = reached + rest - piece["leftover_before"] - target
        slope += rate * piece["width"]
        bracket = newton_step(bracket, miss, slope)
        if min(bracket.high - bracket.low, abs(miss / slope)) < _FRACTION_TOLERANCE:
            return x


@helper
def _draw_string(
    residual: Residual, piece: np.void, x: float, rates: np.ndarray, stream: np.ndarray
) -> tuple[int, int, int, float]:
    """Draw a row by its coefficient at x, and return it, its source, pending gates and sign."""
    leftover, time = residual.leftover, piece["start"] + x * piece["width"]
    components, total = len(leftover.first_piece) - 1, 0.0
    for order in range(BASIS_SIZE):
        total += rates[order]
    left = uniform(stream) * (
        total + strength_until(leftover, 0, components, time)[1] * piece["width"]
    )
    for component in range(components):
        value = signed_until(leftover, component, time)[1]
        left -= abs(value) * piece["width"]
        if left < 0:
            term = leftover.terms[draw_term(leftover, component, stream)]
            row = piece["first_row"] + term["pauli"]
            return row, 2 * row + LEFTOVER, piece["gates"], np.sign(value * term["share"])
    order = 0
    while order < BASIS_SIZE - 1 and left >= rates[order]:
        left -= rates[order]
        order += 1
    start = BASIS_SIZE * piece["first_row"] + order * piece["rows"]
    low, high, wanted = 0, piece["rows"] - 1, uniform(stream) * piece["masses"][order]
    while low < high:
        middle = (low + high) >> 1
        if abs(residual.running[start + middle]) > wanted:
            high = middle
        else:
            low = middle + 1
    row = piece["first_row"] + low
    return row, 2 * row + USUAL, residual.pending[row], np.sign(residual.running[start + low])


@helper
def _conjugating_gates(
    residual: Residual, piece: np.void, row: int, pending: int, cone: np.ndarray, inside: np.ndarray
) -> int:
    """List the pending gates in the light cone of the row's string, last first, and count them."""
    for qubit in range(len(cone)):
        cone[qubit] = 0
    widen(cone, residual.strings, row)
    gates = residual.gate_terms[piece["first_gate"] : piece["first_gate"] + pending]
    return walk_back(cone, residual.strings, piece["first_row"], gates, inside)


@helper
def _series_at(series: np.ndarray, x: float) -> float:
    value = before = 0.0
    for order in range(BASIS_SIZE - 1, 0, -1):
        value, before = series[order] + 2 * (2 * x - 1) * value - before, value
    return series[0] + (2 * x - 1) * value - before


@kernel  # It is faster when it is optimised by itself, before it is inlined.
def _copy(source: np.ndarray, start: int, stop: int, target: np.ndarray, size: int) -> int:
    given, taken = source[start:stop], target[size : size + stop - start]
    for place in range(len(given)):
        taken[place] = given[place]
    return size + len(given)


@kernel
def place_events(
    events: Draws,
    residual: Residual,
    fixed: FixedRotations,
    seed: int,
    circuits: np.ndarray,
    points: np.ndarray,
) -> Draws:
    """Give each event a time and a string, and set it among the fixed rotations.

    In `events`, a time is the share of Lambda before the event, and these ascend. Its strings are
    those of the fixed rotations, and each event adds one to them.
    """
    known, words = len(events.paulis), events.paulis.shape[2]
    paulis = np.zeros((known + len(events.rotations), 2, words), np.uint64)
    _copy(events.paulis.ravel(), 0, events.paulis.size, paulis.ravel(), 0)
    offsets, size = np.zeros(len(circuits) + 1, np.int64), 0
    for point in points:
        size += fixed.first_rotation[point + 1] - fixed.first_rotation[point]
    rotations, size = np.empty(size + 2 * len(events.rotations), ROTATION), 0
    stream, rates = np.empty(STATE_WORDS, np.uint64), np.empty(BASIS_SIZE)
    cone, inside = np.empty(64 * words, np.int64), np.empty(len(residual.gate_terms), np.int64)
    for index in range(len(circuits)):
        start_stream(stream, seed, circuits[index], RESIDUAL)
        first, stop = residual.first_piece[points[index]], residual.first_piece[points[index] + 1]
        done, end = fixed.first_rotation[points[index]], fixed.first_rotation[points[index] + 1]
        rotations = with_room(rotations, size + end - done)
        for number in range(events.offsets[index], events.offsets[index + 1]):
            event = events.rotations[number]
            target = event["time"] * residual.reached[stop - 1]
            place = first_above(residual.reached, first, stop, target)
            piece = residual.pieces[place]
            target -= residual.reached[place - 1] if place > first else 0.0
            x = _fraction_at(residual, piece, target, rates)
            row, source, pending, sign = _draw_string(residual, piece, x, rates, stream)
            for factor in residual.strings.factors[slice(*factor_range(residual.strings, row))]:
                multiply_axis(paulis[known + number], factor >> 2, factor & 3)
            felt = _conjugating_gates(residual, piece, row, pending, cone, inside) if pending else 0
            if size + end - done + 2 * felt >= len(rotations):
                rotations = with_room(rotations, size + end - done + 2 * felt + 1)
            size = _copy(
                fixed.rotations, done, fixed.before_events[piece["stride"]], rotations, size
            )
            done, time = fixed.before_events[piece["stride"]], piece["start"] + x * piece["width"]
            middle = size + felt
            angle = sign * event["angle"]
            set_rotation(
                rotations[middle], known + number, event["branch"], angle, time, event["flips"]
            )
            rotations[middle]["source"] = source + WINDOW * piece["stride"]
            for step in range(felt):
                gate = piece["first_gate"] + inside[step]
                term = residual.gate_terms[gate]
                angle = 2 * _series_at(residual.gate_angles[gate], x)
                set_rotation(rotations[middle - 1 - step], term, UNCONTROLLED, angle, time, False)
                set_rotation(rotations[middle + 1 + step], term, UNCONTROLLED, -angle, time, False)
            size = middle + felt + 1
        size = offsets[index + 1] = _copy(fixed.rotations, done, end, rotations, size)
    return Draws(paulis, offsets, rotations[:size], events.weights)
