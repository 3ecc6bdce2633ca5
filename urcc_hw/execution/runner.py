"""Keeping several jobs in a provider's queue, and stopping when they keep failing."""

import contextlib
import logging
from collections import deque
from collections.abc import Sequence

from urcc_hw.batch.ledger import FAILED, SUBMITTED, UNKNOWN
from urcc_hw.core.errors import InputError
from urcc_hw.core.progress import progress_bar
from urcc_hw.execution.job_run import Fetch, JobRun
from urcc_hw.importers.ingest import Imported

_log = logging.getLogger(__name__)
# Until a job has come back whole, a fault in all of them would cost only this many.
_AT_FIRST = 3
_FAILURES_IN_A_ROW = 2


class Runner:
    def __init__(self, fetch: Fetch | None, in_flight: int) -> None:
        self._fetch, self._most, self._room = fetch, in_flight, min(in_flight, _AT_FIRST)
        self._failures = 0
        self.imported: list[Imported] = []
        self.old_failures = False  # whether a task of an earlier call turned out to have failed

    def _finish(self, run: JobRun) -> None:
        run.collect(self._fetch)
        self.old_failures |= run.resumed and bool(run.in_state(FAILED))
        if failed := sum(task.stop - task.start for task in run.in_state(FAILED)):
            _log.warning(
                "job %d: %d circuit(s) failed, and are still to run", run.ledger.job, failed
            )
        self.imported.append(run.store())
        if run.failed and not run.resumed:
            self._failures, self._room = self._failures + 1, 1
        elif self.imported[-1].shots and self._failures < _FAILURES_IN_A_ROW:
            self._failures, self._room = 0, self._most

    def run(self, runs: Sequence[JobRun]) -> None:
        """Run the jobs. Those already paid for come first, and are collected whatever happens."""
        waiting, flying = deque(sorted(runs, key=lambda run: not run.resumed)), deque[JobRun]()
        stalled, refusal = 0, None
        try:
            with progress_bar("running", sum(len(run.numbers) for run in runs)) as bar:
                while True:
                    going = self._failures < _FAILURES_IN_A_ROW and refusal is None
                    if waiting and (
                        waiting[0].resumed or (going and len(flying) + stalled < self._room)
                    ):
                        flying.append(waiting.popleft())
                        try:
                            if going:
                                flying[-1].submit()
                        except Exception as error:  # It is raised once the other results are in.
                            refusal = error
                    elif flying:
                        self._finish(flying[0])
                        stalled += bool(flying[0].in_state(SUBMITTED))
                        bar.update(len(flying.popleft().numbers))
                    else:
                        break
        finally:
            for run in flying:  # What has arrived stays on the disk even if this is refused.
                with contextlib.suppress(InputError):
                    run.store()
        if refusal:
            raise refusal
        if self._failures >= _FAILURES_IN_A_ROW:
            raise InputError(
                f"{self._failures} jobs in a row failed, so no more were submitted; find the cause "
                "at the provider, and call execute again"
            )


def unsettled(runs: Sequence[JobRun]) -> tuple[list[str], list[str]]:
    """Return messages on the tasks that are queued, and on those that may never have arrived."""
    queued = [
        f"job {run.ledger.job} has {len(tasks)} task(s) that are not known to have finished or "
        f"failed, such as {tasks[0].ticket}; call execute again later, and let any fetch= return "
        "the task itself"
        for run in runs
        if (tasks := run.in_state(SUBMITTED))
    ]
    unknown = [
        f"{run.ledger.path}: a task of this job was being submitted when the answer was lost; if "
        f"the provider has it, write its id and {SUBMITTED} in place of the two words {UNKNOWN}, "
        "and otherwise pass resend=True"
        for run in runs
        if run.in_state(UNKNOWN)
    ]
    return queued, unknown
