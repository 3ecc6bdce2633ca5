"""A quick look at a stride's residual, by quadrature. Nothing exact rests on it."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from urcc_hw.core.errors import InputError
from urcc_hw.frames.trotter.expansion import Expansion, expand
from urcc_hw.frames.trotter.formulas import FormulaPath

_FEWEST_POINTS, _MOST_POINTS, _POINTS_IN_A_PIECE = 4, 48, 5
# Corrections need not be exact, so they are short series from a coarser expansion.
_CORRECTION_ORDERS, _COARSER = 6, 16


class TooManyStringsError(InputError):
    """The residual does not fit."""


def expansion_at(
    path: FormulaPath, lengths: np.ndarray, cutoff: float, most_rows: int
) -> Expansion:
    """A string is set aside once its size times the stride's width is under the cutoff."""
    hamiltonian = path.formula.hamiltonian
    found = expand(
        hamiltonian.strings, *path.at(lengths), hamiltonian.qubits, cutoff / path.width, most_rows
    )
    if not len(found.pending):
        raise TooManyStringsError(
            f"the residual of a Trotter step has over {most_rows:,} strings; use another --frame"
        )
    return found


class Survey(NamedTuple):
    strength: float
    set_aside: float  # the part of it in strings that are not fully expanded
    factors: float  # the same integral with each string counted by its qubits
    rows: int
    corrections: np.ndarray  # which would take up its part on the terms of H


def survey(path: FormulaPath, cutoff: float, most_rows: int) -> Survey:
    edges = path.formula.hamiltonian.edges
    margin = 1e-9 * path.width
    crossed = np.sum((edges > path.stride.start + margin) & (edges < path.stride.end - margin))
    count = min(
        _FEWEST_POINTS + _POINTS_IN_A_PIECE * int(crossed) + 2 * (len(edges) > 1), _MOST_POINTS
    )
    points, weights = legendre.leggauss(count)
    found = expansion_at(path, path.width * (points + 1) / 2, cutoff, most_rows)
    masses = np.abs(found.sizes) @ weights * path.width / 2
    orders = np.arange(min(count, _CORRECTION_ORDERS))
    projection = legendre.legvander(points, orders[-1]) * np.outer(weights, orders + 0.5)
    return Survey(
        float(masses.sum()),
        float(masses[found.pending > 0].sum()),
        float(masses @ np.diff(found.strings.first)),
        len(masses),
        found.sizes[: len(path.formula.hamiltonian.numbering)] @ projection,
    )


def finished(
    path: FormulaPath, corrected: bool, mid_block: bool, cutoff: float, most_rows: int
) -> FormulaPath:
    """With its angles corrected, and its events moved to where they split no block, if asked."""
    if corrected:
        path = path._replace(corrections=survey(path, _COARSER * cutoff, most_rows).corrections)
    return path._replace(events_at=path.gates.seam if mid_block else 0)
