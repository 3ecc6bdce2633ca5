"""Jobs: lists of circuits within a provider's limits, whose order is kept for their results."""

import re
from pathlib import Path

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.shot_manifest import csv_fields
from urcc_hw.core.errors import InputError, located
from urcc_hw.core.safe_files import replacing
from urcc_hw.core.text_files import open_text
from urcc_hw.devices.providers import Limits

JOBS = "jobs"
JOB_NAME = re.compile(r"job-([0-9]{4,9})")


def job_path(batch: Batch, job: int) -> Path:
    return batch.path / JOBS / f"job-{job:04d}.csv"


def job_numbers(batch: Batch) -> list[int]:
    matches = (JOB_NAME.fullmatch(path.stem) for path in (batch.path / JOBS).glob("*.csv"))
    return sorted(int(match[1]) for match in matches if match)


def read_job(batch: Batch, job: int) -> list[int]:
    """Read a job's circuit numbers, in the order of their `position` column."""
    path, manifest = job_path(batch, job), manifest_of(batch)
    if not path.exists():
        raise InputError(f"{batch.path}: has no job {job}; see urcc jobs for those that it has")
    remedy = "restore the file from a copy"
    with located(path), open_text(path) as stream:
        rows = [fields for _, fields in csv_fields(stream, ("position", "id"), remedy)]
        by_position = {row[0]: row[1] for row in rows}
        if by_position.keys() != set(map(str, range(len(rows)))):
            raise InputError(f"has lost or changed rows; {remedy}")
        return [manifest.number_of(by_position[str(place)]) for place in range(len(rows))]


def write_job(batch: Batch, job: int, numbers: list[int]) -> None:
    manifest, path = manifest_of(batch), job_path(batch, job)
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as stream:
        stream.write("position,id,file,shots\n")
        for place, number in enumerate(numbers):
            name, file = manifest.id_of(number), manifest.file_of(number)
            stream.write(f"{place},{name},{file},{manifest.shots_of(number)}\n")


def capacity(limits: Limits, shots: int) -> int:
    """Return how many circuits a job holds, its check circuits included."""
    if not limits.fewest_shots <= shots <= limits.most_shots:
        allowed = min(max(shots, limits.fewest_shots), limits.most_shots)
        raise InputError(
            f"the batch has {shots:,} shots a circuit, and the provider's limit is {allowed:,}; "
            f"generate it with --shots {allowed}, which urcc plan --provider takes into account"
        )
    room = min(limits.circuits, limits.total_shots // shots)
    if room <= CHECKS:
        raise InputError(
            f"a job holds only {room} circuit(s) of {shots:,} shots, and {CHECKS} are check "
            "circuits; raise the limits, or generate with fewer --shots"
        )
    return room
