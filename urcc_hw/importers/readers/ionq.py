"""IonQ's probabilities and histograms, which go by qubit.

Version 1 has decimal keys with qubit 0 in the low bit. Version 2 has bitstrings, qubit 0 first.
"""

from collections.abc import Iterator
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.importers.records import (
    MOST_TOTAL_PROBABILITY,
    Context,
    Format,
    Record,
    is_counts,
    summed,
)


def _is_version_2(value: Any) -> bool:
    kinds = (
        (value.get(kind) for kind in ("probabilities", "histogram"))
        if isinstance(value, dict)
        else ()
    )
    return any(isinstance(kind, dict) and "registers" in kind for kind in kinds)


def _read(entry: Any, context: Context) -> Iterator[Record]:
    if _is_version_2(entry):
        kind = "histogram" if "histogram" in entry else "probabilities"
        counts = entry[kind]["registers"]["output_all"]
        width = len(next(iter(counts), ""))
        yield Record(counts, qubits=range(width), probabilities=kind == "probabilities")
        return
    width = max(context.labels) + 1
    for key in entry:
        if not key.isdecimal() or key != str(int(key)) or int(key) >> width:
            raise InputError(
                f"{shown(key)} is not a state of {width} qubits in decimal; check --format"
            )
    counts = summed((f"{int(key):0{width}b}"[::-1], count) for key, count in entry.items())
    yield Record(
        counts, qubits=range(width), probabilities=sum(entry.values()) < MOST_TOTAL_PROBABILITY
    )


IONQ = Format(lambda value: _is_version_2(value) or is_counts(value), _is_version_2, _read)
