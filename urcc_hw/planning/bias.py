"""How many segments a biased method needs, for its bias to fit a budget."""

import contextlib
import functools
import itertools
import math
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from urcc_hw.core.errors import InputError
from urcc_hw.exact.method_means import Means, exact_expectations, method_means
from urcc_hw.measurement.groups import possible_values
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.piece_bias import PieceBias
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import MAX_PILOT_QUBITS
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.table import METHODS

_WORK = 6e8
# An estimate's search aims at this share of the budget, and builds no frame to save under a tenth.
_AIM, _WORTH_A_FRAME = 0.9, 0.9
_MOST_FRAMES = 3  # for one budget, once a number of steps is known to fit
_MOST_GROWTH = 4
_EXACT = weakref.WeakKeyDictionary[Study, Means]()  # They serve every method and search.


class Bias(NamedTuple):
    """The largest bias over the observables and the times."""

    size: float
    exact: bool  # or else estimated, or else a bound
    estimated: bool = False  # on pieces of the lattice
    by_observable: dict[str, float] | None = None  # the largest of each over the times


def _largest(biases: Means, exact: bool, estimated: bool = False) -> Bias:
    by_observable: dict[str, float] = {}
    for (name, _), bias in biases.items():
        by_observable[name] = max(by_observable.get(name, 0.0), abs(bias))
    return Bias(max(by_observable.values()), exact, estimated, by_observable)


def _fewest_segments(bias_at: Callable[[int], float], budget: float, order: int) -> int:
    """Find the fewest segments whose bias fits the budget.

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
    return count


def _steps_by_law(
    bias_at: Callable[[int], float], tried: list[int], budget: float, order: int
) -> int:
    """Find about the fewest steps that fit the budget, from few trials, which join `tried`.

    Each is the number that the law steps^-order gives from the trial nearest to the budget.
    """

    def trusted(count: int) -> float:
        # An estimate that is under those for more steps is only passing through zero.
        return max(bias_at(other) for other in tried if other >= count)

    for trials in itertools.count(1):
        fitting = min((count for count in tried if trusted(count) <= budget), default=math.inf)
        too_few = max((count for count in tried if count < fitting), default=0)
        start = min(
            (count for count in tried if count in (too_few, fitting)),
            key=lambda count: abs(math.log(trusted(count) / budget + 1e-300)),
        )
        growth = (trusted(start) / (_AIM * budget)) ** (1 / order)
        count = math.ceil(start * min(max(growth, 1 / _MOST_GROWTH), _MOST_GROWTH))
        count = max(count, too_few + 1)
        if fitting < math.inf and (count > _WORTH_A_FRAME * fitting or trials > _MOST_FRAMES):
            break
        tried.append(count)
    return int(fitting)


def with_segments(request: Request, count: int, study: Study) -> Request:
    """Give a biased method so many segments to the last time.

    A wide problem's formula gets steps of one length, so that its early times take fewer.
    """
    times, method = study.problem.times, METHODS[request.method]
    if method.random or len(times) == 1 or study.problem.qubits <= MAX_PILOT_QUBITS:
        return replace(request, overhead=None, segments=count)
    unit = 10.0 ** (math.floor(math.log10(max(times) / count**2)) - 1)
    return replace(request, dt=float(f"{math.ceil(max(times) / count / unit) * unit:.12g}"))


class BiasSearch:
    """A search by the method's exact mean, or else by an estimate on pieces, or by its bound."""

    def __init__(self, study: Study, frames: FrameChoice, request: Request) -> None:
        self._study, self._frames, self._request = study, frames, request
        self._method, self._tried = METHODS[request.method], list[int]()
        self._fixed = bool(request.overhead or request.segments or request.dt)
        self._true_bias = functools.cache(self._computed_bias)
        self._estimate = functools.cache(self._computed_estimate)
        self._bound = functools.cache(self._computed_bound)

    @property
    def _exact(self) -> Means:
        if self._study not in _EXACT:
            _EXACT[self._study] = exact_expectations(self._study.problem)
        return _EXACT[self._study]

    @functools.cached_property
    def _pieces(self) -> PieceBias:
        return PieceBias(self._study)

    def _with(self, count: int | None) -> Request:
        return with_segments(self._request, count, self._study) if count else self._request

    def _computed_bound(self, count: int | None) -> Bias:
        study, bounds = self._study, Means()
        points = self._frames.sampler(self._with(count)).points
        for name in observables_of(study.problem):
            low, high = possible_values(study.groups, name)
            bounds |= {(name, p.time): (high - low) / 2 * p.method_bias for p in points}
        return _largest(bounds, False)

    def _computed_bias(self, count: int | None) -> Bias:
        exact, sampler = self._exact, functools.partial(self._frames.sampler, self._with(count))
        means = method_means(self._study.problem, self._request.method, sampler, _WORK)
        return _largest({key: means[key] - value for key, value in exact.items()}, True)

    def _computed_estimate(self, count: int | None) -> Bias:
        """Estimate the biases, of which none can be over its bound."""
        biases = self._pieces.of(self._frames.sampler(self._with(count)))
        bounds = self._bound(count).by_observable or {}
        found = dict.fromkeys(((name, 0.0) for name in bounds), 0.0)  # A constant has no terms.
        found |= {key: min(abs(bias), bounds[key[0]]) for key, bias in biases.items()}
        return _largest(found, False, estimated=True)

    def _searched(
        self, bias_at: Callable[[int | None], Bias], budget: float
    ) -> tuple[Request, Bias]:
        count = None
        if not self._fixed:
            count = _fewest_segments(lambda n: bias_at(n).size, budget, self._method.bias_order)
        return self._with(count), bias_at(count)

    def _estimated(self, budget: float) -> tuple[Request, Bias]:
        """Go by the estimate, but give the bound where that fits too, since it is certain."""
        count = None
        if not self._fixed:
            self._tried = self._tried or [self._pieces.likely_steps]
            count = _steps_by_law(
                lambda n: self._estimate(n).size, self._tried, budget, self._method.bias_order
            )
        bound = self._bound(count)
        return self._with(count), bound if bound.size <= budget else self._estimate(count)

    def within(self, budget: float) -> tuple[Request, Bias]:
        """Fit the bias to a budget, unless the request fixes the segments already."""
        # Each way refuses a problem that is too large for it.
        with contextlib.suppress(InputError):
            return self._searched(self._true_bias, budget)
        if not self._method.random:
            with contextlib.suppress(InputError):
                return self._estimated(budget)
        return self._searched(self._bound, budget)
