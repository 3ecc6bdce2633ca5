"""The records that every reader yields, and helpers for making them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.core.errors import InputError, shown

_ID_INSIDE = re.compile(r"(?<![0-9a-f-])[0-9a-f]{8}-(?:[0-9]{7,9}|check[0-9])(?![0-9a-f-])")
_ID_WITHIN = 500  # how many characters of a text are searched for an id
_INPUT = re.compile(r"^input ", re.MULTILINE)
_SIMULATOR = re.compile(r"simulator|fake|^braket_(sv|dm)|^default$", re.IGNORECASE)


# Probabilities add up to 1 and counts to a whole number, so a larger sum than this is of counts.
MOST_TOTAL_PROBABILITY = 1.5


class Record(NamedTuple):
    """One run of one circuit, not yet checked. A failed run has no counts."""

    counts: Any  # from bitstring to count
    circuit: Any = None  # its id; None if only its position tells
    first_bit_last: bool = False
    qubits: Sequence[int] | None = None  # each column's qubit, unless they are c[0], c[1], ...
    probabilities: bool = False
    shots: Any = None  # the shots behind probabilities, where the file says
    place: str = ""
    run: Any = None  # the provider's name for its job or task
    source: Any = None  # the name of the object that it came in
    simulator: str = ""  # the simulator that the result itself names


class Context(NamedTuple):
    """What a reader may need to know beyond the file."""

    bits: int
    labels: Sequence[int]
    folder: Path | None
    templates: bool = False  # If so, an array's leading axis may run over different circuits.


class Format(NamedTuple):
    """A JSON format. Lists of entries, and objects from id to entry, are unwrapped for it."""

    is_entry: Callable[[Any], bool]
    reveals_itself: Callable[[Any], bool]  # If not, the user must name the format.
    read: Callable[[Any, Context], Iterator[Record]]


def id_in(*texts: object) -> str | None:
    """Return the circuit id in a name, a piece of metadata or the start of a program."""
    matches = (_ID_INSIDE.search(text[:_ID_WITHIN]) for text in texts if isinstance(text, str))
    return next((match[0] for match in matches if match), None)


def id_in_program(source: object) -> str | None:
    """Return a program's id, unless it has inputs and so stands for several circuits."""
    return None if isinstance(source, str) and _INPUT.search(source) else id_in(source)


def simulator_in(backend: object) -> str:
    """Return a backend's name if it is a simulator's, or else an empty string."""
    return str(backend) if _SIMULATOR.search(str(backend)) else ""


def counts_of_rows(rows: Any, repeats: Iterable[int] | None = None) -> dict[str, int]:
    """Return the count of each outcome in rows of zeros and ones, indexed by [shot][bit]."""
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
    """Add up the counts of outcomes that were spelt differently, and are the same."""
    totals: dict[str, Any] = {}
    for outcome, count in pairs:
        totals[outcome] = totals[outcome] + count if outcome in totals else count
    return totals


def bit_order(indices: Sequence[int]) -> list[int]:
    """Return the columns that hold c[0], c[1], ..., given the index in c of each column."""
    if sorted(indices) != list(range(len(indices))):
        raise InputError(f"the file has the bits {shown(indices)} of c; give each one once")
    return np.argsort(indices).tolist()


def is_counts(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(v, dict | list) for v in value.values())
