"""Coefficients given as a table of times and values."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, located, require_choice, require_known_keys
from urcc_hw.core.spreadsheets import cell_number
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.curve import DEGREE, Curve
from urcc_hw.problem.fitting import MAX_PIECES

_KEYS = ("file", "times", "values", "interpolation")
_TITLE_LINES = 10
_TIME = r'"?(?:t|times?)(?![a-z])'
_TIME_SECOND = re.compile(rf"(?!{_TIME})[^,;\t|]+[,;\t|]\s*{_TIME}", re.IGNORECASE)


def _read_columns(path: Path) -> np.ndarray:
    rows: list[list[float]] = []
    time_second = False
    for number, text in enumerate(plain_symbols(read_text(path, 100 * MAX_PIECES)).split("\n"), 1):
        line = text.partition("#")[0].strip().rstrip(",;\t ")
        if not line:
            continue
        if not rows and number <= _TITLE_LINES and not re.match(r"\W*[0-9]", line):
            time_second = bool(_TIME_SECOND.match(line))
            continue
        # A comma separates the cells only if nothing else does.
        cells = re.split(r'\s*[;\t|]\s*|"\s*,\s*"?|,\s*"', line)
        cells = cells if len(cells) > 1 else re.split(r"\s*,\s+|\s+", line)
        cells = cells if len(cells) > 1 else line.split(",")
        if len(cells) != 2:
            raise InputError(f"line {number} has {len(cells)} cell(s); give a time and a value")
        rows.append([cell_number(cell.strip('"'), f"line {number}") for cell in cells])
    return np.reshape(rows, (-1, 2)).T[:: -1 if time_second else 1]


def _curve(times: np.ndarray, values: np.ndarray, linear: bool, end: float) -> Curve:
    if not 2 <= len(times) <= MAX_PIECES:
        raise InputError(f"the pulse has {len(times):,} row(s); give from 2 to {MAX_PIECES:,}")
    if not np.all(np.abs([times, values]) < 1e100):
        raise InputError("the pulse has a number that is not finite, or is huge; correct it")
    if np.any(np.diff(times) < 0):
        raise InputError(
            f"the time goes back after {times[np.argmax(np.diff(times) < 0)]:g}; sort the rows"
        )
    # A last step is as long as the one before it. Past that, the table may have been cut short.
    reach = times[-1] if linear else 2 * times[-1] - times[-2]
    if times[0] > 0 or reach < end * (1 - 1e-6):
        raise InputError(
            f"the pulse runs from {times[0]:g} to {reach:g}, and the problem from 0 to {end:g}; "
            "add rows for the rest, with the value 0 if it is off"
        )
    edges = np.unique([0, end, *times[(times > 0) & (times < end)]])
    rows = np.searchsorted(times, edges[:-1], side="right") - 1
    spans = np.append(np.diff(times), np.inf)[rows]
    slopes = linear * np.append(np.diff(values), 0)[rows] / spans
    series = np.zeros((len(rows), DEGREE + 1))
    series[:, 1] = slopes * np.diff(edges) / 2
    series[:, 0] = values[rows] + slopes * (edges[:-1] - times[rows]) + series[:, 1]
    return Curve(edges, series)


def read_pulse(fields: Mapping[str, Any], end: float) -> Curve:
    """A step holds until the next row's time. In a linear pulse, a repeated time is a jump."""
    require_known_keys(fields, _KEYS)
    if "interpolation" not in fields:
        raise InputError('the pulse has no interpolation; add interpolation = "step" or "linear"')
    linear = (
        require_choice("interpolation", fields["interpolation"], ("step", "linear")) == "linear"
    )
    if fields.keys() == {"file", "interpolation"} and isinstance(fields["file"], str | Path):
        with located(fields["file"]):
            times, values = _read_columns(Path(fields["file"]))
            return _curve(times, values, linear, end)
    try:
        columns = np.array([fields["times"], fields["values"]])
    except (KeyError, ValueError):
        columns = np.zeros(0)
    if "file" in fields or columns.ndim != 2 or columns.dtype.kind not in "iuf":
        raise InputError(
            "the pulse is unclear; give a file, or equally long lists of real times and values"
        )
    return _curve(columns[0].astype(float), columns[1].astype(float), linear, end)
