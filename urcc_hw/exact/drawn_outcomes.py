"""The outcome probabilities that a draw stands for, worked out without the compiler."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.core.pauli import Pauli, X, Y, from_words
from urcc_hw.core.register import UNCONTROLLED, Register
from urcc_hw.exact.dense import KETS, after_clifford, product_state, rotate
from urcc_hw.measurement.clifford import ControlledPauli
from urcc_hw.sampling.draws import Draws

_EIGENSTATES = {X: "+-", Y: "rl"}


def drawn_probabilities(
    draws: Draws,
    index: int,
    initial_state: str,
    register: Register,
    clifford: Sequence[ControlledPauli],
    basis: Pauli,
) -> np.ndarray:
    """Return the probability of each outcome of one draw.

    Bit q of an outcome is qubit q in `basis`, after `clifford`. Any ancilla is the top bit.
    """
    branches = [product_state(initial_state) for _ in register.branches]
    for rotation in draws.rotations[draws.offsets[index] : draws.offsets[index + 1]]:
        pauli = from_words(draws.paulis[rotation["pauli"]])
        for branch, state in enumerate(branches):
            if rotation["branch"] in (branch, UNCONTROLLED):
                branches[branch] = rotate(pauli, rotation["angle"], state)
    state = branches[0]
    if register.ancillas:
        state = np.concatenate([branches[0] + branches[1], branches[0] - branches[1]]) / 2
    state = after_clifford(clifford, state)
    for qubit in range(len(initial_state)):
        if basis.axis(qubit) in _EIGENSTATES:
            bras = np.conj([KETS[letter] for letter in _EIGENSTATES[basis.axis(qubit)]])
            state = (bras @ state.reshape(-1, 2, 2**qubit)).ravel()
    return np.abs(state) ** 2
