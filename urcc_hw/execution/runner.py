"""Running one job so that, whenever it is interrupted, nothing is paid for twice."""

import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from urcc_hw.batch.folder import Batch
from urcc_hw.batch.jobs import SUBMITTED, job_path
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import replacing
from urcc_hw.execution.backends import Backend
from urcc_hw.importers.ingest import Imported, Source, ingest, write_live

_UNKNOWN = "unknown"


def _save_tickets(path: Path, tickets: Sequence[str]) -> None:
    with replacing(path) as stream:
        stream.writelines(f"{ticket}\n" for ticket in tickets)
    if not tickets:
        path.unlink()


def _results(
    backend: Backend, ids: Sequence[str], record: Path, fetch: Callable[[str], Any] | None
) -> list[Any]:
    tickets = record.read_text().split() if record.exists() else []
    if tickets and (fetch is None or _UNKNOWN in tickets):
        raise InputError(
            f"{record}: this job was already submitted (as {tickets[-1]}), and its results never "
            "arrived; pass fetch= to get them, import them yourself, or delete this file "
            "to pay again"
        )
    results = [fetch(ticket) for ticket in tickets] if fetch else []
    tasks = [[name] for name in ids] if backend.one_circuit_a_task else [ids]
    waits = []
    for task in tasks[len(tickets) :]:
        # Noted first, because the process may die between the submission and its answer.
        _save_tickets(record, [*tickets, _UNKNOWN])
        try:
            submission = backend.submit(task)
        except Exception:
            _save_tickets(record, tickets)
            raise
        tickets.append(submission.ticket or _UNKNOWN)
        _save_tickets(record, tickets)
        waits.append(submission.wait)
    return results + [wait() for wait in waits]


def run_job(
    batch: Batch,
    backend: Backend,
    job: int,
    ids: Sequence[str],
    fetch: Callable[[str], Any] | None,
    source: Source,
) -> Imported:
    """The results reach the disk before they are judged, so a refusal loses nothing."""
    record, saved = (
        job_path(batch, job).with_suffix(".simulation" * (source.origin != "device") + suffix)
        for suffix in (SUBMITTED, ".jsonl")
    )
    if not saved.exists():
        results = _results(backend, ids, record, fetch)
        with replacing(saved) as stream:
            write_live(batch, results, Source(None, job=job, run=uuid.uuid4().hex), stream)
    failed = saved.stat().st_size == 0
    imported = Imported(0, 0, 0) if failed else ingest(batch, [saved], source)
    record.unlink(missing_ok=True)
    saved.unlink()
    return imported
