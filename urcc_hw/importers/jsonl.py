"""`{"id": ..., "counts": {"0110": 3}}` a line, with c[0] first."""

import json
from collections.abc import Iterator, Mapping
from typing import TextIO

from urcc_hw.core.errors import InputError
from urcc_hw.importers.json_text import parse_json
from urcc_hw.importers.records import Record


def format_line(circuit: str, counts: Mapping[str, int]) -> str:
    return json.dumps({"id": circuit, "counts": counts}) + "\n"


def is_entry(value: object) -> bool:
    return isinstance(value, dict) and "id" in value and "counts" in value


def read_jsonl(stream: TextIO) -> Iterator[Record]:
    for number, line in enumerate(stream, 1):
        if line.strip():
            entry = parse_json(line, number)
            if not is_entry(entry):
                raise InputError(
                    f'line {number}: not {{"id": ..., "counts": ...}}; mend it, or check --format'
                )
            yield Record(f"line {number}", entry["id"], entry["counts"])
