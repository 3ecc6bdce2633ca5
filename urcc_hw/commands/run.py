"""`urcc run`, and the exact values that it compares with."""

import logging
import tempfile
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from urcc_hw.commands.estimate import estimate
from urcc_hw.commands.generate import generate
from urcc_hw.commands.simulate import simulate
from urcc_hw.core.errors import require_between
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.estimates import Estimates
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem
from urcc_hw.simulation.exact import exact_expectations, fits_exact
from urcc_hw.simulation.state_vector import require_simulable


def exact_values(problem: Problem | PathLike) -> dict[tuple[str, float], float]:
    """<O>(t) for each (observable's name, time), by integrating the Schroedinger equation.

    Raises:
        InputError: If the problem is too large: 20 qubits at most, and fewer with many terms.
    """
    return exact_expectations(load_problem(problem))


def run(
    problem: Problem | PathLike,
    output: PathLike | None = None,
    *,
    confidence: float = 0.95,
    **options: Any,
) -> Estimates:
    """Generate a batch, simulate it, estimate, and add the exact values where the size allows.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        output: A folder to keep the batch in; by default it is thrown away.
        confidence: The level of the intervals and bounds.
        **options: Those of `generate`.

    Raises:
        InputError: If the input is refused, or has too many qubits to simulate.
    """
    require_between("confidence", confidence, 0, 1)
    loaded = load_problem(problem)
    require_simulable(loaded.qubits + 1)
    keeper = tempfile.TemporaryDirectory(prefix="urcc-") if output is None else nullcontext(output)
    with keeper as folder:
        batch = generate(loaded, folder, **options)
        simulate(batch, workers=options.get("workers"))
        result = estimate(batch, confidence=confidence, origin="simulation")
    if not fits_exact(loaded):
        logging.getLogger(__name__).info("the problem is too large for an exact comparison")
        return result
    exact = exact_expectations(loaded)
    compared = (replace(row, exact=exact[row.observable, row.time]) for row in result)
    return replace(result, estimates=tuple(compared))
