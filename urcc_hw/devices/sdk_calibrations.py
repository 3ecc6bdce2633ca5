"""The times and layer fidelities of a device file, from a Qiskit backend or a Braket device."""

import re
from collections.abc import Sequence
from typing import Any

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def _positive(value: Any) -> Any:
    """Return None for a time of 0 or infinity, which SDKs give for one that was not measured."""
    return value if value and 0 < value < float("inf") else None


def qiskit_times(target: Any, gate: str, edges: Sequence[Any]) -> dict[str, Any]:
    def durations(name: str, places: Sequence[Any]) -> list[float | None]:
        listed = target[name] if name in target.operation_names else {}
        found = (listed.get(place, listed.get(None)) for place in places)
        return [_positive(getattr(properties, "duration", None)) for properties in found]

    qubits = getattr(target, "qubit_properties", None) or [None] * target.num_qubits
    return {
        "t1": [_positive(getattr(qubit, "t1", None)) for qubit in qubits],
        "t2": [_positive(getattr(qubit, "t2", None)) for qubit in qubits],
        "gate_time": durations(gate, edges),
        "readout_time": durations("measure", [(qubit,) for qubit in range(target.num_qubits)]),
    }


def ibm_calibration(backend: Any) -> dict[str, Any]:
    """Return what IBM's backends hold outside their target. `lf_100` is of a chain of 100."""
    properties = backend.properties() if callable(getattr(backend, "properties", None)) else None
    chains = (
        (re.fullmatch(r"lf_([0-9]+)", entry.name), entry.value)
        for entry in getattr(properties, "general", None) or ()
    )
    return {
        "layer_fidelity": {match[1]: value for match, value in chains if match and 0 < value < 1},
        "reset_time": _positive(getattr(backend, "default_rep_delay", None)),
    }


def _in_seconds(holder: Any, name: str) -> float | None:
    if (time := getattr(holder, name, None)) is None:
        return None
    unit = getattr(time.unit, "value", time.unit).lower()
    return _positive(time.value * _SECONDS.get(unit, 0))


def braket_times(standardized: Any, labels: Sequence[int]) -> dict[str, Any]:
    """Return each qubit's coherence times, or else the device's, and the device's durations."""
    singles = getattr(standardized, "oneQubitProperties", None) or {}
    coherence = {
        name.lower(): [
            _in_seconds(singles.get(str(label)), name) or _in_seconds(standardized, name)
            for label in labels
        ]
        for name in ("T1", "T2")
    }
    return coherence | {
        "gate_time": _in_seconds(standardized, "twoQubitGateDuration"),
        "readout_time": _in_seconds(standardized, "readoutDuration"),
        "reset_time": _in_seconds(standardized, "activeResetDuration"),
    }
