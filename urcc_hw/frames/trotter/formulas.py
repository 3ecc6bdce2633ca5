"""Product formulas, as paths from the identity.

A step is a sweep over the layers and a sweep back. A stride is one use of a formula, such as one
step of Strang's or two of Omelyan's.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from urcc_hw.core.modes import Reordering
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.problem.curve import distinct

# A layer's terms all commute. They come in colours, within which different supports are disjoint.
Layers = tuple[tuple[tuple[Pauli, ...], ...], ...]

REVISION = 2


class Stride(NamedTuple):
    start: float
    end: float
    fractions: tuple[float, ...]  # sweep j covers the part from fractions[j] to fractions[j + 1]

    @property
    def steps(self) -> int:
        return len(self.fractions) // 2


class StrideGates(NamedTuple):
    """Gate k applies `terms[k]` over the part of the stride between two of its fractions."""

    terms: np.ndarray
    low: np.ndarray
    high: np.ndarray
    seam: int  # the first gate that cannot join a block of the stride before


class ProductFormula:
    """A formula, whose gates act on the modes in some `order` if that is given.

    Stored frames of the first `revision` let events split the first layer, and their corrected
    angles ignore a conserved charge.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        layers: Layers,
        order: Sequence[int] = (),
        revision: int = REVISION,
    ) -> None:
        self.hamiltonian, self.layers, self.revision = hamiltonian, layers, revision
        numbering = hamiltonian.numbering
        self._rows = [[numbering[p] for colour in layer for p in colour] for layer in layers]
        change = Reordering(order)
        self.supports = [(change(pauli)[0] if order else pauli).support for pauli in numbering]
        self._gates: dict[tuple[int, int], StrideGates] = {}

    def gates(self, steps: int, steps_before: int) -> StrideGates:
        key = steps, steps_before % 2
        if key not in self._gates:
            self._gates[key] = self._listed(*key)
        return self._gates[key]

    def _listed(self, steps: int, parity: int) -> StrideGates:
        """List a stride's gates.

        The innermost layer's order alternates, so that a pair's gates in two steps come together.
        """
        visits = [
            (layer, sweep)
            for sweep in range(2 * steps)
            for layer in range(len(self._rows))[:: -1 if sweep % 2 else 1]
        ]
        columns = []
        for layer, merged in itertools.groupby(visits, lambda visit: visit[0]):
            first, *later = (sweep for _, sweep in merged)
            backwards = first // 2 + parity if layer == len(self._rows) - 1 else first
            rows = self._rows[layer][:: -1 if backwards % 2 else 1]
            columns += [(row, first, first + len(later) + 1) for row in rows]
        terms, low, high = np.array(columns, np.int64).reshape(-1, 3).T.copy()
        seam = self._seam(terms.tolist())
        if self.revision > 1 and len(self._rows) > 1 and seam:
            seam = max(seam, len(self._rows[0]))  # That whole layer joins the stride before.
        return StrideGates(terms, low, high, seam)

    def _seam(self, terms: Sequence[int]) -> int:
        seen, busy = set(), 0
        for place, support in enumerate(map(self.supports.__getitem__, terms)):
            if support.bit_count() > 1 and support not in seen:
                if support & busy:
                    return place
                seen.add(support)
                busy |= support
        return 0


class FormulaPath(NamedTuple):
    """A stride's gates, as functions of the length s that the formula is given."""

    formula: ProductFormula
    stride: Stride
    gates: StrideGates
    # [term, order]: a Legendre series over the stride, which is added to the term's coefficient.
    corrections: np.ndarray | None = None
    events_at: int = 0  # how many of the finished stride's gates come before its events

    @property
    def width(self) -> float:
        return self.stride.end - self.stride.start

    @property
    def key(self) -> Hashable:
        """Return what fixes the residual, but for the corrections and the place of the events.

        Where H is constant, that is not the time but the width, to within its rounding.
        """
        start, end, fractions = self.stride
        stretch = self.formula.hamiltonian.constant_stretch(start, end)
        place = (start, end) if stretch is None else (stretch, f"{self.width:.12g}")
        terms = self.gates.terms
        if self.formula.revision > 1:  # Past the seam, the order within a layer changes nothing.
            usual = self.formula.gates(self.stride.steps, 0).terms
            terms = np.concatenate([np.sort(terms[: self.gates.seam]), usual])
        return terms.tobytes(), fractions, place

    def cuts(self) -> np.ndarray:
        """Return the lengths between which every angle is a polynomial."""
        start, _, fractions = self.stride
        edges, resolution = self.formula.hamiltonian.edges, self.formula.hamiltonian.resolution
        lengths = np.outer(edges[edges > start + resolution] - start, 1 / np.array(fractions[1:]))
        inside = lengths[(lengths > 0) & (lengths < self.width - resolution)]
        return np.array([0, *distinct(inside, resolution), self.width])

    def _at(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (terms, low, high, _), fractions = self.gates, np.array(self.stride.fractions)
        times = self.stride.start + np.outer(fractions, lengths)
        integrals, values = self.formula.hamiltonian.coefficients(times)
        angles = integrals[terms, high] - integrals[terms, low]
        slopes = values * fractions[:, None]
        rates = slopes[terms, high] - slopes[terms, low]
        if self.corrections is not None:
            points, orders = 2 * lengths / self.width - 1, np.eye(self.corrections.shape[1])
            series = self.corrections[terms] * (fractions[high] - fractions[low])[:, None]
            rates += series @ legendre.legval(points, orders)
            angles += (
                series @ legendre.legval(points, legendre.legint(orders, lbnd=-1)) * self.width / 2
            )
        return np.ascontiguousarray(values[:, -1]), angles, rates

    def final_angles(self) -> np.ndarray:
        """Return theta in exp(-i theta P), for each gate of the finished stride."""
        return self._at(np.array([self.width]))[1][:, 0]

    def at(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the coefficients of H, and the terms, angles and rates of the gates.

        The gates start by undoing any gates that come before the events.
        """
        values, angles, rates = self._at(lengths)
        terms, before = self.gates.terms, self.events_at
        if before:
            undoing = np.outer(-self.final_angles()[:before][::-1], np.ones(len(lengths)))
            terms = np.concatenate([terms[:before][::-1], terms])
            angles, rates = np.vstack([undoing, angles]), np.vstack([0 * undoing, rates])
        return values, terms, angles, rates


def paths_of(formula: ProductFormula, strides: Sequence[Stride]) -> list[FormulaPath]:
    before = np.cumsum([0, *(stride.steps for stride in strides)]).tolist()
    return [
        FormulaPath(formula, stride, formula.gates(stride.steps, steps))
        for stride, steps in zip(strides, before, strict=False)
    ]
