"""What every reader yields, and its checking and packing for storage."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import Outcomes
from urcc_hw.core.errors import InputError, shown

_CHARACTERS_IN_A_PART = 4_000_000
_RECORDS_IN_A_PART = 20_000
_MAX_COUNT = 10**12


class Record(NamedTuple):
    """One run of one circuit, not yet checked."""

    place: str
    circuit: Any
    counts: Any
    first_bit_last: bool = False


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
        "give the whole register c, with its leading zeros"
    )


def _checked_counts(counts: dict[str, Any]) -> list[float]:
    values = list(counts.values())
    if set(map(type, values)) == {int} and min(values) >= 0 and max(values) <= _MAX_COUNT:
        return values
    for outcome, count in counts.items():
        if type(count) not in (int, float) or not 0 <= count <= _MAX_COUNT or count % 1:
            raise InputError(
                f"the count of {shown(outcome)} is {shown(count)}; give a whole number of shots"
            )
    return values


def _pack(circuits: list[int], strings: list[str], counts: list[float], bits: int) -> Outcomes:
    digits = np.frombuffer("".join(strings).encode(), np.uint8).reshape(-1, bits)
    offsets = np.cumsum([0, *map(len, strings)]) // bits
    packed = np.packbits(digits & 1, axis=1, bitorder="little")
    return Outcomes(np.array(circuits), offsets, packed, np.array(counts, float))


def packed_parts(records: Iterable[Record], manifest: Manifest) -> Iterator[Outcomes]:
    """The records as arrays, a bounded number at a time. A record with no shots is skipped."""
    bits = manifest.bits
    circuits: list[int] = []
    strings: list[str] = []
    counts: list[float] = []
    for record in records:
        try:
            number = manifest.number_of(record.circuit)
            if not isinstance(record.counts, dict):
                raise InputError(
                    f'the counts are {shown(record.counts)}; give an object like {{"0110": 3}}'
                )
            values = _checked_counts(record.counts) if record.counts else []
            if not any(values):
                continue
            joined = _checked_bitstrings(record.counts, bits)
        except InputError as error:
            raise InputError(f"{record.place}: {error}") from None
        circuits.append(number)
        # Reversing the joined text reverses each bitstring, and their order too.
        strings.append(joined[::-1] if record.first_bit_last else joined)
        counts.extend(reversed(values) if record.first_bit_last else values)
        if len(counts) * bits > _CHARACTERS_IN_A_PART or len(circuits) == _RECORDS_IN_A_PART:
            yield _pack(circuits, strings, counts, bits)
            circuits, strings, counts = [], [], []
    if circuits:
        yield _pack(circuits, strings, counts, bits)
