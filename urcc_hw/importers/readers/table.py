"""CSV: an id, and a bitstring or a column for each bit; and a count, a probability, or neither."""

import contextlib
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TextIO

import numpy as np

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.spreadsheets import Sheet, cell_number, say_what_was_read
from urcc_hw.importers.records import MOST_TOTAL_PROBABILITY, Record, bit_order, id_in, summed

_OUTCOME_COLUMNS = ("bitstring", "outcome", "bits", "state")
_COUNT_COLUMNS = ("count", "counts", "occurrences")
_SHARE_COLUMNS = ("probability", "probabilities", "prob", "frequency", "freq")
_TOTAL_COLUMNS = ("shots", "total_shots")
_SHARE_ROUNDING = 0.01  # how far a printed probability may be from its count's share
# This many rows with equal shots, beyond one for each circuit, are not a coincidence.
_TOO_MANY_EQUAL_ROWS = 10
_BIT_NAME = re.compile(r"c[_\[]?([0-9]+)\]?")

ShotsOf = Callable[[str], int]  # from a circuit's id to the shots that it is due


def bit_columns(header: Sequence[str]) -> list[int]:
    """Return the columns named c0, c1, ... in that order. Only these reveal the bit order."""
    found = {column: int(m[1]) for column, m in enumerate(map(_BIT_NAME.fullmatch, header)) if m}
    return [list(found)[place] for place in bit_order(list(found.values()))]


def _first_of(header: Sequence[str], names: Sequence[str]) -> int | None:
    return next((header.index(name) for name in names if name in header), None)


def _require_last_whole(records: list[Record], shots: int, due: ShotsOf, line: int) -> None:
    """Refuse a last circuit with fewer shots than its like, the only sign of a cut in a CSV."""
    totals = [(due(r.circuit), sum(r.counts.values())) for r in records if not r.probabilities]
    if not totals:
        return
    *others, (whole, last) = totals
    alike = [total for other, total in others if other == whole]
    # Learning circuits may have been run at the batch's shots.
    if last < min([whole, *alike]) and (alike or last != shots):
        raise InputError(
            f"line {line}: the last circuit has only {last:g} of its {whole} shots; check "
            "that the file was saved in full, or remove that circuit's rows"
        )


class _ColumnRoles(NamedTuple):
    outcome: list[int]
    counts: int | None
    shares: int | None
    shots: int | None  # the circuit's total, or the outcome's count if no other column gives it


def _columns(header: list[str]) -> _ColumnRoles:
    outcome = bit_columns(header) or [
        n for n in [_first_of(header, _OUTCOME_COLUMNS)] if n is not None
    ]
    if not outcome:
        raise InputError("has no column of outcomes; name it bitstring, or c0, c1 and so on")
    amounts = [
        _first_of(header, names) for names in (_COUNT_COLUMNS, _SHARE_COLUMNS, _TOTAL_COLUMNS)
    ]
    known = {header[column] for column in (*outcome, *amounts) if column is not None}
    unread = set(header) - {"id", "shot", "", *known}
    # If no column clearly holds the amounts, an unknown one might, and so it is refused.
    if amounts == [None] * 3 and unread:
        raise InputError(f"has the column {shown(min(unread))} and no count; rename or remove it")
    return _ColumnRoles(outcome, *amounts)


def _disagreement(counts: np.ndarray, shares: np.ndarray | None, shots: np.ndarray | None) -> str:
    """Return how the probabilities or the shots contradict the counts, if they do."""
    total = counts.sum()
    if shares is not None and not (
        np.array_equal(shares, counts)
        or np.allclose(shares, counts / max(total, 1), 0, _SHARE_ROUNDING)
    ):
        return "its counts and its probabilities disagree"
    if shots is not None and not np.array_equal(shots, counts) and not np.all(shots == total):
        return f"its counts add up to {total:g}, and its shots are {shots[0]:g}"
    return ""


def _record(
    outcomes: list[str], amounts: list[list[float | None]], due_shots: int
) -> tuple[Record, str]:
    """Return one circuit's record, and a doubt if its counts overrule the other columns."""
    counts, shares, shots = (
        None if column[0] is None else np.array(column) for column in zip(*amounts, strict=True)
    )
    # A frequency may be a count.
    if counts is None and shares is not None and shares.sum() > MOST_TOTAL_PROBABILITY:
        counts, shares = shares, None
    if counts is None and shots is not None and (shares is None or np.ptp(shots)):
        if shares is None and len(shots) > 1 and set(shots) == {due_shots} != {1}:
            raise InputError("each row has all of its shots; add a column count or probability")
        if doubt := _disagreement(shots, shares, None):
            raise InputError(f"{doubt}; correct them, or remove one column")
        counts = shots
    tallies = next(
        (column for column in (counts, shares) if column is not None), np.ones(len(outcomes))
    )
    record = Record(summed(zip(outcomes, tallies.tolist(), strict=True)))
    if counts is not None:
        return record, _disagreement(counts, shares, shots)
    total = None if shots is None else int(shots[0]) if shots[0] % 1 == 0 else float(shots[0])
    return record._replace(probabilities=shares is not None, shots=total), ""


def _require_no_counts(name: str, cells: dict[str, list[tuple[str, str]]]) -> None:
    """Refuse to skip a column as the shots' index if it may hold counts.

    `cells` has each circuit's pairs of an outcome and its cell in that column.
    """

    def is_index(rows: list[tuple[str, str]]) -> bool:
        numbers = sorted(int(cell) for _, cell in rows if cell.isdecimal() and len(cell) < 19)
        return not numbers or numbers == list(range(numbers[0], numbers[0] + len(numbers)))

    repeats = any(len(dict(rows)) < len(rows) for rows in cells.values())
    in_all = [row for rows in cells.values() for row in rows]
    if not (repeats or is_index(in_all) or all(map(is_index, cells.values()))):
        raise InputError(f"the column {shown(name)} may hold counts; name it count, or remove it")


def _amount(cell: str, needed: bool) -> float:
    if not needed:
        with contextlib.suppress(InputError):
            return cell_number(cell)
        return np.nan
    if (amount := cell_number(cell)) < 0:
        raise InputError(f"{amount:g} is negative; give counts or probabilities")
    return amount


def read_table(
    stream: TextIO, name: str, first_bit_last: bool, shots: int, shots_of: ShotsOf | None = None
) -> Iterator[Record]:
    due = shots_of or (lambda _: shots)
    sheet = Sheet(stream, "id", "add one, beside bitstring and count")
    for line, title in sheet.titles:
        if id_in(title) and re.search(r"""[,;|\t]\W*[01]+\b""", title):
            raise InputError(f"line {line}: a circuit's row stands above the header; move it below")
    columns, circuits = _columns(sheet.header), dict[str, tuple[int, list[str], list]]()
    line, name_column = 0, sheet.header.index("id")
    skipped: dict[int, dict[str, list[tuple[str, str]]]] = {
        column: {}
        for column, heading in enumerate(sheet.header)
        if heading in ("", "shot") and columns[1:] == (None, None, None)
    }
    for line, cells in sheet.rows():
        with located(f"line {line}"):
            amounts = [
                None if column is None else _amount(cells[column], columns.counts in (None, column))
                for column in columns[1:]
            ]
            # A leading apostrophe is how people keep a spreadsheet from eating zeros.
            bits = [cells[column].lstrip("'") for column in columns.outcome]
            if len(bits) > 1 and set(bits) - {"0", "1"}:
                raise InputError(f"the bits are {shown(bits)}; give 0 or 1 in each cell")
        _, outcomes, rows = circuits.setdefault(cells[name_column], (line, [], []))
        outcomes.append("".join(bits))
        rows.append(amounts)
        for column, listed in skipped.items():
            listed.setdefault(cells[name_column], []).append((outcomes[-1], cells[column]))
    for column, listed in skipped.items():
        _require_no_counts(sheet.header[column], listed)
    totals = [row[2] for _, _, rows in circuits.values() for row in rows]
    one_total = (
        len(set(totals)) == 1
        and totals[0] not in (None, 1)
        and len(totals) >= len(circuits) + _TOO_MANY_EQUAL_ROWS
    )
    if one_total and (columns.counts, columns.shares) == (None, None):
        raise InputError("each row has all of its shots; name its column count or probability")
    records, doubts, backwards = [], [], first_bit_last and not bit_columns(sheet.header)
    for circuit, (first, outcomes, rows) in circuits.items():
        with located(place := f"from line {first}"):
            record, doubt = _record(outcomes, rows, due(circuit))
        records.append(record._replace(circuit=circuit, first_bit_last=backwards, place=place))
        if doubt:
            doubts.append(f"{place}: {doubt}")
    if doubts:
        logging.getLogger(__name__).warning(
            "%s: %s (%d circuit(s) in all); the counts are taken, so check them",
            name,
            doubts[0],
            len(doubts),
        )
    _require_last_whole(records, shots, due, line)
    used = sorted({name_column, *columns.outcome[:1], *(n for n in columns[1:] if n is not None)})
    names = ", ".join(sheet.header[n] for n in used)
    say_what_was_read(name, f"{len(totals):,} rows, from the columns {names}", sheet.titles)
    yield from records
