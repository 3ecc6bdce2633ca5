"""Running one job so that, whenever it is interrupted, nothing is lost or paid for twice.

Every step is in the job's ledger before the next one is taken, and results reach the disk before
they are judged.
"""

import io
import itertools
import logging
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.jobs import read_job
from urcc_hw.batch.ledger import DONE, FAILED, SUBMITTED, UNKNOWN, Ledger, Task
from urcc_hw.core.errors import InputError
from urcc_hw.execution.arrivals import add_arrivals, drawn_circuits, store_arrivals
from urcc_hw.execution.backend import Backend, Ready
from urcc_hw.execution.failures import has_failed, left_no_results, may_have_arrived, state_of
from urcc_hw.execution.sharing import template_key
from urcc_hw.importers.ingest import Imported, Source, write_live

_log = logging.getLogger(__name__)
_GIVING_UP = f"write {FAILED} in place of {SUBMITTED} in this file to pay again"


class Route(NamedTuple):
    """A batch, where it runs, and how its results are fetched and stored."""

    batch: Batch
    backend: Backend
    source: Source
    fetch: Callable[[str], Any] | None
    resend: bool

    @property
    def origin(self) -> str:
        return self.source.origin or "device"

    @property
    def can_look_up(self) -> bool:
        return bool(self.fetch or self.backend.look_up)


@dataclass
class Collected:
    """What came of some tasks. Check circuits are not counted among those with results."""

    with_results: int = 0
    failed: int = 0
    errors: list[Exception] = field(default_factory=list)


class JobRun:
    """One job on its way. `done` marks the circuits that have results, from any import."""

    def __init__(self, route: Route, job: int, done: np.ndarray) -> None:
        self._route, self._done = route, done
        self.ledger = Ledger(route.batch, job, route.origin)
        self.numbers = read_job(route.batch, job)
        self._handles: dict[int, Any] = {}
        self._collected = Collected()
        # If any task is done, the job was not imported by hand, and its checks are still to come.
        checks_due = bool(self.in_state(DONE)) and route.can_look_up
        for task in self.ledger.tasks:
            places = task.places(len(self.numbers), route.backend.one_circuit_a_task)
            task.stop = places.stop
            due = checks_due and task.state == SUBMITTED and not self._drawn(places)
            if task.state in (SUBMITTED, UNKNOWN) and not due and self._has_results(places):
                task.state = DONE
        # With no ticket to ask by, an interrupted task is lost; and a rehearsal costs nothing.
        if route.resend or route.backend.waits or route.origin != "device":
            self.ledger.close(UNKNOWN)
        if route.origin != "device" and not route.can_look_up:  # It died with its process.
            self.ledger.close(SUBMITTED)
        self.unsent = deque(self._unsent())

    def _drawn(self, places: range) -> list[int]:
        return [number for number in self.numbers[places.start : places.stop] if number >= 0]

    def _has_results(self, places: range) -> bool:
        return bool(self._done[self._drawn(places) or self._drawn(range(len(self.numbers)))].all())

    def _unsent(self) -> Iterator[range]:
        """Yield the places of each task to send, which are neighbours that can go together."""
        batch, backend, *_ = self._route
        sent = {place for task in self.ledger.tasks for place in range(task.start, task.stop)}
        retired, shots = manifest_of(batch).is_retired, table_of(batch).shots
        single = template_key(batch) if backend.templates else int

        def task_of(place: int) -> Hashable:
            lost = (number := self.numbers[place]) >= 0 and retired[number]
            if place in sent or lost or self._has_results(range(place, place + 1)):
                return None
            return single(number) if backend.one_circuit_a_task else shots[number]

        for task, neighbours in itertools.groupby(range(len(self.numbers)), task_of):
            if task is not None:
                places = list(neighbours)
                yield range(places[0], places[-1] + 1)

    def in_state(self, *states: str) -> list[Task]:
        return [task for task in self.ledger.tasks if task.state in states]

    def submit_next(self) -> None:
        places, backend = self.unsent[0], self._route.backend
        ids = [manifest_of(self._route.batch).id_of(self.numbers[place]) for place in places]
        task = Task(UNKNOWN, UNKNOWN, places.start, places.stop)
        self.ledger.tasks.append(task)
        try:
            self.ledger.save()
            ticket, handle = backend.submit(ids)
        except BaseException as error:
            if not may_have_arrived(error):
                self.ledger.tasks.pop()
                self.ledger.save()
            raise
        self.unsent.popleft()
        if backend.waits:
            task.ticket = uuid.uuid4().hex
            self._collect(task, lambda: handle)
        else:
            task.ticket, task.state = "_".join(str(ticket).split()) or UNKNOWN, SUBMITTED
            self._handles[task.start] = handle
            self.ledger.save()

    def _handle(self, task: Task) -> Any:
        """Return the provider's handle on a task, or None if `fetch` has nothing for it."""
        if task.start in self._handles:
            return self._handles.pop(task.start)
        fetch, look_up = self._route.fetch, self._route.backend.look_up
        found = fetch(task.ticket) if fetch else None
        if found is None:
            return look_up(task.ticket) if look_up else None
        return found if callable(getattr(found, "result", None)) else Ready(found)

    def _collect(self, task: Task, find: Callable[[], Any]) -> None:
        handle, circuits = None, task.stop - task.start
        may_give_up = self._route.resend and task.start not in self._handles
        try:
            if (handle := find()) is None:
                return
            result = handle.result()
        except Exception as error:
            if not (
                (may_give_up and has_failed(handle)) or left_no_results(handle, error, circuits)
            ):
                raise
            _log.warning("job %d failed (%s): %s", self.ledger.job, task.ticket, error)
            task.state = FAILED
        else:
            none_is_failure = self._route.backend.none_is_failure
            if result is not None:
                task.state = DONE if self._keep(task, result) else FAILED
            elif has_failed(handle) or (none_is_failure and not state_of(handle)):
                task.state = FAILED
        self._collected.failed += circuits if task.state == FAILED else 0
        self.ledger.save()

    def _keep(self, task: Task, result: Any) -> bool:
        """Save a task's result, and say whether any of its circuits gave shots."""
        text, order = io.StringIO(), self.numbers[task.start : task.stop]
        run = task.ticket if task.ticket != UNKNOWN else uuid.uuid4().hex
        write_live(self._route.batch, [result], Source(None, run=run, order=order), text)
        add_arrivals(self.ledger, lines := text.getvalue())
        self._collected.with_results += len(drawn_circuits(self._route.batch, lines))
        return bool(lines)

    def _collect_each(self, tasks: list[Task]) -> Collected:
        for task in tasks:
            try:
                self._collect(task, partial(self._handle, task))
            except Exception as error:  # One task's fault must not keep the others out.
                error.add_note(
                    f"{self.ledger.path}: {task.ticket} could not be collected, and is not sent "
                    "again; call execute again, correct its id, or import its results yourself; if "
                    f"it has none, {_GIVING_UP}"
                )
                self._collected.errors.append(error)
        collected, self._collected = self._collected, Collected()
        return collected

    def collect_new(self) -> Collected:
        """Wait for the tasks that have been submitted since the last collection."""
        return self._collect_each([t for t in self.in_state(SUBMITTED) if t.start in self._handles])

    def collect_earlier(self) -> Collected:
        """Wait for the tasks that an earlier call submitted."""
        if self.ledger.tasks:
            self.ledger.save()  # The remedies name words that a ledger of format 1 lacks.
        if (waiting := self.in_state(SUBMITTED)) and not self._route.can_look_up:
            raise InputError(
                f"{self.ledger.path}: this job was already submitted (as {waiting[-1].ticket}), "
                "and its results never arrived; pass fetch= to get them, import them yourself, or "
                f"{_GIVING_UP}"
            )
        return self._collect_each(waiting)

    def store(self) -> Imported:
        imported = store_arrivals(self._route.batch, self.ledger, self._route.source)
        if not (self.in_state(SUBMITTED, UNKNOWN) or self.unsent):
            self.ledger.close(DONE, FAILED)
        return imported
