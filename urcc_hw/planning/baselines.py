"""The frame of a biased method, which depends on the problem and the steps alone."""

import contextlib
from collections.abc import Sequence

from urcc_hw.batch.options import Options
from urcc_hw.core.choices import MAX_STEPS
from urcc_hw.core.errors import InputError
from urcc_hw.frames.frame import Frame, Goal
from urcc_hw.frames.table import FRAMES
from urcc_hw.problem.model import Problem, blocks_of
from urcc_hw.sampling.channels import Channel, channels_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS


def baseline_frame(
    problem: Problem, channels: Sequence[Channel], options: Options
) -> tuple[Frame, Evolution]:
    """Its own kind, with the steps that it takes in no frame; or none if that is too large."""
    method, plain = METHODS[options.method], Evolution(problem, channels)
    if method.frame and method.frame != "none":
        points = method.sampler(plain, options.overhead, options.segments).points
        steps = [max(point.segments, 1) for point in points]
        goal = Goal(None, lambda gates, _: gates, {}, steps=steps)
        for frame in (
            FRAMES[method.frame].candidates(problem, channels, goal)
            if max(steps) <= MAX_STEPS
            else ()
        ):
            with contextlib.suppress(InputError):
                return frame, frame.evolution(problem, channels)
    return Frame(), plain


def baseline_sampler(problem: Problem, options: Options) -> Sampler:
    evolution = baseline_frame(problem, channels_of(blocks_of(problem)), options)[1]
    return METHODS[options.method].sampler(evolution, options.overhead, options.segments)
