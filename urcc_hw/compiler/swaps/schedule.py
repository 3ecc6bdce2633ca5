"""Rotations and swaps in their order, gathered into blocks on one coupler.

A swap alone takes three CZ, and only one more where it joins a rotation of its pair. A block stays
open while all that follows it commutes with it, and moves to the end when something joins it.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.swaps.runs import RotationRuns
from urcc_hw.core.jit import allocating, helper

SWAP, _MIXED = -1, 0
# `rotation` is a rotation's number, or SWAP of the places a and b.
MOVE = np.dtype([("rotation", "i8"), ("a", "i8"), ("b", "i8"), ("block", "i8")])
_BLOCK = np.dtype([("order", "i8"), ("gates", "i8"), ("a", "i8"), ("epochs", "i8", 2)])
# An epoch is a stretch of a place's gates along one axis. One-qubit rotations wait, as a list
# through their moves' `b`, until a block needs them.
_PLACE = np.dtype([("epoch", "i8"), ("axis", "i8"), ("waiting", "i8"), ("holder", "i8")])
_TOTALS = np.dtype([("moves", "i8"), ("gates", "i8")])


class SwapSchedule(NamedTuple):
    moves: np.ndarray
    blocks: np.ndarray  # by the number of the move that began each
    latest: np.ndarray  # [a, b]: that coupler's last block
    at: np.ndarray  # by place
    places: np.ndarray  # by qubit
    totals: np.ndarray  # one row


@allocating
def empty_schedule(room: int, places: np.ndarray) -> SwapSchedule:
    qubits = len(places)
    at = np.zeros(qubits, _PLACE)
    for qubit in range(qubits):
        at[places[qubit]]["holder"], at[places[qubit]]["waiting"] = qubit, -1
    latest = np.full((qubits, qubits), -1, np.int32)
    moves, blocks = np.empty(room, MOVE), np.empty(room, _BLOCK)
    return SwapSchedule(moves, blocks, latest, at, places.copy(), np.zeros(1, _TOTALS))


@helper
def open_block(plan: SwapSchedule, a: int, b: int) -> int:
    """Return the block that a new gate on this pair would join, or -1."""
    number = plan.latest[a, b]
    if number < 0:
        return -1
    block = plan.blocks[number]
    one, other = (a, b) if block["a"] == a else (b, a)
    epochs = block["epochs"]
    is_open = epochs[0] == plan.at[one]["epoch"] and epochs[1] == plan.at[other]["epoch"]
    return number if is_open else -1


@helper
def swap_gates(plan: SwapSchedule, a: int, b: int) -> int:
    """Return how many gates a swap of this pair would add."""
    number = open_block(plan, a, b)
    return 3 - plan.blocks[number]["gates"] if number >= 0 else 3


@helper
def _act(place: np.void, axis: int) -> None:
    place["epoch"] += axis != place["axis"] or axis == _MIXED
    place["axis"] = axis


@helper
def _add_move(plan: SwapSchedule, rotation: int, a: int, b: int) -> int:
    """Add a move as a block of its own, and return its number."""
    number = plan.totals[0]["moves"]
    plan.totals[0]["moves"] += 1
    move, block = plan.moves[number], plan.blocks[number]
    move["rotation"], move["a"], move["b"], move["block"] = rotation, a, b, number
    block["order"], block["gates"] = 2 * number + 1, 0
    return number


@helper
def _release(plan: SwapSchedule, runs: RotationRuns, place: int, into: int) -> None:
    """Put the place's waiting rotations into a block, or with -1 before the coming move."""
    number, plan.at[place]["waiting"] = plan.at[place]["waiting"], -1
    last = runs.factors[runs.first[plan.moves[number]["rotation"]]]["axis"] if number >= 0 else -1
    while number >= 0:
        move = plan.moves[number]
        _act(plan.at[place], runs.factors[runs.first[move["rotation"]]]["axis"])
        plan.blocks[number]["order"] = 2 * plan.totals[0]["moves"]
        move["block"], number = into if into >= 0 else number, move["b"]
    if last >= 0:
        _act(plan.at[place], last)


@helper
def _add_pair(
    plan: SwapSchedule, runs: RotationRuns, rotation: int, a: int, b: int, axes: tuple[int, int]
) -> None:
    joined = open_block(plan, a, b)
    _release(plan, runs, a, joined)
    _release(plan, runs, b, joined)
    number = _add_move(plan, rotation, a, b)
    if joined >= 0:
        plan.moves[number]["block"], axes = joined, (_MIXED, _MIXED)
    _act(plan.at[a], axes[0])
    _act(plan.at[b], axes[1])
    plan.latest[a, b] = plan.latest[b, a] = plan.moves[number]["block"]
    block = plan.blocks[plan.moves[number]["block"]]
    gates = max(block["gates"], 3 if rotation == SWAP else 2)
    plan.totals[0]["gates"] += gates - block["gates"]
    block["order"], block["gates"], block["a"] = 2 * number + 1, gates, a
    block["epochs"][0], block["epochs"][1] = plan.at[a]["epoch"], plan.at[b]["epoch"]


@helper
def add_swap(plan: SwapSchedule, runs: RotationRuns, a: int, b: int) -> None:
    _add_pair(plan, runs, SWAP, a, b, (_MIXED, _MIXED))
    plan.at[a]["holder"], plan.at[b]["holder"] = plan.at[b]["holder"], plan.at[a]["holder"]
    plan.places[plan.at[a]["holder"]], plan.places[plan.at[b]["holder"]] = a, b


@helper
def add_rotation_move(plan: SwapSchedule, runs: RotationRuns, rotation: int, gaps: int) -> None:
    """Schedule a rotation, whose ladder has to cross `gaps` other places."""
    factors = runs.factors[runs.first[rotation] : runs.first[rotation + 1]]
    a, b = plan.places[factors[0]["qubit"]], plan.places[factors[-1]["qubit"]]
    if len(factors) == 1:
        plan.at[a]["waiting"] = _add_move(plan, rotation, a, plan.at[a]["waiting"])
    elif len(factors) == 2 and not gaps:
        _add_pair(plan, runs, rotation, a, b, (factors[0]["axis"], factors[1]["axis"]))
    else:
        for factor in factors:
            _release(plan, runs, plan.places[factor["qubit"]], -1)
            _act(plan.at[plan.places[factor["qubit"]]], factor["axis"])
        _add_move(plan, rotation, a, b)
        plan.totals[0]["gates"] += 2 * (len(factors) - 1) + 4 * gaps


@allocating
def moves_in_order(plan: SwapSchedule, runs: RotationRuns) -> np.ndarray:
    for place in range(len(plan.at)):
        _release(plan, runs, place, -1)
    count = plan.totals[0]["moves"]
    starts, ordered = np.zeros(2 * count + 2, np.int64), np.empty(count, MOVE)
    for move in plan.moves[:count]:
        starts[plan.blocks[move["block"]]["order"] + 1] += 1
    for order in range(2 * count + 1):
        starts[order + 1] += starts[order]
    for move in plan.moves[:count]:
        order = plan.blocks[move["block"]]["order"]
        ordered[starts[order]] = move
        starts[order] += 1
    return ordered
