"""`circuits.csv`: a row for each circuit that is to be run, exported from the parts' tables.

People open it in spreadsheets, which reorder rows and round numbers. So it is guarded by a seal
that such harmless changes keep and any other change breaks, as well as by a hash of its bytes.
"""

import operator
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS, CHECKS
from urcc_hw.batch.circuit_table import REMEDY, UNKNOWN_QUBITS, CircuitTable, file_digest
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.migration import format_1_cell
from urcc_hw.batch.parts import CHECK_CELL, FRESH, LEARNING_CELL
from urcc_hw.compiler.gates import COUNT_NAMES
from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.pauli import Pauli, dense_labels, pauli_words, words_for
from urcc_hw.core.readouts import Readouts, parse_readout
from urcc_hw.core.spreadsheets import Sheet
from urcc_hw.core.text_files import open_text, plain_symbols
from urcc_hw.core.workers import in_groups
from urcc_hw.measurement.cells import allocate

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
_READ_COLUMNS = ("weight", *_SEALED_TEXT, "one_qubit_gates", "two_qubit_depth")
_ROWS_AT_ONCE = 20_000
_NO_CELL = {"check": CHECK_CELL, "learn": LEARNING_CELL}  # by what the group column says


class _Row(NamedTuple):
    number: int
    cell: int
    weight: float
    basis: str
    counts: tuple[int, ...]
    readout: str
    checksum: bytes


@dataclass
class Seal:
    """Sums over the rows of a shot manifest, which do not depend on their order."""

    rows: int = 0
    text: int = 0
    weights: float = 0.0
    squares: float = 0.0
    cells: int = 0

    def add(self, exact_fields: str, weight: float, cell: int) -> None:
        code = zlib.crc32(exact_fields.encode())
        self.rows += 1
        self.text += code
        self.cells += code * (cell + 1)
        self.weights += weight * (1 + code / 2**32)
        self.squares += weight * weight

    def matches(self, stored: dict[str, Any]) -> bool:
        # A spreadsheet keeps nine digits or so, and may round every weight the same way.
        slack = 1e-7 * (stored["squares"] * stored["rows"]) ** 0.5
        same_text = (self.rows, self.text) == (stored["rows"], stored["text"])
        same_cells = self.cells == stored.get("cells", self.cells)  # format 1 has none
        return same_text and same_cells and abs(self.weights - stored["weights"]) <= slack


def _lines(manifest: Manifest, numbers: np.ndarray, table: CircuitTable, seal: Seal) -> str:
    """Spell the rows of some circuits, and add them to the seal.

    No field holds a user's text, or needs quotes.
    """
    qubits = manifest.problem.qubits
    described = {cell: ("", name, "Z" * qubits, ",,") for name, cell in _NO_CELL.items()}
    for number in set(table.cells.tolist()) - described.keys():
        cell = manifest.cells[number]
        basis = (manifest.groups[cell.group].basis or Pauli()).dense(qubits)
        ending = f"{cell.noise_scale:g},{cell.stratum},{number}"
        described[number] = (
            repr(manifest.settings[cell.setting].time),
            str(cell.group),
            basis,
            ending,
        )
    drawn = numbers[0] >= 0
    drawn_bases = dense_labels(table.bases, qubits) if drawn and manifest.random_bases else None
    readouts = table.readouts.texts(manifest.bits, in_full=drawn and manifest.options.twirl)
    checksums, lines = table.checksums.tobytes().hex(), []
    columns = numbers, table.cells, table.shots, table.weights, table.counts
    for row, (number, cell_number, shots, weight, counts) in enumerate(
        zip(*(column.tolist() for column in columns), strict=True)
    ):
        pairs, singles, t_gates, depth = counts
        time, group, basis, ending = described[cell_number]
        basis = drawn_bases[row] if drawn_bases and cell_number >= 0 else basis
        start = f"{manifest.id_of(number)},{manifest.file_of(number)},{shots}"
        reading = f"{readouts[row]},{checksums[64 * row : 64 * row + 64]}"
        seal.add(f"{start},{group},{basis},{pairs},{t_gates},{reading}", weight, cell_number)
        lines.append(
            f"{start},{time},{group},{basis},{weight!r},"
            f"{pairs},{singles},{t_gates},{depth},{reading},{ending}\n"
        )
    return "".join(lines)


def exported_text(manifest: Manifest, table: CircuitTable, seal: Seal) -> Iterator[str]:
    """Give the file's text in pieces. The seal is complete once they have all been taken."""
    yield ",".join(COLUMNS) + "\n"
    starts = range(_ROWS_AT_ONCE, len(manifest.listed), _ROWS_AT_ONCE)
    for numbers in (*np.split(manifest.listed, starts), np.array(CHECK_NUMBERS)):
        if len(numbers):
            yield _lines(manifest, numbers, table.take(numbers), seal)


def csv_fields(
    stream: Iterator[str], names: Sequence[str], remedy: str
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Give the line number and the named fields of each row."""
    sheet = Sheet(stream, "id", remedy)
    for name in names:
        if name not in sheet.header:
            raise InputError(f"has lost its {name} column; {remedy}")
    wanted = operator.itemgetter(*map(sheet.header.index, names))
    return ((line, wanted(cells)) for line, cells in sheet.rows())


def _cell(manifest: Manifest, number: int, group: str, stored: str | None = None) -> int:
    if number < 0 or manifest.learns[number]:
        return CHECK_CELL if number < 0 else LEARNING_CELL
    text = group if stored is None else stored
    cell = int(text) if text.isdecimal() and len(text) < 10 else len(manifest.cells)
    if stored is None:
        cell = format_1_cell(number, cell, len(manifest.settings), len(manifest.groups))
    if cell >= len(manifest.cells):
        raise InputError(f"{shown(text)} is not a {'group' if stored is None else 'cell'};")
    return cell


def _row(manifest: Manifest, fields: tuple[str, ...]) -> _Row:
    weight, name, _, _, group, basis, pairs, t_gates, readout, checksum, singles, depth, *cell = (
        fields
    )
    number, counts = manifest.number_of(name), (pairs, singles, t_gates, depth)
    if len(basis) != manifest.problem.qubits or basis.strip("IXYZ"):
        raise InputError(f"{shown(basis)} is not a basis;")
    for count in counts:
        if not count.isdecimal() or len(count) > 9:
            raise InputError(f"the gate count {shown(count)} is not whole;")
    if len(checksum) != 64 or checksum.strip("0123456789abcdef"):
        raise InputError(f"{shown(checksum)} is not a checksum;")
    parse_readout(readout, manifest.bits)
    try:
        value = float(plain_symbols(weight).replace(",", "."))
    except ValueError:
        raise InputError(f"the weight {shown(weight)} is not a number;") from None
    cell_number, digest = _cell(manifest, number, group, *cell), bytes.fromhex(checksum)
    return _Row(number, cell_number, value, basis, tuple(map(int, counts)), readout, digest)


def _read_rows(path: Path, manifest: Manifest) -> Iterator[_Row]:
    """Give the rows in file order. The seal is checked at the end, so read all before acting."""
    seal, due = Seal(), len(manifest.listed) + CHECKS
    names = (*_READ_COLUMNS, "cell") if "cells" in (manifest.seal or {}) else _READ_COLUMNS
    with located(path):
        if not path.exists():
            raise InputError(f"is missing; {REMEDY}")
        with open_text(path) as stream:
            for line, fields in csv_fields(stream, names, REMEDY):
                try:
                    row = _row(manifest, fields)
                except InputError as error:
                    cause = str(error).rpartition(";")[0]
                    raise InputError(f"line {line}: {cause}; {REMEDY}") from None
                seal.add(",".join(fields[1 : 1 + len(_SEALED_TEXT)]), row.weight, row.cell)
                yield row
        if seal.rows != due:
            raise InputError(f"has {seal.rows:,} rows for {due:,} circuits; {REMEDY}")
        if not manifest.seal or not seal.matches(manifest.seal):
            raise InputError(f"its values were changed; {REMEDY}")


def require_sealed(path: Path, manifest: Manifest) -> None:
    """Refuse a shot manifest that no longer lists the batch's circuits as they were written."""
    if file_digest(path) != (manifest.seal or {}).get("sha256"):
        for _ in _read_rows(path, manifest):
            pass


def fresh_assignments(manifest: Manifest) -> tuple[np.ndarray, np.ndarray]:
    """Return every circuit's cell and draw as they are allocated, in a batch with none retired."""
    done, cells, draws = [0] * len(manifest.designs), [], []
    for part in (part for part in manifest.parts if part.kind == FRESH):
        start, done[part.design] = done[part.design], done[part.design] + part.size
        circuits = done[part.design] // len(manifest.settings)
        found = allocate(manifest.cells, part.design, circuits, manifest.options.randomisations)
        cells.append(found[0][start:])
        draws.append(found[1][start:])
    return np.concatenate(cells), np.concatenate(draws)


def _as_table(manifest: Manifest, rows: Sequence[_Row]) -> CircuitTable:
    numbers, cells, weights, labels, counts, texts, checksums = zip(*rows, strict=True)
    qubits, bases = manifest.problem.qubits, np.zeros((len(rows), 2, 0), np.uint64)
    if manifest.random_bases:
        bases = pauli_words(map(Pauli.from_dense, labels), qubits)
    # The file does not say where swaps left the qubits. A Pauli network, which has rows in its
    # readout, has no swaps.
    readouts = Readouts.from_texts(texts, manifest.bits, words_for(qubits))
    unknown = bool(manifest.layout) & (np.array(numbers) >= 0) & (readouts.sizes == 0)
    return CircuitTable(
        np.array(cells, np.int32),
        np.array(numbers),
        np.full(len(rows), manifest.shots, np.int32),
        np.array(weights),
        np.array(counts, np.int32),
        np.frombuffer(b"".join(checksums), np.uint8).reshape(len(rows), -1),
        bases,
        *readouts,
        unknown.astype(np.int16),
        np.full(unknown.sum(), UNKNOWN_QUBITS[0], np.int16),
    )


def table_from_rows(path: Path, manifest: Manifest) -> CircuitTable:
    """Read the table of a batch that has no retired circuits from its shot manifest."""
    groups = in_groups(_read_rows(path, manifest), _ROWS_AT_ONCE)
    table = CircuitTable.joined([_as_table(manifest, rows) for rows in groups])
    numbers = table.draws  # They stand in that column until the rows are sorted.
    table = table.take(np.argsort(numbers % len(numbers)))
    table.draws[: manifest.written] = fresh_assignments(manifest)[1]
    return table
