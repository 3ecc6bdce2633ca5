"""How many segments a biased method needs, for its bias to fit a budget."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from urcc_hw.batch.options import Options
from urcc_hw.core.errors import InputError
from urcc_hw.exact.method_means import method_means
from urcc_hw.exact.schroedinger import exact_expectations
from urcc_hw.measurement.groups import possible_values
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.table import METHODS

_WORK = 6e8


class Bias(NamedTuple):
    """The largest over the observables and the times."""

    size: float
    exact: bool  # or else a bound


def _fewest_segments(
    bias_at: Callable[[int], float], budget: float, order: int
) -> tuple[int, float]:
    """The bias falls as segments^-order in the end; before that it can pass through zero."""
    count, too_few = 1, 0
    while (bias := bias_at(count)) > budget:
        if count == MAX_SEGMENTS:
            raise InputError(
                f"a bias of {budget:g} needs over {MAX_SEGMENTS:,} segments; use an unbiased method"
            )
        growth = min((bias / budget) ** (1 / order), 8)
        too_few, count = count, min(math.ceil(count * max(growth, 1.02)), MAX_SEGMENTS)
    while bias < budget / 1.5 and count - too_few > 1:  # the last jump went too far
        middle = (too_few + count) // 2
        if (trial := bias_at(middle)) <= budget:
            count, bias = middle, trial
        else:
            too_few = middle
    return count, bias


def steps_for_bias(
    study: Study, frames: FrameChoice, options: Options, budget: float
) -> tuple[Options, Bias]:
    """From the method's exact mean where that can be computed, and else from its bound."""
    problem = study.problem
    spans = (possible_values(study.groups, name) for name in observables_of(problem))
    norm = max(high - low for low, high in spans) / 2

    def with_count(count: int) -> Options:
        return replace(options, overhead=None, segments=count)

    def bound(trial: Options) -> float:
        return norm * max(point.method_bias for point in frames.sampler(trial).points)

    def true_bias(trial: Options) -> float:
        means = method_means(problem, trial.method, trial.overhead, trial.segments, _WORK)
        return max(abs(means[key] - value) for key, value in exact.items())

    fixed = options.overhead is not None or options.segments is not None
    try:
        exact = exact_expectations(problem)
        if fixed:
            return options, Bias(true_bias(options), True)
        order = METHODS[options.method].bias_order
        count, size = _fewest_segments(lambda n: true_bias(with_count(n)), budget, order)
        return with_count(count), Bias(size, True)
    except InputError:  # too large to solve
        if fixed:
            return options, Bias(bound(options), False)
        count, size = _fewest_segments(lambda n: bound(with_count(n)), budget, 1)
        return with_count(count), Bias(size, False)
