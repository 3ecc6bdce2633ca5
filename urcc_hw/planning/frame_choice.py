"""Choosing a frame, or none, by what the circuits then cost."""

import functools
import logging
import math
import operator
from collections.abc import Iterable
from typing import NamedTuple

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.frames.candidates import FrameCandidates
from urcc_hw.frames.frame import Frame
from urcc_hw.frames.goal import Coupling, GatePrices, Goal
from urcc_hw.frames.table import FRAMES
from urcc_hw.gatesets.gate_set import GateCosts, GateSet
from urcc_hw.planning.baselines import baseline_frame
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.block import marked_strings
from urcc_hw.problem.model import blocks_of, observables_of
from urcc_hw.sampling.components import term_strengths
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS

_log = logging.getLogger(__name__)
# Costs come from a few draws, so a frame must cost less than this share of its rival.
_CLEAR_WIN = 0.85
_COSTED_ROTATIONS = 4000
# Past this many events a frame with no steps is costed by their number, and not by a pilot.
_MANY_EVENTS, _LEAST_GATES_AN_EVENT = 10_000, 1 / 4
# The overhead says what weight the user accepts, so a lower one counts only to this power.
_WEIGHT_POWER = 0.25


def _prices(gate_set: GateSet) -> GatePrices:
    """Return the gate set's prices, with a one-qubit gate for each rotation and two-qubit gate."""
    empty = gate_set.expense(GateCosts(0, 0, 0, 0))
    two_qubit, rotation = (gate_set.expense(GateCosts(n, 1, 0, 1 - n)) - empty for n in (1, 0))
    return GatePrices(empty, two_qubit, rotation, gate_set.gates_in_a_pair_rotation)


class _FrameCost(NamedTuple):
    gates: float = math.inf
    weight: float = 1.0

    @property
    def weighted(self) -> float:
        """Return the gates times the weight, which is low where a frame leaves little to draw."""
        return self.gates * self.weight


class FrameChoice:
    """The frames of one study. The level and the dialect never affect the choice.

    A device does only where fermions have to be swapped along a line of its qubits.
    """

    def __init__(self, study: Study, fixed: Frame | None = None) -> None:
        self._study, self._fixed = study, fixed
        self._pilot = GatePilot(study, on_device=study.coupling is Coupling.LINE)
        self._chosen: dict[tuple, Frame] = {}
        self._frames = FrameCandidates(study.problem, study.components)
        self._latest: tuple[Frame, Evolution] | None = None  # A residual is large, so one is kept.

    def frame(self, request: Request) -> Frame:
        size = request.overhead or DEFAULT_OVERHEAD, request.segments, request.steps, request.dt
        key = request.method, request.frame, request.gateset, *size
        if key not in self._chosen:
            self._chosen[key] = self._fixed or self._choose(request)
        return self._chosen[key]

    def evolution(self, frame: Frame) -> Evolution:
        if not self._latest or self._latest[0] != frame:
            self._latest = None
            self._latest = frame, frame.evolution(self._study.problem, self._study.components)
        return self._latest[1]

    def sampler(self, request: Request) -> Sampler:
        evolution = self.evolution(self.frame(request))
        return METHODS[request.method].sampler(evolution, request.overhead, request.segments)

    def _choose(self, request: Request) -> Frame:
        if METHODS[request.method].frame:
            self._latest = None
            study = self._study
            self._latest = baseline_frame(study.problem, study.components, request, study.coupling)
            return self._latest[0]
        plain = tuple(kind for kind in FRAMES if not FRAMES[kind].has_steps)
        allowed = self._allowed_kinds(request)
        stepped = [kind for kind in allowed if kind not in plain]
        unstepped = tuple(kind for kind in allowed if kind in plain)
        if not stepped:
            return self._without_steps(request, unstepped)
        if unstepped:
            return self._cheapest(request, unstepped, stepped)
        if found := self._with_steps(request, stepped, _FrameCost()):
            return found
        if any(self.evolution(Frame()).strengths):  # Otherwise there is nothing to apply.
            names = " or ".join(stepped)
            _log.warning(
                "the residual would be too large, so another frame than %s is taken", names
            )
        return self._without_steps(request, plain)

    def _allowed_kinds(self, request: Request) -> list[str]:
        if request.frame != "auto":
            return [request.frame]
        if request.steps or request.dt:
            return [kind for kind in FRAMES if FRAMES[kind].has_steps]
        if marked_strings(blocks_of(self._study.problem)):
            return [kind for kind in FRAMES if FRAMES[kind].takes_marked_blocks]
        return list(FRAMES)

    def _cheapest(self, request: Request, unstepped: tuple[str, ...], stepped: list[str]) -> Frame:
        events = self._fewest_events(request, unstepped)
        # Pilots of circuits with so many events would only waste time.
        hopeless = _FrameCost(events * _LEAST_GATES_AN_EVENT, math.inf)
        if events > _MANY_EVENTS and (found := self._with_steps(request, stepped, hopeless)):
            return found
        rival = self._without_steps(request, unstepped)
        cost = self._cost(rival, request, request.overhead, request.segments)
        return self._with_steps(request, stepped, cost) or rival

    def _fewest_events(self, request: Request, kinds: Iterable[str]) -> float:
        """Return the fewest events of a circuit in any of these frames, or 0 if they are fixed."""
        goal, strengths = self._goal(request, math.inf), term_strengths(self._study.components)
        if request.segments or not goal.draws_events:
            return 0
        applied = max(
            sum(strengths.get(pauli, 0) for pauli in frame.exact_strings)
            for frame in self._candidates(kinds, goal)
        )
        try:
            return goal.events(max(sum(strengths.values()) - applied, 0))
        except InputError:
            return math.inf

    def _candidates(self, kinds: Iterable[str], goal: Goal) -> list[Frame]:
        return list(dict.fromkeys(frame for kind in kinds for frame in self._frames.of(kind, goal)))

    def _builds(self, frame: Frame) -> bool:
        try:
            self.evolution(frame)
        except InputError:
            return False
        return True

    def _goal(self, request: Request, ceiling: float) -> Goal:
        problem = self._study.problem
        measured = (pauli for terms in observables_of(problem).values() for pauli in terms.terms)
        return Goal(
            METHODS[request.method],
            request.overhead or DEFAULT_OVERHEAD,
            _prices(request.gate_set),
            observed=functools.reduce(operator.or_, (pauli.support for pauli in measured)),
            steps=request.steps_to(problem.times),
            equal_steps=bool(request.dt),
            ceiling=ceiling,
            coupling=self._study.coupling,
        )

    def _without_steps(self, request: Request, kinds: tuple[str, ...]) -> Frame:
        """Return the cheapest frame of kinds with no steps. One choice serves every overhead."""

        def cost(frame: Frame) -> float:
            found = self._cost(frame, request, DEFAULT_OVERHEAD, None).weighted
            return found * (1 if frame.exact_strings else _CLEAR_WIN)

        key = request.method, kinds, request.gateset
        if key not in self._chosen:
            frames = self._candidates(kinds, self._goal(request, math.inf)) or [Frame()]
            self._chosen[key] = frames[0] if len(frames) == 1 else min(frames, key=cost)
        return self._chosen[key]

    def _with_steps(
        self, request: Request, kinds: Iterable[str], rival: _FrameCost
    ) -> Frame | None:
        """Return the cheapest frame that clearly beats the rival and has no more gates, if any."""
        frames = self._candidates(kinds, self._goal(request, rival.gates))
        if len(frames) == 1 and rival.gates == math.inf:
            return frames[0] if self._builds(frames[0]) else None
        # The likeliest comes last, so that its residual is still there if it wins.
        costs = {
            f: self._cost(f, request, request.overhead, request.segments) for f in frames[::-1]
        }
        better = [
            frame
            for frame, cost in costs.items()
            if cost.gates <= rival.gates and cost.weighted < _CLEAR_WIN * rival.weighted
        ]
        return min(
            better, key=lambda f: costs[f].gates * costs[f].weight ** _WEIGHT_POWER, default=None
        )

    def _cost(
        self, frame: Frame, request: Request, overhead: float | None, segments: int | None
    ) -> _FrameCost:
        try:
            sampler = METHODS[request.method].sampler(self.evolution(frame), overhead, segments)
        except InputError:  # There are too many segments or strings.
            return _FrameCost()
        gates = self._pilot.costs(request, frame, sampler, MAX_LEVEL, _COSTED_ROTATIONS)
        return _FrameCost(request.gate_set.expense(gates), max(p.weight for p in sampler.points))
