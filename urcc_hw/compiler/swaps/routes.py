"""The swaps of a product formula. They are found once, and serve all the circuits that have it."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.ladders import Couplers
from urcc_hw.compiler.merging import GADGET
from urcc_hw.compiler.swaps.runs import runs_of
from urcc_hw.compiler.swaps.schedule import SWAP
from urcc_hw.compiler.swaps.search import best_moves
from urcc_hw.core.jit import kernel
from urcc_hw.core.modes import SwapNetwork, modes_of
from urcc_hw.core.pauli import from_words
from urcc_hw.sampling.draws import DRAWN, NO_LAYER, Draws

# The turn of a rotation that prepares the state, and of one that may go wherever it is needed.
PREPARING, ANY_TURN = -1, np.iinfo(np.int64).max
_ROUND_TRIPS = 16


class Route(NamedTuple):
    """Rotations and swaps take their turns in ascending order, and equal turns keep their order."""

    start: np.ndarray  # the qubit at each place
    turns: np.ndarray  # by rotation
    swaps: np.ndarray  # [swap]: its turn, and its two places


class Routes(NamedTuple):
    """The routes of some draws. Circuit i takes `taken[i]`, whose swaps start at `first_swap`."""

    taken: np.ndarray
    starts: np.ndarray
    turns: np.ndarray  # by rotation of the draws
    first_swap: np.ndarray
    swaps: np.ndarray


def through_network(network: SwapNetwork, paulis: np.ndarray, formula: np.ndarray) -> Route:
    """Give each rotation its turn at the stage where its two modes meet."""
    rows, which = np.unique(formula["pauli"], return_inverse=True)
    meetings = network.meetings()
    masks = (modes_of(from_words(paulis[row])) or 0 for row in rows)
    stages = np.array([meetings.get(mask, (-1,))[0] for mask in masks], int)[which]
    preparing = np.logical_and.accumulate(formula["layer"] == NO_LAYER)
    paired = np.flatnonzero((stages >= 0) & ~preparing)
    changes = paired[np.diff(stages[paired], prepend=0) != 0]
    swaps, stage = [], 0
    for number, wanted in enumerate(stages[changes].tolist()):
        rounds = network.rounds[stage:wanted] or network.rounds[wanted:stage][::-1]
        swaps += [(2 * number + 1, place, place + 1) for places in rounds for place in places]
        stage = wanted
    turns = 2 * np.searchsorted(changes, np.arange(len(formula)), side="right")
    turns[preparing] = PREPARING
    return Route(np.array(network.order), turns, np.array(swaps, np.int64).reshape(-1, 3))


@kernel
def _searched(
    paulis: np.ndarray, gadgets: np.ndarray, couplers: Couplers
) -> tuple[np.ndarray, np.ndarray]:
    qubits = len(couplers.distances)
    forwards = runs_of(paulis, gadgets, qubits, False)
    return best_moves(forwards, runs_of(paulis, gadgets, qubits, True), couplers, _ROUND_TRIPS)


def by_search(couplers: Couplers, paulis: np.ndarray, formula: np.ndarray) -> Route:
    """Search for swaps on all the couplers. The rotations of a block share a turn."""
    gadgets = np.zeros(len(formula), GADGET)
    gadgets["pauli"], gadgets["angles"] = formula["pauli"], 1.0
    moves, places = _searched(paulis, gadgets, couplers)
    swapping = moves["rotation"] == SWAP
    begins = (np.diff(moves["block"], prepend=-1) != 0) | swapping | np.roll(swapping, 1)
    by_move, turns = np.cumsum(begins), np.empty(len(formula), np.int64)
    turns[moves["rotation"][~swapping]] = by_move[~swapping]
    swaps = np.column_stack([by_move, moves["a"], moves["b"]])[swapping]
    return Route(np.argsort(places), turns, swaps)


class Router:
    """It remembers the route that `find` gives for the strings and the rotations of a formula."""

    def __init__(self, find: Callable[[np.ndarray, np.ndarray], Route]) -> None:
        self._find, self._known = find, dict[bytes, Route]()

    def _route(self, paulis: np.ndarray, formula: np.ndarray) -> Route:
        key = hashlib.sha256(paulis[formula["pauli"]].tobytes()).digest()
        if key not in self._known:
            self._known[key] = self._find(paulis, formula)
        return self._known[key]

    def routes(self, draws: Draws) -> Routes:
        turns, fixed = np.full(len(draws.rotations), ANY_TURN), draws.rotations["layer"] != DRAWN
        numbers, routes, taken = dict[bytes, int](), list[Route](), []
        for start, stop in zip(draws.offsets, draws.offsets[1:], strict=False):
            places = start + np.flatnonzero(fixed[start:stop])
            taken.append(
                numbers.setdefault(draws.rotations["pauli"][places].tobytes(), len(routes))
            )
            if taken[-1] == len(routes):
                routes.append(self._route(draws.paulis, draws.rotations[places]))
            turns[places] = routes[taken[-1]].turns
        return Routes(
            np.array(taken),
            np.array([route.start for route in routes]),
            turns,
            np.cumsum([0, *(len(route.swaps) for route in routes)]),
            np.concatenate([route.swaps for route in routes]),
        )
