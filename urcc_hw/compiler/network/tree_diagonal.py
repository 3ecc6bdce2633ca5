"""Making the measured strings diagonal, when only the edges of a tree are coupled."""

import numpy as np

from urcc_hw.compiler.network.diagonal import settled_axis
from urcc_hw.compiler.network.frame import (
    Tableau,
    apply_controlled,
    following,
    rows_against,
)
from urcc_hw.compiler.network.tree import Tree
from urcc_hw.core.jit import allocating, helper
from urcc_hw.core.pauli import X
from urcc_hw.core.pauli_kernels import bit_of, lowest_bit


@allocating
def _nearby_commuting_string(frame: Tableau, nearest: np.ndarray, axes: np.ndarray) -> None:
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


@allocating
def diagonalise_on_tree(
    frame: Tableau, tree: Tree, gates: np.ndarray, size: int, limit: int
) -> int:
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
