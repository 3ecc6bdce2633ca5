"""A coefficient in few smooth pieces, and what those miss.

The residual is expanded anew between any two edges of a coefficient, and a table has an edge at
every row. So the formula follows a smoother curve, and the difference is drawn as it is.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from urcc_hw.problem.curve import DEGREE, Curve

# These leave out the ends, where a jump would be ambiguous.
_NODES = chebyshev.chebpts1(DEGREE + 1)
_VALUES_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE)).T
# As shares of the integral of |f|: what is only rounding, and what is too rare to cost gates.
ROUNDING, _NEGLIGIBLE = 1e-13, 1e-6
_FEW_SPANS, _MOST_SPANS = 8, 128


class _Span(NamedTuple):
    first: int
    stop: int
    series: np.ndarray
    error: float


def _span(curve: Curve, first: int, stop: int) -> _Span:
    if stop == first + 1:
        return _Span(first, stop, curve.series[first], 0.0)
    edges = curve.edges[first : stop + 1]
    series = curve(edges[0] + (edges[-1] - edges[0]) * (_NODES + 1) / 2) @ _VALUES_TO_SERIES
    misses = Curve(edges[[0, -1]], series[None]).cut_at(edges).series - curve.series[first:stop]
    return _Span(first, stop, series, float(np.linalg.norm(misses, axis=1) @ np.diff(edges)))


def jump_sizes(curve: Curve) -> np.ndarray:
    """At each inner edge."""
    starts = curve.series @ (-1.0) ** np.arange(DEGREE + 1)
    return np.abs(starts[1:] - curve.series[:-1].sum(axis=1))


def _cut(span: _Span, jumps: np.ndarray, floor: float) -> int:
    """At a jump that stands out; or else at the middle edge, since edges crowd around a kink."""
    own = jumps[span.first : span.stop - 1]
    if own.max() > max(floor, 4 * np.median(own)):
        return span.first + 1 + int(np.argmax(own > 0.99 * own.max()))
    return (span.first + span.stop) // 2


def smoothed(curve: Curve) -> tuple[Curve, Curve | None]:
    """The smooth curve, and the rest unless that is rounding."""
    jumps, strength = jump_sizes(curve), curve.strength
    stages = [[_span(curve, 0, len(curve.series))]]
    errors = [stages[0][0].error]
    while len(stages) < _MOST_SPANS and errors[-1] > strength * (
        ROUNDING if len(stages) < _FEW_SPANS else _NEGLIGIBLE
    ):
        spans = stages[-1]
        # Rounding keeps the choice between equally bad spans the same on every machine.
        worst = max(range(len(spans)), key=lambda place: float(f"{spans[place].error:.3g}"))
        span = spans[worst]
        ends = span.first, _cut(span, jumps, 1e-6 * strength / curve.edges[-1]), span.stop
        halves = [_span(curve, *pair) for pair in itertools.pairwise(ends)]
        stages.append([*spans[:worst], *halves, *spans[worst + 1 :]])
        errors.append(sum(span.error for span in stages[-1]))
    spans = next(own for own, e in zip(stages, errors, strict=True) if e <= 1.5 * errors[-1])
    edges = curve.edges[[0, *(span.stop for span in spans)]]
    smooth = Curve(edges, np.array([span.series for span in spans]))
    if sum(span.error for span in spans) <= ROUNDING * strength:
        return smooth, None
    rest = Curve(curve.edges, curve.series - smooth.cut_at(curve.edges).series)
    return smooth, rest.split_at_zeros()
