"""The exact mean of c-qDRIFT, whose distance from the true value is its bias."""

import functools
import math

import numpy as np

from urcc_hw.core.pauli import Pauli, from_words
from urcc_hw.exact.dense import row_entries, sparse_matrix, starting_state
from urcc_hw.problem.model import Problem, observables_of
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.segments import signed_shares

_ENTRIES_AT_ONCE = 2**20


class _StringActions:
    """Several strings' action on a density matrix, as the entries to take and their phases."""

    def __init__(self, paulis: list[Pauli], size: int) -> None:
        rows = np.arange(size)
        self._sources = np.array([rows ^ pauli.x for pauli in paulis])
        self._phases = np.array([row_entries(pauli, rows) for pauli in paulis])[:, :, None]
        self._pairs = self._sources[:, :, None] * size + self._sources[:, None]
        self._signs = (self._phases * self._phases.conj().transpose(0, 2, 1)).real

    def change(self, state: np.ndarray, jumps: np.ndarray, drifts: np.ndarray) -> np.ndarray:
        """Return the sum over the strings P of jump P state P - i drift [P, state]."""
        left = np.einsum("p,pij->ij", -1j * drifts, self._phases * state[self._sources])
        both = np.einsum("p,pij->ij", jumps, self._signs * state.take(self._pairs))
        return both + left + left.conj().T


def qdrift_means(
    problem: Problem, evolution: Evolution, counts: list[int]
) -> dict[tuple[str, float], float]:
    segments, means = evolution.segments(counts), {}
    paulis = [from_words(words) for words in evolution.paulis[: evolution.terms]]
    start = starting_state(problem)
    step = max(_ENTRIES_AT_ONCE // len(start) ** 2, 1)
    parts = [slice(first, first + step) for first in range(0, len(paulis), step)]
    # Only the latest is kept, so that many qubits cost time and not memory.
    strings = functools.lru_cache(1)(
        lambda first: _StringActions(paulis[first : first + step], len(start))
    )
    for point, time in enumerate(problem.times):
        angle = evolution.strengths[point] / max(counts[point], 1)
        cos, sin = math.cos(angle), math.sin(angle)
        state, (first, end) = np.outer(start, start.conj()), segments.first_row[point : point + 2]
        probabilities, signed = signed_shares(
            evolution.drive, segments, first, end - 1, len(paulis)
        )
        for jumps, drifts in zip(sin**2 * probabilities, sin * cos * signed, strict=True):
            changes = (
                strings(part.start).change(state, jumps[part], drifts[part]) for part in parts
            )
            state = sum(changes, cos**2 * state)
        for name, terms in observables_of(problem).items():
            means[name, time] = float((sparse_matrix(terms, problem.qubits) @ state).trace().real)
    return means
