"""Repairing a batch's circuit files.

A lost file is made again if it then has its checksum. Otherwise its id is retired, since results of
the lost file may yet arrive and must be read as that file's, and its draw is compiled under a new
id. Only where the draw is lost too do fresh draws take its place.
"""

import logging
from collections.abc import Iterator

import numpy as np

from urcc_hw.batch.circuit_table import require_intact
from urcc_hw.batch.folder import (
    Batch,
    as_described,
    manifest_of,
    read_program,
    require_shot_manifest,
    table_of,
)
from urcc_hw.batch.jobs import job_numbers, write_job
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import LEARNING, REPLACEMENTS, Part, as_ranges, draws_file, table_file
from urcc_hw.batch.results import alike, shots_stored, stored_imports
from urcc_hw.batch.storage import FileWriter, remove_files
from urcc_hw.core.errors import InputError
from urcc_hw.core.version import __version__
from urcc_hw.generation.chunks import ChunkMaker, Files, Maker, make_checks
from urcc_hw.generation.learning.making import LearningMaker
from urcc_hw.generation.sources import Assignment, Source
from urcc_hw.generation.writing import Destination, maker_of
from urcc_hw.measurement.cells import MIN_CIRCUITS

_log = logging.getLogger(__name__)


def is_whole(batch: Batch) -> bool:
    """Say whether nothing needs repair, and otherwise warn of the first thing that does."""
    manifest = manifest_of(batch)
    try:
        require_shot_manifest(batch)
        for place, part in enumerate(manifest.parts):
            for file, digest in ((table_file(place), part.table), (draws_file(place), part.draws)):
                if digest:
                    require_intact(batch.path / file, digest)
        for number in manifest.rows:
            read_program(batch, number)
    except InputError as damage:
        _log.warning("%s; restoring it", str(damage).rpartition("; repeat")[0] or damage)
        return False
    return True


def _is_lost(batch: Batch, number: int) -> bool:
    try:
        read_program(batch, number)
    except InputError:
        return True
    return False


def _made_again(
    batch: Batch, maker: Maker, lost: np.ndarray, to: Destination
) -> Iterator[tuple[np.ndarray, Files]]:
    """Give, a chunk at a time, whether each circuit has its checksum, and the files that do."""
    chunks = list(maker.chunks(Assignment.recorded(batch, lost)))
    for chunk, made in zip(chunks, to.workers.local.map(maker.make, chunks), strict=True):
        same = (made.table.checksums == table_of(batch).checksums[chunk.numbers]).all(axis=1)
        yield same, [file for file, kept in zip(made.files, same.tolist(), strict=True) if kept]


def _restored(batch: Batch, maker: Maker, lost: np.ndarray, to: Destination) -> np.ndarray:
    """Make files again where their checksums match, and return the circuits that are still lost."""
    writer, matches = FileWriter(to.folder, to.archive), []
    for same, files in _made_again(batch, maker, lost, to):
        writer.write(files)
        matches.append(same)
    writer.finish()
    return lost[~np.concatenate(matches)]


def _with_replacements(
    batch: Batch, part: Part, source: Source, lost: np.ndarray, to: Destination
) -> Manifest:
    manifest, recorded = manifest_of(batch), Assignment.recorded(batch, lost)
    new = Part(
        REPLACEMENTS,
        __version__,
        manifest.written,
        len(lost),
        part.design,
        part.passes,
        as_ranges(lost),
    )
    maker = ChunkMaker(
        manifest, new, lambda wanted: source(recorded.take(wanted.numbers - new.first))
    )
    return to.with_part(maker, recorded._replace(numbers=new.numbers))


def _with_learning_replaced(
    manifest: Manifest, part: Part, lost: np.ndarray, possible: bool, to: Destination
) -> Manifest:
    """Make lost circuits that learn the noise under new ids, or else let the fit do without."""
    size, retires = len(lost) * possible, as_ranges(lost)
    new = Part(LEARNING, __version__, manifest.written, size, part.design, retires=retires)
    maker = LearningMaker(as_described(to.folder, manifest), new)
    return to.with_part(maker, maker.assigned)


def _with_checks_mended(batch: Batch, to: Destination) -> Manifest:
    manifest, (table, _) = manifest_of(batch), make_checks(manifest_of(batch))
    if not any(_is_lost(batch, number) for number in table.draws.tolist()):
        return manifest
    mended = to.with_checks(manifest)
    if not np.array_equal(table.checksums, table_of(batch).checksums[table.draws]):
        return mended
    (to.folder / table_file(len(manifest.parts))).unlink()  # The files are as they were.
    return manifest


def with_files_mended(manifest: Manifest, to: Destination) -> tuple[Manifest, np.ndarray]:
    """Restore or replace every lost file whose draw is known, and return the other circuits."""
    batch = as_described(to.folder, manifest)
    lost = np.sort([number for number in manifest.listed.tolist() if _is_lost(batch, number)])
    lost, without_draws = lost.astype(int), [np.zeros(0, int)]
    owners, manifest = manifest.parts_of(lost), _with_checks_mended(batch, to)
    for place in np.unique(owners).tolist():
        part, maker, left = manifest.parts[place], maker_of(batch, place), lost[owners == place]
        left = _restored(batch, maker, left, to) if maker else left
        if len(left) and part.kind == LEARNING:
            manifest = _with_learning_replaced(manifest, part, left, bool(maker), to)
        elif len(left) and isinstance(maker, ChunkMaker):
            described = as_described(to.folder, manifest)
            manifest = _with_replacements(described, part, maker.source, left, to)
        else:
            without_draws.append(left)
    return manifest, np.concatenate(without_draws)


def to_draw_afresh(batch: Batch, lost: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the circuits to retire along with lost draws, and how many each setting then needs.

    A circuit that a device has run needs no successor. A design's cells are of use only together,
    so if one would be left with too few circuits, fresh draws take over from all of them.
    """
    manifest, cells = manifest_of(batch), table_of(batch).cells[: manifest_of(batch).written]
    has_run = shots_stored(batch, alike(stored_imports(batch), "device", "")) > 0
    retired = np.isin(np.arange(len(cells)), lost)
    has_run, cells = has_run | manifest.learns, np.maximum(cells, 0)  # Those that learn all stay.
    usable = ~manifest.learns & (has_run | ~(retired | manifest.is_retired))
    left = np.bincount(cells, usable, len(manifest.cells))
    designs = np.array([cell.design for cell in manifest.cells])
    broken = designs[cells[lost][left[cells[lost]] < MIN_CIRCUITS]]
    retired |= np.isin(designs[cells], broken) & ~has_run & ~manifest.is_retired
    needed = np.bincount(manifest.cell_settings[cells[retired & ~has_run]], minlength=1).max()
    pair = MIN_CIRCUITS * manifest.options.circuits_of_a_draw
    fewest = len(manifest.groups) if len(broken) else 0
    return np.flatnonzero(retired), pair * max(-(-int(needed) // pair), fewest)


def commit_repair(before: Manifest, manifest: Manifest, to: Destination) -> Manifest:
    """Commit a repair. Results in the order of the old shot manifest keep a list of their own."""
    batch, retired = (
        as_described(to.folder, manifest),
        before.listed[manifest.is_retired[before.listed]],
    )
    if len(retired):
        new = manifest.listed[manifest.listed >= before.written]
        note = ""
        old_rows, new_rows = (table_of(batch).take(numbers) for numbers in (retired, new))
        if len(new) != len(retired) or not old_rows.equals(new_rows, ("checksums", "counts")):
            write_job(batch, job := max(job_numbers(batch), default=0) + 1, list(before.rows))
            note = f"; import any results that are in the order of the old one with --job {job}"
        _log.warning(
            "%s file(s) cannot be made again here, so %s circuit(s) with new ids take their place "
            "in circuits.csv, with no bias. Results of the old ids still count%s",
            f"{len(retired):,}",
            f"{len(new):,}",
            note,
        )
    manifest = to.commit(manifest)
    damaged = (number for number in retired.tolist() if _is_lost(batch, number))
    remove_files(to.folder, map(manifest.file_of, damaged))
    return manifest
