"""Quantinuum's raw results: a register's name and a bitstring a shot, with c[0] last."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from urcc_hw.importers.records import Context, Format, Record


def _is_entry(value: Any) -> bool:
    return isinstance(value, dict) and (isinstance(value.get("c"), list) or "results" in value)


def _read(entry: Any, context: Context) -> Iterator[Record]:
    registers = entry.get("results", entry) or {"c": []}
    yield Record(dict(Counter(map(str, registers["c"]))), first_bit_last=True)


QUANTINUUM = Format(_is_entry, lambda _: False, _read)
