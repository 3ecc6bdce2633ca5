"""The residual of whole evolutions, exact to rounding, as tables to draw from.

On each piece of a stride a string's coefficient is a polynomial, written in the Bernstein basis.
Those functions are never negative, so each (string, order) is a term of fixed sign and known
strength, and no root has to be found.
"""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from urcc_hw.core.chebyshev import ChebyshevGrid
from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.sparse_strings import SparseStrings
from urcc_hw.frames.trotter.expansion import Expansion, expand
from urcc_hw.frames.trotter.formulas import FormulaPath
from urcc_hw.problem.curve import ROUNDING
from urcc_hw.sampling.drive import Drive, total_strengths

BASIS_SIZE = 20  # the Bernstein polynomials on a piece
MAX_ROWS = 2_500_000  # of all distinct strides together, at about 220 bytes each
_MOST_HALVINGS, _MOST_JOINED = 12, 32
_PIECE_GRID = ChebyshevGrid.of(BASIS_SIZE - 1, with_ends=False)

_RESIDUAL_PIECE = np.dtype(
    [
        ("stride", "i8"),
        ("start", "f8"),
        ("width", "f8"),
        ("masses", "f8", BASIS_SIZE),  # the strength of each order, over all strings
        ("leftover_before", "f8"),
        ("first_row", "i8"),
        ("rows", "i8"),
        ("first_gate", "i8"),
        ("gates", "i8"),
    ]
)


class Residual(NamedTuple):
    """The tables of all time points. Point i has the pieces from `first_piece[i]`.

    Equal strides have pieces of their own, which share their rows and their gates.
    """

    first_piece: np.ndarray
    pieces: np.ndarray
    reached: np.ndarray  # [piece]: its time point's strength by its end
    running: np.ndarray  # each piece's [order, row]: the strength up to that row, with its sign
    strings: SparseStrings
    pending: np.ndarray
    gate_terms: np.ndarray  # each piece's gates, for the strings that were set aside
    gate_angles: np.ndarray  # [gate, order]: Chebyshev series over the piece
    leftover: Drive


@functools.cache
def _series_to_bernstein() -> np.ndarray:
    """Return the matrix from Chebyshev to Bernstein coefficients.

    It is worked out in whole numbers, since its entries are large and must cancel.
    """
    degree, matrix = BASIS_SIZE - 1, np.zeros((BASIS_SIZE, BASIS_SIZE))
    for k, j in np.ndindex(matrix.shape):
        parts = (
            (-1) ** (k + i) * math.comb(2 * k, 2 * i) * math.comb(degree - k, j - i)
            for i in range(min(j, k) + 1)
        )
        matrix[k, j] = Fraction(sum(parts), math.comb(degree, j))
    return matrix


class _ExpandedPiece(NamedTuple):
    start: float
    width: float
    expansion: Expansion  # with each row's Chebyshev series for its coefficients
    gate_terms: np.ndarray
    gate_angles: np.ndarray


class TooManyStringsError(InputError):
    """The residual does not fit."""


def expansion_at(
    path: FormulaPath, lengths: np.ndarray, cutoff: float, most_rows: int
) -> Expansion:
    """Expand the residual of a stride at each of the lengths.

    A string is set aside once its coefficient times the stride's width is under the cutoff.
    """
    hamiltonian = path.formula.hamiltonian
    found = expand(
        hamiltonian.strings, *path.at(lengths), hamiltonian.qubits, cutoff / path.width, most_rows
    )
    if not len(found.pending):
        raise TooManyStringsError(
            f"the residual of a Trotter step has over {most_rows:,} strings; use another --frame"
        )
    return found


def _curves(path: FormulaPath, lengths: np.ndarray) -> np.ndarray:
    values, _, _, rates = path.at(lengths)
    return np.vstack([values, rates])


def _allowance(path: FormulaPath) -> float:
    """Return the strength that a piece may miss, which is rounding beside that of H."""
    return ROUNDING * path.formula.hamiltonian.peak_strength * path.width


def piece_edges(path: FormulaPath) -> np.ndarray:
    """Return the path's cuts, less those where its polynomials join smoothly."""

    def needed(cuts: np.ndarray) -> list[float]:
        if len(cuts) == 2:
            return [cuts[0]]
        if len(cuts) <= _MOST_JOINED:
            series = _curves(path, _PIECE_GRID.between(cuts[0], cuts[-1])) @ _PIECE_GRID.to_series
            probes = _PIECE_GRID.between(cuts[:-1], cuts[1:]).ravel()
            points = 2 * (probes - cuts[0]) / (cuts[-1] - cuts[0]) - 1
            fitted = series @ chebyshev.chebvander(points, BASIS_SIZE - 1).T
            misses = np.abs(fitted - _curves(path, probes)).sum(axis=0).reshape(-1, BASIS_SIZE)
            if misses.mean(axis=1) @ np.diff(cuts) <= _allowance(path):
                return [cuts[0]]
        return needed(cuts[: len(cuts) // 2 + 1]) + needed(cuts[len(cuts) // 2 :])

    return np.array([*needed(path.cuts()), path.width])


def _pieces(path: FormulaPath, cutoff: float, room: int) -> Iterator[_ExpandedPiece]:
    """Yield a stride's pieces, each halved until its series have converged to rounding."""
    cuts, allowed = piece_edges(path), _allowance(path)
    waiting = [(start, end, 0) for start, end in zip(cuts[-2::-1], cuts[:0:-1], strict=True)]
    while waiting:
        start, end, halvings = waiting.pop()
        lengths = _PIECE_GRID.between(start, end)
        found = expansion_at(path, lengths, cutoff, room)
        found = found._replace(coefficients=found.coefficients @ _PIECE_GRID.to_series)
        if np.abs(found.coefficients[:, -2:]).sum() * (end - start) <= allowed:
            _, terms, angles, _ = path.at(lengths)
            room -= len(found.pending)
            yield _ExpandedPiece(start, end - start, found, terms, angles @ _PIECE_GRID.to_series)
        elif halvings < _MOST_HALVINGS:
            middle = (start + end) / 2
            waiting += [(middle, end, halvings + 1), (start, middle, halvings + 1)]
        else:
            raise InputError("a Trotter step turns the terms too many times; use more --steps")


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Concatenate the parts, and empty the list meanwhile so that memory holds only one copy."""
    whole, size = np.empty((sum(map(len, parts)), *parts[0].shape[1:]), parts[0].dtype), 0
    parts.reverse()
    while parts:
        part = parts.pop()
        whole[size : size + len(part)] = part
        size += len(part)
    return whole


@kernel
def _accumulate(masses: np.ndarray) -> None:
    """Replace each mass by the sum of the sizes in its order up to it, and keep its sign."""
    for order in masses:
        total = 0.0
        for row in range(len(order)):
            total += abs(order[row])
            order[row] = math.copysign(total, order[row])


class _Tables:
    """The rows and the gates of the distinct strides, as they are expanded."""

    def __init__(self, cutoff: float) -> None:
        self._cutoff, self._rows, self._gates = cutoff, 0, 0
        self._known: dict[Hashable, np.ndarray] = {}
        self._running, self._angles = [np.zeros(0)], [np.zeros((0, BASIS_SIZE))]
        self._lengths, self._factors, self._pending, self._terms = (
            [np.zeros(0, np.int32)] for _ in range(4)
        )

    def pieces_of(self, path: FormulaPath) -> np.ndarray:
        """Return a stride's pieces, with their starts counted from its own."""
        if (key := path.key) not in self._known:
            found = _pieces(path, self._cutoff, MAX_ROWS - self._rows)
            self._known[key] = np.array(list(map(self._added, found)), _RESIDUAL_PIECE)
        return self._known[key].copy()

    def _added(self, piece: _ExpandedPiece) -> tuple:
        start, width, found, gate_terms, gate_angles = piece
        running = (_series_to_bernstein().T * (width / BASIS_SIZE)) @ found.coefficients.T
        _accumulate(running)
        counts = self._rows, len(found.pending), self._gates, len(gate_terms)
        record = 0, start, width, np.abs(running[:, -1]), 0.0, *counts
        self._running.append(running.ravel())
        self._lengths.append(np.diff(found.strings.first).astype(np.int32))
        self._factors.append(found.strings.factors.copy())
        self._pending.append(found.pending)
        self._terms.append(gate_terms)
        self._angles.append(gate_angles)
        self._rows, self._gates = self._rows + len(found.pending), self._gates + len(gate_terms)
        return record

    def joined(self) -> tuple[np.ndarray, SparseStrings, np.ndarray, np.ndarray, np.ndarray]:
        """Return the fields of a `Residual` from `running` to `gate_angles`."""
        first = np.concatenate([[0], np.cumsum(_joined(self._lengths), dtype=np.int64)])
        running, strings = _joined(self._running), SparseStrings(first, _joined(self._factors))
        return running, strings, _joined(self._pending), _joined(self._terms), _joined(self._angles)


def build_residual(
    evolutions: Sequence[Sequence[FormulaPath]], cutoff: float, leftover: Drive
) -> Residual:
    """Build the tables from each time point's strides, which are numbered on through them all."""
    tables, numbers = _Tables(cutoff), itertools.count()
    by_time, reached = [], []
    for paths in evolutions:
        strides = [np.zeros(0, _RESIDUAL_PIECE)]
        for path in paths:
            strides.append(pieces := tables.pieces_of(path))
            pieces["stride"] = next(numbers)
            pieces["start"] += path.stride.start
        by_time.append(pieces := np.concatenate(strides))
        starts = pieces["start"].copy()
        pieces["leftover_before"] = total_strengths(leftover, starts)
        smooth = np.cumsum(pieces["masses"].sum(axis=1))
        reached.append(smooth + total_strengths(leftover, starts + pieces["width"]))
    first_piece = np.cumsum([0, *map(len, by_time)])
    return Residual(
        first_piece, np.concatenate(by_time), np.concatenate(reached), *tables.joined(), leftover
    )
