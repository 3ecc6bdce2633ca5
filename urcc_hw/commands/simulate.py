"""`urcc simulate`."""

import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import Batch, manifest_of, require_shot_manifest, table_of
from urcc_hw.core.errors import require_choice, require_integer
from urcc_hw.core.progress import progress_bar
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.core.text_files import PathLike
from urcc_hw.core.workers import open_workers
from urcc_hw.importers.ingest import Imported, Source, ingest
from urcc_hw.importers.readers.jsonl import format_line
from urcc_hw.simulation.batch_run import run_batch
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.table import ENGINES, engine_for


def simulate(
    directory: PathLike,
    *,
    engine: str = "auto",
    seed: int = 0,
    gate_error: float = 0,
    one_qubit_error: float = 0,
    readout_error: float | tuple[float, float] = 0,
    noise_model: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Imported:
    """Run every QASM file of a batch locally, and import the outcomes.

    They are stored as simulated, and are never mixed with a device's. Repeating a seed changes
    nothing; a new seed adds shots. `estimate` uses those of the latest noise model. Stim runs
    the circuits that learn the noise, and its shots for a seed differ between machines.

    Args:
        directory: The batch folder.
        engine: "fast", a state vector; "mps", a matrix product state, which truncates; or "cirq"
            for Cirq's own importer and simulator. "auto" is "fast" to 26 qubits, then "mps".
        seed: Fixes the shots.
        gate_error: The probability of a random Pauli error after a two-qubit gate.
        one_qubit_error: The same after a one-qubit gate other than rz.
        readout_error: The probability of misreading a bit, or a pair: of a 0, and of a 1.
        noise_model: Errors for each coupler, waiting qubit, preparation and readout: a file, a
            learned model, or Qiskit's `PauliLindbladMap`s. It takes the place of `gate_error`, and
            of `readout_error` if it has readouts. A qubit waits through each layer of two-qubit
            gates that leaves it out. If the files have no layers, each gate runs as soon as it can.
        workers: How many cores to use; by default all. It never changes the outcomes.
        scheduler: As in `generate`.

    Raises:
        InputError: If the batch is damaged, has too many qubits, or uses a gate or a coupler
            that the noise model lacks.

    Example:
        >>> batch = urcc_hw.generate("h2", circuits=30, shots=10)
        >>> urcc_hw.simulate(batch, gate_error=0.01).shots
        300
    """
    require_choice("engine", engine, ("auto", *ENGINES))
    seed = require_integer("seed", seed, 0, MAX_SEED)
    noise = Noise.checked(gate_error, one_qubit_error, readout_error)
    batch = Batch(directory)
    manifest = manifest_of(batch)
    engine = engine_for(manifest.bits) if engine == "auto" else engine
    require_shot_manifest(batch)
    ENGINES[engine].require_room(manifest.bits)
    if noise_model is not None:
        noise = noise.with_model(noise_model, manifest)
    sharing = min(ENGINES[engine].shots_in_a_pattern(manifest.bits), manifest.shots)
    if noise.spoils_gates and sharing > 1:
        logging.getLogger(__name__).warning(
            "to save time, up to %d shots of a circuit share one draw of its gate errors; "
            "the means are right, but the error bars will be wider than a device's",
            sharing,
        )
    settings, cuts = manifest.cell_settings[table_of(batch).cells[manifest.drawn]], {}
    with tempfile.TemporaryDirectory(prefix="urcc-") as scratch:
        path = Path(scratch, f"{engine}-seed-{seed}.jsonl")
        with (
            open_workers(workers, scheduler) as pool,
            path.open("w", newline="\n") as stream,
            progress_bar("simulating", len(manifest.listed) + CHECKS) as bar,
        ):
            for number, counts, cut in run_batch(batch, engine, seed, noise, pool):
                cuts[number] = cut
                stream.write(format_line(manifest.id_of(number), counts))
                bar.update()
        totals = np.bincount(settings, [cuts[number] for number in manifest.drawn.tolist()])
        truncations = totals / np.maximum(np.bincount(settings), 1)
        # Strong noise is what was asked for here, and not a sign of misread results.
        source = Source(
            "jsonl",
            "simulation",
            str(noise),
            vet=not str(noise),
            truncation=float(truncations.max(initial=0)),
            run=path.stem,
            scratch=True,
        )
        return ingest(batch, [path], source)
