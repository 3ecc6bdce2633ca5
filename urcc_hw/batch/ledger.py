"""What has been sent to a provider for a job: a line for each task, until all are settled."""

from dataclasses import dataclass
from pathlib import Path

from urcc_hw.batch.folder import Batch
from urcc_hw.batch.jobs import job_path
from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.safe_files import replacing

# A task is `unknown` from just before it is sent until the provider has named it.
UNKNOWN, SUBMITTED, DONE, FAILED = STATES = ("unknown", "submitted", "done", "failed")
_HISTORY = "history.tsv"


@dataclass
class Task:
    ticket: str  # the provider's name for it
    state: str
    start: int  # its circuits' positions in the job
    stop: int  # 0 where format 1 left that to the kind of backend


class Ledger:
    """One job's tasks. A rehearsal's are kept apart, as it must not stand in for a device's run."""

    def __init__(self, batch: Batch, job: int, origin: str) -> None:
        kind = "" if origin == "device" else f".{origin}"
        self.job, self.origin = job, origin
        self.path = job_path(batch, job).with_suffix(f"{kind}.submitted")
        self.arrivals: Path = self.path.with_suffix(".jsonl")  # results that are not yet judged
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

    def held(self, size: int) -> list[int]:
        """List the job's positions that no other job may take, which are those not yet settled."""
        settled = (range(t.start, t.stop) for t in self.tasks if t.state in (DONE, FAILED))
        return sorted(set(range(size)).difference(*settled)) if self.tasks else []

    def save(self) -> None:
        with replacing(self.path) as stream:
            stream.writelines(f"{t.ticket}\t{t.state}\t{t.start}\t{t.stop}\n" for t in self.tasks)
        if not self.tasks:
            self.path.unlink()

    def close(self) -> None:
        """Empty the ledger into the history, which keeps the ids that were paid for."""
        with self.path.with_name(_HISTORY).open("a") as stream:
            stream.writelines(
                f"{self.job}\t{self.origin}\t{t.ticket}\t{t.state}\n" for t in self.tasks
            )
        self.tasks = []
        self.save()
