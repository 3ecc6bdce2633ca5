"""How much may wait at a provider at once, which grows only as results come back sound."""

# Until a result has come back, a fault in every task costs only this many.
_TASKS_AT_FIRST = 3
_FAILURES_IN_A_ROW = 2


class Throttle:
    """It admits a few tasks, then one whole job, and then `in_flight` jobs."""

    def __init__(self, in_flight: int) -> None:
        self._in_flight, self.failures = in_flight, 0
        self._task_came_back = self._job_came_back = False

    @property
    def is_shut(self) -> bool:
        return self.failures >= _FAILURES_IN_A_ROW

    def widen(self, whole_job: bool) -> None:
        if self.is_shut:
            return
        self._task_came_back = True
        if whole_job:  # A few tasks' results say nothing of the checks, which may be what fails.
            self._job_came_back, self.failures = True, 0

    def narrow(self) -> None:
        self.failures += 1
        self._task_came_back = self._job_came_back = False

    def admits(self, tasks_out: int, other_jobs_out: int, only_job: bool) -> bool:
        """Return whether a job may send a task. It is the `only_job` if no other is waited for."""
        if self.is_shut or other_jobs_out >= self._in_flight:
            return False
        if self._job_came_back or (self._task_came_back and only_job):
            return True
        return tasks_out < (1 if self.failures else _TASKS_AT_FIRST)
