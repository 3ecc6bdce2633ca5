"""Which of a pulse table's columns is the time, and which the value.

A rising ramp is still a valid pulse when its columns are swapped. So a name settles the matter only
if it is clear, and any other guess is checked against the numbers.
"""

import logging
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError, shown

_TIME_WORDS = "t|times?|tlist|timestamp|zeit|temps|tiempo"
_UNIT = r"\s*[(\[/].*|[_ ]?[munpf\u00b5\u03bc]?s(?:ec)?|[_ ]au"
_QUALIFIER = "evolution|elapsed|simulation|anneal|pulse"
TIME = re.compile(rf"(?:\$t\$|{_TIME_WORDS}|(?:{_QUALIFIER})[ _]time)(?:{_UNIT})?", re.IGNORECASE)
_LIKE_TIME = re.compile(rf"(?:{_TIME_WORDS})(?![a-z])", re.IGNORECASE)
_TIMELY = re.compile(r"^t|t$|time|elapsed|^[munp]?sec|^[munp]s$", re.IGNORECASE)
_MENTION = re.compile(rf"\w\W+(?:{_TIME_WORDS}|tau)(?![a-z-]|\s*=)", re.IGNORECASE)
_VALUE = re.compile(r"val|amp|coef|omega|rabi freq|f\(t\)", re.IGNORECASE)
_INDEX_NAME = re.compile(r"|index|idx|unnamed: 0(\.1)?|no\.?|n|i|step|sample", re.IGNORECASE)
_NAME_THE_TIME = "say which is the time with time_column = its name or number"
_EVEN_WITHIN = 0.01  # the share by which the steps of an evenly spaced column may differ


class Heading(NamedTuple):
    """The text above a table's rows."""

    names: list[str]  # empty if there is no header
    in_a_comment: bool  # If so, the names could be a title's words.
    lines: list[str]


def _chosen(key: str, given: Any, names: list[str], width: int) -> int:
    bare = [re.split(r"\s*[(\[]", name)[0] for name in names]
    found = [n for n in range(len(names)) if given in (names[n], bare[n])]
    if type(given) is int and 1 <= given <= width:
        return given - 1
    if len(found) != 1:
        listed = f"one of {shown(names, 200)}, or " if names else ""
        raise InputError(f"{key} is {shown(given)}; give {listed}a number from 1 to {width}")
    return found[0]


def _rises(column: np.ndarray) -> bool:
    return bool(np.all(np.diff(column) >= 0) and column[0] <= 0 < column[-1])


def _is_even(column: np.ndarray) -> bool:
    steps = np.diff(column)
    return bool(_rises(column) and np.ptp(steps) <= _EVEN_WITHIN * steps.max())


def _is_whole(column: np.ndarray) -> bool:
    return bool(np.all(column % 1 == 0) and np.all(np.diff(column) > 0))


def _time_of(heading: Heading, table: np.ndarray, free: Sequence[int]) -> tuple[int, bool]:
    """Return the time's column, and whether its name leaves no doubt."""
    names, first = heading.names or [""] * len(table), free[0]
    named = next((column for column in free if TIME.fullmatch(names[column])), None)
    if named == first or (named is None and _LIKE_TIME.match(names[first])):
        return first, not any(TIME.fullmatch(names[column]) for column in free[1:])
    if named is None:
        last = "" if heading.in_a_comment or not heading.names else heading.lines[-1]
        alike = (n for n in free if _LIKE_TIME.match(names[n]) and names[n] in last)
        return (first, True) if names[first] == "tau" else (next(alike, first), False)
    if _VALUE.match(names[first]):
        return named, True
    if _rises(table[first]) and not _rises(table[named]):  # A column t may be a hopping.
        return first, False
    if heading.in_a_comment and _is_even(table[first]) and not _is_even(table[named]):
        return first, False
    return named, not heading.in_a_comment and not _TIMELY.search(names[first])


def _doubt(heading: Heading, table: np.ndarray, time: int, free: Sequence[int], wide: bool) -> str:
    """Return a warning if another column could be the time, or refuse if that is likelier."""
    names = heading.names if heading.names and not heading.in_a_comment else [""] * len(table)
    others = (n for n in free if n != time and (_rises(table[n]) or TIME.fullmatch(names[n])))
    if (rival := next(others, None)) is None:
        return ""
    doubt = f"column {time + 1} or column {rival + 1} could be the time"
    by_header = time != free[0] or _VALUE.match(names[time]) or _TIMELY.search(names[rival])
    even, rival_even = _is_even(table[time]), _is_even(table[rival])
    like_an_index = wide and _is_whole(table[time]) and heading.names[time : time + 1] != ["s"]
    if like_an_index or (by_header and rival_even and not even):
        raise InputError(f"{doubt}; {_NAME_THE_TIME}")
    hinted = by_header or any(map(_MENTION.search, heading.lines))
    settled = even and not rival_even and not TIME.fullmatch(names[rival])
    odd = bool(heading.names) and rival_even and not even
    return (
        f"{doubt}, and the former is taken; {_NAME_THE_TIME}"
        if odd or (hinted and not settled)
        else ""
    )


def choose_columns(
    path: object, heading: Heading, table: np.ndarray, time: Any, value: Any
) -> tuple[int, int]:
    """Return the columns of the time and of the value, guessing only what the user left open.

    `table` is [column, row], with NaN for what is not a real number.
    """
    names, left = heading.names, list(range(len(table)))
    while (
        len(left) > 2
        and names
        and _INDEX_NAME.fullmatch(names[left[0]])
        and _is_whole(table[left[0]])
    ):
        left.pop(0)
    values = None if value is None else _chosen("column", value, names, len(table))
    free = [column for column in left if column != values]
    if time is None:
        times, sure = _time_of(heading, table, free)
    else:
        times, sure = _chosen("time_column", time, names, len(table)), True
    rest = [column for column in left if column != times] if values is None else [values]
    if len(rest) != 1 or times == values:
        listed = f", named {shown(names, 200)}" if names else ""
        raise InputError(
            f"the rows have {len(table)} cells{listed}; say which is the value with column "
            "= its name or number, and the time with time_column"
        )
    if not sure and (warning := _doubt(heading, table, times, free, len(left) > 2)):
        logging.getLogger(__name__).warning("%s: %s", path, warning)
    return times, rest[0]
