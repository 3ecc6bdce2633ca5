"""The result formats, and how one is recognised."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

from urcc_hw.core.errors import InputError
from urcc_hw.core.text_files import open_text
from urcc_hw.importers.json_text import parse_json
from urcc_hw.importers.jsonl import is_entry, read_jsonl
from urcc_hw.importers.qiskit_counts import read_qiskit
from urcc_hw.importers.records import Record

READERS: dict[str, Callable[[TextIO], Iterator[Record]]] = {
    "jsonl": read_jsonl,
    "qiskit": read_qiskit,
}


def detect_format(path: Path) -> str:
    with open_text(path) as stream:
        first = next((line for line in stream if line.strip()), "")
    if not first:
        raise InputError("is empty; check that it was saved in full")
    try:
        if is_entry(parse_json(first)):
            return "jsonl"
    except InputError:
        pass
    raise InputError(
        "does not reveal its bit order, which is never guessed; name its format with "
        "--format qiskit (c[0] last) or --format jsonl (c[0] first)"
    )


def read_records(path: Path, format: str) -> Iterator[Record]:
    with open_text(path) as stream:
        yield from READERS[format](stream)
