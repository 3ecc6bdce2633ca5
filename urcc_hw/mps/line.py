"""Laying the qubits along a line, and bringing the two of each block together."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from urcc_hw.core.register import Register

SWAP = -1
# A pair shapes the line if it has over this share of the gates of the busiest pair.
_FREQUENT_SHARE = 0.25


class LineRoute(NamedTuple):
    first_places: np.ndarray  # [qubit]
    last_places: np.ndarray
    on: np.ndarray  # [step, first or second]: two neighbouring places
    blocks: np.ndarray  # [step]: the number of a block, or SWAP


def _places(on: np.ndarray, register: Register) -> list[int]:
    """Place the qubits so that those which often meet are neighbours."""
    from scipy.sparse import csgraph, csr_array

    pairs = np.sort(on[on[:, 1] >= 0]).tolist()
    local = Counter((a, b) for a, b in pairs if b < register.system)
    most, qubits = max(local.values(), default=0), register.size
    often = [pair for pair, count in local.items() if count > _FREQUENT_SHARE * most]
    ends = np.reshape(often, (-1, 2)).T.astype(np.int32)
    graph = csr_array((np.ones(len(often)), tuple(ends)), shape=(qubits, qubits))
    reordered = np.argsort(csgraph.reverse_cuthill_mckee(graph)).tolist()
    return min(
        (list(range(qubits)), reordered),
        key=lambda order: sum(count * abs(order[a] - order[b]) for (a, b), count in local.items()),
    )


def route_along_a_line(on: np.ndarray, pairs: np.ndarray, register: Register) -> LineRoute:
    """Add swaps to the blocks on `pairs`, which were fused from gates on the qubits `on`.

    An ancilla stays where it travelled to. Any other qubit goes back, to keep the line in order.
    """
    place = _places(on, register)
    first_places, line, steps = np.array(place), np.argsort(place).tolist(), []

    def swap(moves: range) -> None:
        for left in moves:
            line[left], line[left + 1] = line[left + 1], line[left]
            place[line[left]], place[line[left + 1]] = left, left + 1
            steps.append((left, left + 1, SWAP))

    for block, (other, traveller) in enumerate(pairs.tolist()):
        here, there = place[traveller], place[other]
        moves = range(here, there - 1) if here < there else range(here - 1, there, -1)
        swap(moves)
        steps.append((place[other], place[traveller], block))
        if traveller < register.system:
            swap(moves[::-1])
    table = np.array(steps, np.int64).reshape(-1, 3)
    return LineRoute(first_places, np.array(place), table[:, :2].copy(), table[:, 2])
