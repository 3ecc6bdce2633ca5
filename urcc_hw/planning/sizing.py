"""The cheapest batch of one method that reaches a target error."""

import contextlib
import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.extrapolation import noise_growth
from urcc_hw.estimation.rare_events import circuits_for_weight
from urcc_hw.frames.frame import Frame
from urcc_hw.measurement.cells import Cell
from urcc_hw.planning.allocation import Allocation
from urcc_hw.planning.bias import Bias, BiasSearch
from urcc_hw.planning.chip import NoiseSources
from urcc_hw.planning.cone_pilot import narrow_cones
from urcc_hw.planning.deepest import Deepest, DepthPilot
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.noise_cost import NoiseCost, learning_for_plan
from urcc_hw.planning.offers import RANDOMISATIONS, Market
from urcc_hw.planning.one_time import OneTimeStudy
from urcc_hw.planning.overheads import RealFrame, Trial, cheapest_overhead, gain_from_new_steps
from urcc_hw.planning.pilots import FINAL_WORK, SEARCH_WORK, Pilots
from urcc_hw.planning.precision import Error, circuits_needed, errors_by_observable, relative_widths
from urcc_hw.planning.prices import Prices
from urcc_hw.planning.request import Request
from urcc_hw.planning.spreads import Spreads
from urcc_hw.planning.strata import circuits_for
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import MAX_PILOT_QUBITS
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.table import METHODS

# Fewer would make the error bar itself too uncertain.
_FEWEST_CIRCUITS = 60
# The interval is a random one, and a pilot tends to miss rare draws.
_AIM = 0.95
WIDER_ON_A_DEVICE = 1.15  # what is worth a note
# Of the error: what a search for segments leaves to the bias, and the most that it may ever take.
BIAS_SHARES, MOST_BIAS_SHARE = (0.3, 0.1), 0.7
ESTIMATE_MARGIN = 2  # A bias that is only estimated counts this many times.
_SEARCH_ROTATIONS = 6000
_NO_BIAS = Bias(0.0, True)


def device_note(method: str, widening: float) -> str:
    return (
        f"on a device {method} has no control variate, so its raw interval will be {widening:.1f} "
        "times the error; plan --gate-error sizes for that"
    )


def _unsized(request: Request) -> Request:
    """Leave out what changes neither the draws nor their two-qubit gates."""
    return replace(request, shots=None, randomisations=1)


class Sizing(NamedTuple):
    request: Request  # with its circuits, shots, and overhead or segments filled in
    circuits: int  # which may be more than a batch can hold, and is then not in the request
    variance_from: str
    bias: Bias
    bias_share: float  # the most that it takes of any observable's error, with its margin
    cells: list[Cell]
    deepest: Deepest
    limiting: tuple[str, float]  # the observable and the time that come nearest to their error
    on_a_device: float  # how many times wider the interval is with no control variate
    log_cost: float  # of the price over the damping squared, which is what undoing it would cost
    local_weight: float | None  # the largest of any observable, if the widest cones are narrow
    noise: NoiseCost | None  # if it is to be cancelled

    @property
    def simulated(self) -> bool:
        return self.variance_from != "bounds"

    @property
    def reaches_error(self) -> bool:
        return self.bias_share <= MOST_BIAS_SHARE

    @property
    def bias_is_bound(self) -> bool:
        return not (self.bias.exact or self.bias.estimated)


class Sizer:
    def __init__(
        self,
        study: Study,
        frames: FrameChoice,
        error: Error,
        prices: Prices,
        noisy: bool = False,
        noise: NoiseSources | None = None,
        randomises: bool = False,
    ) -> None:
        """Size for an error. Where the results will be `noisy`, URCC has no control variate.

        If it `randomises`, it also chooses how many circuits share a draw.
        """
        self._randomises = randomises
        self.study, self.frames, self.prices, self._noisy = study, frames, prices, noisy
        self.errors, self.noise = (
            errors_by_observable(error, study.problem),
            noise or NoiseSources(),
        )
        self.depth_pilot = DepthPilot(study, self.noise, self.errors)
        self.is_wide = study.problem.qubits > MAX_PILOT_QUBITS
        self._pilots = Pilots(study)
        self._latest: tuple[Request, Sampler] | None = None
        self._deepest: dict[Request, Deepest] = {}

    def for_study(self, study: Study, frames: FrameChoice) -> "Sizer":
        """Return a sizer for another study of the same observables."""
        other = Sizer(
            study, frames, self.errors, self.prices, self._noisy, self.noise, self._randomises
        )
        if study is self.study:
            other._pilots = self._pilots
        return other

    def sampler(self, request: Request) -> Sampler:
        """Return a request's sampler. The last is kept, since its cones take a pilot."""
        if not self._latest or self._latest[0] != _unsized(request):
            self._latest = None
            self._latest = _unsized(request), self.frames.sampler(request)
        return self._latest[1]

    def deepest(self, request: Request) -> Deepest:
        """Estimate the gates and the damping, which needs no pilot of the variance."""
        if (request := _unsized(request)) not in self._deepest:
            sampler = self.sampler(request)
            self._deepest[request] = self.deepest_of(sampler, self.frames.frame(request), request)
        return self._deepest[request]

    def in_frame_of(self, other: Request, request: Request) -> tuple[Sampler, Deepest]:
        """Return a request's sampler and gates in another's frame, which spares a search."""
        frame = self.frames.frame(other)
        sampler = METHODS[request.method].sampler(
            self.frames.evolution(frame), request.overhead, None
        )
        return sampler, self.deepest_of(sampler, frame, request)

    def deepest_of(self, sampler: Sampler, frame: Frame, request: Request) -> Deepest:
        # At the top level, because --optimize must not change the overhead, and so the draws.
        return self.depth_pilot.deepest(request, frame, sampler, MAX_LEVEL, _SEARCH_ROTATIONS)

    def size(self, request: Request, least_log_damping: float = -math.inf) -> Sizing:
        """Choose whatever the request leaves open of the overhead, the shots and the circuits.

        If the first choice has less than the least damping, it is kept, and gets no pilot.
        """
        if METHODS[request.method].unbiased:
            return self._without_bias(request, least_log_damping)
        search, found = BiasSearch(self.study, self.frames, request), dict[Request, Sizing]()
        for share in BIAS_SHARES:
            fitted, bias = self._within(search, share)
            if self.deepest(fitted).damping.log < least_log_damping:
                found = found or {fitted: self.resize(fitted, bias, work=0)}
                break
            if fitted not in found:
                found[fitted] = self.resize(fitted, bias, FINAL_WORK / len(BIAS_SHARES))
            # On a wide problem each further number of segments needs a slow frame.
            if fitted == request or (self.is_wide and found[fitted].reaches_error):
                break
        return min(found.values(), key=lambda each: (not each.reaches_error, each.log_cost))

    def resize(self, request: Request, bias: Bias, work: float = FINAL_WORK) -> Sizing:
        """Choose the shots and the circuits, and keep the overhead or the segments."""
        return self._sized(request, self.sampler(request), self.deepest(request), bias, work)

    def _bias_shares(self, bias: Bias) -> np.ndarray:
        """Return the share of each observable's error that its bias takes."""
        each = bias.by_observable or {}
        return np.array([each.get(name, bias.size) / error for name, error in self.errors.items()])

    def _within(self, search: BiasSearch, share: float) -> tuple[Request, Bias]:
        """Fit each bias to a share of its error. The search itself knows only the largest bias."""
        errors = {error for error in self.errors.values() if error < math.inf}
        fitted, bias = search.within(share * max(errors))
        if len(errors) > 1 and (taken := self._bias_shares(bias).max()) > share:
            return search.within(bias.size * share / taken)
        return fitted, bias

    def _without_bias(self, request: Request, least_log_damping: float) -> Sizing:
        is_open = request.overhead is None and request.segments is None
        first = replace(request, overhead=DEFAULT_OVERHEAD) if is_open else request
        with contextlib.suppress(InputError):  # A higher overhead may still fit.
            if (
                least_log_damping > -math.inf
                and self.deepest(first).damping.log < least_log_damping
            ):
                return self.resize(first, _NO_BIAS, work=0)
        if is_open:
            request = replace(request, overhead=self._cheapest_overhead(first))
        return self.resize(request, _NO_BIAS)

    def _cheapest_overhead(self, usual: Request) -> float:
        """Search in a rough frame for the last time alone, if the problem is wide, and so slow."""
        sizer, times = self, self.study.problem.times
        if self.is_wide:
            last = OneTimeStudy(self.study, max(times)) if len(times) > 1 else self.study
            sizer = self.for_study(last, self.frames.roughly(last))

        return cheapest_overhead(
            lambda overhead: sizer._trial(usual, overhead),
            lambda overhead: self._real(replace(usual, overhead=overhead)),
        )

    def _real(self, request: Request) -> RealFrame:
        try:
            gates = self.deepest(request).gates.two_qubit
        except InputError:
            return RealFrame()
        return RealFrame(gates, self._local_weight(request, self.sampler(request)))

    def _local_weight(self, request: Request, sampler: Sampler) -> float | None:
        narrow = narrow_cones(self.study, request, sampler)
        if np.argmax([point.strength for point in sampler.points]) not in narrow:
            return None
        return max(weight for each in narrow.values() for weight in each.weights.values())

    def _trial(self, usual: Request, overhead: float) -> Trial:
        """Size an overhead roughly, in the usual overhead's frame if that has one."""
        request = replace(usual, overhead=overhead)
        if request == usual or _unsized(usual) not in self._deepest:
            sampler, deepest = self.sampler(request), self.deepest(request)
        else:
            sampler, deepest = self.in_frame_of(usual, request)
            if self.frames.frame(usual).has_steps and not (request.steps or request.dt):
                now, then = (1 + each.gates.two_qubit for each in (deepest, self.deepest(usual)))
                deepest = deepest.scaled(
                    gain_from_new_steps(now / then, overhead, DEFAULT_OVERHEAD)
                )
        found = self._sized(request, sampler, deepest, _NO_BIAS, SEARCH_WORK)
        gates = deepest.gates.two_qubit
        return Trial(
            overhead,
            found.log_cost,
            found.simulated,
            found.local_weight,
            gates,
            deepest.damping.log,
        )

    def _sized(
        self, request: Request, sampler: Sampler, deepest: Deepest, bias: Bias, work: float
    ) -> Sizing:
        """Find the cheapest shots and circuits. With no `work` for a pilot, it goes by the laws."""
        study, prices, rough = self.study, self.prices, work <= SEARCH_WORK
        pilot = self._pilots.of(request, sampler, work) if work else None
        allocation = Allocation(study, request, sampler, pilot if rough else None)
        spreads = Spreads(study, request, sampler, allocation.cells, pilot, cautious=True)
        fewest = max(_FEWEST_CIRCUITS, circuits_for(allocation.cells, len(study.groups)))
        taken = self._bias_shares(bias) * (ESTIMATE_MARGIN if bias.estimated else 1)
        # Segments that are fixed may have any bias, which more circuits would not mend.
        left = 1 - np.where(taken <= MOST_BIAS_SHARE, taken, max(BIAS_SHARES))
        errors = _AIM * left * np.array(list(self.errors.values()))
        register, log_damping = request.register(study.problem), deepest.damping.log
        on_a_device = request.allows_control_variate and not register.measures_damping
        control_variate = on_a_device if self._noisy else request.allows_control_variate
        growth = noise_growth(request.scales, log_damping)
        gates = deepest.mean_gates(sampler)
        prices = prices.by_time(deepest.chip.seconds(gates.depth, request.scales))

        noise, times = NoiseCost.of(deepest) if request.cancel_noise else None, len(sampler.points)
        shares_for = functools.cache(allocation.shares)

        def price_of(draws: int, sized: Request) -> float:
            price = prices.of_draws(draws * times, sized, gates, register.size)
            if noise:
                circuits, shots = draws * sized.randomisations, sized.shots or 1
                effort = learning_for_plan(deepest, register.size, circuits, shots)
                price += prices.of_learning(effort, register.size)
            return price

        def draws_for(sized: Request) -> int:
            shots, together = sized.shots or 1, sized.randomisations
            outlook = spreads.at(shots, control_variate, growth, together, noise)
            for_weights = math.ceil(circuits_for_weight(noise.square) / together) if noise else 0
            return circuits_needed(outlook, shares_for(shots), errors, max(fewest, for_weights))

        step = 3 if rough else 1
        price, sized, draws = Market(draws_for, price_of, fewest).cheapest(
            request, prices.shot_counts()[::step], RANDOMISATIONS[1::step] * self._randomises
        )
        shots, together = sized.shots or 1, sized.randomisations
        widths, raw = (
            relative_widths(outlook, shares_for(shots), draws, errors)
            for outlook in (
                spreads.at(shots, control_variate, growth, together, noise),
                spreads.at(shots, on_a_device, 1, together),
            )
        )
        setting, column = np.unravel_index(widths.argmax(), widths.shape)
        return Sizing(
            sized,
            draws * sized.circuits_of_a_draw,
            pilot.source if pilot else "bounds",
            bias,
            float(taken.max()),
            allocation.with_shares(shots),
            deepest,
            (list(self.errors)[column], sampler.points[setting].time),
            float(raw.max()) * _AIM,
            math.log(price)
            - (0 if request.needs_gates_kept else 2 * log_damping),  # or else it is paid for
            self._local_weight(request, sampler),
            noise,
        )
