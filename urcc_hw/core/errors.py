"""The one exception for refused input, and helpers that word it."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Input that was refused. The message names the place, the cause and the remedy."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object, width: int = 60) -> str:
    """Return a user's value on one short line, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return the remedy for an unknown word: the nearest right one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(word)[:100].lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return "use one of " + ", ".join(by_lower_case.values())


def require_known_keys(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"unknown key {shown(key)}; {suggestion(key, known)}")


def require_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {shown(value)}; {suggestion(value, choices)}")
    return value


def require_integer(name: str, value: Any, low: int, high: int) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        raise InputError(f"{name} is {shown(value)}; give a whole number from {low:,} to {high:,}")
    return int(value)


def require_between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return `value` as a float, or refuse it unless it is strictly between the limits."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not low < value < high:
        below = f" and below {high:g}" if high < math.inf else ""
        raise InputError(f"{name} is {shown(value)}; give a number above {low:g}{below}")
    return float(value)


def require_at_least(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return `value` as a float, or refuse it unless it is at least `low` and below `high`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value == low:
        return float(low)
    return require_between(name, value, low, high)
