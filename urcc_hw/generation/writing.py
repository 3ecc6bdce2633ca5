"""Writing a batch folder, so that a half-written one is never taken for a whole one."""

import functools
import hashlib
import itertools
import logging
import math
import shutil
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS
from urcc_hw.batch.folder import (
    LOCK,
    MANIFEST,
    SHOT_MANIFEST,
    UNFINISHED,
    Batch,
    locked,
    manifest_of,
    read_program,
)
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import manifest_text
from urcc_hw.batch.shipping import pack_manifest
from urcc_hw.batch.shot_manifest import Seal, format_rows
from urcc_hw.batch.storage import ArchiveWriter, write_loose
from urcc_hw.core.errors import InputError
from urcc_hw.core.progress import progress_bar
from urcc_hw.core.safe_files import PARTIAL, flush_to_disk, replacing
from urcc_hw.core.version import __version__
from urcc_hw.core.workers import Workers, in_groups
from urcc_hw.generation.chunks import ChunkMaker, Made, make_remotely
from urcc_hw.generation.destination import require_room, stored_manifest
from urcc_hw.generation.journal import resume_journal
from urcc_hw.generation.pipeline import Pipeline

_log = logging.getLogger(__name__)
_BLOCK_BYTES, _ROW_BYTES = 4096, 250
_CHUNKS_IN_A_TASK = 4


def _made(maker: ChunkMaker, start: int, folder: Path | None, workers: Workers) -> Iterator[Made]:
    """From circuit `start` on, and then the checks. Local workers write loose files themselves."""
    chunks = maker.pipeline.chunks(start)
    if workers.executor:
        work = functools.partial(make_remotely, pack_manifest(maker.pipeline.manifest))
        yield from itertools.chain.from_iterable(
            workers.map(work, in_groups(chunks, _CHUNKS_IN_A_TASK))
        )
    else:
        yield from workers.map(functools.partial(maker.make, folder=folder), chunks)
    yield maker.make(CHECK_NUMBERS)


def _require_room(maker: ChunkMaker, folder: Path, circuits: int, archive: bool) -> None:
    """Judged from a few circuits spread over the times."""
    manifest = maker.pipeline.manifest
    numbers = np.unique(np.linspace(0, len(manifest.points) - 1, 5).astype(int)).tolist()
    sizes = [
        len(zlib.compress(text, 1)) + _ROW_BYTES
        if archive
        else math.ceil(len(text) / _BLOCK_BYTES) * _BLOCK_BYTES
        for number in numbers
        for _, text in maker.make([number]).files
    ]
    require_room(
        folder, circuits * (float(np.mean(sizes)) + _ROW_BYTES), 0 if archive else circuits
    )


def _file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _write(maker: ChunkMaker, folder: Path, archive: bool, workers: Workers) -> None:
    """Go on from wherever the journal ends. The manifest comes last."""
    manifest, journal = maker.pipeline.manifest, folder / (SHOT_MANIFEST + PARTIAL)
    seal = resume_journal(journal, manifest, whole_shards=archive)
    if seal.rows:
        _log.info("%s circuits are already written", f"{seal.rows:,}")
    _require_room(maker, folder, manifest.size - seal.rows, archive)
    archives = ArchiveWriter(folder)
    with (
        journal.open("a", newline="\n") as stream,
        progress_bar("generating", manifest.size) as bar,
    ):
        bar.update(seal.rows)
        for columns, files in _made(maker, seal.rows, None if archive else folder, workers):
            if archive:
                archives.write(files)
            else:
                write_loose(folder, files)
            stream.write(format_rows(manifest, columns, seal))
            bar.update(len(columns.numbers) * (columns.numbers[0] >= 0))
    archives.finish()
    flush_to_disk(journal)
    manifest.seal = {**asdict(seal), "sha256": _file_hash(journal)}
    with replacing(folder / MANIFEST) as stream:
        stream.write(manifest_text(manifest))
        stream.flush()  # so that a full disk shows before the shot manifest is replaced
        journal.replace(folder / SHOT_MANIFEST)


def _is_whole(folder: Path) -> bool:
    batch = Batch(folder)
    try:
        for number in manifest_of(batch).rows:
            read_program(batch, number)
    except InputError as damage:
        _log.warning("%s; restoring it", str(damage).rpartition("; repeat")[0] or damage)
        return False
    return True


def _require_reproducible(stored: Manifest, folder: Path, workers: Workers) -> None:
    """Results belong to the stored circuits, so those must never be replaced by others."""
    seal = Seal()
    for columns, _ in _made(ChunkMaker(Pipeline(stored)), 0, None, workers):
        format_rows(stored, columns, seal)
    if not stored.seal or not seal.matches(stored.seal):
        raise InputError(
            f"{folder}: cannot be changed, because this installation does not make the same files; "
            f"use urcc-hw {stored.release} on the machine that generated it"
        )


def _rework(
    stored: Manifest, wanted: Manifest, folder: Path, archive: bool, workers: Workers
) -> None:
    """Restore or extend a finished batch, which stays usable meanwhile."""
    whole = _is_whole(folder)
    if whole and stored.size == wanted.size:
        _log.info("%s already holds this batch", folder)
        return
    if stored.size != wanted.size:
        counts = stored.options.circuits, wanted.options.circuits
        _log.info("extending the batch from %s to %s circuits a time", *counts)
    rows, journal = folder / SHOT_MANIFEST, folder / (SHOT_MANIFEST + PARTIAL)
    pristine = whole and stored.seal and _file_hash(rows) == stored.seal["sha256"]
    # An archive's last shard is written again, and a spreadsheet's rounded rows cannot be kept.
    if archive or not pristine or stored.release != __version__:
        _require_reproducible(stored, folder, workers)
    if pristine and not journal.exists():
        shutil.copyfile(rows, journal)
    _write(ChunkMaker(Pipeline(wanted)), folder, archive, workers)


def write_batch(
    folder: Path,
    design: Callable[[], Pipeline],
    continuation: Callable[[Manifest], Manifest],
    archive: bool,
    workers: Workers,
) -> None:
    """Write a new `design`, or the `continuation` of the batch that the folder holds."""
    new = functools.cache(lambda: ChunkMaker(design()))
    # Refuse before anything is made, unless another command may be changing the folder.
    if not (folder / LOCK).exists() and not stored_manifest(folder):
        _require_room(new(), folder, new().pipeline.manifest.size, archive)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made ({error.strerror}); choose another -o"
        ) from None
    with locked(folder):
        stored = stored_manifest(folder)
        if stored and stored.seal:
            _rework(stored, continuation(stored), folder, archive, workers)
        else:
            maker = ChunkMaker(Pipeline(continuation(stored))) if stored else new()
            with replacing(folder / UNFINISHED) as stream:
                stream.write(manifest_text(maker.pipeline.manifest))
            _write(maker, folder, archive, workers)
        (folder / UNFINISHED).unlink(missing_ok=True)
