"""A pilot run of the whole lattice's draws, on a product of small pieces, with local weights."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.exact.piece_readout import PieceOutcomes
from urcc_hw.exact.piece_states import PieceStates, Tiling, advance
from urcc_hw.measurement.groups import Group
from urcc_hw.planning.cone_pilot import cone_sizes, typical_weights
from urcc_hw.planning.gate_pilot import PILOT_SEED
from urcc_hw.planning.pieces import pieces_of
from urcc_hw.planning.request import Request
from urcc_hw.planning.strata import draws_by_stratum
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import MOMENTS, Pilot, with_scatter
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Draws, Sampler
from urcc_hw.sampling.table import METHODS
from urcc_hw.sampling.term_cones import TermCones

_WORK = 5e8  # in updates of an amplitude
# So many draws are taken if the pieces can then have so many qubits. The first that fits is used.
_DRAWS_AND_QUBITS = ((512, 14), (256, 11), (128, 8), (64, 6), (32, 1))
_FEWEST_SHARES = 8  # of the work. A single draw would gain little from all of it.
_MOST_TIMES = 3
_SHOTS, _FEWEST_SHOTS = 2000, 8  # of all draws together, and of each
_WORK_FOR_A_TERM = 100
_AMPLITUDES_AT_ONCE = 2**20


class _Measured(NamedTuple):
    """What some circuits give for one group. Arrays are by [circuit, term], unless noted."""

    weights: np.ndarray
    values: np.ndarray  # the mean of the term times the ancilla's sign
    signs: np.ndarray  # [circuit, 1]: the mean of that sign
    means: np.ndarray  # of the term alone
    noise: np.ndarray  # [circuit, part]: the variance of one shot of the weighted part


def _coefficients(group: Group) -> Any:
    """Return the sparse matrix [term, part]."""
    from scipy import sparse

    columns, coefficients = zip(*group.term_columns.values(), strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate(coefficients), np.concatenate(columns), starts
    return sparse.csc_array(entries, shape=(len(group.terms), len(group.parts)))


def _local_weights(sampler: Sampler, point: int, cones: TermCones, draws: Draws) -> np.ndarray:
    table, (_, strength, _, weight, *_) = sampler.patches(), sampler.points[point]
    assert table
    circuits = np.arange(len(draws.weights))
    inside, signs = cones.inside(table.by_setting[point], table.events_of(draws), circuits)
    return signs * np.exp(math.log(weight) / (strength or math.inf) * inside)


def _slopes(found: _Measured, shares: np.ndarray) -> np.ndarray:
    """Fit each term's slope on its weight, from the other circuits, as `estimate` does."""
    weights, mean = found.weights, shares @ found.means
    scatter = shares[:, None] * (weights - 1) ** 2
    both = shares[:, None] * (weights - 1) * weights * (found.means - mean)
    prior = np.abs(shares @ weights**2 - 1) / len(shares) + 1e-12
    slopes = mean + (both.sum(axis=0) - both) / (scatter.sum(axis=0) - scatter + prior)
    return slopes.clip(-1, 1)


def _moments(found: _Measured, matrix: Any, slopes: np.ndarray | None) -> np.ndarray:
    """Return [moment, circuit, part]. With `slopes`, b sums the terms' control variates."""
    a, plain = (found.weights * found.values) @ matrix, (found.weights * found.means) @ matrix
    w = found.weights[:, :1] if slopes is None else (slopes * (found.weights - 1)) @ matrix
    b = w * found.signs
    moments = a, a * a, a * b, b, b * b, w * w, w * plain, plain**2 + found.noise
    return np.array(np.broadcast_arrays(*moments))


class _Run:
    """The simulation of one time."""

    def __init__(
        self, study: Study, request: Request, sampler: Sampler, point: int, tiling: Tiling
    ) -> None:
        self._study, self._sampler, self._point, self._tiling = study, sampler, point, tiling
        self._branches = len(request.register(study.problem).branches)
        self._outcomes = [PieceOutcomes(group, tiling) for group in study.groups]
        self._matrices = list(map(_coefficients, study.groups))
        self._local = cone_sizes(study, request, sampler) is not None
        self._rng = np.random.RandomState(0)

    def _weights(self, draws: Draws, group: Group) -> np.ndarray:
        if not self._local:
            return draws.weights[:, None]
        cones = TermCones(group.terms, self._study.problem.qubits)
        return _local_weights(self._sampler, self._point, cones, draws)

    def _measure(
        self, group: int, states: PieceStates, weights: np.ndarray, shots: int
    ) -> _Measured:
        outcomes = self._outcomes[group]
        states = outcomes.rotated(states)
        means = outcomes.means(states)
        signs, values = (
            outcomes.overlaps(states) if self._branches > 1 else (np.ones(len(means)), means)
        )
        errors = weights[:, None] * (outcomes.shots(states, shots, self._rng) - means[:, None])
        parts = errors.reshape(-1, means.shape[1]) @ self._matrices[group]
        noise = np.mean(parts.reshape(len(means), shots, -1) ** 2, axis=1)
        return _Measured(weights, values, signs[:, None], means, noise)

    def _simulate(self, strata: Sequence[str]) -> list[_Measured]:
        """Simulate a draw from each of the listed strata, and measure every group."""
        groups, count = self._study.groups, len(strata)
        draws = self._sampler.draw(
            PILOT_SEED, np.arange(count), np.full(count, self._point), strata
        )
        weights = [self._weights(draws, group) for group in groups]
        shots, found = max(_SHOTS // count, _FEWEST_SHOTS), []
        size = self._tiling.first[-1] + shots * max(len(group.terms) for group in groups)
        step = max(_AMPLITUDES_AT_ONCE // size, 1)
        for first in range(0, count, step):
            rows = slice(first, first + step)
            some = draws._replace(
                offsets=draws.offsets[first : first + step + 1], weights=draws.weights[rows]
            )
            states = PieceStates.of(
                self._study.problem.initial_state, self._tiling, len(some.weights), self._branches
            )
            advance(states, some, self._tiling)
            found.append([self._measure(n, states, w[rows], shots) for n, w in enumerate(weights)])
        return [
            _Measured(*map(np.concatenate, zip(*chunks, strict=True)))
            for chunks in zip(*found, strict=True)
        ]

    def moments(self, draws: int, random: bool) -> dict[str, np.ndarray]:
        """Return each stratum's [moment, group, observable]."""
        groups, names = self._study.groups, list(observables_of(self._study.problem))
        probabilities = self._sampler.strata(self._point)
        counts = draws_by_stratum(probabilities, draws, random)
        strata = [name for name, count in counts.items() for _ in range(count)]
        shares = np.array([probabilities[name] / counts[name] for name in strata])
        columns = {name: column for column, name in enumerate(names)}
        sums = np.zeros((len(counts), MOMENTS, len(groups), len(names)))
        starts = np.cumsum([0, *counts.values()])[:-1]
        for number, found in enumerate(self._simulate(strata)):
            slopes = _slopes(found, shares) if self._local else None
            each = _moments(found, self._matrices[number], slopes)
            places = [columns[name] for name in groups[number].parts]
            sums[:, :, number][:, :, places] = np.add.reduceat(each, starts, axis=1).swapaxes(0, 1)
        return {
            name: with_scatter(total / count, count / max(count - 1, 1))
            for total, (name, count) in zip(sums, counts.items(), strict=True)
        }


def _draws_and_size(
    study: Study, lengths: Sequence[float], branches: int, random: bool
) -> tuple[int, int] | None:
    """Share the work between the number of draws and the size of the pieces."""
    terms = len(lengths) * sum(len(group.terms) for group in study.groups)
    readings = branches * len(lengths) * len(study.groups)
    for draws, wanted in _DRAWS_AND_QUBITS if random else ((1, 1),):
        each = _WORK / max(draws, _FEWEST_SHARES) - _WORK_FOR_A_TERM * terms
        size = pieces_of(study).largest(branches * sum(lengths), readings, each)
        if size >= min(wanted, study.problem.qubits):
            return draws, size
    return None


def run_piece_pilot(study: Study, request: Request, sampler: Sampler) -> Pilot | None:
    """Simulate a few of the times, each of which then stands for those since the one before.

    There is no pilot for random bases, or where even the smallest pieces would take too long.
    """
    if not all(group.basis for group in study.groups):
        return None
    random, branches = METHODS[request.method].random, len(request.register(study.problem).branches)
    order = np.argsort([point.time for point in sampler.points])
    ranks = np.unique(np.linspace(0, len(order) - 1, _MOST_TIMES).round().astype(int))
    lengths = [sampler.lengths[point] for point in order[ranks]]
    if not (sizes := _draws_and_size(study, lengths, branches, random)):
        return None
    tiling = pieces_of(study).tiling(sizes[1])
    simulated = {
        point: _Run(study, request, sampler, point, tiling).moments(sizes[0], random)
        for point in order[ranks].tolist()
    }
    stand_ins = order[ranks[np.searchsorted(ranks, np.argsort(order))]].tolist()
    return Pilot(
        [simulated[point] for point in stand_ins],
        [sampler.points[point].weight for point in stand_ins],
        [sampler.strata(point) for point in stand_ins],
        typical_weights(study, request, sampler)[stand_ins],
        cone_sizes(study, request, sampler) is not None,
        "pilot" if len(tiling.first) == 2 else "piece",
    )
