"""`urcc run`."""

import logging
import tempfile
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from urcc_hw.batch.folder import manifest_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.commands.estimate import estimate
from urcc_hw.commands.exact_values import exact_values
from urcc_hw.commands.generate import generate
from urcc_hw.commands.simulate import simulate
from urcc_hw.core.errors import InputError, require_at_least, require_between
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.estimates import Estimates
from urcc_hw.exact.method_means import method_means
from urcc_hw.generation.sources import sampler_for
from urcc_hw.planning.request import Request
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem
from urcc_hw.simulation.table import ENGINES, engine_for


def run(
    problem: Problem | PathLike,
    output: PathLike | None = None,
    *,
    confidence: float = 0.95,
    gate_error: float | None = None,
    **options: Any,
) -> Estimates:
    """Generate a batch, simulate it, estimate, and add the exact values where the size allows.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        output: A folder to keep the batch in; by default it is thrown away.
        confidence: The level of the intervals and bounds.
        gate_error: The error of a two-qubit gate in the simulation, which otherwise has no noise.
            With `cancel_noise` it is also the guess.
        **options: Those of `generate`.

    Raises:
        InputError: If the input is refused, or has too many qubits to simulate.

    Example:
        >>> z1 = urcc_hw.run("spin3", error=0.03)["z1"]
        >>> round(z1.value, 1), round(z1.exact, 4)
        (0.7, 0.7193)
    """
    require_between("confidence", confidence, 0, 1)
    require_at_least("gate error", gate_error or 0, 0, 1)
    loaded = load_problem(problem)
    register = Request(method=options.get("method", Request.method)).register(loaded)
    ENGINES[engine_for(register.size)].require_room(register.size)
    keeper = tempfile.TemporaryDirectory(prefix="urcc-") if output is None else nullcontext(output)
    with keeper as place:
        folder = place if output is not None else Path(place, "batch")  # with no neighbours
        guess = gate_error if options.get("cancel_noise") else None
        batch = generate(loaded, folder, gate_error=guess, **options)
        machines: dict[str, Any] = {name: options.get(name) for name in ("workers", "scheduler")}
        simulate(batch, gate_error=gate_error or 0, **machines)
        result = estimate(
            batch,
            confidence=confidence,
            origin="simulation",
            extrapolate=len(manifest_of(batch).scales) > 1,
        )
    return _with_exact_values(result, manifest_of(batch))


def _with_exact_values(result: Estimates, manifest: Manifest) -> Estimates:
    problem, options = manifest.problem, manifest.options
    try:
        exact = exact_values(problem)
        rows = [replace(row, exact=exact[row.observable, row.time]) for row in result]
        result = replace(result, estimates=tuple(rows))
        if any(point.method_bias for point in manifest.designs[0].points):
            means = method_means(problem, options.method, lambda: sampler_for(manifest, 0))
            biases = {key: mean - exact[key] for key, mean in means.items()}
            rows = [replace(row, exact_bias=biases[row.observable, row.time]) for row in result]
            result = replace(result, estimates=tuple(rows))
    except InputError as too_large:
        logging.getLogger(__name__).info("%s", str(too_large).partition(";")[0])
    return result
