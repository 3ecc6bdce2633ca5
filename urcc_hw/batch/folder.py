"""A finished batch folder."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock
import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.circuit_table import REMEDY, CircuitTable, read_table, require_intact
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import read_manifest
from urcc_hw.batch.parts import CHECK_CIRCUITS, LEARNING, draws_file, table_file
from urcc_hw.batch.shot_manifest import require_sealed, table_from_rows
from urcc_hw.batch.storage import FileReader, checksum_of
from urcc_hw.batch.stored_draws import StoredDraws
from urcc_hw.batch.stored_layers import KnownValues, clifford_circuits
from urcc_hw.compiler.aligned.skeletons import Skeleton
from urcc_hw.core.errors import InputError, require_integer
from urcc_hw.core.text_files import PathLike
from urcc_hw.problem.model import Problem
from urcc_hw.qasm.cirq_circuit import to_cirq, to_cirq_sweep
from urcc_hw.qasm.qiskit_circuit import to_qiskit
from urcc_hw.qasm.reader import Program, QasmReader
from urcc_hw.qasm.templates import Template

if TYPE_CHECKING:
    import cirq

MANIFEST = "manifest.json"
UNFINISHED = "unfinished.json"
SHOT_MANIFEST = "circuits.csv"
LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The system drops the lock if this process dies."""
    lock = filelock.FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        logging.getLogger(__name__).warning("waiting for another command that writes to %s", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


class Batch:
    """A batch folder, opened for reading. `generate` returns one, and `Batch(path)` opens one.

    `len(batch)` counts its circuits, with any that learn the noise and without the checks. It can
    stand in for its folder's path.

    Raises:
        InputError: If the folder does not hold a finished batch.
    """

    def __init__(self, directory: PathLike) -> None:
        self.path = Path(directory)
        if not (self.path / MANIFEST).is_file():
            if (self.path / UNFINISHED).is_file():
                raise InputError(
                    f"{self.path}: the batch is unfinished; repeat its generate command"
                )
            cause = f"has no {MANIFEST}" if self.path.is_dir() else "is not a folder"
            raise InputError(f"{self.path}: {cause}; give the folder that generate wrote")
        self._open(read_manifest(self.path / MANIFEST))

    def _open(self, manifest: Manifest) -> None:
        self._manifest, self._files = manifest, FileReader(self.path)
        self._table: CircuitTable | None = None
        self._measured: dict[int, np.ndarray] | None = None
        self._draws: dict[int, StoredDraws] = {}

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return Batch, (self.path,)

    def __len__(self) -> int:
        return len(self._manifest.listed)

    def __repr__(self) -> str:
        return f"<Batch {self._manifest.batch_id} in {self.path}: {len(self):,} circuits>"

    @property
    def ids(self) -> list[str]:
        """List every circuit's id in the order of the shot manifest, where the checks come last."""
        return list(map(self._manifest.id_of, self._manifest.rows))

    @property
    def problem(self) -> Problem:
        """Return the problem as the batch holds it, ready to be generated again."""
        return self._manifest.problem

    @property
    def shots(self) -> int:
        """Return how many times each circuit is to be run, but for those that learn the noise."""
        return self._manifest.shots

    def shots_of(self, circuit: int | str) -> int:
        """Return how many times a circuit, given by its id or its position, is to be run."""
        return self._manifest.shots_of(self._number(circuit))

    @property
    def layers(self) -> list[list[tuple[int, int]]]:
        """List the sets of couplers that aligned circuits take their layers from, if they do."""
        return self._manifest.labelled_layers or []

    def _number(self, circuit: int | str) -> int:
        if isinstance(circuit, str):
            return self._manifest.number_of(circuit)
        place = require_integer("the position", circuit, 0, len(self) + CHECKS - 1)
        return int(self._manifest.listed[place]) if place < len(self) else len(self) - 1 - place

    def qasm(self, circuit: int | str) -> str:
        """Read the file of a circuit, given by its id or its position, and check its checksum."""
        return read_program(self, self._number(circuit)).decode()

    def qiskit_circuit(self, circuit: int | str) -> Any:
        """Return a circuit as a `QuantumCircuit`, with its id as its name and in its metadata.

        If it is folded or twirled, barriers keep a transpiler from undoing that. Those of aligned
        layers span all its qubits.
        """
        number = self._number(circuit)
        template = Template.of([parsed_program(self, number)])
        return qiskit_template(self, template, [self._manifest.id_of(number)])

    def circuit(self, circuit: int | str) -> "cirq.Circuit":
        """Return a circuit, given by its id or its position, as a `cirq.Circuit`.

        It acts on `cirq.LineQubit`s, the ancilla last, or on the qubits of its device. No moment
        mixes one- and two-qubit gates. It ends in one measurement with the key `c`, whose column i
        is c[i].
        """
        program, spelling = parsed_program(self, self._number(circuit)), self._manifest.spelling
        if spelling.aligned:
            return to_cirq_sweep([program], cirq_qubits(self), spelling)[0]
        return to_cirq(program, cirq_qubits(self))


def qiskit_template(batch: Batch, template: Template, ids: Sequence[str]) -> Any:
    options = batch._manifest.options
    barriers = bool(options.barriers) or options.dressed
    return to_qiskit(template, batch._manifest.spelling, ids, barriers)


def cirq_qubits(batch: Batch) -> list[Any]:
    import cirq

    if (layout := batch._manifest.layout) and layout.grid:
        return [(cirq.GridQubit if len(at) == 2 else cirq.NamedQubit)(*at) for at in layout.grid]
    return [cirq.LineQubit(label) for label in batch._manifest.spelling.labels]


def manifest_of(batch: Batch) -> Manifest:
    return batch._manifest


def as_described(folder: Path, manifest: Manifest) -> Batch:
    """Open a folder with a manifest that has yet to be written to it."""
    batch = Batch.__new__(Batch)
    batch.path = folder
    batch._open(manifest)
    return batch


def table_of(batch: Batch) -> CircuitTable:
    manifest = batch._manifest
    if batch._table is None and not manifest.parts[0].table:
        batch._table = table_from_rows(batch.path / SHOT_MANIFEST, manifest)
    if batch._table is None:
        checks = max(n for n, part in enumerate(manifest.parts) if part.kind == CHECK_CIRCUITS)
        digests = {
            place: manifest.parts[place].table for place in (*manifest.numbered_parts, checks)
        }
        batch._table = CircuitTable.joined(
            [read_table(batch.path / table_file(n), sha) for n, sha in digests.items() if sha]
        )
    return batch._table


def stored_draws(batch: Batch, part: int) -> StoredDraws | None:
    """Open the draws of a part, if it has kept them."""
    digest, path = batch._manifest.parts[part].draws, batch.path / draws_file(part)
    if digest and part not in batch._draws:
        require_intact(path, digest)
        batch._draws[part] = StoredDraws(path)
    return batch._draws.get(part)


def learning_record(batch: Batch) -> Iterator[tuple[int, Skeleton, KnownValues]]:
    """Go through the circuits that learn the noise, as far as their record is kept."""
    for place, part in batch._manifest.numbered_parts.items():
        if part.kind == LEARNING and (stored := stored_draws(batch, place)):
            yield from clifford_circuits(stored.blocks)


def require_shot_manifest(batch: Batch) -> None:
    """Refuse a `circuits.csv` that would have someone run other circuits than the batch's."""
    require_sealed(batch.path / SHOT_MANIFEST, batch._manifest)


def read_program(batch: Batch, number: int) -> bytes:
    """Read a circuit's file, which must be the one that was generated."""
    manifest, expected = batch._manifest, table_of(batch).checksums[number].tobytes()
    file = manifest.file_of(number)
    try:
        program = batch._files.read(file)
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    else:
        if checksum_of(program) == expected:
            return program
        cause = "was changed, and fails its checksum"
    retired = number >= 0 and manifest.is_retired[number]
    remedy = "it was lost and is no longer in circuits.csv, so only a copy can restore it"
    raise InputError(f"{batch.path / file}: {cause}; {remedy if retired else REMEDY}")


def parsed_program(batch: Batch, number: int) -> Program:
    return QasmReader(batch._manifest.spelling).read(read_program(batch, number))


def measured_places(batch: Batch, number: int) -> np.ndarray:
    """Return which of the batch's qubits each bit of a circuit measures.

    Formats 1 and 2 did not record that, so it is read from their files, once.
    """
    table, bits = table_of(batch), batch._manifest.bits
    if batch._measured is None:
        moved, ends = np.flatnonzero(table.measured_sizes), np.cumsum(table.measured_sizes)
        rows = np.split(table.measured, ends[moved])
        batch._measured = dict(zip(moved.tolist(), rows, strict=False))
    if number not in batch._measured:
        return np.arange(bits)
    if batch._measured[number][0] < 0:
        batch._measured[number] = parsed_program(batch, number).measured
    return batch._measured[number]
