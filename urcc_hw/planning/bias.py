"""How many segments a biased method needs, for its bias to fit a budget."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from urcc_hw.core.errors import InputError
from urcc_hw.exact.method_means import Means, exact_expectations, method_means
from urcc_hw.measurement.groups import possible_values
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.table import METHODS

_WORK = 6e8


class Bias(NamedTuple):
    """The largest bias over the observables and the times."""

    size: float
    exact: bool  # or else a bound
    estimated: bool = False
    by_observable: dict[str, float] | None = None


def _fewest_segments(
    bias_at: Callable[[int], float], budget: float, order: int
) -> tuple[int, float]:
    """Find the fewest segments whose bias fits the budget, and that bias.

    The bias falls as segments^-order in the end, but before that it can pass through zero.
    """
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


class BiasSearch:
    """A search by the method's exact mean where that can be computed, or else by its bound."""

    def __init__(self, study: Study, frames: FrameChoice, request: Request) -> None:
        self._study, self._frames, self._request = study, frames, request
        self._true_bias = functools.cache(self._computed_bias)
        self._bound = functools.cache(self._computed_bound)

    @functools.cached_property
    def _exact(self) -> Means:
        return exact_expectations(self._study.problem)

    def _with(self, count: int | None) -> Request:
        return replace(self._request, overhead=None, segments=count) if count else self._request

    def _computed_bound(self, count: int | None) -> float:
        study = self._study
        spans = (possible_values(study.groups, name) for name in observables_of(study.problem))
        points = self._frames.sampler(self._with(count)).points
        return max(high - low for low, high in spans) / 2 * max(p.method_bias for p in points)

    def _computed_bias(self, count: int | None) -> float:
        exact, sampler = self._exact, functools.partial(self._frames.sampler, self._with(count))
        means = method_means(self._study.problem, self._request.method, sampler, _WORK)
        return max(abs(means[key] - value) for key, value in exact.items())

    def within(self, budget: float) -> tuple[Request, Bias]:
        """Fit the bias to a budget, unless the request fixes the segments already."""
        request = self._request

        def found(bias_at: Callable[[int | None], float], exact: bool) -> tuple[Request, Bias]:
            if request.overhead or request.segments or request.dt:
                return request, Bias(bias_at(None), exact)
            count, size = _fewest_segments(bias_at, budget, METHODS[request.method].bias_order)
            return self._with(count), Bias(size, exact)

        try:
            return found(self._true_bias, True)
        except InputError:  # too large to solve
            return found(self._bound, False)
