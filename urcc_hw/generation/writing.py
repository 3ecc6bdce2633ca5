"""Adding parts to a batch folder, so that a half-written one is never taken for a whole one."""

import hashlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.circuit_table import write_table
from urcc_hw.batch.folder import (
    MANIFEST,
    SHOT_MANIFEST,
    UNFINISHED,
    Batch,
    as_described,
    manifest_of,
    table_of,
)
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import manifest_text
from urcc_hw.batch.parts import CHECK_CIRCUITS, FRESH, LEARNING, Part, as_ranges, table_file
from urcc_hw.batch.shot_manifest import Seal, exported_text
from urcc_hw.batch.storage import FileWriter
from urcc_hw.core.safe_files import replacing
from urcc_hw.core.version import __version__
from urcc_hw.core.workers import Workers
from urcc_hw.generation.chunks import ChunkMaker, Maker, make_checks
from urcc_hw.generation.destination import require_room
from urcc_hw.generation.learning.making import LearningMaker, syllabus
from urcc_hw.generation.learning.sizing import learning_for
from urcc_hw.generation.part_writing import write_part
from urcc_hw.generation.sources import Assignment, RecordedSource, SeededSource, Source, source_of
from urcc_hw.measurement.cells import allocate
from urcc_hw.sampling.draws import Sampler


class Addition(NamedTuple):
    """The plan for a part of fresh draws. `manifest` already holds its design."""

    manifest: Manifest
    design: int
    passes: tuple[str, ...]
    sampler: Sampler | None  # or else every circuit repeats its setting's stored formula
    circuits: int  # for each setting


def _stored_formula(batch: Batch, design: int) -> Source:
    manifest = manifest_of(batch)

    def donors(wanted: Assignment) -> np.ndarray:
        """Name the first stored circuit of each setting. A fresh part starts with those."""
        part = next(p for p in manifest.parts if (p.kind, p.design) == (FRESH, design) and p.draws)
        return part.first + manifest.cell_settings[wanted.cells] * manifest.options.randomisations

    return RecordedSource(batch, donors)


def fresh_assignment(manifest: Manifest, part: Part) -> Assignment:
    """Return the cells and the draws of a fresh part that follows those of the manifest."""
    done = sum(p.size for p in manifest.parts if (p.kind, p.design) == (FRESH, part.design))
    circuits = (done + part.size) // len(manifest.settings)
    cells, draws = allocate(manifest.cells, part.design, circuits, manifest.options.randomisations)
    return Assignment(part.numbers, cells[done:], draws[done:])


def maker_of(batch: Batch, place: int) -> Maker | None:
    """Return what can make a stored part's circuits again, if their draws can still be known."""
    manifest = manifest_of(batch)
    part = manifest.parts[place]
    if part.kind == LEARNING:
        donors = manifest.parts_of(np.array(manifest.learning[part.design].tests, int))
        known = all(source_of(batch, donor) for donor in set(donors.tolist()))
        return LearningMaker(batch, part) if known else None
    source = source_of(batch, place)
    return ChunkMaker(manifest, part, source) if source else None


class Destination(NamedTuple):
    """A batch folder, and how to write to it."""

    folder: Path
    archive: bool
    workers: Workers

    def _prepared(
        self, addition: Addition, retired: np.ndarray | tuple = ()
    ) -> tuple[ChunkMaker, Assignment]:
        manifest, design, passes, sampler, circuits = addition
        size = circuits * len(manifest.settings)
        part = Part(FRESH, __version__, manifest.written, size, design, passes, as_ranges(retired))
        batch = as_described(self.folder, manifest)
        source = SeededSource(manifest, sampler) if sampler else _stored_formula(batch, design)
        return ChunkMaker(manifest, part, source), fresh_assignment(manifest, part)

    def require_room(self, addition: Addition) -> None:
        require_room(self.folder, *self._prepared(addition), self.archive)

    def with_checks(self, manifest: Manifest) -> Manifest:
        """Write the check circuits as a new part. Any file of a check has the same outcome."""
        table, files = make_checks(manifest)
        writer = FileWriter(self.folder, self.archive)
        writer.write(files)
        writer.finish()
        digest = write_table(self.folder / table_file(len(manifest.parts)), table)
        part = Part(CHECK_CIRCUITS, __version__, -CHECKS, CHECKS, table=digest)
        return replace(manifest, parts=(*manifest.parts, part))

    def with_part(self, maker: Maker, assigned: Assignment) -> Manifest:
        part = maker.part
        if part.size:  # A part may only retire circuits.
            part = write_part(self.folder, maker, assigned, self.archive, self.workers)
        return replace(maker.manifest, parts=(*maker.manifest.parts, part))

    def with_addition(self, addition: Addition, retired: np.ndarray | tuple = ()) -> Manifest:
        """Write a part of fresh draws. It is no part of the batch until it is committed."""
        if not addition.manifest.parts:
            with replacing(self.folder / UNFINISHED) as stream:
                stream.write(manifest_text(addition.manifest))
            addition = addition._replace(manifest=self.with_checks(addition.manifest))
        manifest = self.with_part(*self._prepared(addition, retired))
        return self._with_learning(manifest) if manifest.guess and addition.circuits else manifest

    def _with_learning(self, manifest: Manifest) -> Manifest:
        """Add the circuits that learn the noise of the latest part, and that will run with it."""
        learning = learning_for(as_described(self.folder, manifest))
        size = len(syllabus(learning))
        part = Part(LEARNING, __version__, manifest.written, size, len(manifest.learning))
        manifest = replace(manifest, learning=(*manifest.learning, learning))
        maker = LearningMaker(as_described(self.folder, manifest), part)
        return self.with_part(maker, maker.assigned)

    def commit(self, manifest: Manifest) -> Manifest:
        """Export the shot manifest, and make the folder the batch that `manifest` describes."""
        table, seal, digest = (
            table_of(as_described(self.folder, manifest)),
            Seal(),
            hashlib.sha256(),
        )
        with replacing(self.folder / SHOT_MANIFEST) as rows:
            for text in exported_text(manifest, table, seal):
                rows.write(text)
                digest.update(text.encode())
            rows.flush()  # A full disk must show before anything is replaced.
            manifest = replace(manifest, seal=asdict(seal) | {"sha256": digest.hexdigest()})
            # The manifest goes first, since an earlier format's cannot do without its old rows.
            with replacing(self.folder / MANIFEST) as stream:
                stream.write(manifest_text(manifest))
        (self.folder / UNFINISHED).unlink(missing_ok=True)
        return manifest
