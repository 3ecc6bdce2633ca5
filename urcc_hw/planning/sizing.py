"""The cheapest batch of one method that reaches a target error."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.measurement.cells import MIN_CIRCUITS
from urcc_hw.planning.allotment import Allotment
from urcc_hw.planning.bias import Bias, BiasSearch
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.prices import Prices
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import (
    MAX_PILOT_QUBITS,
    Pilot,
    bounded_variances,
    run_pilot,
    run_wide_pilot,
)
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.table import METHODS

# The error is the half-width of the 95% interval.
_DEVIATIONS = NormalDist().inv_cdf(0.975)
_OVERHEADS = (1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)
# Fewer would make the error bar itself too uncertain.
_FEWEST_CIRCUITS = 200
# Much of the variance comes from draws with a Pauli product, whose chance is about ln(weight) / 2.
_RARE_DRAWS = 100
# Of the error, that a biased method may leave to its bias.
_BIAS_SHARES = (0.3, 0.1)
_SEARCH_WORK, _FINAL_WORK = 2e8, 1.5e9
_SEARCH_ROTATIONS = 6000


class Sizing(NamedTuple):
    options: Options  # with its circuits, shots, and overhead or segments filled in
    circuits: int  # which may be more than a batch can hold, and is then not in the options
    simulated: bool
    bias: Bias
    log_cost: float  # of the price over the damping squared, which is what undoing it would cost


def _circuits_needed(variances: np.ndarray, shares: np.ndarray, error: float) -> int:
    """The fewest for each time that bring every estimate within the error."""
    shares = shares / shares.sum(axis=1, keepdims=True)
    low, high = np.zeros(len(shares)), np.full(len(shares), 120.0)
    for _ in range(22):  # bisect, on a log scale, since small groups are rounded up
        middle = (low + high) / 2
        counts = np.maximum(np.exp(middle)[:, None] * shares, MIN_CIRCUITS)
        widest = np.einsum("pgo,pg->po", variances, 1 / counts).max(axis=1)
        enough = widest <= (error / _DEVIATIONS) ** 2
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    needed = np.maximum(np.exp(high)[:, None] * shares, MIN_CIRCUITS).sum(axis=1).max()
    return math.ceil(needed)


def _fewest_circuits(sampler: Sampler) -> int:
    rare = math.log(max(point.weight for point in sampler.points))
    return min(max(math.ceil(_RARE_DRAWS / rare) if rare else 0, _FEWEST_CIRCUITS), 2000)


class Sizer:
    def __init__(self, study: Study, frames: FrameChoice, error: float, prices: Prices) -> None:
        self.study, self.frames, self.prices = study, frames, prices
        self.gate_pilot, self._error = GatePilot(study), error
        self._wide: dict[tuple, tuple[Pilot | None, list[TimePoint]]] = {}

    def size(self, options: Options) -> Sizing:
        """Whatever `options` already fixes is kept."""
        if not METHODS[options.method].unbiased:
            return self._with_bias(options)
        if options.overhead is None and options.segments is None:
            # A bound and a simulation are not comparable, so take those of the better kind.
            best = min(self._by_overhead(options), key=lambda s: (not s.simulated, s.log_cost))
            options = replace(options, overhead=best.options.overhead)
        return self._sized(options, Bias(0.0, True), _FINAL_WORK)

    def _with_bias(self, options: Options) -> Sizing:
        """The bias and the interval share the error, in whichever way is cheaper."""
        search = BiasSearch(self.study, self.frames, options)
        found = (search.within(share * self._error) for share in _BIAS_SHARES)
        distinct = {own.segments: (own, bias) for own, bias in found}
        work = _FINAL_WORK / len(distinct)
        return min(
            (self._sized(*pair, work) for pair in distinct.values()), key=lambda s: s.log_cost
        )

    def _by_overhead(self, options: Options) -> Iterator[Sizing]:
        """From the highest overhead down, until the gates clearly cost more than they save."""
        least = math.inf
        for overhead in reversed(_OVERHEADS):
            try:
                trial = replace(options, overhead=overhead)
                sizing = self._sized(trial, Bias(0.0, True), _SEARCH_WORK)
            except InputError:
                if least == math.inf:
                    raise
                return
            yield sizing
            if sizing.log_cost > least + 0.2:
                return
            least = min(least, sizing.log_cost)

    def _wide_pilot(self, options: Options, sampler: Sampler) -> Pilot | None:
        """It takes seconds, so one at the usual overhead serves all the others."""
        key = options.method, options.segments
        if key not in self._wide:
            own = self.frames.sampler(replace(options, overhead=None))
            self._wide[key] = run_wide_pilot(self.study, options, own), own.points
        pilot, points = self._wide[key]
        return pilot and pilot.reweighted(points, sampler.points)

    def _sized(self, options: Options, bias: Bias, work: float) -> Sizing:
        """With the overhead or the segments fixed: the cheapest shots and circuits."""
        study, prices, sampler = self.study, self.prices, self.frames.sampler(options)
        pilot, allotment = (
            run_pilot(study, options, sampler, work),
            Allotment(study, options, sampler),
        )
        if not pilot and (work > _SEARCH_WORK or study.problem.qubits > MAX_PILOT_QUBITS):
            pilot = self._wide_pilot(options, sampler)
        bounds, fewest = bounded_variances(study, options, sampler), _fewest_circuits(sampler)
        budgeted = options.gate_set.budgeted(sampler.points, study.outcome_limit)
        synthesis = (budgeted[0].weight / sampler.points[0].weight) ** 2
        # At the top level, because --optimize must not change the overhead, and so the draws.
        gates = self.gate_pilot.costs(
            options, self.frames.frame(options), sampler, MAX_LEVEL, _SEARCH_ROTATIONS
        )

        # Segments that the user fixed may have any bias, which more circuits would not mend.
        error = self._error - min(bias.size, max(_BIAS_SHARES) * self._error)

        qubits = options.register(study.problem).size

        def circuits_for(shots: int) -> int:
            variances = (pilot.variances(shots, options.centring) if pilot else bounds).at(shots)
            needed = _circuits_needed(synthesis * variances, allotment.shares(shots), error)
            return max(needed, fewest)

        def price_of(circuits: int, shots: int) -> float:
            return prices.of(circuits * len(sampler.points), shots, gates, qubits)

        best = math.inf, 0, 0
        for shots in [options.shots] if options.shots else prices.shot_counts():
            if price_of(fewest, shots) >= best[0]:
                break
            circuits = circuits_for(shots)
            best = min(best, (price_of(circuits, shots), shots, circuits))
        price, shots, circuits = best
        log_cost = math.log(price) - 2 * prices.log_damping(gates, qubits)
        return Sizing(replace(options, shots=shots), circuits, pilot is not None, bias, log_cost)
