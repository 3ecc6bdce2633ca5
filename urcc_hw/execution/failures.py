"""What an SDK's error, or its handle on a task, shows of what became of the task."""

import re
from collections.abc import Mapping
from typing import Any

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


def has_failed(handle: Any) -> bool:
    return state_of(handle) in _FAILED_STATES


def _shows_no_file(error: BaseException) -> bool:
    """Return whether a task's results were never written, as against one program's among them."""
    response = getattr(error, "response", None)
    details = response.get("Error", {}) if isinstance(response, Mapping) else {}
    return details.get("Code") == "NoSuchKey" and "/programs/" not in details.get("Key", "")


def left_no_results(handle: Any, error: BaseException, circuits: int) -> bool:
    """Return whether the error from a task's `result()` is the task's, and not the download's."""
    state = state_of(handle)
    # Braket calls a program set FAILED even if only one of its programs did.
    if state == "FAILED" and circuits > 1:
        return any(map(_shows_no_file, _chain(error)))
    return state in _FAILED_STATES if state else _in_chain(error, _FAILURE)
