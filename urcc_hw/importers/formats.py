"""The result formats, how one is recognised, and how its entries are found in a file."""

import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.json_text import json_values
from urcc_hw.core.spreadsheets import Sheet
from urcc_hw.core.text_files import open_text
from urcc_hw.importers.readers.braket import BRAKET
from urcc_hw.importers.readers.cirq import CIRQ
from urcc_hw.importers.readers.ibm import IBM
from urcc_hw.importers.readers.ionq import IONQ
from urcc_hw.importers.readers.iqm import IQM
from urcc_hw.importers.readers.jsonl import JSONL
from urcc_hw.importers.readers.pytket import PYTKET
from urcc_hw.importers.readers.qiskit import QISKIT
from urcc_hw.importers.readers.quantinuum import QUANTINUUM
from urcc_hw.importers.readers.table import ShotsOf, bit_columns, read_table
from urcc_hw.importers.records import Context, Format, Record, id_in

JSON_FORMATS: dict[str, Format] = {
    "qiskit": QISKIT,
    "ibm": IBM,
    "cirq": CIRQ,
    "braket": BRAKET,
    "pytket": PYTKET,
    "ionq": IONQ,
    "iqm": IQM,
    "quantinuum": QUANTINUUM,
    "jsonl": JSONL,
}
_MAX_WRAPPING = 3
_NEVER_GUESSED = "does not reveal its bit order, which is never guessed; name its format, as in"
_HEAD_CHARACTERS = 10_000  # how much of a file is searched for its first character
# A reader raises these when a file has its format's marks but not its structure.
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, zlib.error)


def detect(value: Any) -> str:
    for _ in range(_MAX_WRAPPING + 1):
        for name, format in JSON_FORMATS.items():
            if format.reveals_itself(value):
                return name
        inner = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        )
        value = next(filter(None, inner), None)
    raise InputError(
        f"{_NEVER_GUESSED} --format qiskit (c[0] last) or --format braket (c[0] first)"
    )


def records_in(
    value: Any, name: str, context: Context, place: str, depth: int = 0
) -> Iterator[Record]:
    """Yield the records of an entry, of a list of entries, or of an object from id to entry."""
    format = JSON_FORMATS[name]
    by_id = isinstance(value, dict) and id_in(next(iter(value), None))
    if value is None and depth:
        yield Record({}, place=place)
    elif not by_id and format.is_entry(value):
        try:
            for record in format.read(value, context):
                yield record._replace(place=place or "its entry")
        except InputError as error:
            raise InputError(f"{place}: {error}" if place else str(error)) from None
        except _MALFORMED as error:
            raise InputError(
                f"{place or 'its entry'}: not a whole {name} result ({shown(error)}); "
                "check --format"
            ) from None
    elif (
        isinstance(value, list | dict)
        and depth < _MAX_WRAPPING
        and not (name == "jsonl" and isinstance(value, dict))
    ):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            inside = (f"{place}, " if place else "") + f"entry {shown(key)}"
            for record in records_in(inner, name, context, inside, depth + 1):
                yield record._replace(circuit=id_in(key) or record.circuit)
    else:
        raise InputError(
            f"{place or 'its content'}: {shown(value)} is not a {name} result with counts; "
            "check --format"
        )


def _is_json(stream: TextIO) -> bool:
    start = stream.read(_HEAD_CHARACTERS).lstrip()
    stream.seek(0)
    if not start:
        raise InputError("is empty; check that it was saved in full")
    return start[0] in '[{"'


def format_of(path: Path) -> str:
    with open_text(path) as stream:
        if _is_json(stream) and not path.name.lower().endswith((".csv", ".csv.gz")):
            return detect(next(json_values(stream))[1])
        if bit_columns(Sheet(stream, "id", "give JSON, or CSV with that column").header):
            return "csv"
    raise InputError(
        f"{_NEVER_GUESSED} --format csv (c[0] first) or --format csv-qiskit (c[0] last)"
    )


def read_records(
    path: Path, name: str, context: Context, shots: int, shots_of: ShotsOf | None = None
) -> Iterator[Record]:
    with open_text(path) as stream:
        if name not in JSON_FORMATS:
            yield from read_table(stream, str(path), name == "csv-qiskit", shots, shots_of)
            return
        yield from itertools.chain.from_iterable(
            records_in(value, name, context, f"line {line}" if line else "")
            for line, value in json_values(stream)
        )
