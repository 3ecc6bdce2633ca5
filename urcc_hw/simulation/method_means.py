"""What each method's estimates tend to."""

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.methods import METHODS
from urcc_hw.simulation.dense import product_state
from urcc_hw.simulation.draw_states import branch_states
from urcc_hw.simulation.exact import exact_expectations, expectations, require_solvable
from urcc_hw.simulation.qdrift_channel import qdrift_means

MAX_WORK = 3e9


def method_means(
    problem: Problem,
    method: str,
    overhead: float | None,
    segments: int | None,
    work: float = MAX_WORK,
) -> dict[tuple[str, float], float]:
    """Refused if it would take more than `work` updates of an amplitude."""
    if METHODS[method].unbiased:
        return exact_expectations(problem)
    require_solvable(problem)
    evolution = Evolution(problem)
    sampler = METHODS[method].sampler(evolution, overhead, segments)
    rotations, size = sum(point.rotations for point in sampler.points), 2**problem.qubits
    random = METHODS[method].random
    if rotations * (len(evolution.paulis) * (size**2 + 3000) if random else size) > work:
        raise InputError(
            f"the problem is too large for the exact mean of {method}; use fewer qubits or segments"
        )
    if random:
        return qdrift_means(problem, evolution, [point.segments for point in sampler.points])
    start, states = product_state(problem.initial_state), {}
    for point, time in enumerate(problem.times):
        states[time] = branch_states(
            sampler.draw(0, np.zeros(1, int), np.array([point])), start, 1
        )[0, 0]
    return expectations(problem, states)
