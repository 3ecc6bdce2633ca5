"""`urcc simulate`."""

import itertools
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from urcc_hw.batch.checks import CHECK_NUMBERS, CHECKS
from urcc_hw.batch.folder import Batch, manifest_of, read_program, table_of
from urcc_hw.core.errors import require_choice, require_integer
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.core.text_files import PathLike
from urcc_hw.core.workers import map_in_order, progress_bar, worker_count
from urcc_hw.importers.ingest import Imported, Source, ingest
from urcc_hw.importers.readers.jsonl import format_line
from urcc_hw.simulation.engines import ENGINE_CLASSES, Engine
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.state_vector import require_simulable

_AMPLITUDES_IN_A_CHUNK = 2**16


def _run_chunk(batch: Batch, engine: Engine, circuits: Sequence[int]) -> list[str]:
    manifest = manifest_of(batch)
    return [
        format_line(manifest.id_of(number), engine.counts(read_program(batch, number), number))
        for number in circuits
    ]


def simulate(
    directory: PathLike,
    *,
    engine: str = "fast",
    seed: int = 0,
    gate_error: float = 0,
    one_qubit_error: float = 0,
    readout_error: float | tuple[float, float] = 0,
    workers: int | None = None,
) -> Imported:
    """Run every QASM file of a batch locally, and import the outcomes.

    They are stored as simulated, and are never mixed with a device's. Repeating a seed changes
    nothing; a new seed adds shots. `estimate` uses those of the latest noise model.

    Args:
        directory: The batch folder.
        engine: "fast", or "cirq" for Cirq's own importer and simulator.
        seed: Fixes the shots.
        gate_error: The chance of a random Pauli error after a two-qubit gate.
        one_qubit_error: The same after a one-qubit gate other than rz.
        readout_error: The chance of misreading a bit, or a pair: of a 0, and of a 1.
        workers: How many cores to use; by default all. It never changes the outcomes.

    Raises:
        InputError: If the batch is damaged, or has too many qubits.
    """
    require_choice("engine", engine, ENGINE_CLASSES)
    seed, cores = require_integer("seed", seed, 0, MAX_SEED), worker_count(workers)
    noise = Noise.checked(gate_error, one_qubit_error, readout_error)
    batch = Batch(directory)
    manifest = manifest_of(batch)
    require_simulable(manifest.bits)
    table_of(batch)
    # Mixing in the batch id keeps the shot noise of different batches independent.
    runner = ENGINE_CLASSES[engine](manifest, seed ^ int(manifest.batch_id, 16) << 31, noise)
    step = 1 if engine == "cirq" else min(max(_AMPLITUDES_IN_A_CHUNK >> manifest.bits, 1), 200)
    chunks = (range(len(batch))[start : start + step] for start in range(0, len(batch), step))
    # Cirq's parser is not safe in threads.
    finished = map_in_order(
        partial(_run_chunk, batch, runner),
        itertools.chain(chunks, [CHECK_NUMBERS]),
        cores if engine == "fast" else 1,
    )
    with tempfile.TemporaryDirectory(prefix="urcc-") as scratch:
        path = Path(scratch, f"{engine}-seed-{seed}.jsonl")
        with (
            path.open("w", newline="\n") as stream,
            progress_bar("simulating", len(batch) + CHECKS) as bar,
        ):
            for lines in finished:
                stream.writelines(lines)
                bar.update(len(lines))
        return ingest(batch, [path], Source("jsonl", "simulation", str(noise)))
