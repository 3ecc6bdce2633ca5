"""`urcc jobs`."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import Batch, locked, manifest_of
from urcc_hw.batch.jobs import JOBS, job_numbers, job_path, read_job, write_job
from urcc_hw.batch.ledger import Ledger, open_jobs
from urcc_hw.core.errors import require_choice, require_integer
from urcc_hw.core.text_files import PathLike
from urcc_hw.devices.providers import PROVIDERS, Limits
from urcc_hw.execution.dealing import Dealer, Packing
from urcc_hw.execution.folds import require_gates_kept_in_files
from urcc_hw.importers.ingest import Source, with_results

# These take each circuit with its shots. The others take one number for all that come together.
_SHOTS_BY_CIRCUIT = (None, "braket-ionq", "quantinuum")


@dataclass(frozen=True, kw_only=True)
class Job:
    """Circuits to submit together, in this order. `path` is the CSV file that lists them.

    A job is `submitted` if `execute` has sent it, and is still to collect or store its results.
    `circuit_shots` has the shots for each of the `ids`. They are `shots`, except for the circuits
    that learn the noise.
    """

    number: int
    path: Path
    ids: tuple[str, ...]
    shots: int
    submitted: bool = False
    circuit_shots: tuple[int, ...] = ()


@dataclass(frozen=True)
class Jobs:
    """The jobs that are still to run. Iterate over it."""

    folder: Path
    jobs: tuple[Job, ...]

    def __iter__(self) -> Iterator[Job]:
        return iter(self.jobs)

    def __len__(self) -> int:
        return len(self.jobs)

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {"jobs": [{**vars(job), "path": str(job.path)} for job in self]}

    def __str__(self) -> str:
        if not self.jobs:
            return "no job is left: every circuit has results"
        sent = ", ".join(str(job.number) for job in self if job.submitted)
        note = f"\nexecute has already submitted job(s) {sent}; call it to collect them"
        mixed = any(set(job.circuit_shots) - {job.shots} for job in self)
        first, last = self.jobs[0].path, self.jobs[-1].path
        return (
            f"{len(self):,} job(s) to run, {first.name} to {last.name} in {self.folder}, of up to "
            f"{max(len(job.ids) for job in self):,} circuits each, {CHECKS} of them checks\n"
            f"keep each job's order, and save its results under its name, like {first.stem}.json"
            + ("\nthe circuits differ in their shots, which each list gives" if mixed else "")
            + (note if sent else "")
        )


def job_limits(provider: str | None, max_circuits: int | None, max_shots: int | None) -> Limits:
    limits = Limits()
    if provider is not None:
        limits = PROVIDERS[require_choice("provider", provider, PROVIDERS)].limits
    if max_circuits is not None:
        limits = limits._replace(circuits=require_integer("max circuits", max_circuits, 1, 10**9))
    if max_shots is not None:
        limits = limits._replace(total_shots=require_integer("max shots", max_shots, 1, 10**15))
    return limits


def jobs(
    directory: PathLike,
    *,
    provider: str | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
) -> Jobs:
    """Split the circuits that have no results from a device into jobs, and list those jobs.

    Each job has the same mix of times, groups and learning, and its own checks. Its order is kept
    in the batch, so results that come back by position find their circuits. A job is never
    rewritten: calling again lists the unfinished ones, and adds jobs for circuits that failed.

    Args:
        directory: The batch folder.
        provider: Whose limits to keep, such as "ibm". By default a job has up to 300 circuits.
        max_circuits: In a job, in place of the provider's limit.
        max_shots: In a job, all its circuits together, in place of the provider's limit.

    Raises:
        InputError: If the batch's shots are outside the provider's limits, or its compiler would
            remove the folds of the batch's noise scales, or the gates that learn its noise.

    Example:
        >>> batch = urcc_hw.generate("h2", circuits=30)
        >>> [job.path.name for job in urcc_hw.jobs(batch, max_circuits=20)]
        ['job-0001.csv', 'job-0002.csv']
    """
    limits, batch = job_limits(provider, max_circuits, max_shots), Batch(directory)
    require_gates_kept_in_files(batch, provider)
    packing = Packing(limits, by_shots=provider not in _SHOTS_BY_CIRCUIT)
    return pending_jobs(batch, packing, Source(None, "device"))


def pending_jobs(batch: Batch, packing: Packing, source: Source) -> Jobs:
    """List the jobs to run. What a provider may be working on stays in its job."""
    manifest = manifest_of(batch)
    dealer, originals = Dealer(batch, packing), manifest.originals
    with locked(batch.path):
        taken, listed, origin = with_results(batch, source), {}, source.origin or "device"
        known = sorted({*job_numbers(batch), *open_jobs(batch, origin)})
        ledgers = {job: Ledger(batch, job, origin) for job in known}
        for job in sorted(known, key=lambda job: (not ledgers[job].is_open, -job)):
            numbers, sent = read_job(batch, job), ledgers[job].is_open
            places = ledgers[job].held(len(numbers)) if sent else range(len(numbers))
            drawn = [numbers[place] for place in places if numbers[place] >= 0]
            if taken[originals[drawn]].all() if sent else taken[originals[drawn]].any():
                continue
            lost = manifest.is_retired[drawn].any()
            objection = "has a file that was lost" if lost else dealer.objection(numbers)
            if sent or not objection:
                listed[job], taken[originals[drawn]] = numbers, True
            else:
                logging.getLogger(__name__).warning(
                    "job %d %s, so its circuits get new jobs; if it is already submitted, import "
                    "its results first",
                    job,
                    objection,
                )
        first, left = max(known, default=0) + 1, manifest.listed[~taken[originals[manifest.listed]]]
        for job, numbers in enumerate(dealer.deal(left, first), first):
            write_job(batch, job, numbers)
            listed[job] = numbers
    return Jobs(
        batch.path / JOBS,
        tuple(
            Job(
                number=job,
                path=job_path(batch, job),
                ids=tuple(map(manifest.id_of, numbers)),
                shots=manifest.shots,
                submitted=job in ledgers and ledgers[job].is_open,
                circuit_shots=tuple(map(manifest.shots_of, numbers)),
            )
            for job, numbers in sorted(listed.items())
        ),
    )
