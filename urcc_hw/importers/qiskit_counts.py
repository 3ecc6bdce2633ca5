"""A JSON object from circuit id to a Qiskit counts dictionary, with c[0] last."""

from collections.abc import Iterator
from typing import TextIO

from urcc_hw.core.errors import InputError, shown
from urcc_hw.importers.json_text import parse_json
from urcc_hw.importers.records import Record


def read_qiskit(stream: TextIO) -> Iterator[Record]:
    content = parse_json(stream.read())
    if not isinstance(content, dict):
        raise InputError(
            'is not an object from id to counts; save {"<id>": {"0110": 3}, ...}, or check --format'
        )
    for circuit, counts in content.items():
        yield Record(f"entry {shown(circuit)}", circuit, counts, first_bit_last=True)
