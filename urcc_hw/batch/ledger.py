"""What has been sent to a provider for a job: a line for each task, until all are settled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from urcc_hw.batch.folder import Batch
from urcc_hw.batch.jobs import JOB_NAME, JOBS, job_path
from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.safe_files import replacing

# A task is `unknown` from just before it is sent until the provider has named it.
UNKNOWN, SUBMITTED, DONE, FAILED = STATES = ("unknown", "submitted", "done", "failed")
_HISTORY = "history.tsv"
# Earlier releases left out the last two fields, which are the positions.
_HISTORY_LINE = re.compile(r"([0-9]+)\s+(\w+)\s+(\S+)\s+(\w+)(?:\s+([0-9]+)\s+([0-9]+))?")


@dataclass
class Task:
    ticket: str  # the provider's name for it
    state: str
    start: int  # its circuits' positions in the job
    stop: int  # 0 where an earlier release left that to the kind of backend

    @property
    def line(self) -> str:
        return f"{self.ticket}\t{self.state}\t{self.start}\t{self.stop}\n"

    def places(self, size: int, one_circuit_a_task: bool) -> range:
        """Return its circuits' positions in a job of this size."""
        return range(self.start, self.stop or (self.start + 1 if one_circuit_a_task else size))


def _suffix(origin: str) -> str:
    return ".submitted" if origin == "device" else f".{origin}.submitted"


class Ledger:
    """One job's tasks. A rehearsal's are kept apart, as it must not stand in for a device's run."""

    def __init__(self, batch: Batch, job: int, origin: str) -> None:
        self.job, self.origin = job, origin
        self.path = job_path(batch, job).with_suffix(_suffix(origin))
        self.arrivals: Path = self.path.with_suffix(".jsonl")  # results that are not yet judged
        if not job_path(batch, job).exists():
            raise InputError(
                f"{job_path(batch, job)}: is lost, and execute has sent this job; restore it from "
                f"a copy, or import the job's results yourself and delete {self.path.name} and any "
                f"{self.arrivals.name}"
            )
        lines = self.path.read_text(errors="replace").splitlines() if self.path.exists() else []
        self.tasks = [self._task(*line) for line in enumerate(filter(str.strip, lines))]

    def _task(self, number: int, line: str) -> Task:
        match line.split():
            case [ticket]:
                return Task(ticket, UNKNOWN if ticket == UNKNOWN else SUBMITTED, number, 0)
            case [ticket, state, start, stop] if state in STATES and (start + stop).isdecimal():
                return Task(ticket, state, int(start), int(stop))
        raise InputError(
            f"{self.path}: line {number + 1} is {shown(line)}; write it as the provider's id, one "
            f"of {', '.join(STATES)}, and the range of its positions in the job"
        )

    @property
    def is_open(self) -> bool:
        return bool(self.tasks) or self.arrivals.exists()

    def held(self, size: int) -> list[int]:
        """List the job's positions that no other job may take, which are those not yet settled."""
        # Results that have arrived are paid for, even while they are refused.
        states = (FAILED,) if self.arrivals.exists() else (DONE, FAILED)
        settled = (range(t.start, t.stop) for t in self.tasks if t.state in states)
        return sorted(set(range(size)).difference(*settled)) if self.is_open else []

    def save(self) -> None:
        with replacing(self.path) as stream:
            stream.writelines(task.line for task in self.tasks)
        if not self.tasks:
            self.path.unlink(missing_ok=True)

    def close(self, *states: str) -> None:
        """Move the tasks in these states to the history, which keeps what may have been billed."""
        if not (closed := [task for task in self.tasks if task.state in states]):
            return
        with self.path.with_name(_HISTORY).open("a") as stream:
            stream.writelines(f"{self.job}\t{self.origin}\t{task.line}" for task in closed)
        self.tasks = [task for task in self.tasks if task.state not in states]
        self.save()


def open_jobs(batch: Batch, origin: str) -> list[int]:
    """List the jobs with tasks or results that are not settled, even if their lists are lost."""
    suffixes = (_suffix(origin), _suffix(origin).replace(".submitted", ".jsonl"))
    names = (path.name for path in (batch.path / JOBS).glob("job-*"))
    matches = (JOB_NAME.match(name) for name in names)
    return sorted({int(m[1]) for m in matches if m and m.string[m.end() :] in suffixes})


def tasks_sent(batch: Batch, origin: str) -> Iterator[tuple[int, Task]]:
    """Yield every task that has been sent, whatever became of it, with its job's number."""
    for job in open_jobs(batch, origin):
        yield from ((job, task) for task in Ledger(batch, job, origin).tasks)
    path = batch.path / JOBS / _HISTORY
    lines = path.read_text(errors="replace").splitlines() if path.exists() else []
    for number, line in enumerate(lines, 1):
        if not (match := _HISTORY_LINE.fullmatch(line.strip())) and line.strip():
            raise InputError(
                f"{path}: line {number} is {shown(line)}, so what was spent is not known; restore "
                "the file from a copy, or delete that line"
            )
        if match and match[2] == origin:
            yield int(match[1]), Task(match[3], match[4], int(match[5] or 0), int(match[6] or 0))
