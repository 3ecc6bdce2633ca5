"""Making the files and rows of some circuits, here or on another machine."""

import functools
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS, CHECKS, check_circuits
from urcc_hw.batch.manifest import Manifest, parse_manifest
from urcc_hw.batch.recipe import Recipe
from urcc_hw.batch.shot_manifest import Columns
from urcc_hw.batch.storage import Content, checksum_of, write_loose
from urcc_hw.compiler.gates import gate_counts
from urcc_hw.core.pauli import dense_labels
from urcc_hw.core.version import __version__
from urcc_hw.qasm.writer import QasmWriter


class Made(NamedTuple):
    columns: Columns
    files: list[tuple[str, Content]]  # those that are not yet written


class ChunkMaker:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self._writer = recipe, QasmWriter(recipe.manifest.spelling)

    def make(self, circuits: Sequence[int], folder: Path | None = None) -> Made:
        """Either some of the batch's circuits, or all of its checks. A folder gets the files."""
        manifest, numbers, places = self.recipe.manifest, list(circuits), None
        if numbers == CHECK_NUMBERS:
            gates = self.recipe.lower(check_circuits(manifest.bits))
            weights, bases, readouts = (
                [0.0] * CHECKS,
                ["Z" * manifest.problem.qubits] * CHECKS,
                [""] * CHECKS,
            )
        else:
            built = self.recipe.build(np.array(numbers))
            gates, weights, (_, readouts, places) = (
                built.circuits,
                built.weights.tolist(),
                built.compiled,
            )
            bases = dense_labels(built.bases, manifest.problem.qubits)
        ids, names = list(map(manifest.id_of, numbers)), list(map(manifest.file_of, numbers))
        programs: list[Content] = list(self._writer.programs(gates, ids, places))
        counts, checksums = (
            gate_counts(gates, manifest.bits).tolist(),
            list(map(checksum_of, programs)),
        )
        columns = Columns(numbers, ids, names, weights, counts, bases, readouts, checksums)
        files = list(zip(names, programs, strict=True))
        if folder:
            write_loose(folder, files)
        return Made(columns, [] if folder else files)


def pack_manifest(manifest: Manifest) -> bytes:
    """All that a worker needs. It travels with every task, so workers can join at any time."""
    return zlib.compress(f"{__version__}\n{manifest.to_text()}".encode())


@functools.lru_cache(maxsize=2)
def unpack_manifest(packed: bytes) -> Manifest:
    release, _, text = zlib.decompress(packed).decode().partition("\n")
    if release != __version__:
        raise RuntimeError(f"a worker has urcc-hw {__version__}; install {release} on all of them")
    return parse_manifest(text)


@functools.lru_cache(maxsize=2)
def _maker(packed: bytes) -> ChunkMaker:
    return ChunkMaker(Recipe(unpack_manifest(packed)))


def make_remotely(packed: bytes, chunks: Sequence[Sequence[int]]) -> list[Made]:
    """The files travel back, so the workers need no shared disk."""
    made = map(_maker(packed).make, chunks)
    return [Made(columns, [(name, bytes(text)) for name, text in files]) for columns, files in made]
