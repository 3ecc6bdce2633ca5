"""Looking for the layers, the formula and the steps that make circuits cheapest."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from urcc_hw.core.choices import MAX_STEPS
from urcc_hw.core.pauli import norms_by_qubit
from urcc_hw.frames.frame import Goal
from urcc_hw.frames.trotter.costing import CostEstimate, Costing, FormulaGates
from urcc_hw.frames.trotter.formulas import OMELYAN, ORDERS, ProductFormula, sweep_fractions
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.layers import layerings
from urcc_hw.frames.trotter.schedule import Schedule
from urcc_hw.frames.trotter.survey import TooManyStringsError

# The compiler can undercut the count of a formula's blocks by about this factor, and no more.
_COMPILER_GAIN = 3
# In strings expanded. Past this the search stops refining; it takes a few seconds.
_WORK, _WORK_A_TERM = 2_000_000, 2000
_SKEW_STEP = 0.03
_PERIODS_TRIED = 24


def _cheapest(estimates: Iterable[CostEstimate]) -> CostEstimate:
    return min(estimates, key=lambda estimate: estimate.cost)


class Search:
    def __init__(self, hamiltonian: Hamiltonian, end: float, goal: Goal) -> None:
        self._hamiltonian, self._end, self._goal = hamiltonian, end, goal
        self.costing = Costing(hamiltonian, end, goal)
        self._fixed_steps = goal.steps and max(goal.steps)

    @property
    def _tired(self) -> bool:
        return self.costing.work > _WORK + _WORK_A_TERM * len(self._hamiltonian.numbering)

    def finalists(self) -> list[CostEstimate]:
        """The best that was found, and some near it."""
        starts = sorted(self._starts(), key=lambda estimate: estimate.cost)
        starts = [start for start in starts[:2] if start.cost < 1.2 * starts[0].cost]
        if not starts:
            return []
        best = _cheapest(self._with_best_steps(start.schedule) for start in starts)
        for size in list(ORDERS)[1:]:  # a longer formula is tried while the last one nearly paid
            longer = self._with_best_steps(best.schedule._replace(size=size), best.cost)
            if longer.cost > 1.05 * best.cost:
                break
            best = _cheapest([best, longer])
        best = _cheapest([best, *self._stroboscopic(best)])
        for refinement in (self._with_clock, self._with_skews, self._with_clock):
            if not self._tired and best.strength > 1e-9:
                with contextlib.suppress(TooManyStringsError):
                    best = _cheapest([best, self.costing.estimate(refinement(best))])
        return [best, *self._neighbours(best)]

    def _starts(self) -> Iterator[CostEstimate]:
        """Each layering, with steps that turn the busiest qubit by under a radian."""
        hamiltonian, goal = self._hamiltonian, self._goal
        totals = norms_by_qubit(hamiltonian.strengths)
        steps = self._fixed_steps or min(math.ceil(max(totals.values()) / 0.7), MAX_STEPS)
        clock = (0.0, self._end), (0.0, 1.0)
        for layers in layerings(hamiltonian.strengths, complete=goal.events is None):
            formula = ProductFormula(hamiltonian, layers)
            schedule = Schedule(formula, 1, steps, clock, mid_block=True)
            one_step = self.costing.formula_gates(schedule._replace(steps=1))
            if goal.expense(*one_step[:2]) < _COMPILER_GAIN * goal.ceiling and not self._tired:
                yield self.costing.estimate(schedule, strides=3)

    def _with_best_steps(self, schedule: Schedule, to_beat: float = math.inf) -> CostEstimate:
        """Each estimate predicts the best number, from the formula's order, until that repeats."""
        size, tried = schedule.size, dict[int, CostEstimate]()
        steps = self._fixed_steps or size * math.ceil(schedule.steps / size)
        if steps < size or (size > 1 and self._tired):
            return CostEstimate(math.inf, schedule)
        while steps not in tried and len(tried) < 6:
            last = tried[steps] = self.costing.estimate(schedule._replace(steps=steps))
            if self._fixed_steps or last.cost == math.inf:
                break
            counts = np.ceil(np.geomspace(1 / 4, 4, 60) * steps / size).astype(int) * size
            cost, steps = min((self._predicted(last, n), n) for n in set(counts.tolist()))
            if cost > 1.1 * to_beat:
                break
        return _cheapest(tried.values())

    def _predicted(self, known: CostEstimate, steps: int) -> float:
        ratio, (gates, rotations, share) = steps / known.schedule.steps, known.formula
        formula = FormulaGates(gates * ratio, rotations * ratio, share)
        strength = known.strength / ratio ** ORDERS[known.schedule.size]
        return (
            self.costing.cost(formula, strength, known.event_gates)
            if steps <= MAX_STEPS
            else math.inf
        )

    def _stroboscopic(self, best: CostEstimate) -> Iterator[CostEstimate]:
        """Steps that fit a drive's period or its jumps, where gates vanish and the model fails."""
        if self._fixed_steps or len(self._hamiltonian.edges) < 2:
            return
        plain = best.schedule._replace(size=1, corrected=False)
        counts = {*range(1, _PERIODS_TRIED + 1), min(len(self._hamiltonian.jumps) + 1, MAX_STEPS)}
        for steps in sorted(counts):
            schedule = plain._replace(steps=steps)
            gates = self.costing.formula_gates(schedule)
            usual = self.costing.formula_gates(schedule._replace(corrected=True))
            if (
                gates.rotations < 0.8 * usual.rotations
                and self._goal.expense(*gates[:2]) < best.cost
                and not self._tired
            ):
                yield self.costing.estimate(schedule)

    def _with_clock(self, best: CostEstimate) -> Schedule:
        """Errors of c tau^(n + 1) have their least sum where c tau^n is the same in all strides."""
        order, size = ORDERS[best.schedule.size], best.schedule.size
        alike = [pair for pair in best.surveyed if pair[0].stride.steps == size] or best.surveyed
        middles = [(path.stride.start + path.stride.end) / 2 for path, _ in alike]
        rates = [
            (found.strength / path.width ** (order + 1)) ** (1 / order) for path, found in alike
        ]
        times = np.linspace(0, self._end, 33)
        rate = np.interp((times[1:] + times[:-1]) / 2, middles, np.maximum(rates, max(rates) / 4))
        readings = np.round(np.cumsum([0, *rate]) / rate.sum(), 4)
        return best.schedule._replace(clock=(tuple(times.tolist()), tuple(readings.tolist())))

    def _with_skews(self, best: CostEstimate) -> Schedule:
        """Omelyan's parameter trades one commutator against the other, and their sizes vary."""
        times, skews = [], []
        for path, _ in best.surveyed:
            if path.stride.steps == 2:
                tried = OMELYAN + _SKEW_STEP * np.arange(-1, 2)
                strides = (
                    path.stride._replace(fractions=sweep_fractions(2, round(s, 4))) for s in tried
                )
                low, middle, high = (
                    self.costing.survey(path._replace(stride=stride), best.schedule).strength
                    for stride in strides
                )
                shift = (low - high) / (
                    2 * max(low + high - 2 * middle, abs(low - high) / 3, 1e-30)
                )
                times.append((path.stride.start + path.stride.end) / 2)
                skews.append(round(OMELYAN + _SKEW_STEP * shift, 3))
        return (
            best.schedule._replace(skews=(tuple(times), tuple(skews))) if times else best.schedule
        )

    def _neighbours(self, best: CostEstimate) -> Iterator[CostEstimate]:
        schedule = best.schedule
        changes: list[dict] = [{"corrected": not schedule.corrected}]
        if self._goal.events and any(path.gates.seam for path, _ in best.surveyed):
            changes.append({"mid_block": False})
        if len(self._hamiltonian.jumps):
            changes.append({"at_jumps": False})
        if not self._fixed_steps:
            changes = [{"steps": schedule.steps + n} for n in (-1, 1, -2)] + changes
        for change in itertools.takewhile(lambda _: not self._tired, changes):
            if 0 < change.get("steps", 1) <= MAX_STEPS:
                yield self.costing.estimate(schedule._replace(**change))
