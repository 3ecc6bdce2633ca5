"""A pulse's file: finding its rows, its header, and the columns of the time and the value."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.spreadsheets import (
    CAPTION,
    REMARKS,
    Lines,
    counts_up,
    say_what_was_read,
    split_cells,
    uncommented_lines,
)
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.fitting import MAX_PIECES
from urcc_hw.problem.operators.terms import SIZE, signed_coefficient

_NUMBER = re.compile(rf"{SIZE}|[-+]?,[0-9]+", re.IGNORECASE)
_LIKE_DATA = re.compile(rf"{SIZE}|[-+]?(nan|inf(inity)?|n/?a|none|null)", re.IGNORECASE)
_TIME = re.compile(r"(t|times?|zeit|temps|tiempo)(?![a-z])", re.IGNORECASE)
_VALUE = re.compile(r"val|amp|coef|signal|field", re.IGNORECASE)
_INDEX = re.compile(r"|index|idx|unnamed: 0|no\.?|n|i|step|sample", re.IGNORECASE)

_Splitter = Callable[[str], list[str]]


class _Table(NamedTuple):
    names: list[str]  # empty with no header
    rows: list[tuple[int, list[str]]]
    titles: Lines


def _splitter(first: str) -> _Splitter:
    """As the first row is split. A comma separates the cells only if nothing else does."""
    inner = first.strip().rstrip(",;")
    strong = next((own for own in ";|\t" if own in inner), None)
    spaced = not strong and '"' not in inner and re.search(r"\s", inner)

    def split(line: str) -> list[str]:
        if spaced:
            cells = re.split(r"\s*,\s+|\s+", line.strip().rstrip(",;"))
            return cells if len(cells) > 1 or not re.search(r",\s", inner) else cells[0].split(",")
        cells = split_cells(line.rstrip(";") if not strong else line, strong or ",")
        return (
            cells[0].split()
            if len(cells) == 1 and strong in ("\t", None) and _NUMBER.match(cells[0])
            else cells
        )

    return split


def _names(line: str, width: int) -> list[str]:
    """A header's, however it is split; or none, if no way gives one for each column."""
    ways = [split_cells(line, own) for own in ";|\t,"]
    ways += [re.split(r"\s{2,}", line.strip()), re.split(r"\s+(?![(\[/])", line.strip())]
    exact = next((names for names in ways if len(names) == width), [])
    return exact or next((["", *names] for names in ways if 1 < len(names) == width - 1), [])


def _header(
    text: str, above: Lines, first: int, split: _Splitter, width: int
) -> tuple[list[str], Lines]:
    """The names, and the other lines above the first row. None of those may be a damaged row."""
    for number, line in above[::-1]:
        numbers = sum(bool(_LIKE_DATA.fullmatch(cell)) for cell in split(line))
        if (
            numbers
            and len(cells := split(line)) <= max(width, 2 * numbers)
            and not CAPTION.fullmatch(line.strip())
        ):
            wrong = next((cell for cell in cells if not _NUMBER.fullmatch(cell)), "")
            raise InputError(
                f"line {number}: {shown(wrong)} is not a number; correct it, or put # "
                "before a title"
            )
        if _names(line, width):
            break
    comments = [
        (n, own.strip("#% "))
        for n, own in enumerate(text.split("\n")[: first - 1], 1)
        if own.lstrip().startswith("#")
    ]
    headers = [(number, _names(line, width)) for number, line in (above or comments[-2:])]
    commented = [(number, _names(line, width)) for number, line in comments[-2:]]
    timed = [own for own in (*commented, *headers) if any(map(_TIME.match, own[1]))]
    number, names = timed[-1] if timed else next((own for own in headers[-2:] if own[1]), (0, []))
    return names, [own for own in above if own[0] != number]


def _without_remarks(text: str) -> str:
    """A last column that the header names as one of remarks."""
    header = re.search(rf"""^(.*)([,;|\t]) *"?{REMARKS}"? *$""", text, re.IGNORECASE | re.MULTILINE)
    if not header or header[2] not in header[1]:
        return text
    width, below = len(split_cells(header[0], header[2])) - 1, text[header.start() :].split("\n")
    cell = rf"""(?:"[^"]*"|[^{header[2]}])*+"""
    kept = re.compile(rf"{cell}(?:[{header[2]}]{cell}){{0,{width - 1}}}")
    return text[: header.start()] + "\n".join(own[0] for own in map(kept.match, below) if own)


def _table(text: str) -> _Table:
    lines = uncommented_lines(text)
    for start, (first, line) in enumerate(lines):  # noqa: B007
        cells = (split := _splitter(line))(line)
        if len(cells) > 1 and all(map(_NUMBER.fullmatch, cells)):
            break
    else:
        raise InputError("has no row of numbers; give a time and a value on each line")
    names, titles = _header(text, lines[:start], first, split, len(cells))
    rows = [(number, split(line)) for number, line in lines[start:]]
    for number, own in rows:
        if len(own) != len(cells):
            raise InputError(
                f"line {number} has {len(own)} cell(s), and line {first} has "
                f"{len(cells)}; fill them all"
            )
    return _Table(names, rows, titles)


def _chosen(key: str, given: Any, names: list[str], width: int) -> int:
    bare = [re.split(r"\s*[(\[]", name)[0] for name in names]
    found = [n for n in range(len(names)) if given in (names[n], bare[n])]
    if type(given) is int and 1 <= given <= width:
        return given - 1
    if len(found) != 1:
        listed = f"one of {shown(names, 200)}, or " * bool(names)
        raise InputError(f"{key} is {shown(given)}; give {listed}a number from 1 to {width}")
    return found[0]


def _columns(table: _Table, time: Any, value: Any) -> tuple[int, int]:
    names, (line, cells) = table.names, table.rows[0]
    left = list(range(len(cells)))
    if (
        len(left) > 2
        and names
        and _INDEX.fullmatch(names[0])
        and counts_up([own[0] for _, own in table.rows])
    ):
        left.remove(0)
    values = None if value is None else _chosen("column", value, names, len(cells))
    if time is None:
        free = [column for column in left if column != values]
        named = [column for column in free if names and _TIME.match(names[column])]
        others = [column for column in free if not (names and _VALUE.match(names[column]))]
        times = (named or others or free)[0]
    else:
        times = _chosen("time_column", time, names, len(cells))
    rest = [column for column in left if column != times] if values is None else [values]
    if len(rest) != 1 or times == values:
        listed = f", named {shown(names, 200)}" * bool(names)
        raise InputError(
            f"line {line} has {len(cells)} cells{listed}; say which is the value with column = its "
            "name or number, and the time with time_column"
        )
    return times, rest[0]


def read_pulse_table(path: Path, time: Any, value: Any) -> np.ndarray:
    """[time or value, row], as complex numbers."""
    table = _table(_without_remarks(plain_symbols(read_text(path, 100 * MAX_PIECES))))
    columns, numbers = _columns(table, time, value), []
    for line, cells in table.rows:
        with located(f"line {line}"):
            numbers.append([signed_coefficient(cells[column]) for column in columns])
    times, values = (
        f"column {n + 1}" + f" ({shown(table.names[n])})" if table.names else f"column {n + 1}"
        for n in columns
    )
    say_what_was_read(
        path,
        f"{len(numbers):,} rows, with the time in {times} and the value in {values}",
        table.titles,
    )
    return np.transpose(numbers)
