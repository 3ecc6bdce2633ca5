"""Segments of equal strength, and the drawing of one event (t, p) from a segment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.random_streams import first_above, uniform
from urcc_hw.sampling.drive import Drive, draw_term, signed_until, strength_until, time_of_strength

MAX_SEGMENTS = 1_000_000
MAX_TABLE_ENTRIES = 50_000_000


class Segments(NamedTuple):
    """A row for each segment boundary. Time point i has the rows from `first_row[i]`."""

    first_row: np.ndarray
    edges: np.ndarray
    reached: np.ndarray  # [row, component]: the component's strength from 0 to the edge
    running: np.ndarray  # [row, component]: the segment's strength, summed up to that component


@kernel
def _fill(drive: Drive, segments: Segments, times: np.ndarray, strengths: np.ndarray) -> None:
    components = segments.reached.shape[1]
    for point in range(len(times)):
        first, last = segments.first_row[point], segments.first_row[point + 1] - 1
        for row in range(first + 1, last + 1):
            edge = times[point]
            if row < last:
                target = strengths[point] * (row - first) / (last - first)
                edge = time_of_strength(drive, 0, components, target, segments.edges[row - 1], edge)
            segments.edges[row] = edge
            running = 0.0
            for component in range(components):
                before = segments.reached[row - 1, component]
                reached = max(strength_until(drive, component, component + 1, edge)[0], before)
                segments.reached[row, component] = reached
                running += reached - before
                segments.running[row - 1, component] = running


def equal_segments(
    drive: Drive, times: Sequence[float], strengths: np.ndarray, counts: Sequence[int]
) -> Segments:
    """Divide the time from 0 to `times[i]` into `counts[i]` segments of equal strength."""
    first_row = np.cumsum([0, *(count + 1 for count in counts)])
    shape = int(first_row[-1]), len(drive.first_piece) - 1
    if shape[0] * max(shape[1], 1) > MAX_TABLE_ENTRIES:
        raise InputError(
            f"{sum(counts):,} segments times {shape[1]:,} coefficients is over the limit of "
            f"{MAX_TABLE_ENTRIES:,}; put fewer times into one batch, or raise --overhead"
        )
    segments = Segments(first_row, np.zeros(shape[0]), np.zeros(shape), np.zeros(shape))
    _fill(drive, segments, np.array(times, float), strengths)
    return segments


@helper
def draw_event(
    drive: Drive, segments: Segments, row: int, timed: bool, stream: np.ndarray
) -> tuple[int, float, float]:
    """Draw (t, p) with density |h_p(t)| in a segment, and return p, the sign of h_p(t), and t.

    The sign needs only the piece that t falls in, so t itself is solved for only when `timed`.
    """
    running = segments.running[row]
    component = first_above(running, 0, len(running), uniform(stream) * running[-1])
    low, high = segments.reached[row, component], segments.reached[row + 1, component]
    target = low + uniform(stream) * (high - low)
    start, stop = drive.first_piece[component], drive.first_piece[component + 1]
    index = first_above(drive.piece_totals, start, stop, target)
    piece, term = drive.pieces[index], drive.terms[draw_term(drive, component, stream)]
    time = np.nan
    if timed:
        early = max(piece["start"], segments.edges[row])
        late = min(drive.piece_ends[index], segments.edges[row + 1])
        time = time_of_strength(drive, component, component + 1, target, early, late)
    return term["pauli"], piece["sign"] if term["share"] > 0 else -piece["sign"], time


@kernel
def signed_shares(
    drive: Drive, segments: Segments, first: int, last: int, strings: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability that a segment's event is each string, and the same with its sign.

    Both are by [row, string], for the rows from `first` to before `last`.
    """
    probabilities, signed = np.zeros((last - first, strings)), np.zeros((last - first, strings))
    for row in range(first, last):
        early, late, total = segments.edges[row], segments.edges[row + 1], segments.running[row, -1]
        for component in range(segments.reached.shape[1]):
            mass = segments.reached[row + 1, component] - segments.reached[row, component]
            net = signed_until(drive, component, late)[0] - signed_until(drive, component, early)[0]
            for term in drive.terms[drive.first_term[component] : drive.first_term[component + 1]]:
                probabilities[row - first, term["pauli"]] += abs(term["share"]) * mass / total
                signed[row - first, term["pauli"]] += term["share"] * net / total
    return probabilities, signed
