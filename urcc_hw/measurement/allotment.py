"""Which group each circuit measures."""

from collections.abc import Sequence

import numpy as np

# A sample variance needs two circuits.
MIN_CIRCUITS = 2


def group_sequence(shares: Sequence[float], circuits: int) -> np.ndarray:
    """The groups of the first `circuits` circuits of a time point.

    Every group first gets MIN_CIRCUITS. The rest follow the shares by Sainte-Lague's rule, under
    which a longer sequence starts with the shorter one and every stretch is in proportion.
    """
    fractions = np.array(shares) / sum(shares)
    most = np.ceil(fractions * (circuits + len(shares))).astype(int) + MIN_CIRCUITS
    groups = np.repeat(np.arange(len(shares), dtype=np.int32), most)
    turns = np.arange(len(groups)) - np.repeat(np.cumsum(most) - most, most)
    due = (turns + 0.5) / np.maximum(fractions, 1e-200)[groups]
    due = np.where(turns < MIN_CIRCUITS, turns - MIN_CIRCUITS, due)
    return groups[np.argsort(due, kind="stable")[:circuits]]
