"""The exact answer, by integrating the Schroedinger equation."""

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.exact.dense import sparse_matrix, starting_state
from urcc_hw.exact.stepping import integrated
from urcc_hw.problem.model import Problem, blocks_of, observables_of

MAX_SOLVED_QUBITS = 20
MAX_MATRIX_ENTRIES = 2**25


def require_solvable(problem: Problem) -> None:
    sums = [*(block.terms for block in blocks_of(problem)), *observables_of(problem).values()]
    diagonals = sum(len({0, *(pauli.x for pauli in terms.terms)}) for terms in sums)
    if problem.qubits > MAX_SOLVED_QUBITS or diagonals << problem.qubits > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"the problem is too large to solve exactly (over {MAX_SOLVED_QUBITS} qubits, or "
            f"{MAX_MATRIX_ENTRIES:,} matrix entries, and not free fermions); "
            "try a smaller version of it"
        )


def exact_states(problem: Problem) -> dict[float, np.ndarray]:
    require_solvable(problem)
    matrices = [-1j * sparse_matrix(b.terms.traceless, problem.qubits) for b in blocks_of(problem)]
    return dict(integrated(problem, matrices, starting_state(problem)))


def expectations(
    problem: Problem, states: dict[float, np.ndarray]
) -> dict[tuple[str, float], float]:
    values = {}
    for name, terms in observables_of(problem).items():
        matrix = sparse_matrix(terms, problem.qubits)
        for time in problem.times:
            values[name, time] = float(np.vdot(states[time], matrix @ states[time]).real)
    return values
