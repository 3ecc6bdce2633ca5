"""pytket's `BackendResult.to_dict()`. `bits` names the columns, which may run backwards."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.importers.records import Context, Format, Record, bit_order, counts_of_rows


def _is_entry(value: Any) -> bool:
    return isinstance(value, dict) and "bits" in value and "qubits" in value


def _read(entry: Any, context: Context) -> Iterator[Record]:
    if {name for name, _ in entry["bits"]} != {"c"}:
        raise InputError("the result has other registers than c; run the files as they are")
    order = bit_order([index for _, (index,) in entry["bits"]])
    if "shots" in entry:
        packed, repeats = entry["shots"]["array"], None
    else:
        packed = [item["outcome"]["array"][0] for item in entry["counts"]]
        repeats = [item["count"] for item in entry["counts"]]
    rows = np.unpackbits(
        np.array(packed, np.uint8).reshape(len(packed), (len(order) + 7) // 8), axis=1
    )
    yield Record(counts_of_rows(rows[:, order], repeats))


PYTKET = Format(_is_entry, _is_entry, _read)
