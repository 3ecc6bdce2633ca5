"""State vectors straight from draws, quick enough for pilot runs."""

import math

import numpy as np

from urcc_hw.core.jit import helper, kernel, signed
from urcc_hw.core.pauli import X, Y
from urcc_hw.core.pauli_kernels import ONE, axis_of, popcount
from urcc_hw.sampling.draws import Draws

_POWERS_OF_MINUS_I = np.array([1, -1j, -1, 1j])


@helper
def rotate_in_place(state: np.ndarray, string: np.ndarray, angle: float) -> None:
    x, z = string[0, 0], string[1, 0]
    cos = math.cos(angle / 2)
    mix = math.sin(angle / 2) * _POWERS_OF_MINUS_I[(popcount(x & z) + 1) & 3]
    if not x:
        for row in range(np.uint64(len(state))):
            state[row] *= cos + (1 - 2 * (popcount(row & z) & 1)) * mix
        return
    below, back = (x & ~(x - ONE)) - ONE, (1 - 2 * (popcount(x & z) & 1)) * mix
    for pair in range(np.uint64(len(state) >> 1)):
        row = (pair & below) | (pair & ~below) << ONE  # Its lowest flipped bit is 0.
        amplitude, partner, sign = state[row], state[row ^ x], 1.0 - 2 * (popcount(row & z) & 1)
        state[row] = cos * amplitude + sign * (mix * partner)
        state[row ^ x] = cos * partner + sign * (back * amplitude)


@kernel
def branch_states(draws: Draws, start: np.ndarray, branches: int) -> np.ndarray:
    """Return the state that each draw makes of `start`, as [circuit, branch, amplitude]."""
    states = np.empty((len(draws.weights), branches, len(start)), np.complex128)
    for index in range(len(states)):
        for branch in range(branches):
            for row in range(len(start)):
                states[index, branch, row] = start[row]
            for rotation in draws.rotations[draws.offsets[index] : draws.offsets[index + 1]]:
                if rotation["branch"] != 1 - branch:
                    rotate_in_place(
                        states[index, branch], draws.paulis[rotation["pauli"]], rotation["angle"]
                    )
    return states


@helper
def _rotate_to_basis(state: np.ndarray, basis: np.ndarray) -> None:
    qubit = 0
    while 1 << qubit < len(state):
        axis, stride = axis_of(basis, qubit), np.uint64(1 << qubit)
        if axis in (X, Y):
            phase = math.sqrt(0.5) * (1 + 0j if axis == X else -1j)
            for block in range(signed(len(state)) >> (qubit + 1)):
                first = np.uint64(block << (qubit + 1))
                for low in range(first, first + stride):
                    top, bottom = math.sqrt(0.5) * state[low], phase * state[low + stride]
                    state[low], state[low + stride] = top + bottom, top - bottom
        qubit += 1


@kernel
def outcome_probabilities(states: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each outcome's probability, and that times the mean of the ancilla's sign.

    Both are indexed by [circuit, outcome].
    """
    count, branches, size = states.shape
    probabilities, with_sign = np.empty((count, size)), np.empty((count, size))
    for index in range(count):
        rotated = states[index].copy()
        for branch in range(branches):
            _rotate_to_basis(rotated[branch], basis)
        for row in range(size):
            zero, one = rotated[0, row], rotated[branches - 1, row]
            probabilities[index, row] = (
                zero.real**2 + zero.imag**2 + one.real**2 + one.imag**2
            ) / 2
            with_sign[index, row] = zero.real * one.real + zero.imag * one.imag
    return probabilities, with_sign
