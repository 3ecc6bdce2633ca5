"""Recovering the record of a batch: its parts' tables and draws, from whatever is left."""

import contextlib
import copy
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from urcc_hw.batch.circuit_table import (
    UNKNOWN_QUBITS,
    CircuitTable,
    file_digest,
    measured_columns,
    write_table,
)
from urcc_hw.batch.folder import SHOT_MANIFEST, as_described
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import CHECK_CIRCUITS, FRESH, draws_file, table_file
from urcc_hw.batch.shot_manifest import Seal, exported_text, fresh_assignments, table_from_rows
from urcc_hw.batch.storage import FileReader, checksum_of
from urcc_hw.batch.stored_draws import StoredDraws
from urcc_hw.compiler.gates import Circuits, gate_counts
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import PARTIAL
from urcc_hw.core.workers import Workers
from urcc_hw.generation.chunks import ChunkMaker, make_checks
from urcc_hw.generation.part_writing import opening_blocks
from urcc_hw.generation.sources import (
    Assignment,
    SeededSource,
    evolution_for,
    sampler_for,
    source_of,
)
from urcc_hw.qasm.reader import QasmReader

_log = logging.getLogger(__name__)


def _made_again(manifest: Manifest, numbers: np.ndarray, workers: Workers) -> CircuitTable:
    """Guess the table of some circuits, in rising order, by drawing and compiling them again."""
    everyone, tables = Assignment(np.arange(manifest.written), *fresh_assignments(manifest)), []
    owners = manifest.parts_of(numbers)
    for place in np.unique(owners).tolist():
        part = manifest.parts[place]
        # With the stored Lambda, the weights come out the same even where the strings do not.
        evolution = copy.copy(evolution_for(manifest, part.design))
        evolution.strengths = [point.strength for point in manifest.designs[part.design].points]
        source = SeededSource(manifest, sampler_for(manifest, part.design, evolution))
        maker = ChunkMaker(manifest, part, source)
        chunks = maker.chunks(everyone.take(numbers[owners == place]))
        tables += [made.table for made in workers.local.map(maker.make, chunks)]
    return CircuitTable.joined(tables)


def _with_measured_qubits(
    folder: Path, manifest: Manifest, table: CircuitTable, workers: Workers
) -> CircuitTable:
    """Fill in which qubits were measured, which a shot manifest does not say.

    A lost file's are those of its circuit compiled again, if that has the same row in all else.
    """
    files, reader = FileReader(folder), QasmReader(manifest.spelling)
    measured, lost = [np.zeros(0, int)] * len(table.cells), []
    for number in np.flatnonzero(table.measured_sizes).tolist():
        program = b""
        with contextlib.suppress(OSError):
            program = files.read(manifest.file_of(number))
        if checksum_of(program) != table.checksums[number].tobytes():
            measured[number] = np.array(UNKNOWN_QUBITS)
            lost.append(number)
        elif np.any(np.diff(qubits := reader.read(program).measured) != 1):
            measured[number] = qubits
    again = _made_again(manifest, np.array(lost), workers) if lost else table
    for row, number in enumerate(lost):
        made, recorded = again.take(np.array([row])), table.take(np.array([number]))
        if made.equals(recorded, but_for=("checksums", "measured", "measured_sizes")):
            measured[number] = made.measured
    return table.with_measured(measured)


def _as_the_files_are(folder: Path, manifest: Manifest, table: CircuitTable) -> CircuitTable:
    """Take the checksums, gate counts and measured qubits from the files, where they exist."""
    files, reader = FileReader(folder), QasmReader(manifest.spelling)
    checksums, counts = table.checksums.copy(), table.counts.copy()
    places = np.tile(np.arange(manifest.bits, dtype=np.int16), (len(counts), 1))
    places[table.measured_sizes > 0] = table.measured.reshape(-1, manifest.bits)
    for number in manifest.rows:
        with contextlib.suppress(OSError, InputError):
            program = files.read(manifest.file_of(number))
            gates, places[number] = reader.read(program)
            counts[number] = gate_counts(Circuits(np.array([0, len(gates)]), gates), manifest.bits)
            checksums[number] = np.frombuffer(checksum_of(program), np.uint8)
    sizes, measured = measured_columns(places, len(places))
    return table._replace(
        checksums=checksums, counts=counts, measured_sizes=sizes, measured=measured
    )


def _fits_the_seal(manifest: Manifest, table: CircuitTable) -> bool:
    seal = Seal()
    for _ in exported_text(manifest, table, seal):
        pass
    return seal.matches(manifest.seal or {})


def _candidates(folder: Path, manifest: Manifest, workers: Workers) -> Iterator[CircuitTable]:
    """Give whole tables that agree with the seal of the shot manifest, the cheapest first."""
    if manifest.is_retired.any():  # The seal does not cover those.
        return
    with contextlib.suppress(InputError):
        table = table_from_rows(folder / SHOT_MANIFEST, manifest)
        yield _with_measured_qubits(folder, manifest, table, workers)
    drawn = _made_again(manifest, manifest.listed, workers)
    if _fits_the_seal(manifest, table := CircuitTable.joined([drawn, make_checks(manifest)[0]])):
        yield table
    if _fits_the_seal(manifest, table := _as_the_files_are(folder, manifest, table)):
        yield table


def with_tables(folder: Path, manifest: Manifest, workers: Workers) -> Manifest:
    """Give every part an intact table. This also converts a batch of an earlier format."""
    parts, whole = list(manifest.parts), None
    for place, part in enumerate(parts):
        path, draws = folder / table_file(place), folder / draws_file(place)
        if not part.size or (part.table and file_digest(path) == part.table):
            continue
        if part.draws and file_digest(draws) == part.draws:
            table = StoredDraws(draws).table()
        elif part.kind == CHECK_CIRCUITS and part.table:
            table = make_checks(manifest)[0]
        elif whole := whole or next(_candidates(folder, manifest, workers), None):
            table = whole.take(part.numbers)
        else:
            lost = path if part.table else folder / SHOT_MANIFEST
            raise InputError(
                f"{lost}: is lost or changed, and this installation cannot make it again, so the "
                "results cannot be read; restore it from a copy, or repeat this command with "
                f"urcc-hw {part.release} on the machine that generated it"
            )
        parts[place] = part._replace(table=write_table(path, table))
    return replace(manifest, parts=tuple(parts))


def _write_draws_again(folder: Path, manifest: Manifest, place: int, workers: Workers) -> Path:
    batch, part = as_described(folder, manifest), manifest.parts[place]
    journal = folder / (draws_file(place) + PARTIAL)
    with journal.open("wb") as stream:
        if part.kind == FRESH and (source := source_of(batch, place)):
            maker, assigned = (
                ChunkMaker(manifest, part, source),
                Assignment.recorded(batch, part.numbers),
            )
            opening, rotations = opening_blocks(maker, assigned)
            stream.write(opening)
            for made in workers.local.map(maker.make, maker.chunks(assigned, rotations)):
                stream.write(made.block)
    return journal


def with_draws(folder: Path, manifest: Manifest, workers: Workers) -> Manifest:
    """Make each lost draws file again if its checksum then matches, or else go on without it."""
    for place, part in manifest.drawn_parts.items():
        path = folder / draws_file(place)
        if part.draws and file_digest(path) != part.draws:
            parts = [
                *manifest.parts[:place],
                part._replace(draws=None),
                *manifest.parts[place + 1 :],
            ]
            without = replace(manifest, parts=tuple(parts))
            journal = _write_draws_again(folder, without, place, workers)
            if file_digest(journal) == part.draws:
                journal.replace(path)
            else:
                _log.warning("%s cannot be made again here; no estimate needs it", path)
                journal.unlink()
                manifest = without
    return manifest
