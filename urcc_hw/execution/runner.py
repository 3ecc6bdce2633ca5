"""Collecting and sending jobs, so that a fault in one of them keeps no other's results out."""

import contextlib
import logging
from collections import deque
from collections.abc import Iterator, Sequence

from urcc_hw.batch.ledger import SUBMITTED, UNKNOWN, Ledger, open_jobs
from urcc_hw.core.errors import InputError
from urcc_hw.core.progress import progress_bar
from urcc_hw.execution.arrivals import store_arrivals
from urcc_hw.execution.job_run import Collected, JobRun, Route
from urcc_hw.execution.throttle import Throttle
from urcc_hw.importers.ingest import Imported, total_of, with_results

_log = logging.getLogger(__name__)


class Runner:
    """It notes each fault and carries on. `outcome` raises the first, once all else is in."""

    def __init__(self, route: Route, in_flight: int) -> None:
        self._route, self._throttle = route, Throttle(1 if route.backend.waits else in_flight)
        self._open: dict[int, JobRun] = {}
        self._refused: set[int] = set()
        self._imported: list[Imported] = []
        self._faults: dict[str, Exception] = {}  # by message, since two steps may meet one fault

    def _note(self, error: Exception) -> None:
        message = "; ".join([str(error) or repr(error), *getattr(error, "__notes__", ())])
        self._faults.setdefault(message, error)

    @contextlib.contextmanager
    def noting_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._note(error)

    def _store(self, run: JobRun) -> bool:
        """Import what has arrived for a job, and say whether it was accepted."""
        try:
            self._imported.append(run.store())
        except Exception as error:
            self._note(error)
            self._refused.add(run.ledger.job)
            return False
        if not run.ledger.is_open:
            self._open.pop(run.ledger.job, None)
        return True

    def _report(self, run: JobRun, collected: Collected) -> None:
        for error in collected.errors[:1]:  # A job's other tasks mostly fail for the same reason.
            self._note(error)
        if collected.failed:
            _log.warning(
                "job %d: %d circuit(s) failed, and are still to run",
                run.ledger.job,
                collected.failed,
            )

    def collect_earlier(self) -> None:
        """Collect what earlier calls have paid for. Nothing is asked of what is still to send."""
        batch, _, source, *_ = route = self._route
        for job in (jobs := open_jobs(batch, route.origin)):
            with contextlib.suppress(Exception):  # It is met again below, and noted there.
                ledger = Ledger(batch, job, route.origin)
                self._imported.append(store_arrivals(batch, ledger, source))
        done = with_results(batch, source)
        for job in jobs:
            with self.noting_faults():
                run = self._open[job] = JobRun(route, job, done)
                self._report(run, collected := run.collect_earlier())
                if self._store(run) and collected.with_results:
                    self._throttle.widen(whole_job=not run.unsent)

    def to_send(self, pending: Sequence[int]) -> list[JobRun]:
        """Return those of the pending jobs that have tasks to send, the begun ones first."""
        done = with_results(self._route.batch, self._route.source)
        for job in self._open.keys() - pending:  # At most its checks are left to send.
            self._open[job].unsent.clear()
        runs = [JobRun(self._route, job, done) for job in pending]
        # The rest of a job waits while some of its results stand refused.
        runs = [run for run in runs if run.unsent and not run.ledger.arrivals.exists()]
        return sorted(runs, key=lambda run: not run.ledger.is_open)

    def _finish(self, run: JobRun) -> None:
        self._report(run, collected := run.collect_new())
        # A job that is partly sent is judged later, together with its checks.
        accepted = bool(run.unsent) or self._store(run)
        lost = collected.failed or collected.errors
        # A job has failed if its drawn circuits' task has, even if its learning came back.
        bearable = not lost or self._route.backend.one_circuit_a_task
        if accepted and collected.with_results and bearable:
            self._throttle.widen(whole_job=not run.unsent)
        elif not accepted or lost:
            self._throttle.narrow()

    def _has_room(self, run: JobRun, flying: Sequence[JobRun]) -> bool:
        out = {other: len(other.in_state(SUBMITTED)) for other in self._open.values()}
        others = sum(bool(tasks) for other, tasks in out.items() if other is not run)
        others = max(others, len(flying) - (run in flying))
        return self._throttle.admits(sum(out.values()), others, all(f is run for f in flying))

    def send(self, runs: Sequence[JobRun]) -> None:
        waiting, flying = deque(runs), deque[JobRun]()
        circuits = sum(len(places) for run in runs for places in run.unsent)
        with progress_bar("running", circuits) as bar:
            sent = dict.fromkeys(runs, 0)
            while True:
                if waiting and self._has_room(run := waiting[0], flying):
                    if run not in flying:
                        flying.append(run)
                    self._open[run.ledger.job] = run
                    sent[run] += len(run.unsent[0])
                    try:
                        run.submit_next()
                    except Exception as error:  # The next submission would fare no better.
                        self._note(error)
                        waiting.clear()
                    if waiting and not run.unsent:
                        waiting.popleft()
                elif flying:
                    self._finish(run := flying.popleft())
                    bar.update(sent[run])
                    sent[run] = 0
                else:
                    break
        if self._throttle.is_shut:
            raise InputError(
                f"{self._throttle.failures} jobs in a row failed, so no more were submitted; find "
                "the cause at the provider, and call execute again"
            )
        if waiting:
            _log.warning("%d job(s) are held back until earlier tasks give results", len(waiting))

    def store_the_rest(self) -> None:
        """Import what has arrived for the jobs that are left unfinished."""
        for job in sorted(self._open.keys() - self._refused):
            self._store(self._open[job])

    def _unsettled(self) -> tuple[list[str], list[str]]:
        """Return messages on the tasks that are queued, and on those that may not have arrived."""
        queued = [
            f"job {job} has {len(tasks)} task(s) that are not known to have finished or failed, "
            f"such as {tasks[0].ticket}; call execute again later, and let any fetch= return the "
            "task itself"
            for job, run in self._open.items()
            if (tasks := run.in_state(SUBMITTED))
        ]
        unknown = [
            f"{run.ledger.path}: a task of this job was being submitted when the answer was lost; "
            f"if the provider has it, write its id and {SUBMITTED} in place of the two words "
            f"{UNKNOWN}, and otherwise pass resend=True"
            for run in self._open.values()
            if run.in_state(UNKNOWN)
        ]
        return queued, unknown

    def outcome(self) -> Imported:
        """Return what was imported, or raise the first fault and log the others."""
        imported, (queued, unknown) = total_of(self._imported), self._unsettled()
        if unknown and not (imported.shots or self._faults):
            self._note(InputError(unknown.pop(0)))
        for warning in (*queued, *unknown, *list(self._faults)[1:]):
            _log.warning("%s", warning)
        if fault := next(iter(self._faults.values()), None):
            if imported.shots:
                fault.add_note(f"all the same, this call {imported}")
            raise fault
        return imported
