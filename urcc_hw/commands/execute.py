"""Running a batch on the user's own sampler or device."""

from collections.abc import Callable
from typing import Any

from urcc_hw.batch.folder import Batch, locked
from urcc_hw.batch.jobs import JOBS
from urcc_hw.commands.jobs import job_limits, pending_jobs
from urcc_hw.core.choices import ORIGINS
from urcc_hw.core.errors import require_choice
from urcc_hw.core.text_files import PathLike
from urcc_hw.core.workers import progress_bar
from urcc_hw.execution.backends import backend_for
from urcc_hw.execution.runner import run_job
from urcc_hw.execution.simulators import simulator_name
from urcc_hw.importers.ingest import Imported, Source


def source_for(backend: Any, origin: str | None) -> Source:
    name = simulator_name(backend)
    origin = require_choice("origin", origin or ("simulation" if name else "device"), ORIGINS)
    noise = f"that of {name or type(backend).__name__}" if origin == "simulation" else ""
    return Source("jsonl", origin, noise)


def execute(
    directory: PathLike,
    backend: Any,
    *,
    provider: str | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    fetch: Callable[[str], Any] | None = None,
    origin: str | None = None,
) -> Imported:
    """Run the circuits that have no results yet, job by job, and store each job as it arrives.

    Call it again to resume. Finished jobs are not run again, and a job that was submitted but
    never answered is not submitted again: it is fetched, or else reported.

    Args:
        directory: The batch folder.
        backend: A `cirq.Sampler`, a Qiskit `SamplerV2`, or a Braket device.
        provider: As in `jobs`, and so are `max_circuits` and `max_shots`.
        fetch: Gives the result of an earlier submission from the provider's id for it, such as
            `lambda id: service.job(id).result()` or `lambda arn: AwsQuantumTask(arn).result()`.
        origin: "device" or "simulation". By default the SDKs' simulators and fake backends are
            recognised, so that a rehearsal is kept apart, and leaves the batch still to run.

    Raises:
        InputError: If the backend does not fit the batch, or a job's results fail their checks.
    """
    batch = Batch(directory)
    source = source_for(backend, origin)
    runner, done = backend_for(batch, backend), []
    (batch.path / JOBS).mkdir(exist_ok=True)
    with locked(batch.path / JOBS):
        pending = pending_jobs(batch, job_limits(provider, max_circuits, max_shots), source)
        with progress_bar("running", sum(len(job.ids) for job in pending)) as bar:
            for job in pending:
                done.append(run_job(batch, runner, job.number, job.ids, fetch, source))
                bar.update(len(job.ids))
    return Imported(
        sum(d.circuits for d in done), sum(d.shots for d in done), sum(d.repeated for d in done)
    )
