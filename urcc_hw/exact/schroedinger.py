"""The exact answer, by integrating the Schroedinger equation."""

import itertools

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.exact.dense import sparse_matrix, starting_state
from urcc_hw.problem.model import Problem, blocks_of, observables_of

MAX_QUBITS = 20
MAX_MATRIX_ENTRIES = 2**25


def require_solvable(problem: Problem) -> None:
    sums = [*(block.terms for block in blocks_of(problem)), *observables_of(problem).values()]
    diagonals = sum(len({0, *(pauli.x for pauli in terms.terms)}) for terms in sums)
    if problem.qubits > MAX_QUBITS or diagonals << problem.qubits > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"the problem is too large to solve exactly (over {MAX_QUBITS} qubits, or "
            f"{MAX_MATRIX_ENTRIES:,} matrix entries); try a smaller version of it"
        )


def exact_states(problem: Problem) -> dict[float, np.ndarray]:
    from scipy.integrate import DOP853

    require_solvable(problem)
    blocks = blocks_of(problem)
    matrices = [-1j * sparse_matrix(block.terms.traceless, problem.qubits) for block in blocks]
    # Stopping at every edge of the curves keeps the solver from stepping over a pulse or a jump.
    edges = np.concatenate([problem.times, *(block.curve.edges for block in blocks)])
    state = starting_state(problem)
    states = {0.0: state}
    for start, end in itertools.pairwise(np.unique(edges).tolist()):

        def slope(
            part: float, now: np.ndarray, start: float = start, end: float = end
        ) -> np.ndarray:
            time = np.array([min(start + part * (end - start), np.nextafter(end, start))])
            pairs = zip(blocks, matrices, strict=True)
            return (end - start) * sum(
                (block.curve(time) * (matrix @ now) for block, matrix in pairs), 0 * now
            )

        solver = DOP853(slope, 0.0, state, 1.0, rtol=1e-11, atol=1e-13, first_step=1.0)
        while solver.status == "running":
            solver.step()
        if solver.status == "failed":
            raise RuntimeError(f"the exact solver failed near t = {start:g}")
        state = solver.y
        if end in problem.times:
            states[end] = state
    return states


def expectations(
    problem: Problem, states: dict[float, np.ndarray]
) -> dict[tuple[str, float], float]:
    values = {}
    for name, terms in observables_of(problem).items():
        matrix = sparse_matrix(terms, problem.qubits)
        for time in problem.times:
            values[name, time] = float(np.vdot(states[time], matrix @ states[time]).real)
    return values


def exact_expectations(problem: Problem) -> dict[tuple[str, float], float]:
    return expectations(problem, exact_states(problem))
