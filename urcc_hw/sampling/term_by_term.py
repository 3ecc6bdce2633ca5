"""Strang's formula with no residual: for a Hamiltonian whose residual is too large to compute."""

import math
from collections.abc import Sequence

import numpy as np

from urcc_hw.core.colouring import greedy_colours
from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli_kernels import anticommute
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.core.strata import ANY
from urcc_hw.sampling.draws import ROTATION, Draws, TimePoint
from urcc_hw.sampling.drive import Drive
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.layer_numbers import layer_numbers
from urcc_hw.sampling.segments import signed_shares

MAX_ROTATIONS = 10_000_000
# By default a term meets this much strength from the terms that it anticommutes with, in a step.
_DEFAULT_CLASH = 0.25


@kernel
def _clashing_shares(drive: Drive, paulis: np.ndarray) -> np.ndarray:
    """Return, by [term, component], the share of the component that anticommutes with the term."""
    shares = np.zeros((len(drive.terms), len(drive.first_term) - 1))
    for row in range(len(shares)):
        string = paulis[drive.terms[row]["pauli"]]
        for component in range(shares.shape[1]):
            for term in drive.terms[drive.first_term[component] : drive.first_term[component + 1]]:
                if anticommute(string, paulis[term["pauli"]]):
                    shares[row, component] += abs(term["share"])
    return shares


def _colours(supports: Sequence[int]) -> np.ndarray:
    """Return each term's colour, the narrowest supports first: on a chain, even and odd bonds."""
    ordered = sorted(set(supports), key=lambda mask: (mask.bit_count(), mask))
    colour_of = dict(zip(ordered, greedy_colours(ordered), strict=True))
    return np.array([colour_of[support] for support in supports], int)


class TermByTerm:
    """A sampler whose steps apply the terms in order and then in reverse.

    Each term acts by its integral over that half step. Half steps have equal strength, so they
    crowd where the Hamiltonian is strong.
    """

    def __init__(self, evolution: Evolution, segments: int | None) -> None:
        self._evolution = evolution
        self._supports = [pauli.support for pauli in evolution.numbering][: evolution.terms]
        self._colours = _colours(self._supports)
        keys = list(zip(self._colours.tolist(), self._supports, strict=True))
        self._order = np.array(sorted(range(len(keys)), key=keys.__getitem__), int)
        drive, live = evolution.drive, [int(strength > 0) for strength in evolution.strengths]
        clashing = _clashing_shares(drive, evolution.paulis)
        whole = evolution.segments(live)
        felt = (whole.reached[whole.first_row[1:] - 1] @ clashing.T).max(axis=1, initial=0)
        counts = [
            (segments or max(math.ceil(clash / _DEFAULT_CLASH), 1)) if on else 0
            for on, clash in zip(live, felt, strict=True)
        ]
        if 2 * max(counts) * len(self._order) > MAX_ROTATIONS:
            raise InputError(
                f"{max(counts):,} Trotter steps of {len(self._order):,} terms are over "
                f"{MAX_ROTATIONS:,} rotations a circuit; use fewer --steps, or another method"
            )
        self._halves = evolution.segments([2 * count for count in counts])
        between = np.zeros((clashing.shape[1],) * 2)
        components = np.repeat(np.arange(len(between)), np.diff(drive.first_term))
        np.add.at(between, components, np.abs(drive.terms["share"])[:, None] * clashing)
        self.points = []
        for point, count in enumerate(counts):
            masses = np.diff(
                self._halves.reached[slice(*self._halves.first_row[point : point + 2])], axis=0
            )
            # A half step is within the sum of 2 lambda_p lambda_q, over its anticommuting pairs,
            # of the true evolution; and an error e in U moves a mean of norm 1 by up to 2 e.
            bias = min(2 * float(np.sum(masses @ between * masses)), 2.0)
            length = 2 * count * len(self._order)
            time, strength = evolution.times[point], evolution.strengths[point]
            self.points.append(TimePoint(time, strength, count, 1.0, length, bias))
        self.lengths = [evolution.length(n, p.rotations) for n, p in enumerate(self.points)]

    def _circuit(self, point: int) -> np.ndarray:
        halves, first = self._halves, self._halves.first_row[point]
        rotations = np.zeros((2 * self.points[point].segments, len(self._order)), ROTATION)
        rotations["branch"], rotations["time"] = UNCONTROLLED, np.nan
        for half in range(len(rotations)):
            order = self._order[:: -1 if half % 2 else 1]
            row = first + half
            shares = signed_shares(self._evolution.drive, halves, row, row + 1, len(order))[1][0]
            rotations["pauli"][half] = order
            rotations["angle"][half] = 2 * halves.running[first + half, -1] * shares[order]
        circuit = rotations[rotations["angle"] != 0]
        circuit["layer"] = layer_numbers(circuit["pauli"], self._colours, self._supports)
        return circuit

    def strata(self, point: int) -> dict[str, float]:
        return {ANY: 1.0}

    def patches(self) -> None:
        return None

    def draw(
        self, seed: int, circuits: np.ndarray, points: np.ndarray, strata: Sequence[str] = ()
    ) -> Draws:
        distinct = {point: self._circuit(point) for point in set(points.tolist())}
        listed = [distinct[point] for point in points.tolist()]
        offsets = np.cumsum([0, *map(len, listed)])
        draws = Draws(self._evolution.paulis, offsets, np.concatenate(listed), np.ones(len(points)))
        return self._evolution.complete(draws, points)
