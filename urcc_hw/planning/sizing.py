"""The cheapest batch of one method that reaches a target error."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.jobs import capacity
from urcc_hw.batch.options import MAX_SHOTS, Options
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.devices.providers import Limits, Tariff
from urcc_hw.measurement.allotment import MIN_CIRCUITS
from urcc_hw.planning.bias import Bias, steps_for_bias
from urcc_hw.planning.design import Designer
from urcc_hw.planning.gate_pilot import GateCosts
from urcc_hw.planning.variance_pilot import bounded_variances, run_pilot
from urcc_hw.sampling.methods import METHODS

# The error is the half-width of the 95% interval.
_DEVIATIONS = NormalDist().inv_cdf(0.975)
_OVERHEADS = (1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)
_SHOT_COUNTS = np.unique(np.round(1.15 ** np.arange(120))).astype(int).tolist()
# Fewer would make the error bar itself too uncertain.
_FEWEST_CIRCUITS = 200
# Much of the variance comes from draws with a Pauli product, whose chance is about ln(weight) / 2.
_RARE_DRAWS = 100
# Within this share of the error, a bias leaves the 95% interval about 93% coverage.
BIAS_SHARE = 0.2
_SEARCH_WORK, _FINAL_WORK = 2e8, 1.5e9
_SEARCH_ROTATIONS = 6000


class Prices(NamedTuple):
    """The defaults are nominal: only what they make cheapest matters, not their unit."""

    tariff: Tariff = Tariff(circuit=100, shot=1)
    limits: Limits | None = None
    gate_error: float = 1e-3

    def of(self, circuits: float, shots: int, gates: GateCosts, qubits: int) -> float:
        """With a provider's limits, each job's fee and its check circuits are included."""
        tariff = self.tariff
        bare = tariff.circuit + shots * (tariff.shot + tariff.qubit * qubits)
        per_shot = tariff.two_qubit_gate * gates.two_qubit + tariff.one_qubit_gate * gates.one_qubit
        jobs = math.ceil(circuits / (capacity(self.limits, shots) - CHECKS)) if self.limits else 0
        return circuits * (bare + shots * per_shot) + jobs * (tariff.job + CHECKS * bare)

    def shot_counts(self) -> list[int]:
        limits = self.limits or Limits()
        most = min(limits.most_shots, limits.total_shots // (2 * CHECKS), MAX_SHOTS)
        return np.unique(np.clip(_SHOT_COUNTS, limits.fewest_shots, most)).tolist()

    def log_damping(self, two_qubit_gates: float) -> float:
        return two_qubit_gates * math.log1p(-self.gate_error)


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


def _sized(
    designer: Designer, options: Options, error: float, prices: Prices, bias: Bias, work: float
) -> Sizing:
    """With the overhead or the segments fixed: the cheapest shots and circuits."""
    problem, groups, sampler = designer.problem, designer.groups, designer.sampler(options)
    random = METHODS[options.method].random
    pilot = run_pilot(problem, groups, sampler, random, work)
    allotting = designer.allotment_pilot(options, sampler)
    bounds = bounded_variances(problem, groups, sampler, random)
    synthesis = (designer.points(options, sampler)[0].weight / sampler.points[0].weight) ** 2

    rare = math.log(max(point.weight for point in sampler.points))
    fewest = (
        min(max(math.ceil(_RARE_DRAWS / rare), _FEWEST_CIRCUITS), 2000)
        if rare
        else _FEWEST_CIRCUITS
    )

    def circuits_for(shots: int) -> int:
        variances = pilot.variances(shots, options.centring) if pilot else bounds
        shares = designer.shares(options, allotting, shots)
        return max(_circuits_needed(synthesis * variances.at(shots), shares, error), fewest)

    def price_of(circuits: int, shots: int) -> float:
        return prices.of(
            circuits * len(sampler.points), shots, gates, problem.qubits + sampler.ancilla
        )

    # Always at the top level, because --optimize must not change the overhead, and so the draws.
    gates = designer.gate_costs(sampler, MAX_LEVEL, _SEARCH_ROTATIONS)
    best = math.inf, 0, 0
    for shots in [options.shots] if options.shots else prices.shot_counts():
        if price_of(fewest, shots) >= best[0]:
            break
        circuits = circuits_for(shots)
        best = min(best, (price_of(circuits, shots), shots, circuits))
    price, shots, circuits = best
    log_cost = math.log(price) - 2 * prices.log_damping(gates.two_qubit)
    return Sizing(replace(options, shots=shots), circuits, pilot is not None, bias, log_cost)


def _by_overhead(
    designer: Designer, options: Options, error: float, prices: Prices
) -> Iterator[Sizing]:
    """From the highest overhead down, until the gates clearly cost more than they save."""
    least = math.inf
    for overhead in reversed(_OVERHEADS):
        trial = replace(options, overhead=overhead)
        try:
            sizing = _sized(designer, trial, error, prices, Bias(0.0, True), _SEARCH_WORK)
        except InputError:
            if least == math.inf:
                raise
            return
        yield sizing
        if sizing.log_cost > least + 0.2:
            return
        least = min(least, sizing.log_cost)


def size_for_error(designer: Designer, options: Options, error: float, prices: Prices) -> Sizing:
    """Whatever `options` already fixes is kept."""
    bias = Bias(0.0, True)
    if not METHODS[options.method].unbiased:
        options, bias = steps_for_bias(designer, options, BIAS_SHARE * error)
    elif options.overhead is None and options.segments is None:
        trials = list(_by_overhead(designer, options, error, prices))
        # A bound and a simulation are not comparable, so take those of the better kind.
        best = min(trials, key=lambda trial: (not trial.simulated, trial.log_cost))
        options = replace(options, overhead=best.options.overhead)
    return _sized(designer, options, error, prices, bias, _FINAL_WORK)
