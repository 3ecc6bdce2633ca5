"""The primitives of a formula: their values, and their ranges over intervals.

Ranges are how a pulse is found however narrow it is: sampling can step over a feature, but an
enclosure of every subexpression cannot.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Values = np.ndarray

# Samples resolve a function while its argument spans no more than this.
_WAVE_SPAN, _EXPONENT_SPAN, _SIGMOID_SPAN = 4, 8, 2
_TAME_DEGREE = 16  # the highest whole power that samples resolve over any range


class Range(NamedTuple):
    """Bounds on a value over each interval of time, and whether samples can be trusted there.

    `tame` means no jump, kink or pole, and no feature much narrower than the interval.
    """

    low: Values
    high: Values
    tame: Values

    @property
    def magnitudes(self) -> tuple[Values, Values]:
        """Return the smallest and the largest absolute value."""
        return np.maximum(np.maximum(self.low, -self.high), 0), np.maximum(-self.low, self.high)


class Primitive(NamedTuple):
    arguments: int
    value: Callable[..., Values]
    range: Callable[..., Range]


Tameness = Callable[[Range], Values]


def _spans_at_most(width: float) -> Tameness:
    return lambda u: u.high - u.low <= width


def _clear_of(*points: float) -> Tameness:
    """Return a test that a range is further from each awkward point than half its width."""

    def tame(u: Range) -> Values:
        distances = [np.maximum(u.low - point, point - u.high) for point in points]
        return np.min(distances, axis=0) > (u.high - u.low) / 2

    return tame


def _short_or_far_out(u: Range) -> Values:
    return _spans_at_most(1)(u) | _clear_of(0)(u)


def _only_where_constant(u: Range) -> Values:
    return np.zeros_like(u.tame)


def _monotone(
    function: Callable[[Values], Values],
    tame: Tameness,
    domain: tuple[float, float] = (-math.inf, math.inf),
) -> Primitive:
    def enclose(u: Range) -> Range:
        ends = function(np.clip(u.low, *domain)), function(np.clip(u.high, *domain))
        return Range(np.minimum(*ends), np.maximum(*ends), u.tame & tame(u))

    return Primitive(1, function, enclose)


def _even(function: Callable[[Values], Values], tame: Tameness) -> Primitive:
    def enclose(u: Range) -> Range:
        smallest, largest = u.magnitudes
        return Range(function(smallest), function(largest), u.tame & tame(u))

    return Primitive(1, function, enclose)


def _wave(function: Callable[[Values], Values], crest: float) -> Primitive:
    def enclose(u: Range) -> Range:
        def reaches(phase: float) -> Values:
            return np.floor((u.high - phase) / math.tau) >= np.ceil((u.low - phase) / math.tau)

        ends = function(u.low), function(u.high)
        low = np.where(reaches(crest + math.pi), -1.0, np.minimum(*ends))
        high = np.where(reaches(crest), 1.0, np.maximum(*ends))
        return Range(low, high, u.tame & _spans_at_most(_WAVE_SPAN)(u))

    return Primitive(1, function, enclose)


def _sinc(u: Values) -> Values:
    return np.sinc(u / math.pi)


def _sinc_range(u: Range) -> Range:
    # The slope of sinc is under 1/2.
    middle, half_width = _sinc((u.low + u.high) / 2), (u.high - u.low) / 4
    low, high = np.fmax(middle - half_width, -1), np.fmin(middle + half_width, 1)
    return Range(low, high, u.tame & _spans_at_most(_WAVE_SPAN)(u))


def _times(u: Values, v: Values) -> Values:
    """Multiply, with 0 times NaN being 0, so that a window hides where a formula has no value."""
    return np.where((u == 0) | (v == 0), 0.0, u * v)


def _product_range(u: Range, v: Range) -> Range:
    corners = [_times(a, b) for a in (u.low, u.high) for b in (v.low, v.high)]
    return Range(np.min(corners, axis=0), np.max(corners, axis=0), u.tame & v.tame)


def _reciprocal_range(u: Range) -> Range:
    pole = (u.low <= 0) & (u.high >= 0)
    low, high = np.where(pole, -math.inf, 1 / u.high), np.where(pole, math.inf, 1 / u.low)
    return Range(low, high, u.tame & _clear_of(0)(u))


def _power_range(base: Range, exponent: Range) -> Range:
    power = exponent.low
    if np.any(power != exponent.high):
        return PRIMITIVES["exp"].range(_product_range(exponent, PRIMITIVES["log"].range(base)))
    degree, whole = np.abs(power), power == np.round(power)
    smallest, largest = base.magnitudes
    odd = whole & (degree % 2 == 1)
    low = np.where(odd, base.low, smallest) ** degree
    high = np.where(odd, base.high, largest) ** degree
    gentle = _clear_of(0)(base) & (degree * np.log(largest / smallest) <= _EXPONENT_SPAN)
    raised = Range(low, high, base.tame & (gentle | (whole & (degree <= _TAME_DEGREE))))
    return _choice(power < 0, _reciprocal_range(raised), raised)


def _choice(condition: Values, chosen: Range, otherwise: Range) -> Range:
    return Range(*(np.where(condition, *pair) for pair in zip(chosen, otherwise, strict=True)))


def _extreme(pick: Callable[[Values, Values], Values]) -> Primitive:
    def enclose(u: Range, v: Range) -> Range:
        low, high = pick(u.low, v.low), pick(u.high, v.high)
        apart = (u.high <= v.low) | (v.high <= u.low)
        u_wins = (low == u.low) & (high == u.high)
        return Range(low, high, apart & np.where(u_wins, u.tame, v.tame))

    return Primitive(2, pick, enclose)


def _comparison(holds: Callable[[Values, Values], Values]) -> Primitive:
    def enclose(u: Range, v: Range) -> Range:
        return Range(1.0 * holds(u.high, v.low), 1.0 * holds(u.low, v.high), np.zeros_like(u.tame))

    return Primitive(2, lambda u, v: 1.0 * holds(u, v), enclose)


def _branch(condition: Values, chosen: Values, otherwise: Values) -> Values:
    return np.where(condition == 1, chosen, otherwise)


def _branch_range(condition: Range, chosen: Range, otherwise: Range) -> Range:
    low, high = np.fmin(chosen.low, otherwise.low), np.fmax(chosen.high, otherwise.high)
    either = Range(low, high, np.zeros_like(chosen.tame))
    return _choice(condition.low == 1, chosen, _choice(condition.high == 0, otherwise, either))


PRIMITIVES: dict[str, Primitive] = {
    "+": Primitive(2, np.add, lambda u, v: Range(u.low + v.low, u.high + v.high, u.tame & v.tame)),
    "*": Primitive(2, _times, _product_range),
    "/": Primitive(2, np.divide, lambda u, v: _product_range(u, _reciprocal_range(v))),
    "**": Primitive(2, np.power, _power_range),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    "if": Primitive(3, _branch, _branch_range),
    "Min": _extreme(np.minimum),
    "Max": _extreme(np.maximum),
    "sin": _wave(np.sin, math.pi / 2),
    "cos": _wave(np.cos, 0),
    "sinc": Primitive(1, _sinc, _sinc_range),
    "exp": _monotone(np.exp, _spans_at_most(_EXPONENT_SPAN)),
    "sinh": _monotone(np.sinh, _spans_at_most(_EXPONENT_SPAN)),
    "cosh": _even(np.cosh, _spans_at_most(_EXPONENT_SPAN)),
    "tanh": _monotone(np.tanh, _spans_at_most(_SIGMOID_SPAN)),
    "erf": _monotone(np.vectorize(math.erf, otypes=[float]), _spans_at_most(_SIGMOID_SPAN)),
    "erfc": _monotone(np.vectorize(math.erfc, otypes=[float]), _spans_at_most(_SIGMOID_SPAN)),
    "log": _monotone(np.log, _clear_of(0), (0, math.inf)),
    "asin": _monotone(np.arcsin, _clear_of(-1, 1), (-1, 1)),
    "acos": _monotone(np.arccos, _clear_of(-1, 1), (-1, 1)),
    "atan": _monotone(np.arctan, _short_or_far_out),
    "asinh": _monotone(np.arcsinh, _short_or_far_out),
    "acosh": _monotone(np.arccosh, _clear_of(1), (1, math.inf)),
    "atanh": _monotone(np.arctanh, _clear_of(-1, 1), (-1, 1)),
    "Abs": _even(np.abs, lambda u: (u.low >= 0) | (u.high <= 0)),
    "sign": _monotone(np.sign, _only_where_constant),
    "Heaviside": _monotone(lambda u: np.heaviside(u, 0.5), _only_where_constant),
    "floor": _monotone(np.floor, _only_where_constant),
    "ceiling": _monotone(np.ceil, _only_where_constant),
}
