"""Finding the circuits of results that come back by position."""

import logging
from collections.abc import Iterable, Iterator

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.jobs import JOB_NAME, job_numbers, read_job
from urcc_hw.core.errors import InputError
from urcc_hw.importers.records import Record, id_in


def _order(batch: Batch, job: int | None, count: int) -> list[int]:
    """Return the circuits of a job, in order. Job 0 is the shot manifest itself."""
    if job is None:
        fitting = [0] if count == len(batch) + CHECKS else []
        fitting += [
            number for number in job_numbers(batch) if len(read_job(batch, number)) == count
        ]
        if len(fitting) != 1:
            raise InputError(
                f"its {count:,} result(s) have no ids, and that is the length of {len(fitting)} of "
                "this batch's lists; give its job with --job N, or --job 0 for all of circuits.csv"
            )
        job = fitting[0]
    order = read_job(batch, job) if job else list(manifest_of(batch).rows)
    if len(order) != count:
        raise InputError(
            f"it has {count:,} results, and {f'job {job}' if job else 'circuits.csv'} has "
            f"{len(order):,} circuits with its checks; keep a null in place of any that failed"
        )
    return order


def with_ids(
    records: Iterable[Record],
    batch: Batch,
    job: int | None,
    name: str,
    order: list[int] | None = None,
) -> Iterator[Record]:
    """Give each record the id of its circuit.

    `name` is the file's, which may hold its job's name or its one circuit's id. `order` is that of
    the circuits, where it is known.
    """
    listed = list(records)
    if failed := sum(not record.counts for record in listed):
        logging.getLogger(__name__).warning(
            "%s: %d circuit(s) failed, and are still to run", name, failed
        )
    if len(listed) == 1 and listed[0].circuit is None:
        listed = [listed[0]._replace(circuit=id_in(name))]
    if all(record.circuit or not record.counts for record in listed):
        yield from (record for record in listed if record.circuit)
        return
    if job is None and (match := JOB_NAME.search(name)):
        job = int(match[1])
    if order and len(order) != len(listed):
        raise InputError(
            f"it has {len(listed):,} results for {len(order):,} circuits; import it by hand"
        )
    for record, number in zip(listed, order or _order(batch, job, len(listed)), strict=True):
        due = manifest_of(batch).id_of(number)
        if record.circuit not in (None, due):
            raise InputError(
                f"{record.place}: is {record.circuit}, where {due} belongs; check --job"
            )
        yield record._replace(circuit=due)
