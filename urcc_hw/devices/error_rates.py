"""A device's error rates, and what is assumed where it has none."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, shown

# Calibrations mark a dead coupler or qubit with an error of 1, or near it.
DEAD = 0.4
TYPICAL_ERROR = 0.005
RATE_KEYS = ("edge_errors", "readout_errors")
Pair = tuple[int, int]

_log = logging.getLogger(__name__)


def _rate(key: str, given: Any) -> float | None:
    if given is None or (isinstance(given, float | np.floating) and np.isnan(given)):
        return None
    real = isinstance(given, int | float | np.floating) and not isinstance(given, bool)
    if not real or not 0 <= given <= 1:
        raise InputError(f"{key} has {shown(given)}; give rates from 0 to 1, not percentages")
    return float(given)


def listed_rates(fields: Mapping[str, Any], key: str, count: int, each: str) -> list[float | None]:
    """Return the rates under `key`, with None for each that is absent, null or NaN."""
    rates = fields.get(key, [None] * count)
    if not isinstance(rates, list | tuple) or len(rates) != count:
        raise InputError(f"{key} is not a list of {count}; give one rate for each {each}, in order")
    return [_rate(key, rate) for rate in rates]


def coupler_rates(
    source: object, listed: Iterable[tuple[Sequence[int], float | None]], directed: bool
) -> dict[Pair, float | None]:
    """Return each coupler's rate, which is the worst if the coupler is listed more than once.

    A `directed` gate's coupler works as long as one of its directions does.
    """
    known: dict[Pair, set[float]] = {}
    for edge, rate in listed:
        known.setdefault((min(edge), max(edge)), set()).update([] if rate is None else [rate])
    if not directed and (differing := [pair for pair, rates in known.items() if len(rates) > 1]):
        _log.warning(
            "%s: the couplers %s are listed with different error rates, and the worst is taken; "
            "give each one rate",
            source,
            shown(differing, 200),
        )
    return {
        pair: max(rates, key=lambda rate: (directed and rate < DEAD, rate), default=None)
        for pair, rates in known.items()
    }


def note_missing_rates(
    source: object,
    fields: Mapping[str, Any],
    rates: Mapping[str, Mapping[Any, float | None]],
    only_gaps: bool,
) -> None:
    """Say which parts have no rate. That is a warning unless a list was left out on purpose.

    With `only_gaps`, nothing is said of a kind of part that has no rates at all.
    """
    missing = {}
    for key, kind in zip(RATE_KEYS, ("coupler", "qubit"), strict=True):
        unknown = [part for part, rate in rates[key].items() if rate is None]
        if 0 < len(unknown) < len(rates[key]):
            missing[key] = f"{len(unknown):,} {kind}(s), {shown(unknown, 200)}"
        elif unknown and not only_gaps:
            missing[key] = f"any {kind}"
    if missing:
        _log.log(
            logging.WARNING if missing.keys() & fields.keys() else logging.INFO,
            "%s: there is no error rate for %s, so each is taken to work with a rate of %g; "
            "to change that, give %s in a device file",
            source,
            ", nor for ".join(missing.values()),
            TYPICAL_ERROR,
            " and ".join(missing),
        )
