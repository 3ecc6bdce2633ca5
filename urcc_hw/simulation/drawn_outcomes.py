"""The outcome probabilities that a draw stands for, worked out without the compiler."""

import numpy as np

from urcc_hw.core.pauli import Pauli, X, Y, from_words
from urcc_hw.sampling.draws import UNCONTROLLED, Draws
from urcc_hw.simulation.dense import KETS, product_state, rotate

_EIGENSTATES = {X: "+-", Y: "rl"}


def drawn_probabilities(
    draws: Draws, index: int, initial_state: str, basis: Pauli, ancilla: bool
) -> np.ndarray:
    """Bit q of an outcome is qubit q in `basis`; the ancilla, along X, is the top bit."""
    branches = [product_state(initial_state) for _ in range(1 + ancilla)]
    for rotation in draws.rotations[draws.offsets[index] : draws.offsets[index + 1]]:
        pauli = from_words(draws.paulis[rotation["pauli"]])
        for branch, state in enumerate(branches):
            if rotation["branch"] in (branch, UNCONTROLLED):
                branches[branch] = rotate(pauli, rotation["angle"], state)
    state = branches[0]
    if ancilla:
        state = np.concatenate([branches[0] + branches[1], branches[0] - branches[1]]) / 2
    for qubit in range(len(initial_state)):
        if basis.axis(qubit) in _EIGENSTATES:
            bras = np.conj([KETS[letter] for letter in _EIGENSTATES[basis.axis(qubit)]])
            state = (bras @ state.reshape(-1, 2, 2**qubit)).ravel()
    return np.abs(state) ** 2
