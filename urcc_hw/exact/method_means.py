"""What each method's estimates tend to."""

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.exact.qdrift_channel import qdrift_means
from urcc_hw.exact.schroedinger import exact_expectations, expectations, require_solvable
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS

MAX_WORK = 3e9

Means = dict[tuple[str, float], float]


def _require_affordable(method: str, work: float, limit: float) -> None:
    if work > limit:
        raise InputError(
            f"the problem is too large for the exact mean of {method}; use fewer qubits or segments"
        )


def _one_circuit(problem: Problem, _: Evolution, sampler: Sampler, work: float) -> Means:
    rotations = sum(point.rotations for point in sampler.points)
    _require_affordable("trotter", rotations * 2**problem.qubits, work)
    start, states = product_state(problem.initial_state), {}
    for point, time in enumerate(problem.times):
        drawn = sampler.draw(0, np.zeros(1, int), np.array([point]))
        states[time] = branch_states(drawn, start, 1)[0, 0]
    return expectations(problem, states)


def _qdrift(problem: Problem, evolution: Evolution, sampler: Sampler, work: float) -> Means:
    counts = [point.segments for point in sampler.points]
    each = len(evolution.paulis) * (4**problem.qubits + 3000)
    _require_affordable("qdrift", sum(counts) * each, work)
    return qdrift_means(problem, evolution, counts)


_BIASED = {"trotter": _one_circuit, "qdrift": _qdrift}


def method_means(
    problem: Problem,
    method: str,
    overhead: float | None,
    segments: int | None,
    work: float = MAX_WORK,
) -> Means:
    """Refused if it would take more than `work` updates of an amplitude."""
    if METHODS[method].unbiased:
        return exact_expectations(problem)
    if method not in _BIASED:
        raise InputError(f"the exact mean of {method} is not known; go by its bias bound")
    require_solvable(problem)
    evolution = Evolution(problem)
    sampler = METHODS[method].sampler(evolution, overhead, segments)
    return _BIASED[method](problem, evolution, sampler, work)
