"""`urcc generate`."""

from pathlib import Path

from urcc_hw.batch.design import design_batch
from urcc_hw.batch.folder import Batch
from urcc_hw.batch.options import Options
from urcc_hw.batch.writing import write_batch
from urcc_hw.core.text_files import PathLike
from urcc_hw.core.workers import worker_count
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem


def generate(
    problem: Problem | PathLike,
    output: PathLike | None = None,
    *,
    circuits: int | None = None,
    shots: int = 100,
    seed: int = 0,
    overhead: float | None = None,
    segments: int | None = None,
    method: str = "urcc",
    frame: str = "none",
    optimize: int = 1,
    grouping: str = "ldf",
    gateset: str = "cz",
    synthesis_bias: float = 0,
    dialect: str = "qasm3",
    workers: int | None = None,
) -> Batch:
    """Draw random circuits, compile them, and write them as a batch folder.

    Repeating a call finishes an interrupted batch, and restores damaged files.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        output: The folder; by default `qasm_out/<the problem's name>`.
        circuits: Circuits for each time, all measurement groups together; by default 3,000.
        shots: Shots of each circuit.
        seed: Fixes the draws. Batches with the same seed are not independent.
        overhead: The largest weight C^2, which multiplies the error bar; by default 2.
        segments: The number of segments, in place of `overhead`.
        method: "urcc", or the biased "qdrift".
        frame: The interaction picture to sample in.
        optimize: 0 is the paper's construction; 1 merges draws and shares gates.
        grouping: How terms share measurement bases: "ldf", "overlapped" or "shadows".
        gateset: "cz" (with rx, ry and rz) or "clifford+t".
        synthesis_bias: For Clifford+T, a limit on the bias that synthesis adds to any estimate.
            0 draws from an exact signed mixture instead, for at most 5% more weight.
        dialect: The form of the files.
        workers: How many cores to use; by default all. It never changes the files.

    Raises:
        InputError: If the input is refused, or `output` holds anything but this batch.
    """
    options = Options(
        circuits=circuits,
        shots=shots,
        seed=seed,
        overhead=overhead,
        segments=segments,
        method=method,
        frame=frame,
        optimize=optimize,
        grouping=grouping,
        gateset=gateset,
        synthesis_bias=synthesis_bias,
        dialect=dialect,
    )
    cores, loaded = worker_count(workers), load_problem(problem)
    folder = Path("qasm_out", loaded.name) if output is None else Path(output)
    write_batch(design_batch(loaded, options), folder, cores)
    return Batch(folder)
