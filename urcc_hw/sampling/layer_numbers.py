"""Numbering the layers of a product formula's rotations, in the order of the circuit."""

import functools
import itertools
import operator
from collections.abc import Collection, Sequence

import numpy as np

from urcc_hw.sampling.draws import NO_LAYER, ROTATION

LAST_LAYER = np.iinfo(ROTATION["layer"]).max


def _form_blocks(earlier: set[int], later: set[int]) -> bool:
    """Return whether two sets of supports have one in common, and overlap in no other way."""
    both = earlier | later
    disjoint = sum(both) == functools.reduce(operator.or_, both)
    return disjoint and not earlier.isdisjoint(later)


def layer_numbers(
    rows: np.ndarray, colours: np.ndarray, supports: Sequence[int], breaks: Collection[int] = ()
) -> np.ndarray:
    """Return the layer of each rotation, from 1, and NO_LAYER once the numbers run out.

    Rotation k is about string `rows[k]`, and each string has a colour and a mask of qubits. A run
    of one colour is a layer, which also takes in the next run if that continues its blocks. A new
    layer starts at each of the `breaks`.
    """
    numbers = np.full(len(rows), NO_LAYER, ROTATION["layer"])
    changes = np.flatnonzero(np.diff(colours[rows])) + 1
    edges = np.union1d(changes, [0, *breaks, len(rows)])
    layer, current = 0, set[int]()
    for start, stop in itertools.pairwise(edges):
        run = {supports[row] for row in rows[start:stop].tolist()}
        if start in breaks or not _form_blocks(current, run):
            layer, current = layer + 1, set()
        if layer > LAST_LAYER:
            break
        numbers[start:stop] = layer
        current |= run
    return numbers
