"""The exact mean of c-qDRIFT, whose distance from the true value is its bias."""

import math

import numpy as np

from urcc_hw.core.pauli import from_words
from urcc_hw.exact.dense import apply_pauli, sparse_matrix, starting_state
from urcc_hw.problem.model import Problem, observables_of
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.segments import signed_shares


def qdrift_means(
    problem: Problem, evolution: Evolution, counts: list[int]
) -> dict[tuple[str, float], float]:
    segments, means = evolution.segments(counts), {}
    paulis = [from_words(words) for words in evolution.paulis[: evolution.terms]]
    start = starting_state(problem)
    for point, time in enumerate(problem.times):
        angle = evolution.strengths[point] / max(counts[point], 1)
        cos, sin = math.cos(angle), math.sin(angle)
        state = np.outer(start, start.conj())
        for row in range(segments.first_row[point], segments.first_row[point + 1] - 1):
            chances, signed = signed_shares(evolution.drive, segments, row, len(paulis))
            change = np.zeros_like(state)
            for pauli, chance, net in zip(paulis, chances, signed, strict=True):
                left = apply_pauli(pauli, state)
                right = left.conj().T
                change += chance * sin**2 * apply_pauli(pauli, right)
                change -= 1j * net * sin * cos * (left - right)
            state = cos**2 * state + change
        for name, terms in observables_of(problem).items():
            means[name, time] = float((sparse_matrix(terms, problem.qubits) @ state).trace().real)
    return means
