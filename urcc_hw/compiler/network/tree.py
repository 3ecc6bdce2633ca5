"""The choices of network synthesis, when only the edges of a tree are coupled.

A string then costs 2 (edges that span it) - (its qubits) + 1 gates: every gap is filled, and then
the leaves are stripped. A gate changes only whether its own edge is spanned, so all 64 rows of a
word are scored at once.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.network.frame import Tableau, rows_against, rows_on, rows_with
from urcc_hw.compiler.network.greedy import FINISHING_BONUS, shortest_rows
from urcc_hw.compiler.network.window import FRONTS, PENDING, SLOTS, WINDOW_WORDS, Window
from urcc_hw.compiler.routing import graph_distances
from urcc_hw.core.jit import helper
from urcc_hw.core.pauli_kernels import ONE, ZERO, lowest_bit, popcount

# Rows cost more on a tree than between all pairs, so the later ones count for more.
_FRONT_WORTH = 0.6 ** np.arange(FRONTS)


class Tree(NamedTuple):
    parents: np.ndarray  # -1 for the root
    order: np.ndarray  # parents before their children
    distances: np.ndarray
    # If `compact`, the state's qubits are placed as they come into use, beside the others. If not,
    # they keep their places, and the Hamiltonian keeps its locality.
    compact: bool
    sides: np.ndarray  # scratch, [qubit, half, _BELOW or _BESIDE or _ABOVE]
    costs: np.ndarray  # scratch, [row]

    def variants(self) -> list["Tree"]:
        """Return the two that synthesis tries, with scratch space that no other thread uses."""
        return [
            self._replace(compact=compact, sides=self.sides.copy(), costs=self.costs.copy())
            for compact in (True, False)
        ]


# A qubit's sides hold the rows that act strictly below it; those that act below its siblings or
# beyond its parent; and the latter together with those that act on its parent.
_BELOW, _BESIDE, _ABOVE = range(3)


def build_tree(edges: list[list[int]], qubits: int) -> Tree:
    """Root the tree at its centre, and order it breadth first, which keeps siblings together."""
    distances = graph_distances(edges, qubits)
    order, parents = [int(distances.sum(axis=1).argmin())], np.full(qubits, -1)
    for qubit in order:
        children = np.setdiff1d(np.flatnonzero(distances[qubit] == 1), parents[qubit])
        parents[children] = qubit
        order.extend(children.tolist())
    sides, costs = (
        np.zeros((qubits, WINDOW_WORDS, 3), np.uint64),
        np.zeros(WINDOW_WORDS * SLOTS, int),
    )
    return Tree(parents, np.array(order), distances, True, sides, costs)


@helper
def place_beside_others(frame: Tableau, tree: Tree, qubit: int) -> int:
    """Move a fresh qubit to the first fresh place from the root, so the used ones stay joined."""
    for place in tree.order:
        if frame.fresh[place]:
            for word in range(len(frame.signs)):
                for part in range(2):
                    held = frame.columns[place, word, part]
                    frame.columns[place, word, part] = frame.columns[qubit, word, part]
                    frame.columns[qubit, word, part] = held
            return place
    return qubit


@helper
def _used(frame: Tableau, qubit: int, half: int) -> np.uint64:
    return ZERO if frame.fresh[qubit] else rows_on(frame, qubit, half)


@helper
def _survey(window: Window, frame: Tableau, tree: Tree) -> None:
    """Fill the tree's `sides`, and the `costs` of the rows that can go now."""
    sides = tree.sides
    for half in range(WINDOW_WORDS):
        for qubit in tree.order:
            sides[qubit, half, _BELOW] = sides[qubit, half, _ABOVE] = ZERO
        for place in range(len(tree.order) - 1, 0, -1):  # This gathers the later siblings too.
            qubit = tree.order[place]
            parent = tree.parents[qubit]
            sides[qubit, half, _BESIDE] = sides[parent, half, _BELOW]
            sides[parent, half, _BELOW] |= sides[qubit, half, _BELOW] | _used(frame, qubit, half)
        earlier, last_parent = ZERO, -1
        for qubit in tree.order[1:]:
            parent = tree.parents[qubit]
            earlier = earlier if parent == last_parent else ZERO
            sides[qubit, half, _BESIDE] |= earlier | sides[parent, half, _ABOVE]
            sides[qubit, half, _ABOVE] = sides[qubit, half, _BESIDE] | _used(frame, parent, half)
            earlier, last_parent = (
                earlier | sides[qubit, half, _BELOW] | _used(frame, qubit, half),
                parent,
            )
        for row in range(SLOTS * half, SLOTS * (half + 1)):
            tree.costs[row] = -window.weights[row]
        for qubit in tree.order[1:]:
            left = _spanning(frame, tree, qubit, half) & window.fronts[0]
            while left:
                tree.costs[SLOTS * half + lowest_bit(left)] += 2
                left &= left - ONE


@helper
def _spanning(frame: Tableau, tree: Tree, qubit: int, half: int) -> np.uint64:
    """Return the rows that act on both sides of the edge from a qubit to its parent."""
    return (tree.sides[qubit, half, _BELOW] | _used(frame, qubit, half)) & tree.sides[
        qubit, half, _ABOVE
    ]


@helper
def _cheaper_and_dearer(
    frame: Tableau, tree: Tree, a: int, half: int, first: int, second: int
) -> tuple[np.uint64, np.uint64]:
    """Return the rows that a gate between a qubit and its parent makes cheaper, and dearer."""
    b, cheaper, dearer = tree.parents[a], ZERO, ZERO
    for here, axis, there, its_axis, side in (
        (a, first, b, second, _BELOW),
        (b, second, a, first, _BESIDE),
    ):
        touched, beyond = rows_against(frame, there, half, its_axis), tree.sides[a, half, side]
        gained, lost = (
            touched & ~rows_on(frame, here, half),
            touched & rows_with(frame, here, half, axis),
        )
        cheaper |= gained & beyond | lost & ~beyond
        dearer |= gained & ~beyond | lost & beyond
    return cheaper, dearer


@helper
def best_tree_gate(window: Window, frame: Tableau, tree: Tree) -> tuple[int, int, int, int]:
    """Return the axis and qubit of each side of the best gate on an edge of the tree."""
    _survey(window, frame, tree)
    shortest = shortest_rows(window, tree.costs)
    least, best = np.inf, (0, 0, 0, 0)
    for a in tree.order[1:]:
        if (
            not _spanning(frame, tree, a, 0) & shortest[0]
            | _spanning(frame, tree, a, 1) & shortest[1]
        ):
            continue
        for axes in range(9):
            first, second, score, helped = 1 + axes % 3, 1 + axes // 3, 0.0, 0
            for half in range(WINDOW_WORDS):
                cheaper, dearer = _cheaper_and_dearer(frame, tree, a, half, first, second)
                helped += popcount(cheaper & shortest[half])
                for front in range(FRONTS):
                    rows = window.fronts[front] & window.masks[PENDING + half]
                    score += _FRONT_WORTH[front] * (
                        popcount(dearer & rows) - popcount(cheaper & rows)
                    )
            if helped and score - FINISHING_BONUS * helped < least:
                least, best = score - FINISHING_BONUS * helped, (first, a, second, tree.parents[a])
    return best
