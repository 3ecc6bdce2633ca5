"""Running all the files of a batch, here or on a cluster."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from urcc_hw.batch.folder import Batch, manifest_of, read_program
from urcc_hw.batch.shipping import pack_manifest, unpack_manifest
from urcc_hw.core.workers import Workers, in_groups
from urcc_hw.simulation.engine import Outcome
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.table import ENGINES

_BYTES_IN_A_CHUNK = 2**23


class Run(NamedTuple):
    packed_manifest: bytes
    engine: str
    seed: int
    noise: Noise


def _run_chunk(run: Run, programs: Sequence[tuple[int, bytes]]) -> list[Outcome]:
    engine = ENGINES[run.engine](unpack_manifest(run.packed_manifest), run.seed, run.noise)
    return engine.outcomes(programs)


def run_batch(
    batch: Batch, engine: str, seed: int, noise: Noise, workers: Workers
) -> Iterator[Outcome]:
    """Run the circuits in the order of the shot manifest."""
    manifest = manifest_of(batch)
    run = Run(pack_manifest(manifest), engine, seed ^ manifest.shot_seed << 31, noise)
    latest = int(manifest.drawn[: len(manifest.settings)][-1])
    longest = len(read_program(batch, latest))
    step = ENGINES[engine].circuits_in_a_task(manifest.bits, bool(workers.executor))
    step = min(step, _BYTES_IN_A_CHUNK // longest, 500)
    programs = ((number, read_program(batch, number)) for number in manifest.rows)
    chunks = in_groups(programs, max(step, 1))
    return itertools.chain.from_iterable(workers.map(functools.partial(_run_chunk, run), chunks))
