"""Choosing a frame, or none, by what the circuits then cost."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace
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
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.components import term_strengths
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS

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


def _key(request: Request) -> tuple:
    size = request.overhead or DEFAULT_OVERHEAD, request.segments, request.steps, request.dt
    return request.method, request.frame, request.gateset, *size


class _FrameCost(NamedTuple):
    gates: float = math.inf
    weight: float = 1.0
    refusal: str = ""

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
        self._strengths = term_strengths(study.components)
        self._chosen: dict[tuple, Frame] = {}
        self._rough = False
        self._passed_over: dict[tuple, str] = {}
        self._frames = FrameCandidates(study.problem, study.components)
        # A residual is large, so only the latest is kept, and apart from it a biased method's.
        self._latest: dict[bool, tuple[Frame, Evolution]] = {}
        self._baselines: set[Frame] = set()

    def roughly(self, study: Study) -> "FrameChoice":
        """Return a quicker choice for trials, whose frames take somewhat more gates."""
        other = FrameChoice(study, self._fixed)
        other._rough = True
        if study.problem is self._study.problem:
            other._frames = self._frames
        return other

    def frame(self, request: Request) -> Frame:
        if (key := _key(request)) not in self._chosen:
            self._chosen[key] = self._fixed or self._choose(request)
        return self._chosen[key]

    def why_no_steps(self, request: Request) -> str | None:
        """Say why the request's frame has no steps, if it could have had and that matters."""
        self.frame(request)
        reason = self._passed_over.get(_key(request))
        return reason and f"{request.method} takes another frame than Trotter's, since {reason}"

    def evolution(self, frame: Frame) -> Evolution:
        biased = frame in self._baselines
        if biased not in self._latest or self._latest[biased][0] != frame:
            self._latest.pop(biased, None)
            evolution = frame.evolution(self._study.problem, self._study.components)
            self._latest[biased] = frame, evolution
        return self._latest[biased][1]

    def sampler(self, request: Request) -> Sampler:
        evolution = self.evolution(self.frame(request))
        return METHODS[request.method].sampler(evolution, request.overhead, request.segments)

    def _choose(self, request: Request) -> Frame:
        if METHODS[request.method].frame:
            frame, _ = self._latest[True] = baseline_frame(
                self._frames, request, self._study.coupling
            )
            self._baselines.add(frame)
            return frame
        plain = tuple(kind for kind in FRAMES if not FRAMES[kind].has_steps)
        allowed = self._allowed_kinds(request)
        stepped = [kind for kind in allowed if kind not in plain]
        unstepped = tuple(kind for kind in allowed if kind in plain)
        if not stepped:
            return self._without_steps(request, unstepped)
        try:
            if unstepped:
                return self._cheapest(request, unstepped, stepped)
            return self._with_steps(request, stepped, _FrameCost())
        except InputError as reason:
            frame = self._without_steps(request, unstepped or plain)
            # Circuits with under a gate for each qubit leave nothing to regret.
            trivial = (
                unstepped and self._cost(frame, request).gates < self._study.problem.qubits + 1
            )
            if any(self.evolution(frame if unstepped else Frame()).strengths) and not trivial:
                self._passed_over[_key(request)] = str(reason).partition(";")[0]
            return frame

    def _allowed_kinds(self, request: Request) -> list[str]:
        if request.frame != "auto":
            return [request.frame]
        if request.steps or request.dt:
            return [kind for kind in FRAMES if FRAMES[kind].has_steps]
        if marked_strings(blocks_of(self._study.problem)):
            return [kind for kind in FRAMES if FRAMES[kind].takes_marked_blocks]
        return list(FRAMES)

    def _cheapest(self, request: Request, unstepped: tuple[str, ...], stepped: list[str]) -> Frame:
        """Return a frame with steps, or say by an `InputError` why those without are better."""
        frames = self._candidates(unstepped, self._goal(request, math.inf))
        events = min(self._events(request, frame) for frame in frames)
        # Pilots of circuits with so many events would only waste time.
        if events > _MANY_EVENTS:
            with contextlib.suppress(InputError):
                hopeless = _FrameCost(events * _LEAST_GATES_AN_EVENT, math.inf)
                return self._with_steps(request, stepped, hopeless)
        rival = self._without_steps(request, unstepped)
        return self._with_steps(request, stepped, self._cost(rival, request))

    def _events(self, request: Request, frame: Frame) -> float:
        """Return the events of a circuit in a frame with no steps, or 0 if they are fixed."""
        method, strengths = METHODS[request.method], self._strengths
        if request.segments or not method.events:
            return 0
        left = sum(strengths.values()) - sum(strengths.get(p, 0) for p in frame.exact_strings)
        try:
            return method.events(max(left, 0), request.overhead or DEFAULT_OVERHEAD)
        except InputError:
            return math.inf

    def _candidates(self, kinds: Iterable[str], goal: Goal) -> list[Frame]:
        return list(dict.fromkeys(frame for kind in kinds for frame in self._frames.of(kind, goal)))

    def _goal(self, request: Request, ceiling: float) -> Goal:
        problem = self._study.problem
        return Goal(
            METHODS[request.method],
            request.overhead or DEFAULT_OVERHEAD,
            _prices(request.gate_set),
            steps=request.steps_to(problem.times),
            equal_steps=bool(request.dt),
            ceiling=ceiling,
            coupling=self._study.coupling,
            rough=self._rough,
        )

    def _without_steps(self, request: Request, kinds: tuple[str, ...]) -> Frame:
        """Return the cheapest frame of kinds with no steps. One choice serves every overhead."""
        if (key := (request.method, kinds, request.gateset)) not in self._chosen:
            usual = replace(request, overhead=DEFAULT_OVERHEAD, segments=None)
            frames = self._candidates(kinds, self._goal(request, math.inf)) or [Frame()]
            events = {frame: self._events(usual, frame) for frame in frames}
            # A frame with far more events than another is not worth a long pilot.
            most = max(_MANY_EVENTS, min(events.values()) / _LEAST_GATES_AN_EVENT)
            frames = [frame for frame in frames if events[frame] <= most]

            def cost(frame: Frame) -> float:
                return self._cost(frame, usual).weighted * (
                    1 if frame.exact_strings else _CLEAR_WIN
                )

            self._chosen[key] = frames[0] if len(frames) == 1 else min(frames, key=cost)
        return self._chosen[key]

    def _with_steps(self, request: Request, kinds: Iterable[str], rival: _FrameCost) -> Frame:
        """Return the cheapest frame that clearly beats the rival and has no more gates.

        Raises:
            InputError: If there is none, with the reason.
        """
        frames = self._candidates(kinds, self._goal(request, rival.gates))
        if len(frames) == 1 and rival.gates == math.inf:
            self.evolution(frames[0])
            return frames[0]
        # The likeliest comes last, so that its residual is still there if it wins.
        costs = {frame: self._cost(frame, request) for frame in frames[::-1]}
        better = [
            frame
            for frame, cost in costs.items()
            if cost.gates <= rival.gates and cost.weighted < _CLEAR_WIN * rival.weighted
        ]
        if not better:
            best = min(costs.values(), default=_FrameCost())
            raise InputError(
                best.refusal
                or f"it would not be clearly cheaper, at {best.gates:,.0f} gates against "
                f"{rival.gates:,.0f}"
            )
        return min(better, key=lambda f: costs[f].gates * costs[f].weight ** _WEIGHT_POWER)

    def _cost(self, frame: Frame, request: Request) -> _FrameCost:
        try:
            evolution = self.evolution(frame)
            sampler = METHODS[request.method].sampler(evolution, request.overhead, request.segments)
        except InputError as refusal:  # There are too many segments or strings.
            return _FrameCost(refusal=str(refusal))
        gates = self._pilot.costs(request, frame, sampler, MAX_LEVEL, _COSTED_ROTATIONS)
        return _FrameCost(request.gate_set.expense(gates), max(p.weight for p in sampler.points))
