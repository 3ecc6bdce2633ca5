"""A pulse's file: finding its rows and its header."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.spreadsheets import (
    CAPTION,
    Lines,
    say_what_was_read,
    split_cells,
    uncommented_lines,
    without_remarks,
)
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.fitting import MAX_PIECES
from urcc_hw.problem.operators.terms import NUMERIC_CELL, signed_coefficient
from urcc_hw.problem.pulse_columns import TIME, Heading, choose_columns

_NUMBER_CELL = re.compile(rf"{NUMERIC_CELL}|[-+]?,[0-9]+", re.IGNORECASE)
_LIKE_DATA = re.compile(rf"{NUMERIC_CELL}|[-+]?(nan|inf(inity)?|n/?a|none|null)", re.IGNORECASE)
_BEFORE_NAMES = re.compile(r"[#%\s]*(?:col(?:umn)?s\s*[:=]\s*)?", re.IGNORECASE)
_TWO_NUMBERS = re.compile(
    rf"""\s*"?({_NUMBER_CELL.pattern})"?\s+"?({_NUMBER_CELL.pattern})"?\s*""", re.IGNORECASE
)
_MATLABS_I = re.compile(r"(?<=[0-9])([-+][0-9.]++(?:[eE][-+]?[0-9]+)?)i\b")

_CHARACTERS_PER_ROW = 100  # on average, in the longest file that is read

_Splitter = Callable[[str], list[str]]


class _PulseTable(NamedTuple):
    heading: Heading
    rows: list[tuple[int, list[str]]]
    titles: Lines


def _splitter(first: str) -> _Splitter:
    """Return a function that splits lines like `first`, at commas only if nothing else serves."""
    inner = first.strip().rstrip(",;")
    strong = next((delimiter for delimiter in ";|\t" if delimiter in inner), None)
    spaced = not strong and '"' not in inner and re.search(r"\s", inner)
    in_pairs = _TWO_NUMBERS.fullmatch(first)

    def split(line: str) -> list[str]:
        if in_pairs and (pair := _TWO_NUMBERS.fullmatch(line)):  # They may be lined up in any way.
            return list(pair.groups())
        if spaced:
            cells = re.split(r"\s*,\s+|\s+", line.strip().rstrip(",;"))
            return cells if len(cells) > 1 or not re.search(r",\s", inner) else cells[0].split(",")
        cells = split_cells(line.rstrip(";") if not strong else line, strong or ",")
        return (
            cells[0].split()
            if len(cells) == 1 and strong in ("\t", None) and _NUMBER_CELL.match(cells[0])
            else cells
        )

    return split


def _names(line: str, width: int) -> list[str]:
    """Return a header's names, or none if no way of splitting it gives one for each column."""
    line = _BEFORE_NAMES.sub("", line, count=1) if line.lstrip()[:1] in "#%" else line
    ways = [split_cells(line, delimiter) for delimiter in ";|\t,"]
    ways += [re.split(gap, line.strip()) for gap in (r"\s{2,}", r"\s+(?![(\[/])", r"(?<=[)\]])\s+")]
    exact = next((names for names in ways if len(names) == width), [])
    return exact or next((["", *names] for names in ways if 1 < len(names) == width - 1), [])


def _header(
    text: str, above: Lines, first: int, split: _Splitter, row: list[str]
) -> tuple[Heading, Lines]:
    """Return the heading and the titles above the first row, and refuse a damaged row there."""
    width, starts_in_time = len(row), _real_or_nan(row[0]) <= 0
    for number, line in above[::-1]:
        cells = split(line)
        # A row above one at time 0 would not matter, and so a word may start a title there.
        worded = starts_in_time and line[:1].isalpha() and not _LIKE_DATA.fullmatch(cells[0])
        numbers = sum(bool(_LIKE_DATA.fullmatch(cell)) for cell in cells)
        if (
            numbers
            and len(cells) <= max(width, 2 * numbers)
            and not (worded or CAPTION.fullmatch(line.strip()))
        ):
            wrong = next((cell for cell in cells if not _NUMBER_CELL.fullmatch(cell)), "")
            raise InputError(
                f"line {number}: {shown(wrong)} is not a number; correct it, or put # "
                "before a title"
            )
        if _names(line, width):
            break
    numbered = enumerate(text.split("\n")[: first - 1], 1)
    comments = [(number, line) for number, line in numbered if line.lstrip().startswith("#")]
    headers = [(number, _names(line, width)) for number, line in (*comments, *above)]
    timed = [entry for entry in headers if any(map(TIME.fullmatch, entry[1]))]
    nearest = [entry for entry in headers[len(comments) if above else 0 :][-2:] if entry[1]]
    number, names = timed[-1] if timed else nearest[0] if nearest else (0, [])
    heading = Heading(names, number in dict(comments), [line for _, line in (*comments, *above)])
    return heading, [entry for entry in above if entry[0] != number]


def _first_row(lines: Lines) -> int:
    """Return the place of the first line of numbers alone, or else of the first that has two."""
    with_text = None
    for place, (_, line) in enumerate(lines):
        numbers = [bool(_NUMBER_CELL.fullmatch(cell)) for cell in _splitter(line)(line)]
        if len(numbers) > 1 and all(numbers):
            return place
        if sum(numbers) > 1 and with_text is None:
            with_text = place
    if with_text is None:
        raise InputError("has no row of numbers; give a time and a value on each line")
    return with_text


def _table(text: str) -> _PulseTable:
    lines = uncommented_lines(text)
    first, line = lines[start := _first_row(lines)]
    cells = (split := _splitter(line))(line)
    heading, titles = _header(text, lines[:start], first, split, cells)
    rows = [(number, split(line)) for number, line in lines[start:]]
    for number, row in rows:
        if len(row) != len(cells):
            raise InputError(
                f"line {number} has {len(row)} cell(s), and line {first} has "
                f"{len(cells)}; fill them all"
            )
    return _PulseTable(heading, rows, titles)


def _real_or_nan(cell: str) -> float:
    with contextlib.suppress(InputError):
        if not (number := signed_coefficient(cell)).imag:
            return number.real
    return np.nan


def read_pulse_table(path: Path, time: Any, value: Any) -> np.ndarray:
    """Return a file's pulse as complex numbers, indexed by [time or value, row]."""
    text = plain_symbols(read_text(path, _CHARACTERS_PER_ROW * MAX_PIECES))
    table = _table(without_remarks(_MATLABS_I.sub(r"\1j", text)))
    reals = np.transpose([list(map(_real_or_nan, cells)) for _, cells in table.rows])
    columns, numbers = choose_columns(path, table.heading, reals, time, value), []
    names = table.heading.names
    for line, cells in table.rows:
        with located(f"line {line}"):
            numbers.append([signed_coefficient(cells[column]) for column in columns])
    times, values = (
        f"column {n + 1}" + f" ({shown(names[n])})" if names else f"column {n + 1}" for n in columns
    )
    say_what_was_read(
        path,
        f"{len(numbers):,} rows, with the time in {times} and the value in {values}",
        table.titles,
    )
    return np.transpose(numbers)
