"""Recovering the record of a batch: its parts' tables and draws, from whatever is left."""

import logging
from dataclasses import replace
from pathlib import Path

from urcc_hw.batch.circuit_table import CircuitTable, file_digest, table_digest, write_table
from urcc_hw.batch.folder import SHOT_MANIFEST, as_described, manifest_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import CHECK_CIRCUITS, LEARNING, REPLACEMENTS, draws_file, table_file
from urcc_hw.batch.stored_draws import StoredDraws
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import PARTIAL
from urcc_hw.core.workers import Workers
from urcc_hw.generation.chunks import make_checks
from urcc_hw.generation.learning.making import LearningMaker
from urcc_hw.generation.lost_tables import sealed_tables
from urcc_hw.generation.sources import Assignment
from urcc_hw.generation.writing import fresh_assignment, maker_of

_log = logging.getLogger(__name__)


def _from_the_seed(
    folder: Path, manifest: Manifest, place: int, workers: Workers
) -> CircuitTable | None:
    """Make a part's table again from the parts before it, if it then has its checksum."""
    part, parts = manifest.parts[place], [each._replace(draws=None) for each in manifest.parts]
    before = as_described(folder, replace(manifest, parts=tuple(parts[:place])))
    maker = maker_of(as_described(folder, replace(manifest, parts=tuple(parts))), place)
    if part.kind == REPLACEMENTS or not maker:
        return None
    if part.kind == LEARNING:
        maker = LearningMaker(before, part)
        assigned = maker.assigned
    else:
        assigned = fresh_assignment(manifest_of(before), part)
    tables = (made.table for made in workers.local.map(maker.make, maker.chunks(assigned)))
    table = CircuitTable.joined(list(tables))
    return table if table_digest(table) == part.table else None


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
        elif manifest.learning and (again := _from_the_seed(folder, manifest, place, workers)):
            table = again
        elif whole := whole or next(sealed_tables(folder, manifest, workers), None):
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
        if part.kind != REPLACEMENTS and (maker := maker_of(batch, place)):
            assigned = Assignment.recorded(batch, part.numbers)
            opening, rotations = maker.opening(assigned)
            stream.write(opening)
            for made in workers.local.map(maker.make, maker.chunks(assigned, rotations)):
                stream.write(made.block)
    return journal


def with_draws(folder: Path, manifest: Manifest, workers: Workers) -> Manifest:
    """Make each lost draws file again if its checksum then matches, or else go on without it."""
    for place, part in manifest.numbered_parts.items():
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
                loss = "are of no use" if manifest.guess else "keep one weight each"
                _log.warning("%s cannot be made again here, so its circuits %s", path, loss)
                journal.unlink()
                manifest = without
    return manifest
