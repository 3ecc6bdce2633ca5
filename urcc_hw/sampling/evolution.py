"""A problem's Hamiltonian, ready to be drawn from."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.problem.model import Problem, blocks_of, preparation_of
from urcc_hw.sampling.channels import Channel, channels_of
from urcc_hw.sampling.draws import ROTATION, UNCONTROLLED, Draws
from urcc_hw.sampling.drive import build_drive, total_strengths
from urcc_hw.sampling.frame import build_frame, with_frame
from urcc_hw.sampling.segments import Segments, equal_segments


def _restricted(channels: Sequence[Channel], strings: set[Pauli], inside: bool) -> list[Channel]:
    kept = [
        Channel(curve, PauliSum({p: c for p, c in terms.terms.items() if (p in strings) == inside}))
        for curve, terms in channels
    ]
    return [channel for channel in kept if channel.terms.terms]


class Evolution:
    """H = H0 + V. `drive` and `strengths` are those of V; H0 is the strings in `frame`."""

    def __init__(
        self, problem: Problem, frame: Sequence[Pauli] = (), channels: Sequence[Channel] = ()
    ) -> None:
        channels = channels or channels_of(blocks_of(problem))
        used = (pauli for channel in channels for pauli in channel.terms.terms)
        numbering = {pauli: row for row, pauli in enumerate(dict.fromkeys([*frame, *used]))}
        self.terms = len(numbering)  # the strings of H come first
        prepared = [
            (numbering.setdefault(p, len(numbering)), UNCONTROLLED, angle, 0)
            for p, angle in preparation_of(problem)
        ]
        self._preparation = np.array(prepared, ROTATION)
        self.times = problem.times
        self.paulis = pauli_words(numbering, problem.qubits)
        self.drive = build_drive(_restricted(channels, set(frame), False), numbering)
        self.strengths: list[float] = total_strengths(self.drive, np.array(self.times)).tolist()
        self.frame = None
        if frame:
            exact = build_drive(_restricted(channels, set(frame), True), numbering)
            self.frame = build_frame(exact, self.paulis, len(frame))

    def segments(self, counts: Sequence[int]) -> Segments:
        return equal_segments(self.drive, self.times, np.array(self.strengths), counts)

    def complete(self, draws: Draws, points: np.ndarray) -> Draws:
        """Add what is not drawn: the preparation circuit, and the evolution under H0."""
        if self.frame:
            draws = with_frame(draws, self.frame, np.array(self.times)[points])
        if not len(self._preparation):
            return draws
        starts = np.repeat(draws.offsets[:-1], len(self._preparation))
        return draws._replace(
            offsets=draws.offsets + len(self._preparation) * np.arange(len(draws.offsets)),
            rotations=np.insert(draws.rotations, starts, np.tile(self._preparation, len(points))),
        )
