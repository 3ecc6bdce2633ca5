"""Cutting a lattice into pieces that are small enough for state vectors."""

import functools
import math
import weakref
from collections import defaultdict

import numpy as np

from urcc_hw.core.pauli import set_bits
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.exact.piece_states import Tiling
from urcc_hw.measurement.forecast import STILL, Forecast
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of, preparation_of
from urcc_hw.sampling.components import term_strengths

MOST_QUBITS, FEWEST_QUBITS = 16, 4  # of the largest piece
# What a rotation costs to draw and to split, and its pass over a piece, in updates of an amplitude.
_ROTATION_WORK, _PASS_WORK = 40, 20
_PASSES_OF_A_GROUP = 30
# A piece may stop at this share of its size, if that cuts fewer couplings for each of its qubits.
_LEAST_FILLED = 2 / 3
_STANDS_OUT = 1.5  # times the median activity
_DIGITS = 9  # Rounding makes ties break alike on every machine.


def _activities(study: Study) -> np.ndarray:
    """Return for each qubit how far the preparation turns it, and H its product state."""
    problem = study.problem
    start, activities = Forecast(problem.initial_state), np.zeros(problem.qubits)
    for curve, terms in study.components:
        amplitudes: dict[tuple[int, int], float] = defaultdict(float)
        for pauli, coefficient in terms.terms.items():
            sector, sign = start.sector(pauli)
            amplitudes[sector] += sign * coefficient
        amplitudes.pop(STILL, None)
        strength = curve.strength
        for (flipped, _), amplitude in amplitudes.items():
            activities[list(set_bits(flipped))] += 2 * strength * abs(amplitude)
    for pauli, angle in preparation_of(problem):
        activities[list(set_bits(pauli.support))] += abs(angle)
    return activities.round(_DIGITS)


class Pieces:
    """The tilings of one study. Pieces grow about measured qubits, and any others stay single."""

    def __init__(self, study: Study) -> None:
        problem, strengths = study.problem, term_strengths(study.components)
        self._strings = first, factors = sparse_strings(strengths)
        self._rows = np.repeat(np.arange(len(strengths)), np.diff(first))
        # A coupling that is one of many on its qubits is well served by a mean field.
        partners = np.bincount(self._rows, np.bincount(factors)[factors]) / np.diff(first)
        ties = list(zip(strengths, np.array([*strengths.values()]) / partners, strict=True))
        # A cut through the preparation would lose its entanglement from the start.
        tightest = sum(strengths.values()) + 1
        ties += [
            (pauli, tightest * math.sin(angle) ** 2) for pauli, angle in preparation_of(problem)
        ]
        self._ties: list[dict[int, float]] = [defaultdict(float) for _ in range(problem.qubits)]
        for pauli, tie in ties:
            qubits = list(set_bits(pauli.support))
            for one, other in zip(qubits, qubits[1:] + qubits[:1], strict=True):
                if one != other:
                    self._ties[one][other] += tie / len(qubits)
                    self._ties[other][one] += tie / len(qubits)
        terms = (pauli for each in observables_of(problem).values() for pauli in each.terms)
        self._measured = np.unique(sparse_strings(terms).factors >> 2)
        activities = _activities(study)[self._measured]
        order = np.argsort(-activities, kind="stable")
        count = max(np.sum(activities > _STANDS_OUT * np.median(activities)), 1)
        self._busiest = dict.fromkeys(self._measured[order[:count]].tolist())
        self.tiling, self.work = functools.cache(self._tiling), functools.cache(self._work)

    def _grown(self, seed: int, size: int, free: np.ndarray) -> list[int]:
        """Grow a piece by the qubit that is tied to it most, and then by the most central."""
        piece, cuts, cut = list[int](), [], 0.0
        pulls, distances = {seed: 0.0}, {seed: 0}
        while pulls and len(piece) < size:
            qubit = max(pulls, key=lambda q: (round(pulls[q], _DIGITS), -distances[q]))
            cut -= pulls.pop(qubit)
            piece.append(qubit)
            for other, tie in self._ties[qubit].items():
                if free[other] and other not in piece:
                    pulls[other] = pulls.get(other, 0.0) + tie
                    distances.setdefault(
                        other, 0 if other in self._busiest else distances[qubit] + 1
                    )
                    cut += tie
            cuts.append(round(cut / len(piece), _DIGITS))
        sizes = range(len(piece), math.ceil(_LEAST_FILLED * len(piece)) - 1, -1)
        return piece[: min(sizes, key=lambda count: cuts[count - 1])]

    def _tiling(self, size: int) -> Tiling:
        """Start where most happens, and go on from the cuts, which leaves few fragments."""
        free, pieces = np.ones(len(self._ties), bool), []
        enclosed, busiest = np.zeros(len(free)), iter(self._busiest)
        totals = np.array([sum(ties.values()) or 1.0 for ties in self._ties])
        while len(left := self._measured[free[self._measured]]):
            cornered = int(left[np.argmax((enclosed / totals)[left].round(_DIGITS))])
            pieces.append(self._grown(next((q for q in busiest if free[q]), cornered), size, free))
            free[pieces[-1]] = False
            for qubit in pieces[-1]:
                enclosed[list(self._ties[qubit])] += list(self._ties[qubit].values())
        return Tiling.of(pieces + [[qubit] for qubit in np.flatnonzero(free).tolist()])

    def _work(self, size: int) -> float:
        """Estimate the updates of an amplitude for one rotation, from the terms of H."""
        tiling, count = self.tiling(size), len(self._strings.first) - 1
        owners = tiling.owners[self._strings.factors >> 2]
        rows, pieces = np.divmod(
            np.unique(self._rows * len(tiling.first) + owners), len(tiling.first)
        )
        passes = np.where(np.bincount(rows)[rows] > 1, 2, 1)
        return _ROTATION_WORK + passes @ (np.diff(tiling.first)[pieces] + _PASS_WORK) / max(
            count, 1
        )

    def largest(self, rotations: float, readings: float, work: float) -> int:
        """Return the largest size of pieces that the work allows, or 0 if there is none.

        It is for so many rotations, and so many readings of a group.
        """
        fitting = 0
        for size in range(FEWEST_QUBITS, MOST_QUBITS + 1):
            amplitudes = _PASSES_OF_A_GROUP * self.tiling(size).first[-1]
            if rotations * self.work(size) + readings * amplitudes > work:
                break
            fitting = size
        return fitting


_known = weakref.WeakKeyDictionary[Study, Pieces]()


def pieces_of(study: Study) -> Pieces:
    """Share one `Pieces` among the pilots and the bias searches of a study."""
    if study not in _known:
        _known[study] = Pieces(study)
    return _known[study]
