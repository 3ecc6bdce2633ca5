"""A finished batch folder."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import filelock
import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import read_manifest
from urcc_hw.batch.shot_manifest import REMEDY, read_rows
from urcc_hw.batch.storage import FileReader, checksum_of
from urcc_hw.core.errors import InputError, require_integer
from urcc_hw.core.pauli import Pauli, to_words, words_for
from urcc_hw.core.text_files import PathLike
from urcc_hw.problem.model import Problem
from urcc_hw.qasm.cirq_circuit import to_cirq
from urcc_hw.qasm.qiskit_circuit import to_qiskit
from urcc_hw.qasm.reader import Program, QasmReader

if TYPE_CHECKING:
    import cirq

MANIFEST = "manifest.json"
UNFINISHED = "unfinished.json"
SHOT_MANIFEST = "circuits.csv"
LOCK = ".lock"


class CircuitTable(NamedTuple):
    """The shot manifest's columns, by circuit number, which for a check is negative."""

    cells: np.ndarray  # the checks have none, and no place here
    weights: np.ndarray
    two_qubit_gates: np.ndarray
    t_gates: np.ndarray
    checksums: np.ndarray  # shortened
    bases: np.ndarray  # empty unless each circuit drew its own
    readouts: np.ndarray  # the bytes of all of them
    readout_spans: np.ndarray


def short_checksum(checksum: str) -> int:
    """The first 64 bits, or 0 if a damaged shot manifest holds no checksum there."""
    return int(checksum[:16], 16) if not checksum.strip("0123456789abcdef") and checksum else 0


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

    `len(batch)` counts its circuits, less the checks. It can stand in for its folder's path.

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
        self._manifest = read_manifest(self.path / MANIFEST)
        self._table: CircuitTable | None = None
        self._files = FileReader(self.path)

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return Batch, (self.path,)

    def __len__(self) -> int:
        return self._manifest.size

    def __repr__(self) -> str:
        return f"<Batch {self._manifest.batch_id} in {self.path}: {len(self):,} circuits>"

    @property
    def ids(self) -> list[str]:
        """Every circuit's id, in the order of the shot manifest: the check circuits come last."""
        return list(map(self._manifest.id_of, self._manifest.rows))

    @property
    def problem(self) -> Problem:
        """The problem as the batch holds it, ready to be generated again."""
        return self._manifest.problem

    @property
    def shots(self) -> int:
        """How many times each circuit is to be run."""
        return self._manifest.shots

    def _number(self, circuit: int | str) -> int:
        if isinstance(circuit, str):
            return self._manifest.number_of(circuit)
        place = require_integer("the position", circuit, 0, len(self) + CHECKS - 1)
        return place if place < len(self) else len(self) - 1 - place

    def qasm(self, circuit: int | str) -> str:
        """The file of a circuit, given by its id or its position, after checking its checksum."""
        return read_program(self, self._number(circuit)).decode()

    def qiskit_circuit(self, circuit: int | str) -> Any:
        """A circuit as a `QuantumCircuit`, with its id as its name and in its metadata.

        If it is folded or twirled, barriers keep a transpiler from undoing that.
        """
        number, manifest = self._number(circuit), self._manifest
        labels, name = manifest.spelling.labels, manifest.id_of(number)
        return to_qiskit(parsed_program(self, number), labels, name, manifest.options.dressed)

    def circuit(self, circuit: int | str) -> "cirq.Circuit":
        """A circuit, given by its id or its position, as Cirq has it.

        It acts on `cirq.LineQubit`s, the ancilla last, or on the qubits of its device. It ends
        in one measurement with the key `c`, whose column i is c[i].
        """
        import cirq

        spelling, layout = self._manifest.spelling, self._manifest.layout
        qubits: list[Any] = [cirq.LineQubit(label) for label in spelling.labels]
        if layout and layout.grid:
            qubits = [
                (cirq.GridQubit if len(own) == 2 else cirq.NamedQubit)(*own) for own in layout.grid
            ]
        return to_cirq(parsed_program(self, self._number(circuit)), qubits)


def manifest_of(batch: Batch) -> Manifest:
    return batch._manifest


def table_of(batch: Batch) -> CircuitTable:
    if batch._table is None:
        manifest, size = batch._manifest, len(batch) + CHECKS
        words = words_for(manifest.problem.qubits)
        table = CircuitTable(
            np.zeros(len(batch), np.int32),
            np.zeros(size),
            np.zeros(size, np.int32),
            np.zeros(size, np.int32),
            np.zeros(size, np.uint64),
            np.zeros((size * manifest.random_bases, 2, words), np.uint64),
            np.zeros(0, np.uint8),
            np.zeros((size, 2), np.int64),
        )
        readouts = bytearray()
        for row in read_rows(batch.path / SHOT_MANIFEST, manifest):
            if row.number >= 0:
                table.cells[row.number] = row.cell
            table.weights[row.number] = row.weight
            table.two_qubit_gates[row.number] = row.two_qubit_gates
            table.t_gates[row.number] = row.t_gates
            table.checksums[row.number] = short_checksum(row.checksum)
            if row.readout:
                table.readout_spans[row.number, 0] = len(readouts)
                readouts += row.readout.encode()
                table.readout_spans[row.number, 1] = len(readouts)
            if len(table.bases):
                table.bases[row.number] = to_words(Pauli.from_dense(row.basis), words)
        batch._table = table._replace(readouts=np.frombuffer(readouts, np.uint8))
    return batch._table


def read_program(batch: Batch, number: int) -> bytes:
    """A circuit's file, which must be the one that was generated."""
    expected = table_of(batch).checksums[number]
    file = batch._manifest.file_of(number)
    try:
        program = batch._files.read(file)
    except OSError as error:
        raise InputError(
            f"{batch.path / file}: cannot be read ({error.strerror}); {REMEDY}"
        ) from None
    if short_checksum(checksum_of(program)) != expected:
        raise InputError(f"{batch.path / file}: was changed, and fails its checksum; {REMEDY}")
    return program


def parsed_program(batch: Batch, number: int) -> Program:
    return QasmReader(batch._manifest.spelling).read(read_program(batch, number))


def measured_places(batch: Batch, number: int) -> np.ndarray:
    """Which of the batch's qubits each bit of a circuit measures. Only swaps make them differ."""
    manifest = batch._manifest
    network = not manifest.options.twirl and table_of(batch).readout_spans[number].any()
    if manifest.layout is None or network:
        return np.arange(manifest.bits)
    return parsed_program(batch, number).measured
