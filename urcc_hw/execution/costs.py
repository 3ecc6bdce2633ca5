"""What tasks cost: shown before they are sent, and kept under the user's limit."""

import itertools
import logging
import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

from urcc_hw.batch.folder import manifest_of, table_of
from urcc_hw.batch.jobs import read_job
from urcc_hw.batch.ledger import tasks_sent
from urcc_hw.core.errors import InputError
from urcc_hw.devices.providers import PROVIDERS, Tariff
from urcc_hw.execution.job_run import Route
from urcc_hw.execution.sharing import template_key

_ASK_FOR_PRICES = "give provider=, or job_price=, circuit_price= and shot_price="
_ROUNDING = 1e-6


class Spending(NamedTuple):
    tariff: Tariff | None
    currency: str  # It is empty for the user's own prices.
    max_cost: float | None

    def amount(self, cost: float) -> str:
        """Write a cost rounded up, so that it is enough as a `max_cost`."""
        return f"{self.currency} {max(math.ceil(100 * cost - _ROUNDING), 0) / 100:,.2f}".strip()


def _cost(route: Route, tariff: Tariff, tasks: Iterable[Sequence[int]]) -> float:
    """Price tasks, given by their circuits' numbers. Each pays the fee for a job."""
    table, bits = table_of(route.batch), manifest_of(route.batch).bits
    key = template_key(route.batch) if route.backend.counts_templates else int
    fees = []
    for task in map(list, tasks):
        rows = zip(table.shots[task].tolist(), table.counts[task].tolist(), strict=True)
        joined = len(task) - sum(1 for _ in itertools.groupby(task, key))
        fees += [tariff.of_circuit(shots, bits, *counts[:2]) for shots, counts in rows]
        fees += [tariff.job, -joined * (1 - PROVIDERS["ibm"].parameter_set) * tariff.circuit]
    return math.fsum(fees)


def _described(route: Route, tasks: Sequence[Sequence[int]]) -> str:
    shots = table_of(route.batch).shots[list(itertools.chain(*tasks))].tolist()
    each = f"of {shots[0]:,} shot(s)" if len(set(shots)) == 1 else f"with {sum(shots):,} shots"
    return f"{len(shots):,} circuits {each} in {len(tasks):,} task(s)"


def _sent_before(route: Route) -> Iterable[Sequence[int]]:
    numbers_of = cache(partial(read_job, route.batch))
    for job, task in tasks_sent(route.batch, route.origin):
        places = task.places(len(numbers_of(job)), route.backend.one_circuit_a_task)
        yield numbers_of(job)[places.start : places.stop]


def approve(route: Route, budget: Spending, tasks: Sequence[Sequence[int]]) -> None:
    """Show what the tasks cost, or refuse them if the batch's total would pass the limit."""
    batch, (tariff, _, limit) = route.batch, budget
    rehearsal = route.origin != "device"
    if rehearsal and (limit is None or not route.backend.look_up):  # Those in a cloud are billed.
        return
    work = _described(route, tasks)
    if tariff is None and limit is not None:
        raise InputError(
            f"max_cost cannot be kept, since no price is known for this backend; nothing was "
            f"submitted: {_ASK_FOR_PRICES}"
        )
    price = f"at a price that is not known; to see it, {_ASK_FOR_PRICES}"
    if tariff is not None:
        cost = _cost(route, tariff, tasks)
        price = f"for about {budget.amount(cost)}"
        if limit is not None:
            total = cost + _cost(route, tariff, _sent_before(route))
            price += f", which brings the batch's total to {budget.amount(total)}"
            if total > limit + _ROUNDING:
                raise InputError(
                    f"{batch.path}: {work} are left to send, {price}, and max_cost is {limit:,}; "
                    "nothing was submitted: raise it to that total, or generate a smaller batch"
                )
    # Python shows nothing below a warning by default.
    logging.getLogger(__name__).warning("sending %s, %s", work, price, extra={"label": ""})
