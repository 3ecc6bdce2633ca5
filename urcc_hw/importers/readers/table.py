"""CSV: an id, and a bitstring or a column for each bit; then a count, a probability, or neither."""

import re
from collections.abc import Iterator, Sequence
from typing import TextIO

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.spreadsheets import Sheet, cell_number
from urcc_hw.importers.records import Record, bit_order

_OUTCOME_NAMES = ("bitstring", "outcome", "bits", "state")
_AMOUNT_NAMES = ("count", "counts", "shots", "probability")
_BIT_NAME = re.compile(r"c[_\[]?([0-9]+)\]?")


def bit_columns(header: Sequence[str]) -> list[int]:
    """Those named c0, c1, ... in that order. They are what reveals a table's bit order."""
    found = {column: int(m[1]) for column, m in enumerate(map(_BIT_NAME.fullmatch, header)) if m}
    return [list(found)[place] for place in bit_order(list(found.values()))]


def _first_of(header: Sequence[str], names: Sequence[str]) -> int | None:
    return next((header.index(name) for name in names if name in header), None)


def _require_last_whole(totals: list[float], shots: int, line: int) -> None:
    """CSV has no end mark, so a cut shows only as a last circuit that is short of the others."""
    if totals and totals[-1] < min([shots, *totals[:-1]]):
        raise InputError(
            f"line {line}: the last circuit has only {totals[-1]:g} of its {shots} shots; check "
            "that the file was saved in full, or remove that circuit's rows"
        )


def read_table(stream: TextIO, first_bit_last: bool, shots: int) -> Iterator[Record]:
    sheet = Sheet(stream, "id", "add one, beside bitstring and count")
    header, columns = sheet.header, bit_columns(sheet.header)
    amount, outcome = _first_of(header, _AMOUNT_NAMES), _first_of(header, _OUTCOME_NAMES)
    if columns:
        first_bit_last = False
    elif outcome is None:
        raise InputError("has no column of outcomes; name it bitstring, or c0, c1 and so on")
    else:
        columns = [outcome]
    # With no amounts a row is one shot, so a column that might be misnamed amounts is refused.
    unread = set(header) - {"id", "shot", "", *(header[column] for column in columns)}
    if amount is None and unread:
        raise InputError(f"has the column {shown(min(unread))} and no count; rename or remove it")
    circuits: dict[str, tuple[int, dict[str, float]]] = {}
    line, name_column = 0, header.index("id")
    for line, cells in sheet.rows():
        size = 1 if amount is None else cell_number(cells[amount], f"line {line}")
        if not size >= 0:
            raise InputError(f"line {line}: {size:g} is negative; give counts or probabilities")
        counts = circuits.setdefault(cells[name_column], (line, {}))[1]
        # A leading apostrophe is how people keep a spreadsheet from eating zeros.
        bits = "".join(cells[column] for column in columns).lstrip("'")
        counts[bits] = counts.get(bits, 0) + size
    chances = amount is not None and header[amount] == "probability"
    if not chances:
        _require_last_whole([sum(counts.values()) for _, counts in circuits.values()], shots, line)
    for name, (first, counts) in circuits.items():
        yield Record(
            counts, name, first_bit_last, probabilities=chances, place=f"from line {first}"
        )
