"""Checking records, and packing them for storage."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, measured_places
from urcc_hw.batch.results import Outcomes
from urcc_hw.core.errors import InputError, require_integer, shown
from urcc_hw.importers.records import Record, summed

_CHARACTERS_IN_A_PART = 4_000_000
_RECORDS_IN_A_PART = 20_000
_LISTED_BITS = re.compile(r"""[\[(]\s*+(?:['"]?[01]['"]?\s*+,?\s*+)+[\])]""")
_MAX_COUNT = 10**12
# Providers round probabilities, and may leave out the tiniest.
_MISSING_PROBABILITY = 0.01


def _checked_bitstrings(counts: dict[str, Any], bits: int) -> str:
    joined = "".join(counts)
    if set(map(len, counts)) == {bits} and not joined.encode(errors="replace").translate(
        None, b"01"
    ):
        return joined
    wrong = next(key for key in counts if len(key) != bits or key.strip("01"))
    if wrong.strip("01"):
        raise InputError(
            f"the outcome {shown(wrong)} is not a bitstring; give {bits} digits 0 or 1"
        )
    raise InputError(
        f"the outcome {shown(wrong)} has {len(wrong)} bits, but the circuits measure {bits}; "
        "give the whole register c, as text with its leading zeros"
    )


def _as_bitstrings(counts: dict[Any, Any]) -> dict[str, Any]:
    """Turn outcomes into bitstrings, where they are lists or tuples of bits, printed or not."""
    if all(type(key) is str and key[:1] in "01" for key in counts):
        return counts
    texts = (str(list(map(str, key))) if isinstance(key, tuple) else str(key) for key in counts)
    joined = (
        re.sub(r"[^01]", "", text) if _LISTED_BITS.fullmatch(text) else text for text in texts
    )
    for key in counts:
        if not isinstance(key, str | tuple):
            raise InputError(
                f"the outcome {shown(key)} is not a bitstring; give it as text, with "
                "its leading zeros"
            )
    return summed(zip(joined, counts.values(), strict=True))


def _checked_counts(record: Record, due_shots: int) -> dict[str, Any]:
    counts = record.counts
    if not isinstance(counts, dict):
        raise InputError(f'the counts are {shown(counts)}; give an object like {{"0110": 3}}')
    values = counts.values()
    if (
        not record.probabilities
        and set(map(type, values)) == {int}
        and 0 <= min(values) <= max(values) <= _MAX_COUNT
    ):
        return counts
    for outcome, count in counts.items():
        usable = type(count) in (int, float) and 0 <= count <= _MAX_COUNT
        if not usable or (count % 1 and not record.probabilities):
            wanted = "a probability" if record.probabilities else "a whole number of shots"
            raise InputError(f"the count of {shown(outcome)} is {shown(count)}; give {wanted}")
    if not record.probabilities or not counts:
        return counts
    total = math.fsum(values)
    if abs(total - 1) > _MISSING_PROBABILITY:
        raise InputError(f"the probabilities add up to {total:.4g}; check that none is missing")
    shots = require_integer(
        "shots", due_shots if record.shots is None else record.shots, 1, _MAX_COUNT
    )
    return {outcome: probability / total * shots for outcome, probability in counts.items()}


def _by_bit(batch: Batch, number: int, counts: dict[str, Any], qubits: list[int]) -> dict[str, Any]:
    """Reorder columns that belong to qubits into the register c."""
    labels = manifest_of(batch).spelling.labels
    wanted = [labels[place] for place in measured_places(batch, number)]
    if not set(wanted) <= set(qubits) or len(set(qubits)) < len(qubits):
        raise InputError(
            f"the results are for the qubits {shown(qubits)}, and the circuit measures "
            f"{shown(wanted)}; run the files as they are"
        )
    _checked_bitstrings(counts, len(qubits))
    columns = [qubits.index(label) for label in wanted]
    return summed(
        ("".join(key[column] for column in columns), count) for key, count in counts.items()
    )


def _pack(circuits: list[int], strings: list[str], counts: list[float], bits: int) -> Outcomes:
    digits = np.frombuffer("".join(strings).encode(), np.uint8).reshape(-1, bits)
    offsets = np.cumsum([0, *map(len, strings)]) // bits
    packed = np.packbits(digits & 1, axis=1, bitorder="little")
    return Outcomes(np.array(circuits), offsets, packed, np.array(counts, float))


def packed_parts(
    records: Iterable[Record], batch: Batch, note: Callable[[Record], None]
) -> Iterator[Outcomes]:
    """Pack the records into arrays, a bounded number at a time.

    `note` is told of each in turn. A record with no shots is skipped.
    """
    manifest = manifest_of(batch)
    bits = manifest.bits
    circuits: list[int] = []
    strings: list[str] = []
    values: list[float] = []
    for record in records:
        try:
            number = manifest.number_of(record.circuit)
            counts = _checked_counts(record, manifest.shots_of(number))
            if not any(counts.values()):
                continue
            counts = _as_bitstrings(counts)
            if record.qubits is not None:
                counts = _by_bit(batch, number, counts, list(record.qubits))
            joined = _checked_bitstrings(counts, bits)
        except InputError as error:
            raise InputError(f"{record.place}: {error}") from None
        circuits.append(number)
        note(record)
        # Reversing the joined text reverses each bitstring, and their order too.
        strings.append(joined[::-1] if record.first_bit_last else joined)
        values.extend(reversed(counts.values()) if record.first_bit_last else counts.values())
        if len(values) * bits > _CHARACTERS_IN_A_PART or len(circuits) == _RECORDS_IN_A_PART:
            yield _pack(circuits, strings, values, bits)
            circuits, strings, values = [], [], []
    if circuits:
        yield _pack(circuits, strings, values, bits)
