"""Writing one part. Its draws file doubles as the record of how far that has come."""

import functools
import itertools
import logging
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from urcc_hw.batch.blocks import blocks_in
from urcc_hw.batch.circuit_table import CircuitTable, file_digest, write_table
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import Part, draws_file, table_file
from urcc_hw.batch.shipping import pack_manifest
from urcc_hw.batch.storage import FileReader, FileWriter, checksum_of
from urcc_hw.batch.stored_draws import table_in
from urcc_hw.core.progress import progress_bar
from urcc_hw.core.safe_files import PARTIAL, flush_to_disk
from urcc_hw.core.workers import Workers, in_groups
from urcc_hw.generation.chunks import ChunkMaker, Made, Maker, make_remotely
from urcc_hw.generation.destination import require_room
from urcc_hw.generation.sources import Assignment

_CHUNKS_IN_A_TASK = 4


def _files_match(files: FileReader, names: list[str], table: CircuitTable) -> bool:
    try:
        found = b"".join(checksum_of(files.read(name)) for name in names)
    except OSError:
        return False
    return found == table.checksums.tobytes()


def _resumed(
    journal: Path, folder: Path, manifest: Manifest, opening: bytes, assigned: Assignment
) -> list[CircuitTable]:
    """Cut a journal after the last chunk whose files are right, and give those chunks' tables."""
    journal.touch()
    tables, files, done, end = [], FileReader(folder), 0, len(opening)
    with journal.open("rb+") as stream:
        usable = stream.read(len(opening)) == opening
        for block in blocks_in(journal) if usable else ():
            if block.end <= len(opening):
                continue
            try:
                table = table_in(block.arrays())
            except (zlib.error, KeyError, TypeError, ValueError):
                break
            due = assigned.take(slice(done, done + len(table.cells)))
            names = list(map(manifest.file_of, due.numbers.tolist()))
            if not (np.array_equal(table.cells, due.cells) and _files_match(files, names, table)):
                break
            tables.append(table)
            done, end = done + len(table.cells), block.end
        stream.seek(0)
        stream.write(opening)
        stream.truncate(end)
    return tables


def _made(
    maker: Maker, chunks: Iterator[Assignment], folder: Path | None, workers: Workers
) -> Iterator[Made]:
    """Make the chunks in order. Local workers write loose files themselves, if given a folder."""
    if workers.executor and isinstance(maker, ChunkMaker) and maker.is_seeded:
        work = functools.partial(
            make_remotely, pack_manifest(maker.manifest), maker.part, maker.patch_digest
        )
        tasks = in_groups(chunks, _CHUNKS_IN_A_TASK)
        return itertools.chain.from_iterable(workers.map(work, tasks))
    return workers.local.map(functools.partial(maker.make, folder=folder), chunks)


def write_part(
    folder: Path, maker: Maker, assigned: Assignment, archive: bool, workers: Workers
) -> Part:
    """Write the files of the manifest's next part, going on from any interrupted attempt."""
    place = len(maker.manifest.parts)
    finished, journal = folder / draws_file(place), folder / (draws_file(place) + PARTIAL)
    finished.parent.mkdir(exist_ok=True)
    if finished.exists():  # The command was stopped just before it wrote the manifest.
        finished.replace(journal)
    opening, rotations = maker.opening(assigned)
    tables = _resumed(journal, folder, maker.manifest, opening, assigned)
    if done := sum(len(table.cells) for table in tables):
        logging.getLogger(__name__).info("%s circuits are already written", f"{done:,}")
    left, writer = assigned.take(slice(done, None)), FileWriter(folder, archive)
    require_room(folder, maker, left, archive)
    chunks = maker.chunks(left, rotations)
    with journal.open("ab") as stream, progress_bar("generating", maker.part.size) as bar:
        bar.update(done)
        for table, block, files in _made(maker, chunks, None if archive else folder, workers):
            writer.write(files)
            stream.write(block)
            stream.flush()
            tables.append(table)
            bar.update(len(table.cells))
    writer.finish()
    flush_to_disk(journal)
    journal.replace(finished)
    digest = write_table(folder / table_file(place), CircuitTable.joined(tables))
    return maker.part._replace(table=digest, draws=file_digest(finished))
