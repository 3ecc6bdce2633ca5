"""`circuits.csv`: a row a circuit.

People open it in spreadsheets, which reorder rows and round numbers. So it is guarded by a seal
that such harmless changes keep and any other change breaks, and not by a hash of its bytes.
"""

import csv
import itertools
import operator
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.gates import COUNT_NAMES
from urcc_hw.core.errors import InputError, located
from urcc_hw.core.text_files import open_text, plain_symbols

COLUMNS = ("id", "file", "shots", "time", "group", "weight", *COUNT_NAMES, "checksum")
REMEDY = "repeat the generate command to restore it; results are kept"
_READ_COLUMNS = ("id", "file", "shots", "group", "weight", "two_qubit_gates", "checksum")
_TITLE_LINES = 20


class Row(NamedTuple):
    number: int
    weight: float
    two_qubit_gates: int
    checksum: str


@dataclass
class Seal:
    """Sums over the rows, so their order does not matter."""

    rows: int = 0
    text: int = 0
    weights: float = 0.0
    squares: float = 0.0

    def add(self, exact_fields: str, weight: float) -> None:
        code = zlib.crc32(exact_fields.encode())
        self.rows += 1
        self.text += code
        self.weights += weight * (1 + code / 2**32)
        self.squares += weight * weight

    def matches(self, stored: dict[str, Any]) -> bool:
        # A spreadsheet keeps nine digits or so, and may round every weight the same way.
        slack = 1e-7 * (stored["squares"] * stored["rows"]) ** 0.5
        same_text = (self.rows, self.text) == (stored["rows"], stored["text"])
        return same_text and abs(self.weights - stored["weights"]) <= slack


def format_rows(
    manifest: Manifest,
    circuits: list[int],
    weights: list[float],
    counts: list[list[int]],
    checksums: list[str],
    seal: Seal,
) -> str:
    """The rows as CSV, added to the seal too. No field holds a user's text, or needs quotes."""
    times = [repr(point.time) for point in manifest.points]
    groups = manifest.group_of[circuits].tolist()
    lines = []
    for number, group, weight, gates, checksum in zip(
        circuits, groups, weights, counts, checksums, strict=True
    ):
        start = f"{manifest.id_of(number)},{manifest.file_of(number)},{manifest.options.shots}"
        seal.add(f"{start},{group},{gates[0]},{checksum}", weight)
        lines.append(
            f"{start},{times[number % len(times)]},{group},{weight!r},"
            f"{','.join(map(str, gates))},{checksum}\n"
        )
    return "".join(lines)


def _table(stream: Iterator[str]) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The line number and the wanted fields of each row below the header."""
    for skipped, line in enumerate(itertools.islice(stream, _TITLE_LINES), 1):  # noqa: B007
        delimiter = max(",;\t", key=line.count)
        header = [
            name.strip().lower() for name in next(csv.reader([line], delimiter=delimiter), [])
        ]
        if "id" in header:
            break
    else:
        raise InputError(f"has no header row with an id column; {REMEDY}")
    for name in _READ_COLUMNS:
        if name not in header:
            raise InputError(f"has lost its {name} column; {REMEDY}")
    wanted = operator.itemgetter(*map(header.index, _READ_COLUMNS))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        if any(map(str.strip, fields)):
            padded = fields + [""] * (len(header) - len(fields))
            yield skipped + reader.line_num, tuple(map(str.strip, wanted(padded)))


def read_rows(path: Path, manifest: Manifest) -> Iterator[Row]:
    """The rows in file order. The seal is checked at the end, so read them all before acting."""
    seal = Seal()
    with located(path), open_text(path) as stream:
        try:
            for line, (name, file, shots, group, weight, pairs, checksum) in _table(stream):
                try:
                    size = float(plain_symbols(weight).replace(",", "."))
                    row = Row(manifest.number_of(name), size, int(pairs), checksum)
                except ValueError as error:
                    cause = str(error).partition(";")[0]
                    raise InputError(f"line {line}: {cause}; {REMEDY}") from None
                seal.add(f"{name},{file},{shots},{group},{pairs},{checksum}", size)
                yield row
        except csv.Error as error:
            raise InputError(f"is not CSV ({error}); {REMEDY}") from None
        if seal.rows != manifest.size:
            raise InputError(f"has {seal.rows:,} rows for {manifest.size:,} circuits; {REMEDY}")
        if not manifest.seal or not seal.matches(manifest.seal):
            raise InputError(f"its values were changed; {REMEDY}")
