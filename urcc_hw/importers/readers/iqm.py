"""IQM's measurements, `[shot][qubit]` for each key, and its histograms."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, shown
from urcc_hw.importers.records import Context, Format, Record, bit_order, counts_of_rows, summed

# From Qiskit a key is register, width, register number and bit. From Cirq it is register and bit.
_KEY = re.compile(r"c(?:_[0-9]+_[0-9]+)?_([0-9]+)")
_BATCHES = ("measurements", "counts_batch")


def _is_entry(value: Any) -> bool:
    if not isinstance(value, dict) or not value or "braketSchemaHeader" in value:
        return False
    if "measurement_keys" in value or any(isinstance(value.get(key), list) for key in _BATCHES):
        return True
    return all(
        (key == "c" or _KEY.fullmatch(key))
        and isinstance(shots, list)
        and shots
        and isinstance(shots[0], list)
        for key, shots in value.items()
    )


def _order(keys: Sequence[str]) -> list[int]:
    indices = [int(match[1]) for match in map(_KEY.fullmatch, keys) if match]
    if len(indices) != len(keys):
        raise InputError(f"the keys are {shown(keys)}; give those of the register c, like c_4_0_2")
    return bit_order(indices)


def _read(entry: Any, context: Context) -> Iterator[Record]:
    keys = list(entry.get("measurement_keys", entry))
    if batch := next((key for key in _BATCHES if key in entry), None):
        for circuit in entry[batch]:
            yield from _read(circuit, context)
    elif "measurement_keys" not in entry:
        order = [0] if keys == ["c"] else _order(keys)
        yield Record(counts_of_rows(np.hstack([entry[keys[column]] for column in order])))
    elif keys == ["c"] or {len(outcome) for outcome in entry["counts"]} != {len(keys)}:
        yield Record(entry["counts"])
    else:
        order, pairs = _order(keys), entry["counts"].items()
        yield Record(summed(("".join(key[column] for column in order), n) for key, n in pairs))


IQM = Format(_is_entry, _is_entry, _read)
