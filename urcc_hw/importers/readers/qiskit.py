"""Qiskit's counts, memory and `Result.to_dict()`. c[0] is the last bit, in hex too."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from urcc_hw.core.errors import InputError
from urcc_hw.importers.records import (
    Context,
    Format,
    Record,
    id_in,
    is_counts,
    simulator_in,
    summed,
)


def _is_result(value: Any) -> bool:
    return isinstance(value, dict) and "backend_name" in value and "results" in value


def _is_memory(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], str)


def _record(counts: Any, bits: int, circuit: str | None = None) -> Record:
    pairs = Counter(counts).items() if isinstance(counts, list) else counts.items()
    spelt = (
        (f"{int(key, 16):0{bits}b}" if key[:2] == "0x" else key, count) for key, count in pairs
    )
    return Record(summed(spelt), circuit, first_bit_last=True)


def _read(entry: Any, context: Context) -> Iterator[Record]:
    if not _is_result(entry):
        yield _record(entry, context.bits)
        return
    for result in entry["results"]:
        header, data = result.get("header") or {}, result.get("data") or {}
        if header.get("memory_slots", context.bits) != context.bits:
            raise InputError(
                f"a circuit has {header['memory_slots']} bits, and this batch's have "
                f"{context.bits}; run the files as they are, without measure_all"
            )
        circuit = id_in(header.get("name"), *(header.get("metadata") or {}).values())
        counts = (data.get("counts") or data["memory"]) if result.get("success", True) else {}
        yield _record(counts, context.bits, circuit)._replace(
            run=entry.get("job_id"), simulator=simulator_in(entry["backend_name"])
        )


QISKIT = Format(lambda v: _is_result(v) or is_counts(v) or _is_memory(v), _is_result, _read)
