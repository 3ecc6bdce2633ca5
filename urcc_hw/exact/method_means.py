"""What each method's estimates tend to."""

from collections.abc import Callable

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import from_words
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.exact.fermions.evolution import FreeFermions, free_fermions
from urcc_hw.exact.qdrift_channel import qdrift_means
from urcc_hw.exact.schroedinger import exact_states, expectations, require_solvable
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS

_MAX_AMPLITUDE_UPDATES = 3e9
# Up to this many qubits a state vector is as quick as free fermions.
_FEW_QUBITS = 12
# The calls to NumPy for one step cost as much as this many updates of an amplitude.
_FERMION_STEP_COST, _QDRIFT_STEP_COST = 1000, 3000

Means = dict[tuple[str, float], float]


def _as_fermions(problem: Problem) -> FreeFermions | None:
    return free_fermions(problem) if problem.qubits > _FEW_QUBITS else None


def exact_expectations(problem: Problem) -> Means:
    if fermions := _as_fermions(problem):
        found = fermions.exact()
        names = dict.fromkeys(name for name, _ in found)
        return {(name, time): found[name, time] for name in names for time in problem.times}
    return expectations(problem, exact_states(problem))


def _require_affordable(method: str, work: float, limit: float) -> None:
    if work > limit:
        raise InputError(
            f"the problem is too large for the exact mean of {method}; use fewer qubits or segments"
        )


def _one_circuit(problem: Problem, sampler: Callable[[], Sampler], work: float) -> Means:
    if not (fermions := _as_fermions(problem)):
        require_solvable(problem)
    formula = sampler()
    amplitudes = _FERMION_STEP_COST + 2 * problem.qubits if fermions else 2**problem.qubits
    _require_affordable("trotter", sum(formula.lengths) * amplitudes, work)
    draws = {
        t: formula.draw(0, np.zeros(1, int), np.array([n])) for n, t in enumerate(problem.times)
    }
    if not fermions:
        start = product_state(problem.initial_state)
        return expectations(
            problem, {t: branch_states(d, start, 1)[0, 0] for t, d in draws.items()}
        )
    means: Means = {}
    for time, drawn in draws.items():
        strings = list(map(from_words, drawn.paulis))
        rotations = drawn.rotations[["pauli", "angle"]].tolist()
        means |= fermions.after(time, ((strings[row], angle) for row, angle in rotations))
    return means


def _qdrift(problem: Problem, sampler: Callable[[], Sampler], work: float) -> Means:
    require_solvable(problem)
    evolution, counts = Evolution(problem), [point.segments for point in sampler().points]
    each = len(evolution.paulis) * (4**problem.qubits + _QDRIFT_STEP_COST)
    _require_affordable("qdrift", sum(counts) * each, work)
    return qdrift_means(problem, evolution, counts)


_BIASED = {"trotter": _one_circuit, "qdrift": _qdrift}


def method_means(
    problem: Problem,
    method: str,
    sampler: Callable[[], Sampler],
    work: float = _MAX_AMPLITUDE_UPDATES,
) -> Means:
    """Return a method's exact means, or refuse to take over `work` updates of an amplitude."""
    if METHODS[method].unbiased:
        return exact_expectations(problem)
    if method not in _BIASED:
        raise InputError(f"the exact mean of {method} is not known; go by its bias bound")
    return _BIASED[method](problem, sampler, work)
