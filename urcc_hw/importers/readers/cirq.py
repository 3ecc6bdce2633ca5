"""`cirq.to_json` of results: one key `c`, or the keys `c_0`, `c_1`, ... in any order."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, shown
from urcc_hw.importers.arrays import npy_array
from urcc_hw.importers.records import Context, Format, Record, bit_order, counts_of_rows


def _is_entry(value: Any) -> bool:
    return isinstance(value, dict) and value.get("cirq_type") in (
        "ResultDict",
        "Result",
        "EngineResult",
        "cirq.google.EngineResult",
    )


def keyed_record(arrays: Mapping[str, np.ndarray]) -> Record:
    """Return the record of Cirq's measurements, which have an array [shot, ...] for each key."""
    columns = [array.reshape(len(array), -1) for array in arrays.values()]
    if list(arrays) == ["c"]:
        return Record(counts_of_rows(columns[0]))
    indices = [int(key[2:]) for key in arrays if re.fullmatch(r"c_[0-9]+", key)]
    if len(indices) != len(arrays):
        raise InputError(
            f"the keys are {shown(list(arrays))}; give the key c, or c_0, c_1 and so on"
        )
    return Record(counts_of_rows(np.hstack([columns[column] for column in bit_order(indices)])))


def _array(packed: Any) -> np.ndarray:
    content, size = bytes.fromhex(packed["packed_digits"]), math.prod(packed["shape"])
    if not packed["binary"]:
        return npy_array(content)
    return np.unpackbits(np.frombuffer(content, np.uint8))[:size].reshape(packed["shape"])


def _read(entry: Any, context: Context) -> Iterator[Record]:
    records = entry.get("records") or entry["measurements"]
    yield keyed_record({key: _array(packed) for key, packed in records.items()})._replace(
        run=entry.get("job_id")
    )


CIRQ = Format(_is_entry, _is_entry, _read)
