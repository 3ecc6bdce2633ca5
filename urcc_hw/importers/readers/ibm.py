"""IBM's Sampler and Executor results, as `RuntimeEncoder` saves them."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.importers.arrays import MAX_ARRAY_BYTES, npy_array
from urcc_hw.importers.records import Context, Format, Record, counts_of_rows, id_in


def _type_of(value: Any) -> Any:
    return value.get("__type__") if isinstance(value, dict) else None


def _is_entry(value: Any) -> bool:
    if isinstance(value, str) and "PrimitiveResult(" in value[:100]:
        raise InputError(
            "holds a description of the result, and no shots; save list(result) instead"
        )
    if _type_of(value) in ("PrimitiveResult", "SamplerPubResult", "PubResult"):
        return True
    return isinstance(value, dict) and _type_of(value.get("c")) == "ndarray"


def _array(encoded: Any) -> np.ndarray:
    inflater = zlib.decompressobj()
    content = inflater.decompress(base64.b64decode(encoded["__value__"]), MAX_ARRAY_BYTES)
    if not inflater.eof:
        raise InputError(
            "an array is cut short or too large; check that the file was saved in full"
        )
    return npy_array(content)


def sampler_record(packed: np.ndarray, bits: int, metadata: Any) -> Record:
    """Return the record of a Sampler's array, where c[0] is the low bit of a shot's last byte."""
    rows = np.unpackbits(packed.reshape(-1, packed.shape[-1])[:, ::-1], axis=1, bitorder="little")
    labels = ((metadata or {}).get("circuit_metadata") or {}).values()
    return Record(counts_of_rows(rows[:, :bits]), id_in(*labels))


def executor_record(item: Any) -> Record:
    """Return the record of an Executor's array, whose column j is c[j], with any twirl undone."""
    rows = np.asarray(item["c"]) ^ np.asarray(item.get("measurement_flips.c", False))
    return Record(counts_of_rows(rows.reshape(-1, rows.shape[-1])))


def require_only_c(registers: Any) -> None:
    if list(registers) != ["c"]:
        raise InputError("the result has other registers than c; run the files as they are")


def _read(entry: Any, context: Context) -> Iterator[Record]:
    if _type_of(entry) is None:
        yield executor_record({name: _array(array) for name, array in entry.items()})
    elif _type_of(entry) == "PrimitiveResult":
        for pub in entry["__value__"]["pub_results"]:
            yield from _read(pub, context)
    else:
        fields = entry["__value__"]["data"]["__value__"]["fields"]
        require_only_c(fields)
        register, metadata = fields["c"]["__value__"], entry["__value__"].get("metadata")
        yield sampler_record(_array(register["array"]), register["num_bits"], metadata)


IBM = Format(_is_entry, _is_entry, _read)
