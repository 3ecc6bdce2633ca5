"""IBM's Sampler and Executor results, as `RuntimeEncoder` saves them."""

import base64
import zlib
from collections.abc import Iterator
from itertools import zip_longest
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


def _by_circuit(rows: np.ndarray, context: Context) -> np.ndarray:
    """Turn bits [..., shot, bit] into [circuit, shot, bit]. Only a circuit's twirls pool."""
    if not context.templates:
        return rows.reshape(1, -1, rows.shape[-1])
    if sum(size > 1 for size in rows.shape[:-2]) > 1:
        raise InputError(
            f"an array has the shape {rows.shape}, so its circuits cannot be told apart; give a "
            "template one row of angles for each circuit, and turn the provider's twirling off"
        )
    return rows.reshape(-1, *rows.shape[-2:])


def sampler_records(packed: np.ndarray, bits: int, metadata: Any, context: Context) -> list[Record]:
    """Return the records of a Sampler's array, where c[0] is the low bit of a shot's last byte."""
    rows = np.unpackbits(packed[..., ::-1], axis=-1, bitorder="little")[..., :bits]
    circuits = _by_circuit(rows, context)
    labels = (metadata or {}).get("circuit_metadata") or {}
    listed = labels.get("ids") if isinstance(labels.get("ids"), list | tuple) else ()
    ids = list(filter(None, map(id_in, listed) if listed else [id_in(*labels.values())]))
    if ids and len(ids) != len(circuits):
        raise InputError(
            f"it has {len(circuits):,} parameter set(s), and its metadata names {len(ids):,} "
            'circuit(s); give a template the metadata {"ids": [...]}, with an id for each set'
        )
    return [Record(counts_of_rows(shots), name) for shots, name in zip_longest(circuits, ids)]


def executor_records(item: Any, context: Context) -> list[Record]:
    """Return the records of an Executor's array, whose column j is c[j], with any twirl undone."""
    rows = np.asarray(item["c"]) ^ np.asarray(item.get("measurement_flips.c", False))
    return [Record(counts_of_rows(shots)) for shots in _by_circuit(rows, context)]


def require_only_c(registers: Any) -> None:
    if list(registers) != ["c"]:
        raise InputError("the result has other registers than c; run the files as they are")


def _read(entry: Any, context: Context) -> Iterator[Record]:
    if _type_of(entry) is None:
        yield from executor_records({name: _array(array) for name, array in entry.items()}, context)
    elif _type_of(entry) == "PrimitiveResult":
        for pub in entry["__value__"]["pub_results"]:
            yield from _read(pub, context)
    else:
        fields = entry["__value__"]["data"]["__value__"]["fields"]
        require_only_c(fields)
        register, metadata = fields["c"]["__value__"], entry["__value__"].get("metadata")
        yield from sampler_records(
            _array(register["array"]), register["num_bits"], metadata, context
        )


IBM = Format(_is_entry, _is_entry, _read)
