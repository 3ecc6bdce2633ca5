"""Choosing a frame, or none, by what the circuits then cost."""

import functools
import logging
import math
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.frames.frame import Frame, Goal
from urcc_hw.frames.table import FRAMES
from urcc_hw.gatesets.gate_set import GateCosts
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
# Costs come from a few draws, so a frame must win clearly.
_MARGIN = 0.85
_PILOT_ROTATIONS, _MANY_EVENTS = 4000, 10_000
# These choose no steps, so one choice among them serves every overhead.
_SIMPLE_KINDS = ("none", "commuting")


class _Cost(NamedTuple):
    gates: float = math.inf
    weight: float = 1.0

    @property
    def weighted(self) -> float:
        """A frame that leaves little to sample also stays well under the overhead."""
        return self.gates * self.weight


class FrameChoice:
    """It ignores the level, the dialect and the device, which must not change a draw."""

    def __init__(self, study: Study, fixed: Frame | None = None) -> None:
        self._study, self._fixed = study, fixed
        self._pilot = GatePilot(study, on_device=False)
        self._chosen: dict[tuple, Frame] = {}
        self._memory: dict[Any, Any] = {}
        self._latest: tuple[Frame, Evolution] | None = None  # a residual is large, so only one

    def frame(self, request: Request) -> Frame:
        size = request.overhead or DEFAULT_OVERHEAD, request.segments, request.steps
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
            self._latest = baseline_frame(self._study.problem, self._study.components, request)
            return self._latest[0]
        kind = "trotter" if request.steps else request.frame
        if kind == "auto" and marked_strings(blocks_of(self._study.problem)):
            kind = "commuting"
        if kind in _SIMPLE_KINDS:
            return self._simple(request, (kind,))
        if kind == "auto":
            return self._cheapest(request)
        if found := self._layered(request, [kind], _Cost()):
            return found
        if any(self.evolution(Frame()).strengths):  # or else there is nothing to apply
            _log.warning("the residual would be too large, so another frame than %s is taken", kind)
        return self._simple(request, _SIMPLE_KINDS)

    def _cheapest(self, request: Request) -> Frame:
        others = [name for name in FRAMES if name not in _SIMPLE_KINDS]
        events = self._events(request)
        hopeless = _Cost(events / 4, math.inf)  # pilots of such circuits would only waste time
        if events > _MANY_EVENTS and (found := self._layered(request, others, hopeless)):
            return found
        simple = self._simple(request, _SIMPLE_KINDS)
        cost = self._cost(simple, request, request.overhead, request.segments)
        return self._layered(request, others, cost) or simple

    def _events(self, request: Request) -> float:
        """The fewest that a circuit has in any simple frame, or 0 if the user fixed them."""
        goal, strengths = self._goal(request, math.inf), term_strengths(self._study.components)
        if request.segments or not goal.events:
            return 0
        exact = (frame.exact_strings for frame in self._candidates(_SIMPLE_KINDS, goal))
        left = sum(strengths.values()) - max(sum(strengths.get(p, 0) for p in own) for own in exact)
        try:
            return goal.events(max(left, 0))
        except InputError:
            return math.inf

    def _candidates(self, kinds: Iterable[str], goal: Goal) -> list[Frame]:
        problem, components = self._study.problem, self._study.components
        listed = (FRAMES[kind].candidates(problem, components, goal) for kind in kinds)
        return list(dict.fromkeys(frame for own in listed for frame in own))

    def _builds(self, frame: Frame) -> bool:
        try:
            self.evolution(frame)
        except InputError:
            return False
        return True

    def _goal(self, request: Request, ceiling: float) -> Goal:
        problem, gate_set = self._study.problem, request.gate_set
        events = METHODS[request.method].events
        overhead = request.overhead or DEFAULT_OVERHEAD
        measured = (pauli for terms in observables_of(problem).values() for pauli in terms.terms)
        return Goal(
            (lambda strength: events(strength, overhead)) if events else None,
            lambda gates, turns: gate_set.expense(GateCosts(gates, turns + gates, 0, turns)),
            self._memory,
            controlled=len(request.register(problem).branches) > 1,
            observed=functools.reduce(operator.or_, (p.support for p in measured)),
            steps=[request.steps] * len(problem.times) if request.steps else None,
            ceiling=ceiling,
        )

    def _simple(self, request: Request, kinds: tuple[str, ...]) -> Frame:
        def cost(frame: Frame) -> float:
            found = self._cost(frame, request, DEFAULT_OVERHEAD, None).weighted
            return found * (1 if frame.exact_strings else _MARGIN)

        key = request.method, kinds, request.gateset
        if key not in self._chosen:
            frames = self._candidates(kinds, self._goal(request, math.inf)) or [Frame()]
            self._chosen[key] = frames[0] if len(frames) == 1 else min(frames, key=cost)
        return self._chosen[key]

    def _layered(self, request: Request, kinds: Iterable[str], rival: _Cost) -> Frame | None:
        """The one with the fewest gates, if it is clearly cheaper than the rival at no more."""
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
            if cost.gates <= rival.gates and cost.weighted < _MARGIN * rival.weighted
        ]
        # The overhead says what weight the user accepts, so a lower one counts for little.
        return min(better, key=lambda f: costs[f].gates * costs[f].weight ** 0.25, default=None)

    def _cost(
        self, frame: Frame, request: Request, overhead: float | None, segments: int | None
    ) -> _Cost:
        try:
            sampler = METHODS[request.method].sampler(self.evolution(frame), overhead, segments)
        except InputError:  # too many segments or strings
            return _Cost()
        gates = self._pilot.costs(request, frame, sampler, MAX_LEVEL, _PILOT_ROTATIONS)
        return _Cost(request.gate_set.expense(gates), max(p.weight for p in sampler.points))
