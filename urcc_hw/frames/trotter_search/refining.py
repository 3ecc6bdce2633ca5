"""Looking for the layers, the formula and the steps that make circuits cheapest."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from urcc_hw.core.choices import MAX_STEPS
from urcc_hw.core.modes import Rounds, SwapNetwork
from urcc_hw.core.pauli import Pauli, norms_by_qubit
from urcc_hw.frames.goal import Goal
from urcc_hw.frames.trotter.formulas import Layers, ProductFormula
from urcc_hw.frames.trotter.residual import TooManyStringsError
from urcc_hw.frames.trotter_search.costing import NO_RESIDUAL, CostEstimate, Costing
from urcc_hw.frames.trotter_search.gate_model import Ends, GateModel
from urcc_hw.frames.trotter_search.layers import layerings
from urcc_hw.frames.trotter_search.mode_orders import network_layers, pairs_of, step_gates
from urcc_hw.frames.trotter_search.schedule import (
    OMELYAN,
    StrideSchedule,
    large_jumps,
    sweep_fractions,
)
from urcc_hw.frames.trotter_search.survey import Surveyor

# The compiler can undercut the count of a formula's blocks by about this factor, and no more.
_COMPILER_GAIN = 3
# Past this many strings expanded the search stops refining. They take a few seconds.
_MOST_WORK, _WORK_A_TERM = 2_000_000, 2000
# A first step rotates the busiest qubit by this angle, and so many strides of it are surveyed.
_FIRST_ANGLE, _FIRST_STRIDES = 0.7, 3
# A formula of this many times the gates would need under a third of the Lambda to pay.
_DEARER = 1.6
# The second-best layering is followed up if it costs less than this factor times the best.
_SECOND_START = 1.2
# The steps are predicted at most this often, among these multiples of the last number. That stops
# early where the prediction is over the last factor times the cost to beat.
_MOST_PREDICTIONS, _STEP_RATIOS, _FAR_BEHIND = 6, np.geomspace(1 / 4, 4, 60), 1.1
# Up to so many steps are tried for a drive's period, and fit it if this share of gates is left.
_PERIODS_TRIED, _FEW_GATES_LEFT = 24, 0.8
_NEARBY_STEPS = (-1, 1, -2)  # changes to the best number of steps that are tried at the end
# Lambda falls as at least this power of the steps, which are multiplied so to measure that.
_USUAL_POWER, _FINER = 2.0, 1.3
# The clock has so many readings, and never runs slower than this share of its fastest rate.
_CLOCK_READINGS, _SLOWEST_RATE = 33, 1 / 4
# Omelyan's parameter is probed this far to each side, and moves at most so many times as far.
_OMELYAN_PROBE, _OMELYAN_RANGE = 0.03, 1.5


def first_steps(strengths: Mapping[Pauli, float]) -> int:
    """Return the number of steps that a search starts from."""
    return min(math.ceil(max(norms_by_qubit(strengths).values()) / _FIRST_ANGLE), MAX_STEPS)


def _cheapest(estimates: Iterable[CostEstimate]) -> CostEstimate:
    return min(estimates, key=lambda estimate: estimate.cost)


class ScheduleSearch:
    """The search for one Hamiltonian and one goal.

    With `rounds` of swaps, which start from the modes as they are numbered, the layers follow them.
    """

    def __init__(
        self, surveyor: Surveyor, end: float, goal: Goal, ends: Ends, rounds: Rounds | None
    ) -> None:
        hamiltonian, step = surveyor.hamiltonian, None
        self._hamiltonian, self._end, self._goal = hamiltonian, end, goal
        terms = hamiltonian.strengths
        self._layerings: Iterable[Layers] = layerings(terms, complete=not goal.draws_events)
        if rounds is not None:
            network = SwapNetwork(tuple(range(hamiltonian.qubits)), rounds)
            self._layerings = [network_layers(network, terms)]
            step = step_gates(network, pairs_of(terms), goal.prices.gates_in_a_pair_rotation)
        self.costing = Costing(surveyor, end, goal, GateModel(hamiltonian, goal.prices, ends, step))
        self._fixed_steps = max(goal.steps) if goal.steps else None

    @property
    def _exhausted(self) -> bool:
        return self.costing.work > _MOST_WORK + _WORK_A_TERM * len(self._hamiltonian.numbering)

    def finalists(self) -> list[CostEstimate]:
        """Return the best schedule that was found, and some near it."""
        ranked = sorted(
            ((self._prospect(start)[0], start) for start in self._starts()),
            key=lambda pair: pair[0],
        )
        if not ranked or ranked[0][0] == math.inf:
            return [start for _, start in ranked[:1]]
        starts = [start for cost, start in ranked[:2] if cost < _SECOND_START * ranked[0][0]]
        best = _cheapest(self._with_best_steps(start.schedule) for start in starts)
        best = _cheapest([best, self._with_best_steps(best.schedule._replace(size=2), best.cost)])
        fitted = (each for _, start in ranked for each in self._stroboscopic(start, best.cost))
        best, *runners_up = sorted([best, *fitted], key=lambda estimate: estimate.cost)
        clock = [] if self._goal.equal_steps else [self._with_clock]
        for refinement in (*clock, self._with_omelyan):
            if not self._exhausted and best.strength > NO_RESIDUAL:
                with contextlib.suppress(TooManyStringsError):
                    best = _cheapest([best, self.costing.estimate(refinement(best))])
        return [best, *runners_up, *self._neighbours(best)]

    def _starts(self) -> Iterator[CostEstimate]:
        """Yield a rough estimate for each layering, with Strang's formula in equal steps."""
        hamiltonian, goal = self._hamiltonian, self._goal
        steps = first_steps(hamiltonian.strengths)  # Every goal can then use the same surveys.
        clock, jumps = ((0.0, self._end), (0.0, 1.0)), large_jumps(hamiltonian, self._end)
        fewest: dict[int, float] = {}  # the gates of a formula, by the number of its terms
        for layers in self._layerings:
            formula = ProductFormula(hamiltonian, layers)
            schedule = StrideSchedule(formula, 1, steps, clock, jumps, goal.equal_steps)
            one_step = self.costing.model.gates(schedule._replace(steps=1))
            expense = goal.prices.expense(one_step.two_qubit, one_step.rotations)
            terms = sum(len(colour) for layer in layers for colour in layer)
            gates = 1 + self.costing.model.gates(schedule).two_qubit
            fewest[terms] = min(fewest.get(terms, gates), gates)
            may_win = expense < _COMPILER_GAIN * goal.ceiling and gates < _DEARER * fewest[terms]
            if may_win and not self._exhausted:
                yield self.costing.estimate(schedule, _FIRST_STRIDES)

    def _with_best_steps(self, schedule: StrideSchedule, to_beat: float = math.inf) -> CostEstimate:
        """Let each estimate predict the best number of steps until one repeats; return the best."""
        size, tried = schedule.size, dict[int, CostEstimate]()
        steps = self._fixed_steps or size * math.ceil(schedule.steps / size)
        if steps < size or (size > 1 and self._exhausted):
            return CostEstimate(math.inf, schedule)
        while steps not in tried and len(tried) < _MOST_PREDICTIONS:
            last = tried[steps] = self.costing.estimate(schedule._replace(steps=steps))
            cost, steps = self._prospect(last)
            if cost > _FAR_BEHIND * to_beat:
                break
        return _cheapest(tried.values())

    def _prospect(self, known: CostEstimate) -> tuple[float, int]:
        """Predict the least cost of a schedule with any number of steps, and that number.

        Lambda falls as their square, but for the terms that the formula leaves out.
        """
        schedule, strengths = known.schedule, self._hamiltonian.strengths
        if schedule.steps == self._fixed_steps or known.cost == math.inf:
            return known.cost, schedule.steps
        applied = {p for layer in schedule.formula.layers for colour in layer for p in colour}
        left_out = min(sum(strengths[p] for p in strengths if p not in applied), known.strength)

        def cost(steps: int) -> float:
            ratio = steps / schedule.steps
            strength = left_out + (known.strength - left_out) / ratio**_USUAL_POWER
            formula = known.formula.times(ratio)
            if self._fixed_steps:  # Few steps save much of their light cone.
                formula = self.costing.model.gates(schedule._replace(steps=steps))
            return self.costing.cost(formula, strength, known.event_gates)

        if self._fixed_steps:
            return cost(self._fixed_steps), self._fixed_steps
        counts = np.ceil(_STEP_RATIOS * schedule.steps / schedule.size).astype(int) * schedule.size
        return min((cost(steps), steps) for steps in set(np.minimum(counts, MAX_STEPS).tolist()))

    def steps_to(self, last: CostEstimate, times: Sequence[float]) -> list[int]:
        """Return the cheapest number of steps to each time, as predicted from that to the last.

        A shorter evolution has fewer events, but is best served by shorter strides. So one
        more estimate finds the power of their width with which Lambda falls.
        """
        schedule, power = last.schedule, _USUAL_POWER
        if min(times) < self._end and last.strength > NO_RESIDUAL:
            more = schedule.size * math.ceil(_FINER * schedule.steps / schedule.size)
            finer = self.costing.estimate(schedule._replace(steps=more)).strength
            if NO_RESIDUAL < finer < last.strength:
                ratio = schedule.length(more) / schedule.length(schedule.steps)
                power = round(max(math.log(last.strength / finer, ratio), power), 3)

        def cost(share: float, steps: int) -> float:
            widths = share * schedule.length(schedule.steps) / schedule.length(steps)
            strength = last.strength * share * widths**power
            formula = last.formula.times(steps / schedule.steps)
            return self.costing.cost(formula, strength, last.event_gates)

        def cheapest(time: float) -> int:
            share = schedule.share(time)
            counts = range(schedule.fewest_steps(time), schedule.steps + 1)
            return min(counts, key=functools.partial(cost, share))

        return [schedule.steps if time == self._end else cheapest(time) for time in times]

    def _stroboscopic(self, start: CostEstimate, to_beat: float) -> Iterator[CostEstimate]:
        """Yield schedules that fit a drive's period or its jumps, where many gates vanish."""
        if self._fixed_steps or len(self._hamiltonian.edges) < 2:
            return
        plain = start.schedule._replace(corrected=False)
        counts = {*range(1, _PERIODS_TRIED + 1), min(len(plain.jumps) + 1, MAX_STEPS)}
        for steps in sorted(counts):
            schedule = plain._replace(steps=steps)
            gates = self.costing.model.gates(schedule)
            usual = self.costing.model.gates(schedule._replace(corrected=True))
            if (
                gates.rotations < _FEW_GATES_LEFT * usual.rotations
                and self._goal.prices.expense(gates.two_qubit, gates.rotations) < to_beat
                and not self._exhausted
            ):
                # Gates that undo each other across a stride do so only with no events between them.
                yield self.costing.estimate(
                    schedule._replace(mid_block=not self._goal.draws_events)
                )

    def _with_clock(self, best: CostEstimate) -> StrideSchedule:
        """Return the schedule with shorter strides where the residual is larger.

        Errors of c tau^3 have their least sum where c tau^2 is the same in all strides.
        """
        size = best.schedule.size
        alike = [pair for pair in best.surveyed if pair[0].stride.steps == size] or best.surveyed
        middles = [(path.stride.start + path.stride.end) / 2 for path, _ in alike]
        rates = [math.sqrt(found.strength / path.width**3) for path, found in alike]
        times = np.linspace(0, self._end, _CLOCK_READINGS)
        floored = np.maximum(rates, _SLOWEST_RATE * max(rates))
        rate = np.interp((times[1:] + times[:-1]) / 2, middles, floored)
        readings = np.round(np.cumsum([0, *rate]) / rate.sum(), 4)
        return best.schedule._replace(clock=(tuple(times.tolist()), tuple(readings.tolist())))

    def _with_omelyan(self, best: CostEstimate) -> StrideSchedule:
        """Return the schedule with Omelyan's parameter fitted to each stride, by a parabola.

        The parameter trades one commutator against the other, and their norms vary along a drive.
        """
        times, parameters = [], []
        probes = [sweep_fractions(2, round(OMELYAN + n * _OMELYAN_PROBE, 4)) for n in (-1, 0, 1)]
        for path, _ in best.surveyed:
            if path.stride.steps == 2:
                strides = (path.stride._replace(fractions=fractions) for fractions in probes)
                low, middle, high = (
                    self.costing.survey(path._replace(stride=stride), best.schedule).strength
                    for stride in strides
                )
                slope = (low - high) / 2
                shift = slope / max(
                    low + high - 2 * middle, abs(slope) / _OMELYAN_RANGE, NO_RESIDUAL
                )
                times.append((path.stride.start + path.stride.end) / 2)
                parameters.append(round(OMELYAN + _OMELYAN_PROBE * shift, 3))
        fitted = tuple(times), tuple(parameters)
        return best.schedule._replace(omelyan=fitted) if times else best.schedule

    def _neighbours(self, best: CostEstimate) -> Iterator[CostEstimate]:
        """Yield the schedules that differ from the best in one choice."""
        schedule = best.schedule
        counts = [] if self._fixed_steps else [schedule.steps + n for n in _NEARBY_STEPS]
        others = [schedule._replace(steps=steps) for steps in counts if 0 < steps <= MAX_STEPS]
        others.append(schedule._replace(corrected=not schedule.corrected))
        if self._goal.draws_events and any(path.gates.seam for path, _ in best.surveyed):
            others.append(schedule._replace(mid_block=not schedule.mid_block))
        return map(
            self.costing.estimate, itertools.takewhile(lambda _: not self._exhausted, others)
        )
