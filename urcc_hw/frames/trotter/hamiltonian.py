"""H(t) as the formulas see it."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.trotter.rotating import rotated
from urcc_hw.frames.trotter.smoothing import jump_sizes, smoothed
from urcc_hw.frames.trotter.strings import listed
from urcc_hw.problem.curve import distinct
from urcc_hw.sampling.components import Component, term_strengths
from urcc_hw.sampling.drive import Drive, build_drive, signed_until

# A jump of this share of a coefficient's mean size is worth ending a step at.
_LARGE_JUMP = 0.2
# Two edges are one if H has at most this share of its strength between them, or if they differ
# by this share of the whole time. Rounding spreads the copies of one edge less widely.
_SAME_EDGE, _SAME_TIME = 1e-12, 1e-14


@kernel
def _coefficients(drive: Drive, terms: int, times: np.ndarray) -> np.ndarray:
    found, own = np.zeros((2, terms, len(times))), np.empty((2, len(times)))
    for component in range(len(drive.first_term) - 1):
        for point in range(len(times)):
            own[0, point], own[1, point] = signed_until(drive, component, times[point])
        for term in drive.terms[drive.first_term[component] : drive.first_term[component + 1]]:
            for point in range(len(times)):
                found[0, term["pauli"], point] += term["share"] * own[0, point]
                found[1, term["pauli"], point] += term["share"] * own[1, point]
    return found


class Hamiltonian:
    """In the picture of the fields `h0`, if any: a smooth part, and the `leftover`."""

    def __init__(
        self, components: Sequence[Component], qubits: int, h0: Sequence[Pauli] = ()
    ) -> None:
        components = rotated(components, h0) if h0 else components
        self.qubits, self.h0 = qubits, tuple(h0)
        self.strengths = term_strengths(components)
        self.numbering = {pauli: row for row, pauli in enumerate(self.strengths)}
        self.strings = listed(self.numbering)
        smooth, leftover, jumps = [], [], [np.zeros(0)]
        for component in components:
            curve, rest = smoothed(component.curve)
            smooth.append(component._replace(curve=curve))
            if rest and rest.strength > 0:
                leftover.append(component._replace(curve=rest))
            large = jump_sizes(curve) > _LARGE_JUMP * component.curve.strength / curve.edges[-1]
            jumps.append(curve.edges[1:-1][large])
        self._drive = build_drive(smooth, self.numbering)
        self.peak_strength = sum(np.abs(c.series).sum(axis=1).max() * own.norm for c, own in smooth)
        self.leftover = build_drive(leftover, self.numbering)
        ends, strength = self._drive.piece_ends, sum(self.strengths.values())
        self.resolution = max(
            _SAME_EDGE * strength / (self.peak_strength or 1), _SAME_TIME * ends.max(initial=0)
        )
        self.edges = distinct(ends, self.resolution)
        found = np.unique(np.concatenate(jumps))
        self.jumps = found[np.diff(found, prepend=0) > 1e-9 * found]

    def coefficients(self, times: np.ndarray) -> np.ndarray:
        """The smooth part's integrals from 0, and its values, each by [term, *times.shape]."""
        found = _coefficients(self._drive, len(self.numbering), times.ravel())
        return found.reshape(2, -1, *times.shape)
