"""From a problem and options to the manifest of their batch."""

from dataclasses import replace

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.options import MAX_CIRCUITS, Options
from urcc_hw.batch.recipe import Recipe, build_sampler
from urcc_hw.compiler.clifford_t.synthesis import WEIGHT_LIMIT
from urcc_hw.core.choices import DEFAULT_CIRCUITS
from urcc_hw.core.errors import InputError
from urcc_hw.core.extras import require_extra
from urcc_hw.core.version import __version__
from urcc_hw.measurement.allotment import MIN_CIRCUITS
from urcc_hw.measurement.groupings import GROUPINGS
from urcc_hw.measurement.groups import Group, outcome_limit
from urcc_hw.problem.model import Problem, observables_of
from urcc_hw.sampling.draws import TimePoint

# An angle is a float, so asking a word for more than this would be asking for noise.
_FINEST_PRECISION = 1e-14


def _circuit_count(options: Options, groups: int, times: int) -> int:
    fewest = MIN_CIRCUITS * groups
    count = options.circuits or max(DEFAULT_CIRCUITS, 2 * fewest)
    if count < fewest:
        raise InputError(
            f"{count} circuit(s) are too few for an error bar, which needs {MIN_CIRCUITS} in each "
            f"of the {groups} measurement group(s); use --circuits {fewest} or more"
        )
    if count * times > MAX_CIRCUITS:
        raise InputError(f"{count * times:,} circuits are over {MAX_CIRCUITS:,}; split the batch")
    return count


def _with_synthesis(points: list[TimePoint], groups: list[Group], bias: float) -> list[TimePoint]:
    """Gates that are off by e in all, in the operator norm, move a mean of norm 1 by up to 2 e."""
    require_extra("pygridsynth", "clifford-t", "--gateset clifford+t")
    if bias == 0:
        return [point._replace(weight=point.weight * WEIGHT_LIMIT) for point in points]
    norm = max(outcome_limit(groups, name) for name in {n for group in groups for n in group.parts})
    budgeted = [p._replace(synthesis_error=bias / (2 * p.weight * norm)) for p in points]
    if any(p.synthesis_error < _FINEST_PRECISION * 2 * p.rotations for p in budgeted):
        raise InputError(
            f"a synthesis bias of {bias:g} needs rotations finer than {_FINEST_PRECISION:g}, which "
            "is past floating point; use --synthesis-bias 0, which has no bias at all"
        )
    return budgeted


def design_batch(problem: Problem, options: Options) -> Recipe:
    groups = GROUPINGS[options.grouping](observables_of(problem), problem.qubits)
    if not groups:
        raise InputError("every observable is a constant; add one that needs measuring")
    options = replace(options, circuits=_circuit_count(options, len(groups), len(problem.times)))
    sampler = build_sampler(problem, options)
    points = sampler.points
    if options.gateset == "clifford+t":
        points = _with_synthesis(points, groups, options.synthesis_bias)
    total = sum(group.share for group in groups)
    shares = [[group.share / total for group in groups] for _ in points]
    manifest = Manifest(__version__, problem, options, sampler.ancilla, groups, points, shares)
    return Recipe(manifest, sampler)
