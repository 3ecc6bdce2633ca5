"""Running a batch on the user's own sampler or device."""

import logging
from collections.abc import Callable
from typing import Any

from urcc_hw.batch.folder import Batch, locked, manifest_of
from urcc_hw.batch.jobs import JOBS, job_numbers
from urcc_hw.batch.ledger import SUBMITTED, UNKNOWN, Ledger
from urcc_hw.commands.jobs import job_limits, pending_jobs, with_results
from urcc_hw.core.choices import ORIGINS
from urcc_hw.core.errors import InputError, require_choice, require_integer
from urcc_hw.core.text_files import PathLike
from urcc_hw.devices.providers import PROVIDERS, Limits
from urcc_hw.execution.backend import Backend, misfit
from urcc_hw.execution.choosing import backend_for
from urcc_hw.execution.job_run import Fetch, JobRun, store_arrivals
from urcc_hw.execution.runner import Runner, unsettled
from urcc_hw.execution.simulators import simulator_name
from urcc_hw.importers.ingest import Imported, Source, total_of


def _source_for(backend: Any, origin: str | None) -> Source:
    name = simulator_name(backend)
    origin = require_choice("origin", origin or ("simulation" if name else "device"), ORIGINS)
    noise = f"that of {name or type(backend).__name__}" if origin == "simulation" else ""
    return Source("jsonl", origin, noise)


def _limits(
    target: Backend, provider: str | None, circuits: int | None, shots: int | None
) -> Limits:
    asked = job_limits(provider, circuits, shots)
    return asked.within(target.limits) if target.limits else asked


def _require_gates_of(batch: Batch, provider: str | None) -> None:
    """Refuse a dialect that the provider lacks, for a Braket device that lists no gates."""
    if provider and provider.startswith("braket"):
        due, dialect = PROVIDERS[provider].dialect, manifest_of(batch).options.dialect
        if due == "braket-ionq" != dialect and manifest_of(batch).options.gateset != "rzz":
            raise misfit(f"since {provider} has no cz", f"generate it with --dialect {due}")


def _pending(
    batch: Batch, target: Backend, limits: Limits, source: Source, fetch: Fetch | None, resend: bool
) -> list[JobRun]:
    done = with_results(batch, source)
    runs = [
        JobRun(batch, target, job.number, source, done)
        for job in pending_jobs(batch, limits, source)
    ]
    for job in set(job_numbers(batch)) - {run.ledger.job for run in runs}:
        if (ledger := Ledger(batch, job, source.origin or "device")).tasks:
            ledger.close()  # its results were imported by hand
    for run in runs:
        if resend:
            run.forget(UNKNOWN)
        if source.origin != "device" and not (fetch or target.look_up):  # It died with its process.
            run.forget(SUBMITTED)
    unsent = {run.numbers[place] for run in runs for places in run.unsent() for place in places}
    if unsent:
        target.require_fit(sorted(unsent))
    return runs


def execute(
    directory: PathLike,
    backend: Any,
    *,
    provider: str | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    fetch: Callable[[str], Any] | None = None,
    origin: str | None = None,
    in_flight: int = 8,
    resend: bool = False,
) -> Imported:
    """Run the circuits that have no results yet, in jobs, and store each job as it arrives.

    Call it again to resume. What has finished is kept, what may still be queued is collected, and
    only what is known to have failed is submitted again.

    Args:
        directory: The batch folder.
        backend: A `cirq.Sampler`, a Qiskit `SamplerV2` or backend, or a Braket device or emulator.
            Its own limits are kept, where it shows them.
        provider: As in `jobs`, and so are `max_circuits` and `max_shots`.
        fetch: Gives an earlier submission, or its result, from the provider's id for it: such as
            `service.job` or `AwsQuantumTask`. IBM's and Braket's devices need none.
        origin: "device" or "simulation". By default the SDKs' simulators and fake backends are
            recognised, so that a rehearsal is kept apart, and leaves the batch still to run.
        in_flight: How many jobs may wait in the provider's queue at once.
        resend: Submit again what was being submitted when the provider's answer was lost.

    Raises:
        InputError: If the backend does not fit the batch, jobs keep failing, or a job's results
            fail their checks.

    Example:
        >>> import cirq
        >>> batch = urcc_hw.generate("h2", circuits=30, shots=10)
        >>> urcc_hw.execute(batch, cirq.Simulator()).shots
        300
    """
    batch, source = Batch(directory), _source_for(backend, origin)
    target, runner = (
        backend_for(batch, backend),
        Runner(fetch, require_integer("in_flight", in_flight, 1, 10**6)),
    )
    limits = _limits(target, provider, max_circuits, max_shots)
    _require_gates_of(batch, provider)
    (batch.path / JOBS).mkdir(exist_ok=True)
    with locked(batch.path / JOBS):
        for job in job_numbers(batch):
            ledger = Ledger(batch, job, source.origin or "device")
            runner.imported.append(store_arrivals(batch, ledger, source))
        runs = _pending(batch, target, limits, source, fetch, resend)
        for run in runs:
            run.require_reachable(fetch)
        runner.run(runs)
        if runner.old_failures:
            runner.run(
                [
                    run
                    for run in _pending(batch, target, limits, source, fetch, False)
                    if not run.resumed
                ]
            )
    imported = total_of(runner.imported)
    queued, unknown = unsettled(runs)
    if unknown and not imported.shots:
        raise InputError(unknown[0])
    for warning in (*queued, *unknown):
        logging.getLogger(__name__).warning("%s", warning)
    return imported
