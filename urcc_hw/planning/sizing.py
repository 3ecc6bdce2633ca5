"""The cheapest batch of one method that reaches a target error."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_LEVEL, MAX_LOCAL_OVERHEAD
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.extrapolation import noise_growth
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell
from urcc_hw.planning.allocation import Allocation
from urcc_hw.planning.bias import Bias, BiasSearch
from urcc_hw.planning.cone_pilot import narrow_cones
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.pilots import FINAL_WORK, SEARCH_WORK, Pilots
from urcc_hw.planning.prices import Prices
from urcc_hw.planning.request import Request
from urcc_hw.planning.spreads import Outlook, Spreads
from urcc_hw.planning.strata import circuits_for
from urcc_hw.planning.study import Study
from urcc_hw.sampling.table import METHODS

_OVERHEADS = (1.5, 1.25, 1.1), (3.0, 5.0, 10.0)
# Where cones are narrow, a term's own weight is raised through these instead. Past the last, its
# tail would be too heavy for an interval from a few circuits.
_LOCAL_WEIGHTS = (1.3, 1.6)
_CLEARLY_MORE = 0.2  # in the logarithm of a cost
# Fewer would make the error bar itself too uncertain.
_FEWEST_CIRCUITS = 60
# The interval is a random one, and a pilot tends to miss rare draws.
_AIM = 0.95
WIDER_ON_A_DEVICE = 1.15  # what is worth a note
# Of the error, that a biased method may leave to its bias.
_BIAS_SHARES = (0.3, 0.1)
_SEARCH_ROTATIONS = 6000


def device_note(method: str, widening: float) -> str:
    return (
        f"on a device {method} has no control variate, so its raw interval will be {widening:.1f} "
        "times the error; plan --gate-error sizes for that"
    )


class Sizing(NamedTuple):
    request: Request  # with its circuits, shots, and overhead or segments filled in
    circuits: int  # which may be more than a batch can hold, and is then not in the request
    simulated: bool
    bias: Bias
    cells: list[Cell]
    gates: GateCosts
    on_a_device: float  # how many times wider the interval is with no control variate
    log_cost: float  # of the price over the damping squared, which is what undoing it would cost
    local_weight: float | None  # the largest of any observable, if the widest cones are narrow


def _rank(sizing: Sizing) -> tuple[bool, float]:
    """Rank sizings by cost, the simulated ones first, since a bound is not comparable."""
    return not sizing.simulated, sizing.log_cost


def _with_wider_cones(found: list[Sizing]) -> Iterator[float]:
    """Yield the overheads that should bring the local weights in turn, each from the last sizing.

    A weight is exponential in Lambda, so its logarithm is a share of the whole circuit's.
    """
    for wanted in _LOCAL_WEIGHTS:
        if found and 1 < (weight := found[-1].local_weight or 1) < wanted:
            whole = math.log(found[-1].request.overhead or 1) * math.log(wanted) / math.log(weight)
            yield float(f"{math.exp(min(whole, math.log(MAX_LOCAL_OVERHEAD / 2))):.2g}")


def _in_each_cell(outlook: Outlook, shares: np.ndarray, circuits: float) -> np.ndarray:
    """Estimate what `allocate` gives, where small cells take their minimum from the others."""
    shares = shares / outlook.by_setting(shares)
    small = circuits * shares < MIN_CIRCUITS
    left = circuits - MIN_CIRCUITS * outlook.by_setting(small.astype(float))
    others = np.maximum(outlook.by_setting(shares * ~small), 1e-300)
    return np.maximum(left * shares * ~small / others, MIN_CIRCUITS)


def _widest(outlook: Outlook, shares: np.ndarray, circuits: float) -> float:
    return float(outlook.half_widths(_in_each_cell(outlook, shares, circuits)).max())


def _circuits_needed(outlook: Outlook, shares: np.ndarray, error: float, fewest: int) -> int:
    """Find the fewest circuits for each time that bring every estimate within the error."""
    from scipy.optimize import brentq

    def excess(log_circuits: float) -> float:
        return math.log(_widest(outlook, shares, math.exp(log_circuits)) / error + 1e-300)

    low, high = math.log(fewest), 120.0
    if excess(low) <= 0:
        return fewest
    return math.ceil(math.exp(high if excess(high) > 0 else brentq(excess, low, high, xtol=1e-3)))


class Sizer:
    def __init__(
        self, study: Study, frames: FrameChoice, error: float, prices: Prices, noisy: bool = False
    ) -> None:
        """Size for an error. Where the results will be `noisy`, URCC has no control variate."""
        self.study, self.frames, self.prices = study, frames, prices
        self.gate_pilot, self._error, self._noisy = GatePilot(study), error, noisy
        self._pilots = Pilots(study, frames)

    def size(self, request: Request) -> Sizing:
        """Choose whatever the request leaves open of the overhead, the shots and the circuits."""
        if not METHODS[request.method].unbiased:
            return self._with_bias(request)
        if request.overhead is None and request.segments is None:
            best = min(self._by_overhead(request), key=_rank)
            request = replace(request, overhead=best.request.overhead)
        return self.resize(request, Bias(0.0, True))

    def resize(self, request: Request, bias: Bias) -> Sizing:
        """Choose the shots and the circuits, and keep the overhead or the segments."""
        return self._sized(request, bias, FINAL_WORK)

    def regrouped(self, grouping: str) -> "Sizer":
        """Return a sizer for another grouping, with the same frames."""
        study = self.study.regrouped(grouping)
        return Sizer(study, self.frames, self._error, self.prices, self._noisy)

    def _with_bias(self, request: Request) -> Sizing:
        """Size a biased method, sharing the error between bias and interval in the cheaper way."""
        search = BiasSearch(self.study, self.frames, request)
        found = (search.within(share * self._error) for share in _BIAS_SHARES)
        distinct = {fitted.segments: (fitted, bias) for fitted, bias in found}
        work = FINAL_WORK / len(distinct)
        return min(
            (self._sized(*pair, work) for pair in distinct.values()), key=lambda s: s.log_cost
        )

    def _by_overhead(self, request: Request) -> list[Sizing]:
        """Try overheads from the usual one outwards, until they clearly cost more."""
        found, refusals = list[Sizing](), []

        def is_worth_going_on(overhead: float) -> bool:
            try:
                trial = replace(request, overhead=overhead)
                found.append(self._sized(trial, Bias(0.0, True), SEARCH_WORK))
            except InputError as refusal:
                refusals.append(refusal)
                return True
            return found[-1].log_cost <= min(each.log_cost for each in found) + _CLEARLY_MORE

        is_worth_going_on(DEFAULT_OVERHEAD)
        for overheads in (_with_wider_cones(found), *_OVERHEADS):
            all(map(is_worth_going_on, overheads))
            # Higher ones have shorter circuits, which may let a pilot run.
            comparable = found and (found[0].simulated or found[0].local_weight)
            if comparable and min(found, key=_rank) is not found[0]:
                break
        if not found:
            raise refusals[-1]
        return found

    def _sized(self, request: Request, bias: Bias, work: float) -> Sizing:
        """Find the cheapest shots and circuits for a fixed overhead or number of segments."""
        study, prices, sampler = self.study, self.prices, self.frames.sampler(request)
        pilot, rough = self._pilots.of(request, sampler, work), work <= SEARCH_WORK
        allocation = Allocation(study, request, sampler, pilot if rough else None)
        spreads = Spreads(study, request, sampler, allocation.cells, pilot, cautious=True)
        fewest = max(_FEWEST_CIRCUITS, circuits_for(allocation.cells, len(study.groups)))
        # At the top level, because --optimize must not change the overhead, and so the draws.
        gates = self.gate_pilot.costs(
            request, self.frames.frame(request), sampler, MAX_LEVEL, _SEARCH_ROTATIONS
        )
        # Segments that the user fixed may have any bias, which more circuits would not mend.
        error = _AIM * (self._error - min(bias.size, max(_BIAS_SHARES) * self._error))
        register = request.register(study.problem)
        on_a_device = request.allows_control_variate and not register.measures_damping
        control_variate = on_a_device if self._noisy else request.allows_control_variate
        log_damping = prices.log_damping(gates, register.size)
        growth = noise_growth(request.scales, log_damping)

        def price_of(circuits: int, shots: int) -> float:
            return prices.of_scales(
                circuits * len(sampler.points), shots, gates, register.size, request.scales
            )

        best = math.inf, 0, 0
        for shots in (
            [request.shots] if request.shots else prices.shot_counts()[:: 3 if rough else 1]
        ):
            if price_of(fewest, shots) >= best[0]:
                break
            outlook, shares = spreads.at(shots, control_variate, growth), allocation.shares(shots)
            circuits = _circuits_needed(outlook, shares, error, fewest)
            best = min(best, (price_of(circuits, shots), shots, circuits))
            if price_of(circuits, shots) > 1.5 * best[0]:
                break
        price, shots, circuits = best
        narrow = narrow_cones(study, request, sampler)
        weights = [weight for each in narrow.values() for weight in each.weights.values()]
        longest = int(np.argmax([point.strength for point in sampler.points]))
        raw = _widest(spreads.at(shots, on_a_device), allocation.shares(shots), circuits)
        return Sizing(
            replace(request, shots=shots),
            circuits * len(request.scales),
            pilot is not None,
            bias,
            allocation.with_shares(shots),
            gates,
            raw / error * _AIM,
            math.log(price)
            - (0 if request.noise_scales else 2 * log_damping),  # or else it is paid for
            max(weights) if longest in narrow else None,
        )
