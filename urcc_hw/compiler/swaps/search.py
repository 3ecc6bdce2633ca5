"""Choosing the swaps: greedily, by the weighted distances of the coming rotations.

Tries go forwards and backwards in turn, each from where the last one left the qubits, as in SABRE
(Li, Ding and Xie, arXiv:1809.02573). A product state can start in any arrangement.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.ladders import Couplers
from urcc_hw.compiler.swaps.runs import RotationRuns
from urcc_hw.compiler.swaps.schedule import (
    SwapSchedule,
    add_rotation_move,
    add_swap,
    empty_schedule,
    moves_in_order,
    open_block,
    swap_gates,
)
from urcc_hw.core.jit import allocating, helper
from urcc_hw.core.random_streams import STATE_WORDS, start_stream, uniform

_SWAPS_A_ROTATION = 3  # Past this many, ladders do the rest.
_ROTATIONS_AHEAD = 4  # for each qubit
# Each try draws two numbers from these ranges. A rotation's worth is multiplied by the decay for
# each run that it waits for. A swap's gain is divided by its gates plus the offset.
_DECAYS, _OFFSETS = (0.2, 0.55), (0.1, 2.1)
_TIE_BREAKER = 0.02  # the largest random fraction that is added to a score
_LEAST_GAIN = 1e-9


class _Progress(NamedTuple):
    done: np.ndarray  # by rotation
    left: np.ndarray  # by run: how many of its rotations are not done
    front: np.ndarray  # by qubit: its first run that is not done
    busy: np.ndarray  # by qubit: the sweep that last began a block on it
    gains: np.ndarray  # [a, b] with a < b: that swap's gain; [b, a]: 1 if it helps a ready rotation
    tree: np.ndarray  # scratch space


@helper
def _lag(runs: RotationRuns, rotation: int, state: _Progress) -> int:
    """Return how many runs a rotation still waits for."""
    lag = 0
    for factor in runs.factors[runs.first[rotation] : runs.first[rotation + 1]]:
        lag = max(lag, factor["run"] - state.front[factor["qubit"]])
    return lag


@helper
def _gaps(
    runs: RotationRuns, rotation: int, places: np.ndarray, distances: np.ndarray, tree: np.ndarray
) -> int:
    """Count the gaps in the shortest tree on a rotation's qubits, found by Prim's method.

    `tree` gets the links, as pairs of places.
    """
    factors = runs.factors[runs.first[rotation] : runs.first[rotation + 1]]
    count, gaps = len(factors), 0
    for row in range(count):
        tree[row, 0], tree[row, 1] = places[factors[row]["qubit"]], places[factors[0]["qubit"]]
    for row in range(1, count):
        best = row
        for other in range(row, count):
            here = tree[other, 0]
            if distances[here, tree[row - 1, 0]] < distances[here, tree[other, 1]]:
                tree[other, 1] = tree[row - 1, 0]
            if distances[here, tree[other, 1]] < distances[tree[best, 0], tree[best, 1]]:
                best = other
        for end in range(2):
            tree[row, end], tree[best, end] = tree[best, end], tree[row, end]
        gaps += distances[tree[row, 0], tree[row, 1]] - 1
    return gaps


@helper
def _do(plan: SwapSchedule, runs: RotationRuns, rotation: int, gaps: int, state: _Progress) -> None:
    add_rotation_move(plan, runs, rotation, gaps)
    state.done[rotation] = True
    for factor in runs.factors[runs.first[rotation] : runs.first[rotation + 1]]:
        state.left[factor["run"]] -= 1
        state.front[factor["qubit"]] += state.left[factor["run"]] == 0


@helper
def _sweep(
    plan: SwapSchedule,
    runs: RotationRuns,
    window: range,
    distances: np.ndarray,
    state: _Progress,
    sweep: int,
) -> bool:
    """Do the ready rotations that need no new block, and return whether there were any.

    If `sweep`, its number, is above 0, each qubit may also begin one new block.
    """
    any_done = False
    for rotation in window:
        if state.done[rotation] or _lag(runs, rotation, state):
            continue
        factors = runs.factors[runs.first[rotation] : runs.first[rotation + 1]]
        a, b = factors[0]["qubit"], factors[-1]["qubit"]
        if a != b and (len(factors) > 2 or open_block(plan, plan.places[a], plan.places[b]) < 0):
            if not sweep or sweep in (state.busy[a], state.busy[b]):
                continue
            if _gaps(runs, rotation, plan.places, distances, state.tree):
                continue
            state.busy[a] = state.busy[b] = sweep
        _do(plan, runs, rotation, 0, state)
        any_done = True
    return any_done


@helper
def _weigh_swaps(
    plan: SwapSchedule,
    runs: RotationRuns,
    window: range,
    couplers: Couplers,
    state: _Progress,
    decay: float,
) -> tuple[int, int]:
    """Fill `gains`, and return the ready rotation with the fewest gaps, and their number."""
    distances, nearest, fewest, tree = couplers.distances, -1, 1 << 30, state.tree
    for rotation in window:
        weight = runs.first[rotation + 1] - runs.first[rotation]
        if state.done[rotation] or weight == 1:
            continue
        lag, gaps = _lag(runs, rotation, state), _gaps(runs, rotation, plan.places, distances, tree)
        if not lag and gaps < fewest:
            nearest, fewest = rotation, gaps
        worth = decay**lag
        for row in range(1, weight):
            for end in range(2):
                here, goal = tree[row, end], tree[row, 1 - end]
                for there in couplers.neighbours[couplers.first[here] : couplers.first[here + 1]]:
                    if there != goal:
                        closer = distances[here, goal] - distances[there, goal]
                        state.gains[min(here, there), max(here, there)] += worth * closer
                        if not lag and closer > 0:
                            state.gains[max(here, there), min(here, there)] = 1
    return nearest, fewest


@helper
def _best_swap(
    plan: SwapSchedule, couplers: Couplers, gains: np.ndarray, offset: float, stream: np.ndarray
) -> tuple[int, int]:
    """Return the swap that gains most for its gates and helps a ready rotation, or (-1, -1)."""
    best, most = (-1, -1), _LEAST_GAIN
    for a in range(len(gains)):
        for b in couplers.neighbours[couplers.first[a] : couplers.first[a + 1]]:
            if a < b:
                if gains[b, a]:
                    score = gains[a, b] * (1 + _TIE_BREAKER * uniform(stream))
                    score /= swap_gates(plan, a, b) + offset
                    if score > most:
                        best, most = (a, b), score
                gains[a, b] = gains[b, a] = 0
    return best


@helper
def _within(limits: tuple[float, float], stream: np.ndarray) -> float:
    return limits[0] + (limits[1] - limits[0]) * uniform(stream)


@allocating
def _try(
    runs: RotationRuns, start: np.ndarray, couplers: Couplers, stream: np.ndarray
) -> SwapSchedule:
    """Schedule all the rotations once, from the given places."""
    count, qubits = len(runs.angles), len(start)
    plan, swaps = empty_schedule((1 + _SWAPS_A_ROTATION) * count, start), _SWAPS_A_ROTATION * count
    state = _Progress(
        np.zeros(count + 1, np.bool_),
        runs.run_sizes.copy(),
        runs.first_run.copy(),
        np.zeros(qubits, np.int64),
        np.zeros((qubits, qubits)),
        np.empty((qubits, 2), np.int64),
    )
    decay, offset = _within(_DECAYS, stream), _within(_OFFSETS, stream)
    first, sweep, distances = 0, 0, couplers.distances
    while first < count:
        window, sweep = range(first, min(first + _ROTATIONS_AHEAD * qubits, count)), sweep + 1
        joined = _sweep(plan, runs, window, distances, state, 0)
        if not (_sweep(plan, runs, window, distances, state, sweep) or joined):
            nearest, gaps = _weigh_swaps(plan, runs, window, couplers, state, decay)
            a, b = _best_swap(plan, couplers, state.gains, offset, stream)
            if a >= 0 and swaps:
                add_swap(plan, runs, a, b)
                swaps -= 1
            else:
                _do(plan, runs, nearest, gaps, state)
        while state.done[first]:
            first += 1
    return plan


@allocating
def best_moves(
    forwards: RotationRuns, backwards: RotationRuns, couplers: Couplers, round_trips: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the moves with the fewest gates, and where each qubit is before them."""
    stream, start = np.empty(STATE_WORDS, np.uint64), np.arange(len(couplers.distances))
    start_stream(stream, 0, 0, 0)
    best, best_start = _try(forwards, start, couplers, stream), start
    plan = best
    for _ in range(round_trips):
        start = _try(backwards, plan.places, couplers, stream).places
        plan = _try(forwards, start, couplers, stream)
        if plan.totals[0]["gates"] < best.totals[0]["gates"]:
            best, best_start = plan, start
    return moves_in_order(best, forwards), best_start
