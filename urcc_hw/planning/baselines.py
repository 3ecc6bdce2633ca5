"""The frame of a biased method, which depends on the problem and the steps alone."""

import contextlib

from urcc_hw.core.choices import MAX_STEPS
from urcc_hw.core.errors import InputError
from urcc_hw.frames.candidates import FrameCandidates
from urcc_hw.frames.frame import Frame
from urcc_hw.frames.goal import Coupling, Goal
from urcc_hw.frames.table import FRAMES
from urcc_hw.planning.request import Request
from urcc_hw.problem.model import Problem, blocks_of
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.region import region_of, within
from urcc_hw.sampling.table import METHODS


def baseline_frame(
    frames: FrameCandidates, request: Request, coupling: Coupling
) -> tuple[Frame, Evolution]:
    """Return a frame of the method's kind with its evolution, or no frame if that is too large.

    Without `dt`, a frame with steps gets as many as the method would take with no frame.
    """
    problem, components = frames.problem, frames.components
    method, plain = METHODS[request.method], Evolution(problem, components)
    goal = Goal(method, coupling=coupling)
    if not method.frame:
        return Frame(), plain
    if request.dt:
        goal = goal._replace(steps=request.steps_to(problem.times), equal_steps=True)
    elif FRAMES[method.frame].has_steps:
        points = method.sampler(plain, request.overhead, request.segments).points
        steps = tuple(max(point.segments, 1) for point in points)
        if max(steps) > MAX_STEPS:
            return Frame(), plain
        goal = goal._replace(steps=steps)
    with contextlib.suppress(InputError):
        for frame in frames.of(method.frame, goal):
            return frame, frame.evolution(problem, components)
    if goal.equal_steps and goal.steps and any(plain.strengths):
        raise InputError(
            "this Hamiltonian is too dense for steps of a given length; "
            f"use --steps {max(goal.steps)} in place of --dt"
        )
    return Frame(), plain


def baseline_sampler(problem: Problem, request: Request) -> Sampler:
    components = components_of(blocks_of(problem))
    components = within(components, region_of(problem, components))
    evolution = baseline_frame(FrameCandidates(problem, components), request, Coupling.ALL_PAIRS)[1]
    return METHODS[request.method].sampler(evolution, request.overhead, request.segments)
