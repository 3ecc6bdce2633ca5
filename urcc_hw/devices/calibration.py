"""What a device itself states about its errors and its timing. Nothing here is assumed."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, require_between, shown
from urcc_hw.devices.error_rates import DEAD, Pair

CALIBRATION_KEYS = ("t1", "t2", "gate_time", "readout_time", "reset_time", "layer_fidelity")
# No gate, readout or reset takes this many seconds, so such a number is in another unit.
_LONGEST_OPERATION = 1.0


@dataclass(frozen=True)
class Calibration:
    """Rates and times in seconds, by qubit or by coupler. A part that has none is left out."""

    edge_errors: dict[Pair, float] = field(default_factory=dict)
    readout_errors: dict[int, float] = field(default_factory=dict)
    t1: dict[int, float] = field(default_factory=dict)
    t2: dict[int, float] = field(default_factory=dict)
    gate_times: dict[Pair, float] = field(default_factory=dict)
    readout_times: dict[int, float] = field(default_factory=dict)
    reset_time: float | None = None  # between one shot's readout and the next shot
    layer_fidelities: dict[int, float] = field(default_factory=dict)  # by the chain's qubits


def _seconds(key: str, given: Any) -> float | None:
    if given is None or (isinstance(given, numbers.Real) and np.isnan(float(given))):
        return None
    longest = np.inf if key in ("t1", "t2") else _LONGEST_OPERATION
    if (
        isinstance(given, bool)
        or not isinstance(given, numbers.Real)
        or not 0 < float(given) < longest
    ):
        raise InputError(f"{key} has {shown(given)}; give times in seconds, such as 8e-5 for 80 us")
    return float(given)


def _times(
    fields: Mapping[str, Any], key: str, parts: Sequence[Any], each: str
) -> dict[Any, float]:
    given = fields.get(key)
    listed = given if isinstance(given, list | tuple) else [given] * len(parts)
    if len(listed) != len(parts):
        raise InputError(
            f"{key} is not a list of {len(parts)}; give one time for each {each}, or one for all"
        )
    times = ((part, _seconds(key, time)) for part, time in zip(parts, listed, strict=True))
    return {part: time for part, time in times if time}


def _layer_fidelities(given: Any) -> dict[int, float]:
    if not isinstance(given, Mapping) or not all(
        str(length).isdecimal() and len(str(length)) < 10 and int(length) > 1 for length in given
    ):
        raise InputError(
            f"layer_fidelity is {shown(given)}; give it by the number of qubits in the chain, "
            'as in {"100": 0.57}'
        )
    return {int(n): require_between("a layer fidelity", f, 0, 1) for n, f in given.items()}


def _stated(rates: Mapping[Any, float | None]) -> dict[Any, float]:
    return {part: rate for part, rate in rates.items() if rate is not None and rate < DEAD}


def calibration_of(
    fields: Mapping[str, Any],
    edge_errors: Mapping[Pair, float | None],
    readout_errors: Mapping[int, float | None],
) -> Calibration:
    """Check a device's times, and gather them with the rates that it states."""
    labels, pairs = fields["qubits"], [(min(edge), max(edge)) for edge in fields["edges"]]
    return Calibration(
        _stated(edge_errors),
        _stated(readout_errors),
        _times(fields, "t1", labels, "qubit"),
        _times(fields, "t2", labels, "qubit"),
        _times(fields, "gate_time", pairs, "edge"),
        _times(fields, "readout_time", labels, "qubit"),
        _seconds("reset_time", fields.get("reset_time")),
        _layer_fidelities(fields.get("layer_fidelity", {})),
    )
