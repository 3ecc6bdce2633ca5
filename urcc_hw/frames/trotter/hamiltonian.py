"""H(t) as the formulas see it."""

import functools
from collections.abc import Sequence

import numpy as np

from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.frames.trotter.rotating import rotated
from urcc_hw.frames.trotter.smoothing import smoothed
from urcc_hw.problem.curve import ROUNDING, distinct
from urcc_hw.sampling.components import Component, term_strengths
from urcc_hw.sampling.drive import Drive, build_drive, signed_until

# Two edges are one if H has at most this share of its strength between them, or if they differ
# by this share of the whole time. Rounding spreads the copies of one edge less widely.
_SAME_EDGE, _SAME_TIME = 1e-12, 1e-14


@kernel
def _coefficients(drive: Drive, terms: int, times: np.ndarray) -> np.ndarray:
    found, curve = np.zeros((2, terms, len(times))), np.empty((2, len(times)))
    for component in range(len(drive.first_term) - 1):
        for point in range(len(times)):
            curve[0, point], curve[1, point] = signed_until(drive, component, times[point])
        for term in drive.terms[drive.first_term[component] : drive.first_term[component + 1]]:
            for point in range(len(times)):
                found[0, term["pauli"], point] += term["share"] * curve[0, point]
                found[1, term["pauli"], point] += term["share"] * curve[1, point]
    return found


class Hamiltonian:
    """H in the interaction picture of the fields `h0`, as a smooth part and a `leftover`.

    Attributes:
        peak_strength: A bound on the smooth part's 1-norm at any time.
        edges: The times at which a piece of the smooth part ends.
        resolution: The distance within which two edges count as one.
    """

    def __init__(
        self, components: Sequence[Component], qubits: int, h0: Sequence[Pauli] = ()
    ) -> None:
        self.components = rotated(components, h0) if h0 else components
        self.qubits, self.h0 = qubits, tuple(h0)
        self.strengths = term_strengths(self.components)
        self.numbering = {pauli: row for row, pauli in enumerate(self.strengths)}
        self.strings = sparse_strings(self.numbering)
        smooth, leftover = [], []
        for component in self.components:
            curve, rest = smoothed(component.curve)
            smooth.append(component._replace(curve=curve))
            if rest and rest.strength > 0:
                leftover.append(component._replace(curve=rest))
        self._drive = build_drive(smooth, self.numbering)
        self.leftover = build_drive(leftover, self.numbering)
        self.peak_strength = sum(curve.peaks.max() * terms.norm for curve, terms in smooth)
        ends, strength = self._drive.piece_ends, sum(self.strengths.values())
        self.resolution = max(
            _SAME_EDGE * strength / (self.peak_strength or 1), _SAME_TIME * ends.max(initial=0)
        )
        self.edges = distinct(ends, self.resolution)
        self._constant = np.full(len(self.edges), not leftover)  # before each edge
        middles = self.edges - np.diff(self.edges, prepend=0) / 2
        for curve, _ in smooth:
            flat = np.abs(curve.series[:, 1:]).sum(axis=1) <= ROUNDING * curve.peaks
            self._constant &= flat[np.searchsorted(curve.edges[1:-1], middles)]

    def constant_stretch(self, start: float, end: float) -> int | None:
        """Return the number of the stretch that holds these times, if H is constant in it."""
        first, last = np.searchsorted(
            self.edges[:-1], [start + self.resolution, end - self.resolution]
        )
        return int(first) if first == last and self._constant[first] else None

    @functools.cached_property
    def turned(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return each term's row and sign after a quarter turn about Z, if H is the same after it.

        It is wherever H conserves the total Z, as hopping does.
        """

        def turned(pauli: Pauli) -> tuple[Pauli, int]:
            return Pauli(pauli.x, pauli.z ^ pauli.x), (-1) ** (pauli.x & pauli.z).bit_count()

        for _, part in self.components:
            for pauli, coefficient in part.terms.items():
                image, sign = turned(pauli)
                if part.terms.get(image) != sign * coefficient:
                    return None
        images, signs = zip(*map(turned, self.numbering), strict=True)
        return np.array([self.numbering[image] for image in images]), np.array(signs)

    def coefficients(self, times: np.ndarray) -> np.ndarray:
        """Return the smooth part's integrals from 0 and its values, each by [term, *times]."""
        found = _coefficients(self._drive, len(self.numbering), times.ravel())
        return found.reshape(2, -1, *times.shape)
