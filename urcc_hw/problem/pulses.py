"""Coefficients given as a table of times and values."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, located, require_choice, require_known_keys
from urcc_hw.problem.curve import DEGREE, Curve
from urcc_hw.problem.fitting import MAX_PIECES
from urcc_hw.problem.pulse_tables import read_pulse_table
from urcc_hw.problem.values import MAX_NORM

_PULSE_KEYS = (
    "file",
    "times",
    "values",
    "interpolation",
    "column",
    "time_column",
    "scale",
    "time_scale",
    "part",
)
_IMAGINARY_ROUNDING = 1e-9  # relative to a column's largest entry
_TIME_ROUNDING = 1e-6  # the share of the whole time by which a table may end early
_UNCLEAR = "the pulse is unclear; give a file, or equally long lists of times and values"


def _listed(fields: Mapping[str, Any]) -> np.ndarray:
    try:
        columns = np.array([fields["times"], fields["values"]])
    except (KeyError, ValueError):
        raise InputError(_UNCLEAR) from None
    if (
        fields.keys() & {"file", "column", "time_column"}
        or columns.ndim != 2
        or columns.dtype.kind not in "iufc"
    ):
        raise InputError(_UNCLEAR)
    return columns.astype(complex)


def _real(columns: np.ndarray, part: Any) -> np.ndarray:
    if part is not None and require_choice("part", part, ("real", "imag")) == "imag":
        if not columns[1].imag.any():
            logging.getLogger(__name__).warning(
                'a pulse is real, so its part = "imag" is 0; pick a quadrature with column instead'
            )
        columns = np.array([columns[0], columns[1].imag])
    checked = columns[:1] if part else columns
    if np.any(
        np.abs(checked.imag)
        > _IMAGINARY_ROUNDING * np.abs(checked).max(axis=1, keepdims=True, initial=0)
    ):
        raise InputError(
            "the pulse is complex; give its real and imaginary parts a block each, with "
            'part = "real" and part = "imag"'
        )
    return columns.real


def _curve(times: np.ndarray, values: np.ndarray, linear: bool, end: float) -> Curve:
    if not 2 <= len(times) <= MAX_PIECES:
        raise InputError(f"the pulse has {len(times):,} row(s); give from 2 to {MAX_PIECES:,}")
    if not np.all(np.abs([times, values]) < MAX_NORM):
        raise InputError("the pulse has a number that is not finite, or is huge; correct it")
    if np.any(np.diff(times) < 0):
        raise InputError(
            f"the time goes back after {times[np.argmax(np.diff(times) < 0)]:g}; sort the rows, "
            "or name the time_column"
        )
    # A last step is as long as the one before it. Past that, the table may have been cut short.
    last_time = times[-1] if linear else 2 * times[-1] - times[-2]
    if times[0] > 0 or last_time < end * (1 - _TIME_ROUNDING):
        raise InputError(
            f"the pulse runs from {times[0]:g} to {last_time:g}, and the problem from 0 to "
            f"{end:g}; add rows for the rest, with the value 0 if it is off"
        )
    edges = np.unique([0, end, *times[(times > 0) & (times < end)]])
    rows = np.searchsorted(times, edges[:-1], side="right") - 1
    spans = np.append(np.diff(times), np.inf)[rows]
    slopes = linear * np.append(np.diff(values), 0)[rows] / spans
    series = np.zeros((len(rows), DEGREE + 1))
    series[:, 1] = slopes * np.diff(edges) / 2
    series[:, 0] = values[rows] + slopes * (edges[:-1] - times[rows]) + series[:, 1]
    return Curve(edges, series)


def read_pulse(fields: Mapping[str, Any], end: float, number: Callable[[Any], float]) -> Curve:
    """Return the curve of a pulse, from its lists or its file.

    A step holds until the next row's time. In a linear pulse, a repeated time is a jump.
    `number` works out a scale, which may be a formula.
    """
    require_known_keys(fields, _PULSE_KEYS)
    if "interpolation" not in fields:
        raise InputError('the pulse has no interpolation; add interpolation = "step" or "linear"')
    linear = (
        require_choice("interpolation", fields["interpolation"], ("step", "linear")) == "linear"
    )
    scales = [[number(fields.get(key, 1))] for key in ("time_scale", "scale")]
    path = fields.get("file")
    if not isinstance(path, str | Path) or fields.keys() & {"times", "values"}:
        times, values = _real(_listed(fields), fields.get("part")) * scales
        return _curve(times, values, linear, end)
    with located(path):
        columns = read_pulse_table(Path(path), fields.get("time_column"), fields.get("column"))
        times, values = _real(columns, fields.get("part")) * scales
        return _curve(times, values, linear, end)
