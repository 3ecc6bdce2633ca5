"""Making the files and rows of some circuits, here or on another machine."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS, CHECKS, check_circuits
from urcc_hw.batch.shipping import unpack_manifest
from urcc_hw.batch.shot_manifest import Columns
from urcc_hw.batch.storage import Content, checksum_of, write_loose
from urcc_hw.compiler.gates import gate_counts
from urcc_hw.core.pauli import dense_labels
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.qasm.writer import QasmWriter


class Made(NamedTuple):
    columns: Columns
    files: list[tuple[str, Content]]  # those that are not yet written


class ChunkMaker:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, self._writer = pipeline, QasmWriter(pipeline.manifest.spelling)

    def make(self, circuits: Sequence[int], folder: Path | None = None) -> Made:
        """Either some of the batch's circuits, or all of its checks. A folder gets the files."""
        pipeline, numbers = self.pipeline, list(circuits)
        manifest, qubits = pipeline.manifest, pipeline.manifest.problem.qubits
        if numbers == CHECK_NUMBERS:
            gates, places = pipeline.lower(check_circuits(manifest.bits)), None
            cells, weights = [-1] * CHECKS, [0.0] * CHECKS
            bases, readouts = ["Z" * qubits] * CHECKS, [""] * CHECKS
        else:
            built = pipeline.build(np.array(numbers))
            gates, places = built.circuits, built.compiled.places
            cells, weights = pipeline.cells[numbers].tolist(), built.weights.tolist()
            bases, readouts = dense_labels(built.bases, qubits), built.readouts.texts(manifest.bits)
        ids, names = list(map(manifest.id_of, numbers)), list(map(manifest.file_of, numbers))
        programs: list[Content] = list(self._writer.programs(gates, ids, places))
        counts = gate_counts(gates, manifest.bits).tolist()
        checksums = list(map(checksum_of, programs))
        columns = Columns(numbers, cells, ids, names, weights, counts, bases, readouts, checksums)
        files = list(zip(names, programs, strict=True))
        if folder:
            write_loose(folder, files)
        return Made(columns, [] if folder else files)


@functools.lru_cache(maxsize=2)
def _maker(packed: bytes) -> ChunkMaker:
    return ChunkMaker(Pipeline(unpack_manifest(packed)))


def make_remotely(packed: bytes, chunks: Sequence[Sequence[int]]) -> list[Made]:
    """The files travel back, so the workers need no shared disk."""
    made = map(_maker(packed).make, chunks)
    return [Made(columns, [(name, bytes(text)) for name, text in files]) for columns, files in made]
