"""What every reader yields, and what helps it to."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.core.errors import InputError, shown

_ID_INSIDE = re.compile(r"(?<![0-9a-f-])[0-9a-f]{8}-(?:[0-9]{7,9}|check[0-9])(?![0-9a-f-])")
_SIMULATOR = re.compile(r"simulator|fake|^braket_(sv|dm)|^default$", re.IGNORECASE)


class Record(NamedTuple):
    """One run of one circuit, not yet checked. A failed run has no counts."""

    counts: Any  # from bitstring to count
    circuit: Any = None  # its id; None if only its position tells
    first_bit_last: bool = False
    qubits: Sequence[int] | None = (
        None  # each column's qubit, if the columns are not c[0], c[1], ...
    )
    probabilities: bool = False
    shots: Any = None  # behind probabilities, where the file says
    place: str = ""
    run: Any = None  # the provider's name for its job or task
    source: Any = None  # the name of the object that it came in
    simulator: str = ""  # which the result itself names


class Context(NamedTuple):
    """What a reader may need to know beyond the file."""

    bits: int
    labels: Sequence[int]
    folder: Path | None


class Format(NamedTuple):
    """A JSON format. Lists of entries, and objects from id to entry, are unwrapped for it."""

    is_entry: Callable[[Any], bool]
    reveals_itself: Callable[[Any], bool]  # and so its bit order; otherwise it must be named
    read: Callable[[Any, Context], Iterator[Record]]


def id_in(*texts: object) -> str | None:
    """The circuit id in a name, a piece of metadata or the start of a program."""
    matches = (_ID_INSIDE.search(text[:500]) for text in texts if isinstance(text, str))
    return next((match[0] for match in matches if match), None)


def simulator_in(backend: object) -> str:
    """A backend's name, if it is a simulator's."""
    return str(backend) if _SIMULATOR.search(str(backend)) else ""


def counts_of_rows(rows: Any, repeats: Iterable[int] | None = None) -> dict[str, int]:
    """From [shot][bit] of zeros and ones."""
    bits = np.asarray(rows)
    if bits.dtype.kind == "U":
        bits = np.where(bits == "0", 0, np.where(bits == "1", 1, 2))
    if bits.size == 0:
        return {}
    if bits.ndim != 2 or bits.dtype.kind not in "biu" or not np.isin(bits, (0, 1)).all():
        raise InputError(
            "the shots are not equal rows of 0 and 1; check that this is the raw result"
        )
    if repeats is None:
        return dict(Counter(bitstrings(bits)))
    return summed(zip(bitstrings(bits), repeats, strict=True))


def summed(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Adds up the counts of outcomes that were spelt differently, and are the same."""
    totals: dict[str, Any] = {}
    for outcome, count in pairs:
        totals[outcome] = totals[outcome] + count if outcome in totals else count
    return totals


def bit_order(indices: Sequence[int]) -> list[int]:
    """The columns that hold c[0], c[1], ..., given the index in c of each column."""
    if sorted(indices) != list(range(len(indices))):
        raise InputError(f"the file has the bits {shown(indices)} of c; give each one once")
    return np.argsort(indices).tolist()


def is_counts(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(v, dict | list) for v in value.values())
