"""Each measured term's light cone in each draw, and the flips and the Lambda inside it.

All terms are walked back at once, a bit for each. A patch is taken if it touches the cone as that
is once its window's events have widened it. Which patches are taken then depends on no event of the
others, so those may be averaged over.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.pauli_kernels import ONE, ZERO, lowest_bit
from urcc_hw.core.sparse_strings import SparseStrings, factor_range, sparse_strings
from urcc_hw.sampling.patches import Events, Patches

_TOP_BIT = np.uint64(63)


class _Cones(NamedTuple):
    """Bit t of `clashes[4 q + a]` is set if term t's cone has another axis than a on qubit q.

    Only the words from `words[q, 0]` to before `words[q, 1]` are in use. Terms come in the order of
    their qubits, so those are few, and the work grows only as the lattice does.
    """

    clashes: np.ndarray
    words: np.ndarray


@helper
def _words_in_use(cones: _Cones, rows: SparseStrings, row: int) -> tuple[int, int]:
    low, high = cones.clashes.shape[1], 0
    for place in range(*factor_range(rows, row)):
        qubit = rows.factors[place] >> 2
        low, high = min(low, cones.words[qubit, 0]), max(high, cones.words[qubit, 1])
    return low, high


@helper
def _touched(cones: _Cones, rows: SparseStrings, row: int, word: int) -> np.uint64:
    terms = ZERO
    for place in range(*factor_range(rows, row)):
        terms |= cones.clashes[rows.factors[place], word]
    return terms


@helper
def _add_row(cones: _Cones, rows: SparseStrings, row: int, word: int, terms: np.uint64) -> None:
    for place in range(*factor_range(rows, row)):
        qubit, axis = rows.factors[place] >> 2, rows.factors[place] & 3
        for other in range(4):
            cones.clashes[4 * qubit + other, word] |= terms if other != axis or not axis else ZERO
        cones.words[qubit, 0] = min(cones.words[qubit, 0], word)
        cones.words[qubit, 1] = max(cones.words[qubit, 1], word + 1)


@helper
def _widen(cones: _Cones, rows: SparseStrings, row: int) -> None:
    for word in range(*_words_in_use(cones, rows, row)):
        terms = _touched(cones, rows, row, word)
        if terms:
            _add_row(cones, rows, row, word, terms)


@helper
def _start(cones: _Cones, terms: SparseStrings) -> None:
    for qubit in range(len(cones.words)):
        for word in range(cones.words[qubit, 0], cones.words[qubit, 1]):
            for axis in range(4):
                cones.clashes[4 * qubit + axis, word] = ZERO
        cones.words[qubit, 0], cones.words[qubit, 1] = cones.clashes.shape[1], 0
    for term in range(len(terms.first) - 1):
        _add_row(cones, terms, term, term >> 6, ONE << np.uint64(term & 63))


@helper
def _add_strength(steps: np.ndarray, word: int, terms: np.uint64, strength: float) -> None:
    """Add a strength for some terms, which mostly form one run, to the steps between terms."""
    edges = terms ^ (terms << ONE)
    while edges:
        steps[64 * word + lowest_bit(edges)] += strength
        edges, strength = edges & (edges - ONE), -strength
    if terms >> _TOP_BIT:
        steps[64 * word + 64] += strength


@helper
def _walk(
    cones: _Cones, patches: Patches, events: Events, index: int, steps: np.ndarray, odd: np.ndarray
) -> None:
    rows, row = SparseStrings(patches.first, patches.factors), len(patches.strengths)
    event = events.offsets[index + 1]
    for window in range(len(patches.windows) - 1, -1, -1):
        start, stop, last_event = patches.windows[window, 0], patches.windows[window, 1], event
        for gate in range(row - 1, stop - 1, -1):
            _widen(cones, rows, gate)
        while event > events.offsets[index] and events.patches[event - 1] >= start:
            event -= 1
            if not events.flips[event] or patches.dressed[events.patches[event]]:
                _widen(cones, rows, events.patches[event])
        for patch in range(start, stop):
            for word in range(*_words_in_use(cones, rows, patch)):
                terms = _touched(cones, rows, patch, word)
                _add_strength(steps, word, terms, patches.strengths[patch])
        for flip in range(event, last_event):
            if events.flips[flip]:
                for word in range(*_words_in_use(cones, rows, events.patches[flip])):
                    odd[word] ^= _touched(cones, rows, events.patches[flip], word)
        row = start


@kernel
def _signed_strengths(
    patches: Patches, terms: SparseStrings, events: Events, circuits: np.ndarray, qubits: int
) -> tuple[np.ndarray, np.ndarray]:
    count = len(terms.first) - 1
    words = (count + 63) >> 6
    cones = _Cones(np.zeros((4 * qubits, words), np.uint64), np.zeros((qubits, 2), np.int64))
    strengths, signs = np.empty((len(circuits), count)), np.empty((len(circuits), count), np.int8)
    for number in range(len(circuits)):
        steps, odd = np.zeros(64 * words + 1), np.zeros(words, np.uint64)
        _start(cones, terms)
        _walk(cones, patches, events, circuits[number], steps, odd)
        strength = 0.0
        for term in range(count):
            strength += steps[term]
            strengths[number, term] = strength
            signs[number, term] = -1 if odd[term >> 6] >> np.uint64(term & 63) & ONE else 1
    return strengths, signs


class TermCones:
    def __init__(self, terms: Sequence[Pauli], qubits: int) -> None:
        self._terms, self._qubits = sparse_strings(terms), qubits

    def inside(
        self, patches: Patches, events: Events, circuits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return by [circuit, term] the Lambda inside the cone, and the sign of its flips."""
        return _signed_strengths(patches, self._terms, events, circuits, self._qubits)
