"""What a backend is, and the checks of a batch's fit that all of them share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import Device
from urcc_hw.devices.providers import Limits, Tariff


class Submission(NamedTuple):
    ticket: str  # the provider's name for the task
    handle: Any  # an object whose `result()` waits for the task


class Backend(NamedTuple):
    submit: Callable[[Sequence[str]], Submission]  # It takes the ids of circuits with equal shots.
    require_fit: Callable[[Sequence[int]], None]  # It takes the circuits' numbers.
    limits: Limits | None = None
    look_up: Callable[[str], Any] | None = None  # from a ticket to its handle
    one_circuit_a_task: bool = False  # or one template
    waits: bool = False  # If so, `submit` returns only with the result, and gives no ticket.
    none_is_failure: bool = True  # If not, a result of None may mean that the task is still queued.
    tariff: Tariff | None = None  # in USD, where the backend reveals it
    templates: bool = False  # If so, `submit` joins neighbours that have one gate list.
    counts_templates: bool = False  # If so, the provider limits and bills those as one circuit.


class Ready(NamedTuple):
    """A handle on a result that is already here."""

    value: Any

    def result(self) -> Any:
        return self.value


def gates_used(batch: Batch, numbers: Iterable[int]) -> list[tuple[int, tuple[int, ...]]]:
    """Return each distinct pair of a gate's kind and its qubits' labels in these circuits."""
    labels, found = manifest_of(batch).spelling.labels, set[tuple[int, int, int]]()
    for number in numbers:
        gates = parsed_program(batch, number).gates
        codes = (
            gates["kind"].astype(np.int64) << 32
            | gates["a"].astype(np.int64) << 16
            | gates["b"] + 1
        )
        found.update(
            (code >> 32, code >> 16 & 0xFFFF, (code & 0xFFFF) - 1)
            for code in np.unique(codes).tolist()
        )
    return [(kind, tuple(labels[q] for q in (a, b) if q >= 0)) for kind, a, b in sorted(found)]


def misfit(cause: str, remedy: str = "generate it with device= this backend") -> InputError:
    return InputError(
        f"the batch does not fit the backend, {cause}; nothing was submitted: {remedy}"
    )


def require_working(
    device: Device, labels: Iterable[int], pairs: Iterable[tuple[int, ...]]
) -> None:
    remedy = "generate it with device= this backend, or wait for a calibration that mends that"
    for label in labels:
        if label not in device.readout_errors:
            raise misfit(f"whose qubit {label} is missing or dead", remedy)
    for pair in pairs:
        if len(pair) == 2 and (min(pair), max(pair)) not in device.edge_errors:
            cause = f"which has no working coupler between the qubits {pair[0]} and {pair[1]}"
            raise misfit(cause, remedy)
