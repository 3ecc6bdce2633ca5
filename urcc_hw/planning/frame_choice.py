"""Choosing a frame, or none, by what the circuits then cost."""

import math

from urcc_hw.batch.options import Options
from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.frames.frame import Frame
from urcc_hw.frames.table import FRAMES
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.study import Study
from urcc_hw.problem.block import marked_strings
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.table import METHODS

# Costs come from a few draws, so a frame must win clearly.
_MARGIN = 0.85
_PILOT_ROTATIONS = 4000


class FrameChoice:
    """It ignores the level, the dialect and the device, which must not change a draw."""

    def __init__(self, study: Study, fixed: Frame | None = None) -> None:
        self._study, self._fixed = study, fixed
        self._pilot = GatePilot(study, on_device=False)
        self._chosen: dict[tuple[str, str, str], Frame] = {}

    def frame(self, options: Options) -> Frame:
        key = options.method, options.frame, options.gateset
        if key not in self._chosen:
            self._chosen[key] = self._fixed or self._cheapest(options)
        return self._chosen[key]

    def sampler(self, options: Options) -> Sampler:
        evolution = self.frame(options).evolution(self._study.problem, self._study.channels)
        return METHODS[options.method].sampler(evolution, options.overhead, options.segments)

    def _kinds(self, options: Options) -> list[str]:
        if not METHODS[options.method].unbiased:  # baselines are kept plain
            return ["none"]
        if options.frame != "auto":
            return [options.frame]
        return ["commuting"] if marked_strings(blocks_of(self._study.problem)) else list(FRAMES)

    def _cheapest(self, options: Options) -> Frame:
        problem, channels = self._study.problem, self._study.channels
        listed = (FRAMES[kind].candidates(problem, channels) for kind in self._kinds(options))
        frames = list(dict.fromkeys(frame for own in listed for frame in own)) or [Frame()]
        return frames[0] if len(frames) == 1 else min(frames, key=lambda f: self._cost(f, options))

    def _cost(self, frame: Frame, options: Options) -> float:
        try:
            evolution = frame.evolution(self._study.problem, self._study.channels)
            sampler = METHODS[options.method].sampler(evolution, DEFAULT_OVERHEAD, None)
        except InputError:  # too many segments
            return math.inf
        gates = self._pilot.costs(options, sampler, MAX_LEVEL, _PILOT_ROTATIONS)
        # A frame that leaves little to sample also stays well under the overhead.
        cost = options.gate_set.expense(gates) * max(point.weight for point in sampler.points)
        return cost * (1 if frame.exact_terms else _MARGIN)
