"""Gaussian elimination over GF(2), to find a string that commutes with all the rows of a frame."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.network.frame import Tableau, rows_against
from urcc_hw.core.jit import allocating, helper
from urcc_hw.core.pauli_kernels import bit_of, lowest_bit, multiply_axis


class Candidates(NamedTuple):
    """Strings that are multiplied together until one of them commutes with every row."""

    strings: np.ndarray
    syndromes: np.ndarray  # [candidate, word]: the rows that it anticommutes with
    pivots: np.ndarray  # [candidate]: one of those rows, once it is reduced; or -1 if none is left


@allocating
def no_candidates(frame: Tableau, room: int) -> Candidates:
    """Return room for some candidates, each of which is the identity so far."""
    strings = np.zeros((room, 2, len(frame.fresh) // 64 + 1), np.uint64)
    return Candidates(strings, np.zeros((room, len(frame.signs)), np.uint64), np.full(room, -1))


@helper
def set_candidate(
    candidates: Candidates, frame: Tableau, index: int, qubit: int, axis: int
) -> None:
    """Make a candidate the string with one axis on one qubit."""
    multiply_axis(candidates.strings[index], qubit, axis)
    for word in range(len(frame.signs)):
        candidates.syndromes[index, word] = rows_against(frame, qubit, word, axis)


@helper
def reduces_to_zero(candidates: Candidates, index: int, start: int, stop: int) -> bool:
    """Reduce a candidate by those from `start` to `stop`, and return whether it commutes."""
    strings, syndromes, pivots = candidates
    for source in range(start, stop):
        if pivots[source] >= 0 and bit_of(syndromes[index], pivots[source]):
            for word in range(syndromes.shape[1]):
                syndromes[index, word] ^= syndromes[source, word]
            for word in range(strings.shape[2]):
                strings[index, 0, word] ^= strings[source, 0, word]
                strings[index, 1, word] ^= strings[source, 1, word]
    pivots[index] = -1
    for word in range(syndromes.shape[1]):
        if syndromes[index, word]:
            pivots[index] = 64 * word + lowest_bit(syndromes[index, word])
    return pivots[index] < 0
