"""A problem's Hamiltonian, ready to be drawn from."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.core.pauli import pauli_words
from urcc_hw.problem.model import Problem, blocks_of
from urcc_hw.sampling.channels import channels_of
from urcc_hw.sampling.drive import build_drive, total_strengths
from urcc_hw.sampling.segments import Segments, equal_segments


class Evolution:
    def __init__(self, problem: Problem) -> None:
        channels = channels_of(blocks_of(problem))
        strings = dict.fromkeys(pauli for channel in channels for pauli in channel.terms.terms)
        self.times = problem.times
        self.paulis = pauli_words(strings, problem.qubits)
        self.drive = build_drive(channels, {pauli: row for row, pauli in enumerate(strings)})
        self.strengths: list[float] = total_strengths(self.drive, np.array(self.times)).tolist()

    def segments(self, counts: Sequence[int]) -> Segments:
        return equal_segments(self.drive, self.times, np.array(self.strengths), counts)
