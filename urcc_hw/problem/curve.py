"""A coefficient as a piecewise Chebyshev series, which can be integrated exactly."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from urcc_hw.core.chebyshev import ChebyshevGrid

DEGREE = 16
NODES, VALUES_TO_SERIES = ChebyshevGrid.of(DEGREE, with_ends=True)
_MEANS = np.array([0 if order % 2 else 1 / (1 - order**2) for order in range(DEGREE + 1)])
# A part of an integral that is this share of the whole may be only rounding.
ROUNDING = 1e-13
# Rounding moves a root of up to the fifth order less than this far off the real axis.
_CLUSTER_RADIUS = 1e-2
# Leading coefficients under this share of the largest would only add false roots.
_TRIMMED_SHARE = 1e-14


def series_values(series: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Evaluate row i of `series` at point i, or at the points of row i."""
    return chebyshev.chebval(points.T, series.T, tensor=False).T


def _sign_changes(series: np.ndarray, negligible: float) -> np.ndarray:
    """Return where a series changes sign in (-1, 1), ignoring lobes of a negligible integral.

    Rounding scatters a multiple root into a cluster, and moves a root at an end in or out. The
    lobes that it makes are negligible, and the mean of a cluster is accurate.
    """
    roots = chebyshev.chebroots(chebyshev.chebtrim(series, _TRIMMED_SHARE * np.abs(series).max()))
    roots = np.sort(roots.real[(np.abs(roots.imag) < _CLUSTER_RADIUS) & (np.abs(roots.real) < 1)])
    lobes = np.diff(chebyshev.chebval(np.array([-1, *roots, 1]), chebyshev.chebint(series)))
    signed = itertools.pairwise(np.flatnonzero(np.abs(lobes) > negligible))
    return np.array([roots[a:b].mean() for a, b in signed if (lobes[a] < 0) != (lobes[b] < 0)])


def distinct(times: np.ndarray, resolution: float) -> np.ndarray:
    """Return the times in order, less each that follows another by `resolution` or less."""
    times = np.sort(times)
    return times[np.diff(times, prepend=-np.inf) > resolution]


@dataclass(frozen=True, eq=False)
class Curve:
    """Row i of `series` is the function between edges i and i + 1, mapped to [-1, 1]."""

    edges: np.ndarray
    series: np.ndarray

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Curve":
        edges = np.array(data["edges"], float)
        series = np.array(data["chebyshev"], float).reshape(len(edges) - 1, -1)
        return cls(edges, np.pad(series, [(0, 0), (0, DEGREE + 1 - series.shape[1])]))

    def to_json(self) -> dict[str, Any]:
        used = 1 + max(np.flatnonzero(self.series.any(axis=0)), default=0)
        return {"edges": self.edges.tolist(), "chebyshev": self.series[:, :used].tolist()}

    def __call__(self, times: np.ndarray) -> np.ndarray:
        piece = np.searchsorted(self.edges[1:-1], times, side="right")
        start, end = self.edges[piece], self.edges[piece + 1]
        return series_values(self.series[piece], 2 * (times - start) / (end - start) - 1)

    def until(self, times: np.ndarray) -> np.ndarray:
        """Return the integral from 0 to each time."""
        piece = np.searchsorted(self.edges[1:-1], times, side="right")
        start, width = self.edges[piece], np.diff(self.edges)[piece]
        series = chebyshev.chebint(self.series[piece], lbnd=-1, axis=1)
        within = series_values(series, 2 * (times - start) / width - 1) * width / 2
        return np.cumsum([0, *self.integrals])[piece] + within

    @property
    def integrals(self) -> np.ndarray:
        """Return the signed integral of each piece."""
        return self.series @ _MEANS * np.diff(self.edges)

    @property
    def strength(self) -> float:
        """Return the integral of |f|, provided that the pieces each keep one sign."""
        return float(np.abs(self.integrals).sum())

    @property
    def peaks(self) -> np.ndarray:
        """Return a bound on |f| in each piece."""
        return np.abs(self.series).sum(axis=1)

    @property
    def jumps(self) -> np.ndarray:
        """Return the height of the jump at each inner edge."""
        starts = self.series @ (-1.0) ** np.arange(DEGREE + 1)
        return np.abs(starts[1:] - self.series[:-1].sum(axis=1))

    def split_at_zeros(self) -> "Curve":
        """Return the same function, in pieces that each keep one sign."""
        may_vanish = np.abs(self.series[:, 0]) < np.abs(self.series[:, 1:]).sum(axis=1)
        starts, widths = self.edges[:-1], np.diff(self.edges)
        # A lobe is negligible beside its own piece, or beside the mean piece.
        masses = self.peaks * widths
        negligible = ROUNDING * np.maximum(masses, masses.mean()) / widths
        cuts = [
            starts[piece]
            + widths[piece] * (_sign_changes(self.series[piece], negligible[piece]) + 1) / 2
            for piece in np.flatnonzero(may_vanish)
        ]
        return self.cut_at(np.unique(np.concatenate([self.edges, *cuts])))

    def cut_at(self, edges: np.ndarray) -> "Curve":
        """Return the same function between `edges`, which include the present ones."""
        if len(edges) == len(self.edges):
            return self
        parent = np.searchsorted(self.edges[1:-1], edges[:-1], side="right")
        starts, widths = self.edges[parent], np.diff(self.edges)[parent]
        offsets = (edges[:-1] - starts)[:, None] + np.outer(np.diff(edges), (NODES + 1) / 2)
        values = series_values(self.series[parent], 2 * offsets / widths[:, None] - 1)
        return Curve(edges, values @ VALUES_TO_SERIES)


def combination(parts: Sequence[tuple[Curve, float]]) -> Curve:
    """Return the sum of each curve times its factor, in pieces that each keep one sign."""
    edges = np.unique(np.concatenate([curve.edges for curve, _ in parts]))
    summands = np.array([factor * curve.cut_at(edges).series for curve, factor in parts])
    series = summands.sum(axis=0)
    # What is left where the parts cancel is noise, whose zeros would differ between machines.
    series[np.abs(series).sum(axis=1) <= ROUNDING * np.abs(summands).sum(axis=(0, 2))] = 0
    return Curve(edges, series).split_at_zeros()
