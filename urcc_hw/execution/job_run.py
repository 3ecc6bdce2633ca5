"""Running one job so that, whenever it is interrupted, nothing is lost or paid for twice.

Every step is in the job's ledger before the next one is taken, and results reach the disk before
they are judged.
"""

import io
import logging
import os
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.jobs import read_job
from urcc_hw.batch.ledger import DONE, FAILED, SUBMITTED, UNKNOWN, Ledger, Task
from urcc_hw.core.errors import InputError
from urcc_hw.execution.backend import Backend, Ready, has_failed, may_have_arrived, state_of
from urcc_hw.importers.ingest import Imported, Source, ingest, write_live

_log = logging.getLogger(__name__)
Fetch = Callable[[str], Any]


def store_arrivals(batch: Batch, ledger: Ledger, source: Source) -> Imported:
    if not ledger.arrivals.exists():
        return Imported(0, 0, 0)
    with ledger.arrivals.open("rb+") as stream:  # a line that was cut short is fetched again
        size = stream.truncate(stream.read().rfind(b"\n") + 1)
    imported = ingest(batch, [ledger.arrivals], source) if size else Imported(0, 0, 0)
    ledger.arrivals.unlink()
    return imported


class JobRun:
    """One job on its way. `done` marks the circuits that have results, from any import."""

    def __init__(
        self, batch: Batch, backend: Backend, job: int, source: Source, done: np.ndarray
    ) -> None:
        self._batch, self._backend, self._source, self._done = batch, backend, source, done
        self.numbers, self.ledger = (
            read_job(batch, job),
            Ledger(batch, job, source.origin or "device"),
        )
        self._handles: dict[int, Any] = {}
        for task in self.ledger.tasks:
            task.stop = task.stop or (
                task.start + 1 if backend.one_circuit_a_task else len(self.numbers)
            )
            if task.state in (SUBMITTED, UNKNOWN) and self._has_results(task.start, task.stop):
                task.state = DONE
        # With no ticket to ask by, an interrupted task is lost; and a rehearsal costs nothing.
        if backend.waits or source.origin != "device":
            self.forget(UNKNOWN)
        self.resumed = bool(self.ledger.tasks)
        self.failed = False  # whether every one of its tasks did

    def _has_results(self, start: int, stop: int) -> bool:
        drawn = [number for number in self.numbers[start:stop] if number >= 0]
        return bool(self._done[drawn or [n for n in self.numbers if n >= 0]].all())

    def forget(self, state: str) -> None:
        """Have the tasks in this state sent again."""
        self.ledger.tasks = [task for task in self.ledger.tasks if task.state != state]

    def in_state(self, *states: str) -> list[Task]:
        return [task for task in self.ledger.tasks if task.state in states]

    def unsent(self) -> Iterator[range]:
        sent = {place for task in self.ledger.tasks for place in range(task.start, task.stop)}
        if not (sent or self._backend.one_circuit_a_task):
            yield range(len(self.numbers))
            return
        retired = manifest_of(self._batch).is_retired
        for place, number in enumerate(self.numbers):
            lost = number >= 0 and retired[number]
            if not (place in sent or lost or self._has_results(place, place + 1)):
                yield range(place, place + 1)

    def submit(self) -> None:
        for places in list(self.unsent()):
            task = Task(UNKNOWN, UNKNOWN, places.start, places.stop)
            self.ledger.tasks.append(task)
            self.ledger.save()
            ids = [manifest_of(self._batch).id_of(self.numbers[place]) for place in places]
            try:
                ticket, self._handles[task.start] = self._backend.submit(ids)
            except BaseException as error:
                if not may_have_arrived(error):
                    self.ledger.tasks.pop()
                    self.ledger.save()
                raise
            if self._backend.waits:
                task.ticket = uuid.uuid4().hex
                self._collect(task, None)
            else:
                task.ticket, task.state = "_".join(str(ticket).split()) or UNKNOWN, SUBMITTED
                self.ledger.save()

    def _handle(self, task: Task, fetch: Fetch | None) -> Any:
        if task.start in self._handles:
            return self._handles.pop(task.start)
        found = fetch(task.ticket) if fetch else None
        if found is None and self._backend.look_up:
            return self._backend.look_up(task.ticket)
        return found if callable(getattr(found, "result", None)) else Ready(found)

    def _collect(self, task: Task, fetch: Fetch | None) -> None:
        handle = None
        try:
            handle = self._handle(task, fetch)
            result = handle.result()
        except Exception as error:
            if not has_failed(handle, error):
                raise
            _log.warning("job %d failed (%s): %s", self.ledger.job, task.ticket, error)
            task.state = FAILED
        else:
            if result is not None:
                task.state = DONE if self._keep(task, result) else FAILED
            elif has_failed(handle) or (self._backend.none_is_failure and not state_of(handle)):
                task.state = FAILED
        self.ledger.save()

    def _keep(self, task: Task, result: Any) -> bool:
        """Save a task's result, and say whether any of its circuits gave shots."""
        text, order = io.StringIO(), self.numbers[task.start : task.stop]
        run = task.ticket if task.ticket != UNKNOWN else uuid.uuid4().hex
        write_live(self._batch, [result], Source(None, run=run, order=order), text)
        with self.ledger.arrivals.open("a", newline="\n") as stream:
            stream.write(text.getvalue())
            stream.flush()
            os.fsync(stream.fileno())
        return bool(text.getvalue())

    def collect(self, fetch: Fetch | None) -> None:
        for task in self.in_state(SUBMITTED):
            self._collect(task, fetch)

    def require_reachable(self, fetch: Fetch | None) -> None:
        if (waiting := self.in_state(SUBMITTED)) and not (fetch or self._backend.look_up):
            raise InputError(
                f"{self.ledger.path}: this job was already submitted (as {waiting[-1].ticket}), "
                "and its results never arrived; pass fetch= to get them, import them yourself, or "
                "delete this file to pay again"
            )

    def store(self) -> Imported:
        imported = store_arrivals(self._batch, self.ledger, self._source)
        if self.ledger.tasks and not (self.in_state(SUBMITTED, UNKNOWN) or any(self.unsent())):
            self.failed = not self.in_state(DONE)
            self.ledger.close()
        return imported
