"""Integrating a linear equation that has a problem's time dependence."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from urcc_hw.problem.model import Problem, blocks_of

_SOLVER_TOLERANCES = {"rtol": 1e-11, "atol": 1e-13}


def integrated(
    problem: Problem, matrices: Sequence[Any], start: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """Yield each of the problem's times with y there, where y' = sum_k f_k(t) matrices[k] y.

    f_k is the coefficient of block k, and y starts as `start`.
    """
    from scipy.integrate import DOP853

    curves, state = [block.curve for block in blocks_of(problem)], start
    # Stopping at every edge of the curves keeps the solver from stepping over a pulse or a jump.
    edges = np.concatenate([problem.times, *(curve.edges for curve in curves)])
    if 0 in problem.times:
        yield 0.0, start
    for early, late in itertools.pairwise(np.unique(edges).tolist()):

        def slope(part: float, flat: np.ndarray, span: tuple[float, float] = (early, late)) -> Any:
            time = np.array([min(span[0] + part * (span[1] - span[0]), np.nextafter(*span[::-1]))])
            now, pairs = flat.reshape(start.shape), zip(curves, matrices, strict=True)
            change = sum((curve(time) * (matrix @ now) for curve, matrix in pairs), 0 * now)
            return (span[1] - span[0]) * change.ravel()

        solver = DOP853(slope, 0.0, state.ravel(), 1.0, first_step=1.0, **_SOLVER_TOLERANCES)
        while solver.status == "running":
            solver.step()
        if solver.status == "failed":
            raise RuntimeError(f"the exact solver failed near t = {early:g}")
        state = solver.y.reshape(start.shape)
        if late in problem.times:
            yield late, state
