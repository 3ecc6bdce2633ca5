"""`circuits.csv`: a row a circuit.

People open it in spreadsheets, which reorder rows and round numbers. So it is guarded by a seal
that such harmless changes keep and any other change breaks, and not by a hash of its bytes.
"""

import operator
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.migration import format_1_cell
from urcc_hw.compiler.gates import COUNT_NAMES
from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.spreadsheets import Sheet
from urcc_hw.core.text_files import open_text, plain_symbols

COLUMNS = (
    "id",
    "file",
    "shots",
    "time",
    "group",
    "basis",
    "weight",
    *COUNT_NAMES,
    "readout",
    "checksum",
    "noise_scale",
    "draw_class",
    "cell",
)
REMEDY = "repeat the generate command to restore it; results are kept"
_SEALED_TEXT = (
    "id",
    "file",
    "shots",
    "group",
    "basis",
    "two_qubit_gates",
    "t_gates",
    "readout",
    "checksum",
)
_READ_COLUMNS = ("weight", *_SEALED_TEXT)


class Row(NamedTuple):
    number: int
    cell: int  # -1 for a check
    weight: float
    basis: str
    two_qubit_gates: int
    t_gates: int
    readout: str
    checksum: str


@dataclass
class Seal:
    """Sums over the rows, so their order does not matter."""

    rows: int = 0
    text: int = 0
    weights: float = 0.0
    squares: float = 0.0
    two_qubit_gates: int = 0
    cells: int = 0

    def add(self, exact_fields: str, weight: float, cell: int) -> None:
        code = zlib.crc32(exact_fields.encode())
        self.rows += 1
        self.text += code
        self.cells += code * (cell + 1)
        self.weights += weight * (1 + code / 2**32)
        self.squares += weight * weight

    def add_line(self, line: str) -> None:
        """A row exactly as `format_rows` wrote it."""
        row = dict(zip(COLUMNS, line.rstrip().split(","), strict=True))
        exact_fields = ",".join(row[name] for name in _SEALED_TEXT)
        self.add(exact_fields, float(row["weight"]), int(row["cell"] or -1))
        self.two_qubit_gates += int(row["two_qubit_gates"])

    def matches(self, stored: dict[str, Any]) -> bool:
        # A spreadsheet keeps nine digits or so, and may round every weight the same way.
        slack = 1e-7 * (stored["squares"] * stored["rows"]) ** 0.5
        same_text = (self.rows, self.text) == (stored["rows"], stored["text"])
        same_cells = self.cells == stored.get("cells", self.cells)  # format 1 has none
        return same_text and same_cells and abs(self.weights - stored["weights"]) <= slack


class Columns(NamedTuple):
    """What only building the circuits reveals about them."""

    numbers: list[int]
    cells: list[int]  # -1 for a check
    ids: list[str]
    files: list[str]
    weights: list[float]
    counts: list[list[int]]
    bases: list[str]
    readouts: list[str]
    checksums: list[str]


def format_rows(manifest: Manifest, columns: Columns, seal: Seal) -> str:
    """The rows as CSV, added to the seal too. No field holds a user's text, or needs quotes."""
    shots, described = manifest.shots, {-1: ("", "check", ",,")}
    for number in set(columns.cells) - {-1}:
        cell = manifest.cells[number]
        ending = f"{cell.noise_scale:g},{cell.stratum},{number}"
        described[number] = repr(manifest.points[cell.point].time), str(cell.group), ending
    lines = []
    for _, cell_number, name, file, weight, counts, basis, readout, checksum in zip(
        *columns, strict=True
    ):
        pairs, singles, t_gates, depth = counts
        start, (time, group, ending) = f"{name},{file},{shots}", described[cell_number]
        exact_fields = f"{start},{group},{basis},{pairs},{t_gates},{readout},{checksum}"
        seal.add(exact_fields, weight, cell_number)
        seal.two_qubit_gates += pairs
        lines.append(
            f"{start},{time},{group},{basis},{weight!r},"
            f"{pairs},{singles},{t_gates},{depth},{readout},{checksum},{ending}\n"
        )
    return "".join(lines)


def csv_fields(
    stream: Iterator[str], names: Sequence[str], remedy: str
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The line number and the named fields of each row."""
    sheet = Sheet(stream, "id", remedy)
    for name in names:
        if name not in sheet.header:
            raise InputError(f"has lost its {name} column; {remedy}")
    wanted = operator.itemgetter(*map(sheet.header.index, names))
    return ((line, wanted(cells)) for line, cells in sheet.rows())


def _cell(manifest: Manifest, number: int, group: str, stored: str | None = None) -> int:
    if number < 0:
        return -1
    text = group if stored is None else stored
    cell = int(text) if text.isdecimal() and len(text) < 10 else len(manifest.cells)
    if stored is None:
        cell = format_1_cell(number, cell, len(manifest.points), len(manifest.groups))
    if cell >= len(manifest.cells):
        raise InputError(f"{shown(text)} is not a {'group' if stored is None else 'cell'};")
    return cell


def _row(manifest: Manifest, fields: tuple[str, ...]) -> Row:
    weight, name, _, _, group, basis, pairs, t_gates, readout, checksum, *cell = fields
    number = manifest.number_of(name)
    if len(basis) != manifest.problem.qubits or basis.strip("IXYZ"):
        raise InputError(f"{shown(basis)} is not a basis;")
    if not (pairs + t_gates).isdecimal() or not 0 < len(pairs) < 10 > len(t_gates) > 0:
        raise InputError(f"the gate counts {shown(pairs)} and {shown(t_gates)} are not whole;")
    try:
        size = float(plain_symbols(weight).replace(",", "."))
    except ValueError:
        raise InputError(f"the weight {shown(weight)} is not a number;") from None
    return Row(
        number,
        _cell(manifest, number, group, *cell),
        size,
        basis,
        int(pairs),
        int(t_gates),
        readout,
        checksum,
    )


def read_rows(path: Path, manifest: Manifest) -> Iterator[Row]:
    """The rows in file order. The seal is checked at the end, so read them all before acting."""
    seal = Seal()
    names = (*_READ_COLUMNS, "cell") if "cells" in (manifest.seal or {}) else _READ_COLUMNS
    with located(path), open_text(path) as stream:
        for line, fields in csv_fields(stream, names, REMEDY):
            try:
                row = _row(manifest, fields)
            except InputError as error:
                cause = str(error).rpartition(";")[0]
                raise InputError(f"line {line}: {cause}; {REMEDY}") from None
            seal.add(",".join(fields[1 : len(_READ_COLUMNS)]), row.weight, row.cell)
            yield row
        if seal.rows != manifest.size + CHECKS:
            raise InputError(
                f"has {seal.rows:,} rows for {manifest.size + CHECKS:,} circuits; {REMEDY}"
            )
        if not manifest.seal or not seal.matches(manifest.seal):
            raise InputError(f"its values were changed; {REMEDY}")
