"""The choices of network synthesis, when only the edges of a tree are coupled.

A string then costs 2 (edges that span it) - (its qubits) + 1 gates: every gap is filled, and then
the leaves are stripped. A gate changes only whether its own edge is spanned, so all 64 rows of a
word are scored at once.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.network.diagonal import settled_axis
from urcc_hw.compiler.network.frame import (
    Frame,
    apply_controlled,
    following,
    rows_against,
    rows_on,
    rows_with,
)
from urcc_hw.compiler.network.greedy import FINISHING_BONUS, shortest_rows
from urcc_hw.compiler.network.window import LAYERS, PENDING, SLOTS, WINDOW_WORDS, Window
from urcc_hw.compiler.routing import graph_distances
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X
from urcc_hw.core.pauli_kernels import ONE, ZERO, bit_of, lowest_bit, popcount

# Rows cost more on a tree than between all pairs, so the later ones count for more.
_LAYER_WORTH = 0.6 ** np.arange(LAYERS)


class Tree(NamedTuple):
    parents: np.ndarray  # -1 for the root
    order: np.ndarray  # parents before their children
    distances: np.ndarray
    # Whether the state's qubits are placed as they come into use, each beside the others. If not,
    # they keep their places, and the Hamiltonian keeps its locality.
    compact: bool
    sides: np.ndarray  # scratch, [qubit, half, _BELOW or _BESIDE or _ABOVE]
    costs: np.ndarray  # scratch, [row]


# The rows that act strictly below a qubit; below its siblings or beyond its parent; or either of
# those or on its parent.
_BELOW, _BESIDE, _ABOVE = range(3)


def build_tree(edges: list[list[int]], qubits: int) -> Tree:
    """Rooted at its centre, and ordered breadth first, which keeps siblings together."""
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
def place_beside_others(frame: Frame, tree: Tree, qubit: int) -> int:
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
def _used(frame: Frame, qubit: int, half: int) -> np.uint64:
    return ZERO if frame.fresh[qubit] else rows_on(frame, qubit, half)


@helper
def _survey(window: Window, frame: Frame, tree: Tree) -> None:
    """Fill the tree's `sides`, and the `costs` of the rows that can go now."""
    sides = tree.sides
    for half in range(WINDOW_WORDS):
        for qubit in tree.order:
            sides[qubit, half, _BELOW] = sides[qubit, half, _ABOVE] = ZERO
        for place in range(len(tree.order) - 1, 0, -1):  # gathers the later siblings on the way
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
            left = _spanning(frame, tree, qubit, half) & window.layers[0]
            while left:
                tree.costs[SLOTS * half + lowest_bit(left)] += 2
                left &= left - ONE


@helper
def _spanning(frame: Frame, tree: Tree, qubit: int, half: int) -> np.uint64:
    """The rows that act on both sides of the edge from a qubit to its parent."""
    return (tree.sides[qubit, half, _BELOW] | _used(frame, qubit, half)) & tree.sides[
        qubit, half, _ABOVE
    ]


@helper
def _cheaper_and_dearer(
    frame: Frame, tree: Tree, a: int, half: int, first: int, second: int
) -> tuple[np.uint64, np.uint64]:
    """The rows that a gate between a qubit and its parent makes one gate cheaper, and dearer."""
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
def best_tree_gate(window: Window, frame: Frame, tree: Tree) -> tuple[int, int, int, int]:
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
                for layer in range(LAYERS):
                    rows = window.layers[layer] & window.masks[PENDING + half]
                    score += _LAYER_WORTH[layer] * (
                        popcount(dearer & rows) - popcount(cheaper & rows)
                    )
            if helped and score - FINISHING_BONUS * helped < least:
                least, best = score - FINISHING_BONUS * helped, (first, a, second, tree.parents[a])
    return best


@kernel
def _nearby_commuting_string(frame: Frame, nearest: np.ndarray, axes: np.ndarray) -> None:
    """Fill `axes` with a string that commutes with all rows and acts on `nearest[0]`.

    Other qubits join the search in order, until one of its three axes can be matched.
    """
    words, count = len(frame.signs), 2 * len(nearest) + 1
    syndromes, strings = (
        np.zeros((count, words), np.uint64),
        np.zeros((count, len(nearest)), np.int64),
    )
    pivots = np.full(count, -1)
    for index in range(count):  # rows 0 to 2 are the three axes to match
        place, axis = (0, index + 1) if index < 3 else ((index - 1) >> 1, 1 + (index & 1))
        strings[index, place] = axis
        for word in range(words):
            syndromes[index, word] = rows_against(frame, nearest[place], word, axis)
        if index < 3:
            continue
        for earlier in range(3, index):
            _eliminate(syndromes, strings, pivots, earlier, index)
        for word in range(words):
            if syndromes[index, word]:
                pivots[index] = 64 * word + lowest_bit(syndromes[index, word])
        for target in range(3):
            _eliminate(syndromes, strings, pivots, index, target)
            if not syndromes[target].any():
                for place in range(len(nearest)):
                    axes[nearest[place]] = strings[target, place]
                return


@helper
def _eliminate(
    syndromes: np.ndarray, strings: np.ndarray, pivots: np.ndarray, source: int, target: int
) -> None:
    if pivots[source] >= 0 and bit_of(syndromes[target], pivots[source]):
        for word in range(syndromes.shape[1]):
            syndromes[target, word] ^= syndromes[source, word]
        for place in range(strings.shape[1]):
            strings[target, place] ^= strings[source, place]


@kernel
def diagonalise_on_tree(frame: Frame, tree: Tree, gates: np.ndarray, size: int, limit: int) -> int:
    """Like `diagonalise`, but leaf by leaf, so that no gate passes through a settled qubit."""
    qubits = len(tree.order)
    axes, nearest, toward = (
        np.zeros(qubits, np.int64),
        np.empty(qubits, np.int64),
        np.empty(qubits, np.int64),
    )
    for remaining in range(qubits, 1, -1):
        leaf = tree.order[remaining - 1]
        if settled_axis(frame, leaf):
            continue
        nearest[0], count = leaf, 1
        for place in range(remaining):  # breadth first from the leaf
            for other in tree.order[:remaining]:
                here = nearest[place]
                if (
                    tree.distances[here, other] == 1
                    and tree.distances[leaf, other] > tree.distances[leaf, here]
                ):
                    nearest[count], toward[other] = other, here
                    count += 1
        _nearby_commuting_string(frame, nearest[:remaining], axes)
        if size + 2 * remaining > limit:
            return -1
        for qubit in nearest[remaining - 1 : 0 : -1]:
            inner = toward[qubit]
            if axes[qubit] and not axes[inner]:
                axes[inner] = X
                size = apply_controlled(frame, gates, size, following(axes[qubit]), qubit, X, inner)
            if axes[qubit]:
                size = apply_controlled(
                    frame, gates, size, axes[qubit], qubit, following(axes[inner]), inner
                )
    return size
