"""`{"id": ..., "counts": {"0110": 3}}` a line, with c[0] first; or "probabilities" and "shots"."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from urcc_hw.importers.records import Context, Format, Record, simulator_in


def format_line(circuit: str, counts: Mapping[str, float]) -> str:
    return json.dumps({"id": circuit, "counts": counts}) + "\n"


def _is_entry(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and value.get("id") is not None
        and ("counts" in value or "probabilities" in value)
    )


def _read(entry: Any, context: Context) -> Iterator[Record]:
    probabilities = "counts" not in entry
    yield Record(
        entry["probabilities" if probabilities else "counts"],
        entry["id"],
        probabilities=probabilities,
        shots=entry.get("shots") if probabilities else None,
        run=entry.get("run"),
        source=entry.get("result_object"),
        simulator=simulator_in(entry.get("simulator")),
    )


JSONL = Format(_is_entry, _is_entry, _read)
