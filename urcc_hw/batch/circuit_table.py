"""The table of a part, or of a whole batch: all that estimation needs to know of each circuit."""

import hashlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.readouts import Readouts
from urcc_hw.core.safe_files import PARTIAL, flush_to_disk

REMEDY = "repeat the generate command to restore it; results are kept"
UNKNOWN_QUBITS = (-1,)
_ROUNDING = 1e-7  # A spreadsheet keeps nine digits or so.
# Columns in which a circuit has several rows, and the column that says how many.
_SIZES_OF = {
    "readout_qubits": "readout_sizes",
    "readout_masks": "readout_sizes",
    "measured": "measured_sizes",
}


class CircuitTable(NamedTuple):
    """A row for each circuit. In a batch's, the checks come last, where their numbers point."""

    cells: np.ndarray  # or CHECK_CELL, or LEARNING_CELL
    draws: np.ndarray  # the number that keys the circuit's random streams
    shots: np.ndarray
    weights: np.ndarray
    counts: np.ndarray  # [circuit, kind of gate], as in COUNT_NAMES
    checksums: np.ndarray  # [circuit, byte]
    bases: np.ndarray  # [circuit, 2, word]; with no words unless each circuit drew its own
    readout_sizes: np.ndarray
    readout_qubits: np.ndarray
    readout_masks: np.ndarray
    readout_negated: np.ndarray
    # The qubit that each bit measures, or UNKNOWN_QUBITS. There are no rows if bit q is qubit q.
    measured_sizes: np.ndarray
    measured: np.ndarray

    @classmethod
    def joined(cls, tables: Sequence["CircuitTable"]) -> "CircuitTable":
        return cls(*map(np.concatenate, zip(*tables, strict=True)))

    @property
    def two_qubit_gates(self) -> np.ndarray:
        return self.counts[:, 0]

    @property
    def t_gates(self) -> np.ndarray:
        return self.counts[:, 2]

    @property
    def readouts(self) -> Readouts:
        return Readouts(
            self.readout_sizes, self.readout_qubits, self.readout_masks, self.readout_negated
        )

    def take(self, circuits: np.ndarray) -> "CircuitTable":
        """Return the table of some of the circuits, in the order given."""
        rows = {name: _rows_of(getattr(self, name), circuits) for name in set(_SIZES_OF.values())}
        columns = self._asdict().items()
        return CircuitTable(
            *(column[rows[_SIZES_OF[n]] if n in _SIZES_OF else circuits] for n, column in columns)
        )

    def measured_places(self, bits: int) -> np.ndarray:
        """Return the qubit that each [circuit, bit] measures, where all of them are known."""
        places = np.tile(np.arange(bits, dtype=np.int16), (len(self.cells), 1))
        places[self.measured_sizes > 0] = self.measured.reshape(-1, bits)
        return places

    def with_readouts(self, readouts: Readouts) -> "CircuitTable":
        return self._replace(**{f"readout_{name}": a for name, a in readouts._asdict().items()})

    def with_measured(self, measured: Sequence[np.ndarray]) -> "CircuitTable":
        sizes = np.array([len(qubits) for qubits in measured], np.int16)
        return self._replace(
            measured_sizes=sizes, measured=np.concatenate(measured).astype(np.int16)
        )

    def equals(self, other: "CircuitTable", but_for: Sequence[str]) -> bool:
        """Compare two tables of one length, but for some columns and the weights' rounding."""
        names = set(self._fields) - {"weights", *but_for}
        return np.allclose(self.weights, other.weights, rtol=_ROUNDING, atol=0) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in names
        )


def _rows_of(sizes: np.ndarray, circuits: np.ndarray) -> np.ndarray:
    ends, taken = np.cumsum(sizes), sizes[circuits]
    return np.arange(taken.sum()) + np.repeat(ends[circuits] - np.cumsum(taken), taken)


def measured_columns(places: np.ndarray | None, circuits: int) -> tuple[np.ndarray, np.ndarray]:
    """Turn `places[circuit, bit]` into the columns `measured_sizes` and `measured`."""
    if places is None:
        return np.zeros(circuits, np.int16), np.zeros(0, np.int16)
    moved = (places != np.arange(places.shape[1])).any(axis=1)
    return (moved * places.shape[1]).astype(np.int16), places[moved].ravel().astype(np.int16)


def file_digest(path: Path) -> str | None:
    """Return a file's SHA-256, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def require_intact(path: Path, digest: str | None) -> None:
    if (found := file_digest(path)) != digest:
        cause = "was changed, and fails its checksum" if found else "is missing"
        raise InputError(f"{path}: {cause}; {REMEDY}")


def _packed(table: CircuitTable) -> memoryview:
    content = io.BytesIO()
    np.savez(content, **table._asdict())
    return content.getbuffer()


def table_digest(table: CircuitTable) -> str:
    return hashlib.sha256(_packed(table)).hexdigest()


def write_table(path: Path, table: CircuitTable) -> str:
    """Write a table so that it appears whole or not at all, and return its SHA-256."""
    content, partial = _packed(table), path.with_name(path.name + PARTIAL)
    path.parent.mkdir(exist_ok=True)
    partial.write_bytes(content)
    flush_to_disk(partial)
    partial.replace(path)
    return hashlib.sha256(content).hexdigest()


def read_table(path: Path, digest: str) -> CircuitTable:
    require_intact(path, digest)
    with np.load(path, allow_pickle=False) as arrays:
        return CircuitTable(*(arrays[name] for name in CircuitTable._fields))
