"""Fitting a curve to a coefficient, by halving the pieces that are not yet right."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from urcc_hw.core.errors import InputError, shown
from urcc_hw.problem.curve import DEGREE, NODES, VALUES_TO_SERIES, Curve, series_values
from urcc_hw.problem.functions import Range

Function = Callable[[np.ndarray], np.ndarray]

MAX_PIECES = 100_000
# A limit on pieces times operations keeps the refusal of a long formula quick.
_MAX_PIECE_OPERATIONS = 10_000_000
PROBES = 2**16
# A piece may miss this share of the integral of |f|, so MAX_PIECES of them stay within 1e-9.
_PIECE_TOLERANCE = 1e-14
# A rotation by this angle does not matter, which ends the search in a function that is rounding.
_NEGLIGIBLE_ANGLE = 1e-18
_LARGEST_VALUE = 1e150  # Anything larger counts as undefined, since its square could overflow.
_NARROWEST_GAP = 1e-12  # the share of the whole time over which a function may be undefined
_LARGEST_NODE_SHIFT = 1e-4  # the most that a first-order correction can undo
_MOST_ROUNDING = 1e-6  # the share of a piece's range that may be put down to rounding
_TAIL_ORDERS = 3  # how many of a series' last coefficients estimate its error
# A pole makes a function grow by this factor from far to near, in spacings of floating point.
_POLE_GROWTH, _FAR_FROM_POLE, _NEAR_POLE = 1.2, 1e8, 8
_IMAGINARY_ROUNDING = 1e-12  # relative to the real part
_SERIES_TO_SLOPES = chebyshev.chebval(NODES, chebyshev.chebder(np.eye(DEGREE + 1)))


class _Pieces(NamedTuple):
    starts: np.ndarray
    ends: np.ndarray
    series: np.ndarray
    errors: np.ndarray  # how far the series may be from the function


def _interpolate(function: Function, starts: np.ndarray, ends: np.ndarray, end: float) -> _Pieces:
    widths = (ends - starts)[:, None]
    times = np.minimum(starts[:, None] + widths * (NODES + 1) / 2, ends[:, None])
    values = function(times)
    undefined = ~(np.abs(values) < _LARGEST_VALUE)
    stretch = undefined[:, 1:] & undefined[:, :-1] & (widths > _NARROWEST_GAP * end)
    if stretch.any():
        raise InputError(
            f"it is not a finite real number near t = {times[:, 1:][stretch][0]:.6g}; "
            "check its divisions, roots, logarithms and powers"
        )
    values = np.where(undefined, 0.0, values)
    # In a narrow piece far from t = 0, rounding moves the nodes visibly. Move the values back.
    shifts = NODES - (2 * (times - starts[:, None]) / widths - 1)
    shifts *= np.abs(shifts).max(axis=1, keepdims=True) < _LARGEST_NODE_SHIFT
    series = (values + values @ VALUES_TO_SERIES @ _SERIES_TO_SLOPES * shifts) @ VALUES_TO_SERIES
    rounding = np.ptp(values, axis=1) * np.minimum(
        8 * np.spacing(ends) / widths[:, 0], _MOST_ROUNDING
    )
    errors = np.maximum(np.abs(series[:, -_TAIL_ORDERS:]).sum(axis=1) - rounding, 0)
    return _Pieces(starts, ends, series, np.where(undefined.any(axis=1), math.inf, errors))


def _refine(
    fit: Callable[[np.ndarray, np.ndarray], _Pieces],
    edges: np.ndarray,
    scale: float,
    most: int = MAX_PIECES,
) -> _Pieces:
    pieces = fit(edges[:-1], edges[1:])
    narrowest = 2 * np.spacing(edges[-1])
    while True:
        widths = pieces.ends - pieces.starts
        integral = np.linalg.norm(pieces.series, axis=1) @ widths
        allowed = _PIECE_TOLERANCE * integral + _NEGLIGIBLE_ANGLE / scale
        wrong = ~(pieces.errors * widths <= allowed) & (widths > narrowest)
        if not wrong.any():
            return _Pieces(*(column[np.argsort(pieces.starts)] for column in pieces))
        if len(widths) + wrong.sum() > most:
            raise InputError(
                f"it varies too quickly near t = {np.median(pieces.starts[wrong]):.6g} to be "
                f"integrated in {most:,} pieces; remove the fastest oscillation, for "
                "example in a rotating frame"
            )
        starts, ends = pieces.starts[wrong], pieces.ends[wrong]
        middles = (starts + ends) / 2
        halves = fit(np.concatenate([starts, middles]), np.concatenate([middles, ends]))
        pieces = _Pieces(
            *(np.concatenate([old[~wrong], new]) for old, new in zip(pieces, halves, strict=True))
        )


def _refuse_poles(function: Function, suspects: np.ndarray, end: float) -> None:
    """Refuse a pole, which unlike the gap in sin(t)/t makes the function grow on the way in."""

    def magnitude_at(distance: float) -> np.ndarray:
        times = suspects[:, None] + np.array([-1, 1]) * distance * np.spacing(end)
        values = np.nan_to_num(np.abs(function(np.clip(times, 0, end))))
        return np.where((times > 0) & (times < end), values, 0).max(axis=1)

    poles = suspects[magnitude_at(_NEAR_POLE) > _POLE_GROWTH * magnitude_at(_FAR_FROM_POLE)]
    if len(poles):
        place = round(poles[0] / end, 9) * end
        raise InputError(f"it is singular at t = {place:.6g}; keep it finite from 0 to {end:g}")


def _finish(function: Function, pieces: _Pieces, end: float) -> Curve:
    widths = pieces.ends - pieces.starts
    unsettled = (widths <= 2 * np.spacing(end)) & (pieces.errors != 0)
    _refuse_poles(function, pieces.starts[unsettled], end)
    return Curve(np.append(pieces.starts, end), pieces.series)


def fit_formula(
    function: Function,
    enclose: Callable[[np.ndarray, np.ndarray], Range],
    end: float,
    scale: float,
    operations: int,
) -> Curve:
    """Return the curve of a formula on [0, end]. `scale` is the 1-norm of the terms it drives."""

    def fit(starts: np.ndarray, ends: np.ndarray) -> _Pieces:
        pieces = _interpolate(function, starts, ends, end)
        low, high, tame = enclose(starts, ends)
        flat = ~tame | (low == high)
        middles = function((starts[flat] + ends[flat]) / 2)
        pieces.series[flat] = 0
        pieces.series[flat, 0] = np.where(np.abs(middles) < _LARGEST_VALUE, middles, 0)
        with np.errstate(all="ignore"):
            return pieces._replace(errors=np.where(flat, high - low, pieces.errors))

    return _finish(
        function,
        _refine(
            fit, np.array([0.0, end]), scale, min(MAX_PIECES, _MAX_PIECE_OPERATIONS // operations)
        ),
        end,
    )


def fit_smooth(function: Function, edges: np.ndarray) -> Curve:
    """Return the curve of a function that has no narrow feature between the edges."""

    def fit(starts: np.ndarray, ends: np.ndarray) -> _Pieces:
        # At an edge itself the function already has the next piece's value.
        last = np.nextafter(ends, starts)[:, None]
        return _interpolate(
            lambda times: function(np.minimum(times, last)), starts, ends, edges[-1]
        )

    pieces = _refine(fit, edges, 1.0)
    return Curve(np.append(pieces.starts, edges[-1]), pieces.series)


def _vectorised(coefficient: Callable[[float], float]) -> Function:
    def value(time: float) -> float:
        try:
            result = coefficient(time)
        except (ZeroDivisionError, OverflowError):
            return math.nan
        try:
            number = complex(result)
        except (TypeError, ValueError):
            number = 1j
        if abs(number.imag) > _IMAGINARY_ROUNDING * abs(number.real):
            raise InputError(f"it gives {shown(result)} at t = {time:g}; return one real number")
        return number.real

    def values(times: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.reshape([value(time) for time in times.ravel().tolist()], times.shape)

    return values


def fit_callable(
    coefficient: Callable[[float], float], end: float, scale: float, breakpoints: Sequence[float]
) -> Curve:
    """Return the curve of a function that can only be sampled.

    Every feature is resolved that shows at one of PROBES even steps, or at a breakpoint.
    """
    function = _vectorised(coefficient)
    edges = np.unique([0.0, end, *(time for time in breakpoints if 0 < time < end)])
    probes = (np.arange(PROBES) + 0.5) * (end / PROBES)
    probed = function(probes)

    def fit(starts: np.ndarray, ends: np.ndarray) -> _Pieces:
        pieces = _interpolate(function, starts, ends, end)
        order = np.argsort(starts)
        owner = order[np.maximum(np.searchsorted(starts[order], probes, side="right") - 1, 0)]
        inside = (starts[owner] <= probes) & (probes < ends[owner]) & np.isfinite(probed)
        owner = owner[inside]
        points = 2 * (probes[inside] - starts[owner]) / (ends - starts)[owner] - 1
        misses = np.abs(series_values(pieces.series[owner], points) - probed[inside])
        np.maximum.at(pieces.errors, owner, misses)
        return pieces

    return _finish(function, _refine(fit, edges, scale), end)
