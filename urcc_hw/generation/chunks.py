"""Making the files and the record of a few circuits at a time, here or on another machine."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS, check_circuits
from urcc_hw.batch.circuit_table import CircuitTable, measured_columns
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import Part
from urcc_hw.batch.shipping import unpack_manifest
from urcc_hw.batch.storage import Content, checksum_of, write_loose
from urcc_hw.batch.stored_draws import circuits_block
from urcc_hw.batch.stored_patches import layout_digest
from urcc_hw.compiler.gates import Circuits, gate_counts
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.core.pauli import words_for
from urcc_hw.core.readouts import Readouts
from urcc_hw.generation.pipeline import Built, Pipeline
from urcc_hw.generation.sources import Assignment, SeededSource, Source, follows, sampler_for
from urcc_hw.qasm.writer import QasmWriter
from urcc_hw.sampling.patches import PatchTable

# A chunk's arrays then stay in the processor's cache.
_ROTATIONS_IN_A_CHUNK, _MOST_CIRCUITS = 16_000, 500
# A chunk's circuits share the work on the blocks that they have in common, so it gets more.
_MORE_FOR_BLOCKS = 5

Files = list[tuple[str, Content]]


class Made(NamedTuple):
    table: CircuitTable
    block: bytes  # for the part's draws file
    files: Files  # those that are not yet written


class ChunkMaker:
    def __init__(self, manifest: Manifest, part: Part, source: Source) -> None:
        self.manifest, self.part, self.source = manifest, part, source
        self._pipeline, self._writer = (
            Pipeline(manifest, part.passes),
            QasmWriter(manifest.spelling),
        )

    @functools.cached_property
    def patches(self) -> PatchTable | None:
        """Return the patches, if the part records its events. A replacement has its original's."""
        if isinstance(self.source, SeededSource) and self.manifest.designs[self.part.design].local:
            return self.source.sampler.patches()
        return None

    @functools.cached_property
    def patch_digest(self) -> str:
        return layout_digest(self.patches.by_setting if self.patches else [])

    def first_of_each_setting(self, assigned: Assignment) -> Iterator[tuple[int, Assignment]]:
        settings, rows = np.unique(self.manifest.cell_settings[assigned.cells], return_index=True)
        return zip(settings.tolist(), map(assigned.take, rows[:, None]), strict=True)

    def chunks(self, assigned: Assignment, rotations: float = 0) -> Iterator[Assignment]:
        """Split circuits into chunks, knowing that they have at least so many rotations."""
        manifest, design = self.manifest, self.manifest.designs[self.part.design]
        length = max(float(np.mean([point.rotations for point in design.points])), rotations)
        length += manifest.bits
        length *= self._pipeline.gate_set.gates_in_a_rotation * np.mean(manifest.scales)
        shared = manifest.options.optimize == MAX_LEVEL and design.frame.layered
        room = _ROTATIONS_IN_A_CHUNK * (_MORE_FOR_BLOCKS if shared else 1)
        step = int(np.clip(room // length, 1, _MOST_CIRCUITS))
        for start in range(0, len(assigned.numbers), step):
            yield assigned.take(slice(start, start + step))

    def make(self, assigned: Assignment, folder: Path | None = None) -> Made:
        """Make some circuits. With a folder, their files are written there and not returned."""
        draws = self.source(assigned)
        built = self._pipeline.build(assigned, draws)
        table, files = _written(self.manifest, self._writer, assigned, built.circuits, built)
        if folder:
            write_loose(folder, files)
        events = self.patches.events_of(draws) if self.patches else None
        block = circuits_block(int(assigned.numbers[0]), table, draws, built.factors, events)
        return Made(table, block, [] if folder else files)


def _written(
    manifest: Manifest,
    writer: QasmWriter,
    assigned: Assignment,
    circuits: Circuits,
    built: Built | None,
) -> tuple[CircuitTable, Files]:
    """Spell circuits, and make their table. Check circuits were not `built` from draws."""
    numbers, words = assigned.numbers.tolist(), words_for(manifest.problem.qubits)
    count, places = len(numbers), built.compiled.places if built else None
    ids = list(map(manifest.id_of, numbers))
    programs = list(writer.programs(circuits, ids, places))
    bases = built.bases if built else np.zeros((count, 2, words), np.uint64)
    table = CircuitTable(
        assigned.cells.astype(np.int32),
        assigned.draws,
        np.full(count, manifest.shots, np.int32),
        built.weights if built else np.zeros(count),
        gate_counts(circuits, manifest.bits).astype(np.int32),
        np.frombuffer(b"".join(map(checksum_of, programs)), np.uint8).reshape(count, -1),
        bases[:, :, : words if manifest.random_bases else 0],
        *(built.readouts if built else Readouts.plain(count, words)),
        *measured_columns(places, count),
    )
    return table, list(zip(map(manifest.file_of, numbers), programs, strict=True))


def make_checks(manifest: Manifest) -> tuple[CircuitTable, Files]:
    """Make the check circuits, with their table in rising order of their numbers."""
    numbers = -1 - np.arange(CHECKS)
    circuits = manifest.options.gate_set.lower(check_circuits(manifest.bits), manifest.bits)
    assigned = Assignment(numbers, np.full(CHECKS, -1), numbers)
    table, files = _written(manifest, QasmWriter(manifest.spelling), assigned, circuits, None)
    return table.take(np.argsort(numbers)), files


@functools.lru_cache(maxsize=2)
def _remote_maker(packed: bytes, part: Part, patch_digest: str) -> ChunkMaker:
    manifest = unpack_manifest(packed)
    sampler = sampler_for(manifest, part.design)
    maker = ChunkMaker(manifest, part, SeededSource(manifest, sampler))
    if not follows(sampler, manifest, part.design) or maker.patch_digest != patch_digest:
        raise RuntimeError("a worker computes another Lambda; give all of them the same libraries")
    return maker


def make_remotely(
    packed: bytes, part: Part, patch_digest: str, chunks: Sequence[Assignment]
) -> list[Made]:
    """Make chunks on a worker. The files travel back, so it needs no shared disk."""
    made = map(_remote_maker(packed, part, patch_digest).make, chunks)
    return [
        each._replace(files=[(name, bytes(text)) for name, text in each.files]) for each in made
    ]
