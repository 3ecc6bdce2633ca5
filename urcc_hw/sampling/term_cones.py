"""Each measured term's light cone in each draw, and the flips and the Lambda inside it.

All terms are walked back at once, a bit for each. A patch is taken if it touches the cone as that
is once its window's events have widened it. Which patches are taken then depends on no event of the
others, so those may be averaged over.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel, wrapping
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.pauli_kernels import ONE, ZERO, lowest_bit
from urcc_hw.core.sparse_strings import SparseStrings, factor_range, sparse_strings
from urcc_hw.sampling.patches import Events, Patches

# So many circuits are walked side by side, since all have the same gates and patches.
_LANES = 64


class _Cones(NamedTuple):
    """Bit t of `clashes[4 q + a, word, lane]` says that term t's cone has another axis than a on q.

    Only the words from `words[q, 0]` to before `words[q, 1]` are in use. Terms come in the order of
    their qubits, so those are few, and the work grows only as the lattice does.
    """

    clashes: np.ndarray
    words: np.ndarray
    touched: np.ndarray  # [lane]: the terms whose cones the latest row touches


@helper
def _words_in_use(cones: _Cones, rows: SparseStrings, row: int) -> tuple[int, int]:
    low, high = cones.clashes.shape[1], 0
    for place in range(*factor_range(rows, row)):
        qubit = rows.factors[place] >> 2
        low, high = min(low, cones.words[qubit, 0]), max(high, cones.words[qubit, 1])
    return low, high


@helper
def _find_touched(
    cones: _Cones, rows: SparseStrings, row: int, word: int, start: int, stop: int
) -> bool:
    """Fill in `touched` for the lanes from `start` to `stop`, and say whether any term is."""
    touched, anywhere = cones.touched[start:stop], ZERO
    for lane in range(len(touched)):
        touched[lane] = ZERO
    for place in range(*factor_range(rows, row)):
        clashes = cones.clashes[rows.factors[place], word][start:stop]
        for lane in range(len(touched)):
            touched[lane] |= clashes[lane]
            anywhere |= clashes[lane]
    return anywhere != ZERO


@helper
def _add_row(
    cones: _Cones, rows: SparseStrings, row: int, word: int, start: int, stop: int
) -> None:
    """Add a row's factors to the cones of the terms in `touched`."""
    touched = cones.touched[start:stop]
    for place in range(*factor_range(rows, row)):
        qubit, axis = rows.factors[place] >> 2, rows.factors[place] & 3
        for other in range(4):
            if other != axis or not axis:
                clashes = cones.clashes[4 * qubit + other, word][start:stop]
                for lane in range(len(touched)):
                    clashes[lane] |= touched[lane]
        cones.words[qubit, 0] = min(cones.words[qubit, 0], word)
        cones.words[qubit, 1] = max(cones.words[qubit, 1], word + 1)


@helper
def _widen(cones: _Cones, rows: SparseStrings, row: int, start: int, stop: int) -> None:
    for word in range(*_words_in_use(cones, rows, row)):
        if _find_touched(cones, rows, row, word, start, stop):
            _add_row(cones, rows, row, word, start, stop)


@helper
def _start(cones: _Cones, terms: SparseStrings) -> None:
    for qubit in range(len(cones.words)):
        for word in range(cones.words[qubit, 0], cones.words[qubit, 1]):
            for axis in range(4):
                for lane in range(_LANES):
                    cones.clashes[4 * qubit + axis, word, lane] = ZERO
        cones.words[qubit, 0], cones.words[qubit, 1] = cones.clashes.shape[1], 0
    for term in range(len(terms.first) - 1):
        for lane in range(_LANES):
            cones.touched[lane] = ONE << np.uint64(term & 63)
        _add_row(cones, terms, term, term >> 6, 0, _LANES)


@helper
@wrapping
def _add_strength(steps: np.ndarray, touched: np.ndarray, strength: float) -> None:
    """Add a strength to each run of a word's touched terms, as a step up and then a step down."""
    for lane in range(len(touched)):
        terms = touched[lane]
        while True:  # With no terms, both steps fall past the word's end. That spares a branch.
            past = (terms | (terms - ONE)) + ONE
            steps[lane, np.uint64(lowest_bit(terms))] += strength
            steps[lane, np.uint64(lowest_bit(past))] -= strength
            terms &= past
            if not terms:
                break


@helper
def _walk(
    cones: _Cones,
    patches: Patches,
    events: Events,
    circuits: np.ndarray,
    left: np.ndarray,
    steps: np.ndarray,
    odd: np.ndarray,
) -> None:
    """Walk some circuits back. `left[lane]` is where its events that are still to come end."""
    rows, row = SparseStrings(patches.first, patches.factors), len(patches.strengths)
    for window in range(len(patches.windows) - 1, -1, -1):
        start, stop = patches.windows[window, 0], patches.windows[window, 1]
        for gate in range(row - 1, stop - 1, -1):
            _widen(cones, rows, gate, 0, _LANES)
        for lane in range(len(circuits)):
            event = left[lane]
            while event > events.offsets[circuits[lane]] and events.patches[event - 1] >= start:
                event -= 1
                if patches.dressed[events.patches[event]]:
                    _widen(cones, rows, events.patches[event], lane, lane + 1)
                elif not events.flips[event]:  # A Pauli string changes only signs.
                    _widen(cones, events.strings, event, lane, lane + 1)
            for flip in range(event, left[lane]):
                if events.flips[flip]:
                    for word in range(*_words_in_use(cones, rows, events.patches[flip])):
                        _find_touched(cones, rows, events.patches[flip], word, lane, lane + 1)
                        odd[word, lane] ^= cones.touched[lane]
            left[lane] = event
        for patch in range(start, stop):
            for word in range(*_words_in_use(cones, rows, patch)):
                if _find_touched(cones, rows, patch, word, 0, _LANES):
                    _add_strength(steps[word], cones.touched, patches.strengths[patch])
        row = start


@kernel
def _signed_strengths(
    patches: Patches, terms: SparseStrings, events: Events, circuits: np.ndarray, qubits: int
) -> tuple[np.ndarray, np.ndarray]:
    count = len(terms.first) - 1
    words = (count + 63) >> 6
    clashes, in_use = (
        np.zeros((4 * qubits, words, _LANES), np.uint64),
        np.zeros((qubits, 2), np.int64),
    )
    cones, left = _Cones(clashes, in_use, np.zeros(_LANES, np.uint64)), np.zeros(_LANES, np.int64)
    strengths, signs = np.empty((len(circuits), count)), np.empty((len(circuits), count), np.int8)
    for first in range(0, len(circuits), _LANES):
        steps, odd = np.zeros((words, _LANES, 65)), np.zeros((words, _LANES), np.uint64)
        some = circuits[first : first + _LANES]
        for lane in range(len(some)):
            left[lane] = events.offsets[some[lane] + 1]
        _start(cones, terms)
        _walk(cones, patches, events, some, left, steps, odd)
        for lane in range(len(some)):
            strength = 0.0
            for term in range(count):
                word, bit = term >> 6, term & 63
                strength = steps[word, lane, bit] + (strength if bit else 0.0)
                strengths[first + lane, term] = strength
                signs[first + lane, term] = -1 if odd[word, lane] >> np.uint64(bit) & ONE else 1
    return strengths, signs


class TermCones:
    def __init__(self, terms: Sequence[Pauli], qubits: int) -> None:
        self._terms, self._qubits = sparse_strings(terms), qubits

    def inside(
        self, patches: Patches, events: Events, circuits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return by [circuit, term] the Lambda inside the cone, and the sign of its flips."""
        return _signed_strengths(patches, self._terms, events, circuits, self._qubits)
