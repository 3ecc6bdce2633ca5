"""A coefficient in few smooth pieces, and what those miss.

The residual is expanded anew between any two edges of a coefficient, and a table has an edge at
every row. So the formula follows a smoother curve, and the difference is drawn as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial import chebyshev

from urcc_hw.problem.curve import DEGREE, ROUNDING, Curve


def interpolation(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes, and the matrix from values there to a Chebyshev series.

    They leave out the ends, where a jump would be ambiguous.
    """
    nodes = chebyshev.chebpts1(degree + 1)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, degree)).T


_NODES, _VALUES_TO_SERIES = interpolation(DEGREE)
# As shares of the integral of |f|: what is only rounding, and what is too rare to cost gates.
_NEGLIGIBLE = 1e-6
_MOST_SPANS = 128
# A long table takes seconds, and every candidate frame needs it.
_KNOWN: WeakKeyDictionary[Curve, tuple[Curve, Curve | None]] = WeakKeyDictionary()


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


def _halves(curve: Curve, span: _Span, jumps: np.ndarray) -> list[_Span]:
    """Cut at a jump that stands out, or else in the middle, where other curves are cut too."""

    def cut_at(edge: int) -> list[_Span]:
        return [_span(curve, span.first, edge), _span(curve, edge, span.stop)]

    own, edges = jumps[span.first : span.stop - 1], curve.edges[span.first : span.stop + 1]
    if own.max() > max(1e-6 * curve.strength / curve.edges[-1], 4.001 * np.median(own)):
        return cut_at(span.first + 1 + int(np.argmax(own > 0.9901 * own.max())))
    off_centre = np.abs(2 * (edges[1:-1] - edges[0]) / np.ptp(edges) - 1)
    central = cut_at(span.first + 1 + int(np.argmax(off_centre < off_centre.min() + 1e-9)))
    # Edges crowd around a kink. How many lie within rounding of a jump is left out of the count.
    apart = np.flatnonzero(np.diff(edges[:-1]) > 1e-11 * curve.edges[-1]) + 1
    crowded = cut_at(span.first + int(apart[(len(apart) - 1) // 2])) if len(apart) else central
    return (
        crowded if _error(crowded) < 1e-4 * _error(central) - ROUNDING * curve.strength else central
    )


def _error(spans: Sequence[_Span]) -> float:
    return sum(span.error for span in spans)


def smoothed(curve: Curve) -> tuple[Curve, Curve | None]:
    """The smooth curve, and the rest unless that is rounding."""
    if curve not in _KNOWN:
        _KNOWN[curve] = _smoothed(curve)
    return _KNOWN[curve]


def _smoothed(curve: Curve) -> tuple[Curve, Curve | None]:
    jumps, rounding = jump_sizes(curve), ROUNDING * curve.strength
    stages = [[_span(curve, 0, len(curve.series))]]
    while len(stages) < _MOST_SPANS and _error(spans := stages[-1]) > rounding:
        # Rounding keeps the choice between equally bad spans the same on every machine.
        errors = np.array([s.error for s in spans])
        top = errors.max()
        worst = int(np.argmax(errors >= top - min(1e-6 * top + rounding / 20, top / 2)))
        stages.append([*spans[:worst], *_halves(curve, spans[worst], jumps), *spans[worst + 1 :]])
    spans, least = stages[-1], _error(stages[-1])
    if least > rounding:  # more spans would only cost time
        enough = max(1.5 * least, _NEGLIGIBLE * curve.strength)
        spans = next(own for own in stages if _error(own) <= enough)
    edges = curve.edges[[0, *(span.stop for span in spans)]]
    smooth = Curve(edges, np.array([span.series for span in spans]))
    if least <= rounding:
        return smooth, None
    rest = Curve(curve.edges, curve.series - smooth.cut_at(curve.edges).series)
    return smooth, rest.split_at_zeros()
