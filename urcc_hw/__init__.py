"""Time-dependent Hamiltonian simulation on real quantum devices, with no algorithmic bias.

The names in `__all__` are the public interface. The subpackages are not part of it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from urcc_hw.core.errors import InputError
from urcc_hw.core.version import __version__

if TYPE_CHECKING:
    from urcc_hw.batch.folder import Batch
    from urcc_hw.commands.dyson import dyson
    from urcc_hw.commands.estimate import estimate
    from urcc_hw.commands.exact_values import exact_values
    from urcc_hw.commands.execute import execute
    from urcc_hw.commands.generate import generate
    from urcc_hw.commands.import_results import import_
    from urcc_hw.commands.jobs import Job, Jobs, jobs
    from urcc_hw.commands.noise import noise
    from urcc_hw.commands.plan import plan
    from urcc_hw.commands.plots import (
        plot_convergence,
        plot_estimates,
        plot_extrapolation,
        plot_gate_counts,
        plot_sites,
        plot_variance_shares,
    )
    from urcc_hw.commands.report import report
    from urcc_hw.commands.run import run
    from urcc_hw.commands.simulate import simulate
    from urcc_hw.commands.status import Status, TimeStatus, status
    from urcc_hw.commands.templates import templates
    from urcc_hw.commands.validate import Validation, validate
    from urcc_hw.estimation.cancelling.summary import LearnedNoise
    from urcc_hw.estimation.estimates import Estimate, Estimates
    from urcc_hw.importers.ingest import Imported
    from urcc_hw.planning.plans import Plan, PlanRow
    from urcc_hw.problem.loading import load_problem
    from urcc_hw.problem.model import Problem

__all__ = [
    "Batch",
    "Estimate",
    "Estimates",
    "Imported",
    "InputError",
    "Job",
    "Jobs",
    "LearnedNoise",
    "Plan",
    "PlanRow",
    "Problem",
    "Status",
    "TimeStatus",
    "Validation",
    "__version__",
    "dyson",
    "estimate",
    "exact_values",
    "execute",
    "generate",
    "import_",
    "jobs",
    "load_problem",
    "noise",
    "plan",
    "plot_convergence",
    "plot_estimates",
    "plot_extrapolation",
    "plot_gate_counts",
    "plot_sites",
    "plot_variance_shares",
    "report",
    "run",
    "simulate",
    "status",
    "templates",
    "validate",
]

# Imported on first use, because NumPy and Numba would hold up `urcc --help`.
_HOMES = {
    "Batch": "batch.folder",
    "Estimate": "estimation.estimates",
    "Estimates": "estimation.estimates",
    "Imported": "importers.ingest",
    "Job": "commands.jobs",
    "Jobs": "commands.jobs",
    "LearnedNoise": "estimation.cancelling.summary",
    "Plan": "planning.plans",
    "PlanRow": "planning.plans",
    "Problem": "problem.model",
    "Status": "commands.status",
    "TimeStatus": "commands.status",
    "Validation": "commands.validate",
    "import_": "commands.import_results",
    "load_problem": "problem.loading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, "commands.plots" if name.startswith("plot_") else f"commands.{name}")
    return getattr(importlib.import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
