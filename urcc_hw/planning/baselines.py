"""The frame of a biased method, which depends on the problem and the steps alone."""

import contextlib
from collections.abc import Sequence

from urcc_hw.core.choices import MAX_STEPS
from urcc_hw.core.errors import InputError
from urcc_hw.frames.frame import Frame, Goal
from urcc_hw.frames.table import FRAMES
from urcc_hw.planning.request import Request
from urcc_hw.problem.model import Problem, blocks_of
from urcc_hw.sampling.components import Component, components_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS


def baseline_frame(
    problem: Problem, components: Sequence[Component], request: Request
) -> tuple[Frame, Evolution]:
    """Its own kind, with the steps that it takes in no frame; or none if that is too large."""
    method, plain = METHODS[request.method], Evolution(problem, components)
    if method.frame and method.frame != "none":
        points = method.sampler(plain, request.overhead, request.segments).points
        steps = [max(point.segments, 1) for point in points]
        goal = Goal(None, lambda gates, _: gates, {}, steps=steps)
        for frame in (
            FRAMES[method.frame].candidates(problem, components, goal)
            if max(steps) <= MAX_STEPS
            else ()
        ):
            with contextlib.suppress(InputError):
                return frame, frame.evolution(problem, components)
    return Frame(), plain


def baseline_sampler(problem: Problem, request: Request) -> Sampler:
    evolution = baseline_frame(problem, components_of(blocks_of(problem)), request)[1]
    return METHODS[request.method].sampler(evolution, request.overhead, request.segments)
