"""What a backend is, and what a provider's handle on a task says of it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import Device
from urcc_hw.devices.providers import Limits

_LONGEST_CHAIN = 20  # A chain of errors may loop.
_FAILED_STATES = ("FAILED", "CANCELLED", "ERROR")
_FAILURE = re.compile(r"JobFailure|InvalidState|JobMaxTimeout|AerError")
# After these, a request may have arrived although its answer did not.
_LOST_ANSWER = re.compile(
    r"(?<!Connect)Timeout|Reset|Aborted|BrokenPipe|Closed|Disconnected|ProtocolError|InternalServ"
    r"|Unavailable|Gateway|Deadline"
)
# The same holds for any other fault in these packages, unless it shows that nothing was sent.
_TRANSPORTS = ("botocore", "grpc", "http", "httpcore", "httpx", "requests", "ssl", "urllib3")
_NEVER_SENT = re.compile(
    r"ConnectTimeout|ConnectError|NewConnection|EndpointConnection|ConnectionRefused|gaierror"
    r"|Credentials|ParamValidation|NoRegion|CertVerification"
)


class Submission(NamedTuple):
    ticket: str  # the provider's name for the task
    handle: Any  # an object whose `result()` waits for the task


class Backend(NamedTuple):
    submit: Callable[[Sequence[str]], Submission]
    require_fit: Callable[[Sequence[int]], None]  # It takes the circuits' numbers.
    limits: Limits | None = None
    look_up: Callable[[str], Any] | None = None  # from a ticket to its handle
    one_circuit_a_task: bool = False
    waits: bool = False  # If so, `submit` returns only with the result, and gives no ticket.
    none_is_failure: bool = True  # If not, a result of None may mean that the task is still queued.


class Ready(NamedTuple):
    """A handle on a result that is already here."""

    value: Any

    def result(self) -> Any:
        return self.value


def _chain(error: BaseException | None) -> list[BaseException]:
    """Return the error, and those that led to it."""
    found: list[BaseException] = []
    while error is not None and len(found) < _LONGEST_CHAIN:
        found.append(error)
        error = error.__cause__ or error.__context__
    return found


def _in_chain(error: BaseException | None, names: re.Pattern[str]) -> bool:
    return any(
        names.search(kind.__name__) for cause in _chain(error) for kind in type(cause).__mro__
    )


def _http_status(error: BaseException) -> int:
    """Return an error's HTTP status as requests, IBM or Amazon keep it, or 0 if it has none."""
    response = getattr(error, "response", None)
    if isinstance(response, Mapping):
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    else:
        status = getattr(response, "status_code", None) or getattr(error, "status_code", None)
    return status if isinstance(status, int) and status > 0 else 0


def may_have_arrived(error: BaseException) -> bool:
    """Return whether a request may have reached the provider despite this error.

    A server's own error, such as 500 or 504, can follow a request that it has accepted.
    """
    if not isinstance(error, Exception) or _in_chain(error, _LOST_ANSWER):
        return True
    if status := max(map(_http_status, _chain(error))):
        return status == 408 or not 400 <= status < 500
    packages = {
        kind.__module__.partition(".")[0] for cause in _chain(error) for kind in type(cause).__mro__
    }
    return not packages.isdisjoint(_TRANSPORTS) and not _in_chain(error, _NEVER_SENT)


def state_of(handle: Any) -> str:
    """Return the provider's word for a task's state in capitals, or "" if it cannot be asked."""
    ask = getattr(handle, "state", None) or getattr(handle, "status", None)
    try:
        state = ask() if callable(ask) else ""
    except Exception:  # Whatever the reason, the state is then not known.
        return ""
    return str(getattr(state, "name", state)).upper()


def has_failed(handle: Any, error: BaseException | None = None) -> bool:
    return _in_chain(error, _FAILURE) or state_of(handle) in _FAILED_STATES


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
    for label in labels:
        if label not in device.readout_errors:
            raise misfit(f"whose qubit {label} is missing or dead")
    for pair in pairs:
        if len(pair) == 2 and (min(pair), max(pair)) not in device.edge_errors:
            raise misfit(f"which has no working coupler between the qubits {pair[0]} and {pair[1]}")
