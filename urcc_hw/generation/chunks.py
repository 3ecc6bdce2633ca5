"""Making the files and the record of a few circuits at a time, here or on another machine."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.blocks import packed_block
from urcc_hw.batch.checks import CHECKS, check_circuits
from urcc_hw.batch.circuit_table import CircuitTable, measured_columns
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import design_to_json
from urcc_hw.batch.parts import CHECK_CELL, Part
from urcc_hw.batch.shipping import unpack_manifest
from urcc_hw.batch.storage import Content, checksum_of, write_loose
from urcc_hw.batch.stored_draws import draw_arrays, fixed_block, table_block
from urcc_hw.batch.stored_layers import layer_arrays
from urcc_hw.batch.stored_patches import layout_digest, patches_block
from urcc_hw.compiler.gates import COUNT_NAMES, Circuits, gate_counts, layer_counts
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.core.pauli import words_for
from urcc_hw.core.readouts import Readouts
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.generation.sources import Assignment, SeededSource, Source, follows, sampler_for
from urcc_hw.problem.model import json_digest
from urcc_hw.qasm.writer import QasmWriter
from urcc_hw.sampling.patches import PatchTable

# A chunk's arrays then stay in the processor's cache.
_ROTATIONS_IN_A_CHUNK, _MOST_CIRCUITS = 16_000, 500
# A chunk's circuits share the work on the blocks that they have in common, so it gets more.
_MORE_FOR_BLOCKS = 5
_MORE_GATES_IF_ALIGNED = 4
_MOST_TOGETHER = 32  # A chunk takes so many randomisations at least, which it compiles only once.

Files = list[tuple[str, Content]]


class Made(NamedTuple):
    table: CircuitTable
    block: bytes  # for the part's draws file
    files: Files  # those that are not yet written


class Maker(ABC):
    """The maker of one part's circuits."""

    manifest: Manifest
    part: Part

    @abstractmethod
    def opening(self, assigned: Assignment) -> tuple[bytes, float]:
        """Return the start of the draws file, and the mean length of the draws that it looked at.

        It names what is being written, so that no other command goes on from it.
        """

    @abstractmethod
    def chunks(self, assigned: Assignment, rotations: float = 0) -> Iterator[Assignment]:
        """Split circuits into chunks, knowing that they have at least so many rotations."""

    @abstractmethod
    def make(self, assigned: Assignment, folder: Path | None = None) -> Made:
        """Make some circuits. With a folder, their files are written there and not returned."""


class ChunkMaker(Maker):
    def __init__(self, manifest: Manifest, part: Part, source: Source) -> None:
        self.manifest, self.part, self.source = manifest, part, source
        self._pipeline, self._writer = (
            Pipeline(manifest, part.passes),
            QasmWriter(manifest.spelling),
        )

    @property
    def is_seeded(self) -> bool:
        """Say whether a worker with only the manifest could make the circuits."""
        return isinstance(self.source, SeededSource)

    @functools.cached_property
    def patches(self) -> PatchTable | None:
        """Return the patches, if the part records its events. A replacement has its original's."""
        if isinstance(self.source, SeededSource) and self.manifest.designs[self.part.design].local:
            return self.source.sampler.patches()
        return None

    @functools.cached_property
    def patch_digest(self) -> str:
        return layout_digest(self.patches.by_setting if self.patches else [])

    def opening(self, assigned: Assignment) -> tuple[bytes, float]:
        """Name the part, and add each setting's fixed rotations and any patches."""
        manifest, part = self.manifest, self.part._replace(size=0, table=None, draws=None)
        key = json_digest([manifest.batch_id, design_to_json(manifest.designs[part.design]), part])
        blocks, lengths = [packed_block({"key": key}, {})], []
        settings, rows = np.unique(manifest.cell_settings[assigned.cells], return_index=True)
        for setting, row in zip(settings.tolist(), rows[:, None], strict=True):
            draw = self.source(assigned.take(row))
            blocks.append(fixed_block(setting, draw))
            if self.patches:
                blocks.append(patches_block(setting, self.patches.by_setting[setting]))
            lengths.append(len(draw.rotations))
        return b"".join(blocks), float(np.mean(lengths))

    def chunks(self, assigned: Assignment, rotations: float = 0) -> Iterator[Assignment]:
        manifest, design = self.manifest, self.manifest.designs[self.part.design]
        length = max(float(np.mean([point.rotations for point in design.points])), rotations)
        length += manifest.bits
        length *= self._pipeline.gate_set.gates_in_a_rotation * np.mean(manifest.scales)
        shared = manifest.options.optimize == MAX_LEVEL and design.frame.layered
        room = _ROTATIONS_IN_A_CHUNK * (_MORE_FOR_BLOCKS if shared else 1)
        step = int(np.clip(room // length, 1, _MOST_CIRCUITS))
        if manifest.layers is not None:
            together = min(manifest.options.randomisations, _MOST_TOGETHER)
            step = -(-max(step // _MORE_GATES_IF_ALIGNED, 1) // together) * together
        return assigned.in_chunks(step)

    def make(self, assigned: Assignment, folder: Path | None = None) -> Made:
        draws = self.source(assigned)
        built = self._pipeline.build(assigned, draws)
        places, shots = built.compiled.places, self.manifest.shots
        rows = Rows(shots, built.weights, built.readouts, built.bases, places)
        table, files = written(self.manifest, self._writer, assigned, built.circuits, rows)
        if folder:
            write_loose(folder, files)
        events = self.patches.events_of(draws) if self.patches else None
        arrays = draw_arrays(draws, built.factors, events)
        arrays |= layer_arrays(built.layers) if built.layers else {}
        block = table_block(int(assigned.numbers[0]), table, arrays)
        return Made(table, block, [] if folder else files)


class Rows(NamedTuple):
    """What a table says of some circuits, beyond what their gates show."""

    shots: int
    weights: np.ndarray
    readouts: Readouts
    bases: np.ndarray | None = None
    places: np.ndarray | None = None


def written(
    manifest: Manifest, writer: QasmWriter, assigned: Assignment, circuits: Circuits, rows: Rows
) -> tuple[CircuitTable, Files]:
    """Spell circuits, and make their table."""
    numbers, words = assigned.numbers.tolist(), words_for(manifest.problem.qubits)
    count, ids = len(numbers), list(map(manifest.id_of, numbers))
    programs = list(writer.programs(circuits, ids, rows.places))
    bases = np.zeros((count, 2, words), np.uint64) if rows.bases is None else rows.bases
    counts = gate_counts(circuits, manifest.bits)
    if manifest.layers is not None:
        counts[:, COUNT_NAMES.index("two_qubit_depth")] = layer_counts(circuits)
    table = CircuitTable(
        assigned.cells.astype(np.int32),
        assigned.draws,
        np.full(count, rows.shots, np.int32),
        rows.weights,
        counts.astype(np.int32),
        np.frombuffer(b"".join(map(checksum_of, programs)), np.uint8).reshape(count, -1),
        bases[:, :, : words if manifest.random_bases else 0],
        *rows.readouts,
        *measured_columns(rows.places, count),
    )
    return table, list(zip(map(manifest.file_of, numbers), programs, strict=True))


def make_checks(manifest: Manifest) -> tuple[CircuitTable, Files]:
    """Make the check circuits, with their table in rising order of their numbers."""
    numbers = -1 - np.arange(CHECKS)
    circuits = manifest.options.gate_set.lower(check_circuits(manifest.bits), manifest.bits)
    assigned = Assignment(numbers, np.full(CHECKS, CHECK_CELL), numbers)
    plain = Readouts.plain(CHECKS, words_for(manifest.problem.qubits))
    rows = Rows(manifest.shots, np.zeros(CHECKS), plain)
    table, files = written(manifest, QasmWriter(manifest.spelling), assigned, circuits, rows)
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
