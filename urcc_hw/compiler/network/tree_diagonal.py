"""Making the measured strings diagonal, when only the edges of a tree are coupled."""

import numpy as np

from urcc_hw.compiler.network.diagonal import settled_axis
from urcc_hw.compiler.network.elimination import no_candidates, reduces_to_zero, set_candidate
from urcc_hw.compiler.network.frame import Tableau, apply_controlled, following
from urcc_hw.compiler.network.tree import Tree
from urcc_hw.core.jit import allocating
from urcc_hw.core.pauli import X
from urcc_hw.core.pauli_kernels import axis_of


@allocating
def _nearby_commuting_string(frame: Tableau, nearest: np.ndarray, axes: np.ndarray) -> None:
    """Fill `axes` with a string that commutes with all rows and acts on `nearest[0]`.

    Other qubits join the search in order, until one of its three axes can be matched.
    """
    count = 2 * len(nearest) + 1
    candidates = no_candidates(frame, count)
    for target in range(3):  # The first three candidates are the axes to match.
        set_candidate(candidates, frame, target, nearest[0], target + 1)
    for index in range(3, count):
        set_candidate(candidates, frame, index, nearest[(index - 1) >> 1], 1 + (index & 1))
        reduces_to_zero(candidates, index, 3, index)
        for target in range(3):
            if reduces_to_zero(candidates, target, index, index + 1):
                for qubit in nearest:
                    axes[qubit] = axis_of(candidates.strings[target], qubit)
                return


@allocating
def diagonalise_on_tree(
    frame: Tableau, tree: Tree, gates: np.ndarray, size: int, limit: int
) -> int:
    """Settle the qubits leaf by leaf, so that no gate passes through a settled one.

    Return the new size, or -1 if it would pass `limit`.
    """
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
        for place in range(remaining):  # The search is breadth first, from the leaf.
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
