"""Correcting a stride's angles, so that they take up the residual's part on the terms of H."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from urcc_hw.frames.trotter.expansion import Expansion
from urcc_hw.frames.trotter.formulas import FormulaPath
from urcc_hw.frames.trotter.residual import expansion_at

# Gauss points for coefficients in one piece and in several, for each edge in a stride, and at most.
_POINTS_IF_SMOOTH, _POINTS_IF_PIECEWISE, _POINTS_AN_EDGE, _MOST_POINTS = 4, 6, 5, 48
# An edge within this share of a stride's width from one of its ends does not lie inside it.
_END_MARGIN = 1e-9
# Corrections need not be exact, so they are short series from a coarser expansion.
_CORRECTION_ORDERS, _COARSER = 6, 16


class Quadrature(NamedTuple):
    """A stride's residual at Gauss points in [-1, 1]."""

    points: np.ndarray
    weights: np.ndarray
    expansion: Expansion


def quadrature(path: FormulaPath, cutoff: float, most_rows: int) -> Quadrature:
    """Expand the residual at Gauss points, of which there are more where H has more edges."""
    edges, margin = path.formula.hamiltonian.edges, _END_MARGIN * path.width
    crossed = np.sum((edges > path.stride.start + margin) & (edges < path.stride.end - margin))
    fewest = _POINTS_IF_PIECEWISE if len(edges) > 1 else _POINTS_IF_SMOOTH
    points, weights = legendre.leggauss(min(fewest + _POINTS_AN_EDGE * int(crossed), _MOST_POINTS))
    lengths = path.width * (points + 1) / 2
    return Quadrature(points, weights, expansion_at(path, lengths, cutoff, most_rows))


def _corrections(path: FormulaPath, cutoff: float, most_rows: int) -> np.ndarray:
    """Return the Legendre series of the residual's coefficient on each term of H."""
    points, weights, expansion = quadrature(path, _COARSER * cutoff, most_rows)
    orders = np.arange(min(len(points), _CORRECTION_ORDERS))
    projection = legendre.legvander(points, orders[-1]) * np.outer(weights, orders + 0.5)
    series = expansion.coefficients[: len(path.formula.hamiltonian.numbering)] @ projection
    if path.formula.revision > 1 and (turned := path.formula.hamiltonian.turned):
        # The strings that were set aside would otherwise make the formula lose the charge.
        series = (series + turned[1][:, None] * series[turned[0]]) / 2
    return series


def finished(
    path: FormulaPath, corrected: bool, mid_block: bool, cutoff: float, most_rows: int
) -> FormulaPath:
    """Return the path with its angles corrected and its events between blocks, each if asked."""
    if corrected:
        path = path._replace(corrections=_corrections(path, cutoff, most_rows))
    return path._replace(events_at=path.gates.seam if mid_block else 0)
