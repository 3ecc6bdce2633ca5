"""A coefficient in few smooth pieces, and what those miss.

The residual is expanded anew between any two edges of a coefficient, and a table has an edge at
every row. So the formula follows a smoother curve, and the difference is drawn as it is.

Lambda depends on the pieces. Ties between them are common, so every comparison here has a margin
that is wider than rounding, and the earliest of the equals wins.
"""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from urcc_hw.core.chebyshev import ChebyshevGrid
from urcc_hw.problem.curve import DEGREE, ROUNDING, Curve

_SPAN_GRID = ChebyshevGrid.of(DEGREE, with_ends=False)
_MOST_SPANS = 128
# A difference of this share of the integral of |f| is drawn too rarely to cost gates.
_RARE_SHARE = 1e-6
# Where the spans never fit to rounding, fewer are taken if they miss at most this factor more.
_NEARLY_AS_GOOD = 1.5
# A jump stands out at this factor over the median one, and ties with the largest at this share.
# Neither is a round number, which a table of round values would meet exactly.
_OUTSTANDING_JUMP, _TIED_JUMP = 4.001, 0.9901
# A cut away from the middle must leave at most this share of the middle one's error.
_OFF_CENTRE_GAIN = 1e-4
# Errors or distances tie within this share, and errors also within this share of the strength.
_TIED_SHARE, _ERROR_NOISE = 1e-9, ROUNDING / 20
# A piece under this share of the whole time is a sliver, like those that close in on a jump.
_SLIVER = 1e-11
# A long table takes seconds, and every candidate frame needs it.
_SMOOTHED: WeakKeyDictionary[Curve, tuple[Curve, Curve | None]] = WeakKeyDictionary()


class _Span(NamedTuple):
    """One polynomial in place of the curve's pieces from `first` to before `stop`."""

    first: int
    stop: int
    series: np.ndarray
    error: float


def _span(curve: Curve, first: int, stop: int) -> _Span:
    if stop == first + 1:
        return _Span(first, stop, curve.series[first], 0.0)
    edges = curve.edges[first : stop + 1]
    series = curve(_SPAN_GRID.between(edges[0], edges[-1])) @ _SPAN_GRID.to_series
    misses = Curve(edges[[0, -1]], series[None]).cut_at(edges).series - curve.series[first:stop]
    return _Span(first, stop, series, float(np.linalg.norm(misses, axis=1) @ np.diff(edges)))


def _error(spans: Sequence[_Span]) -> float:
    return sum(span.error for span in spans)


def _halves(curve: Curve, span: _Span, all_jumps: np.ndarray) -> list[_Span]:
    """Cut a span at a jump that stands out, or else in the middle, where other curves are cut."""

    def cut_at(inner_edge: np.integer) -> list[_Span]:
        edge = span.first + 1 + int(inner_edge)
        return [_span(curve, span.first, edge), _span(curve, edge, span.stop)]

    jumps, edges = all_jumps[span.first : span.stop - 1], curve.edges[span.first : span.stop + 1]
    # Rounding decides how many slivers there are, so the medians leave out their edges.
    gaps = np.minimum(np.diff(edges[:-1]), edges[-1] - edges[1:-1])
    apart = np.flatnonzero(gaps > min(_SLIVER * curve.edges[-1], gaps.max() / 2))
    smallest = _RARE_SHARE * curve.strength / curve.edges[-1]
    if jumps.max() > max(smallest, _OUTSTANDING_JUMP * np.median(jumps[apart])):
        return cut_at(np.argmax(jumps > _TIED_JUMP * jumps.max()))
    off_centre = np.abs(2 * (edges[1:-1] - edges[0]) / np.ptp(edges) - 1)
    central = cut_at(np.argmax(off_centre < off_centre.min() + _TIED_SHARE))
    crowded = cut_at(apart[(len(apart) - 1) // 2])  # Edges crowd around a kink.
    better = _error(crowded) < _OFF_CENTRE_GAIN * _error(central) - ROUNDING * curve.strength
    return crowded if better else central


def _worst(spans: Sequence[_Span], strength: float) -> int:
    """Return the place of the first span whose error ties with the largest."""
    errors = np.array([span.error for span in spans])
    margin = min(_TIED_SHARE * errors.max() + _ERROR_NOISE * strength, errors.max() / 2)
    return int(np.argmax(errors >= errors.max() - margin))


def smoothed(curve: Curve) -> tuple[Curve, Curve | None]:
    """Return the smooth curve, and the rest unless that is only rounding."""
    if curve not in _SMOOTHED:
        _SMOOTHED[curve] = _smoothed(curve)
    return _SMOOTHED[curve]


def _smoothed(curve: Curve) -> tuple[Curve, Curve | None]:
    jumps, strength = curve.jumps, curve.strength
    stages = [[_span(curve, 0, len(curve.series))]]
    while len(stages) < _MOST_SPANS and _error(spans := stages[-1]) > ROUNDING * strength:
        worst = _worst(spans, strength)
        stages.append([*spans[:worst], *_halves(curve, spans[worst], jumps), *spans[worst + 1 :]])
    spans, least = stages[-1], _error(stages[-1])
    fits = least <= ROUNDING * strength
    if not fits:
        enough = max(_NEARLY_AS_GOOD * least, _RARE_SHARE * strength)
        spans = next(stage for stage in stages if _error(stage) <= enough)
    edges = curve.edges[[0, *(span.stop for span in spans)]]
    smooth = Curve(edges, np.array([span.series for span in spans]))
    if fits:
        return smooth, None
    rest = Curve(curve.edges, curve.series - smooth.cut_at(curve.edges).series)
    return smooth, rest.split_at_zeros()
