"""The fields of a device file, from a Qiskit backend, a Cirq device or a Braket device."""

import itertools
import logging
import re
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.devices.error_rates import DEAD
from urcc_hw.devices.sdk_calibrations import braket_times, qiskit_times

PAIR_GATES = ("cz", "ecr", "cx")
_PULSED_GATES = ("sx", "x", "r", "rx")


def qiskit_target(source: Any) -> Any:
    target = getattr(source, "target", source)
    return target if hasattr(target, "operation_names") else None


def braket_properties(source: Any) -> Any:
    try:
        properties = getattr(source, "properties", None)
    except NotImplementedError:  # An emulator that was made from JSON raises this.
        return None
    return properties if hasattr(properties, "action") else None


def from_qiskit(target: Any) -> dict[str, Any]:
    def errors(name: str) -> dict[Any, float | None]:
        """Return a gate's error on each tuple of qubits, or under None if it acts on any."""
        listed = target[name].items() if name in target.operation_names else ()
        return {on: getattr(properties, "error", None) for on, properties in listed}

    size, names = target.num_qubits, [n for n in PAIR_GATES if n in target.operation_names]
    coupled = {
        on: error
        for name in sorted(target.operation_names)
        for on, error in errors(name).items()
        if on and len(on) == 2
    }
    pairs: dict[Any, Any] = errors(names[0]) if names else coupled or {None: None}
    gate = names[0] if names and None not in pairs else "cz"
    if None in pairs:  # Any two qubits are coupled.
        pairs = dict.fromkeys(itertools.combinations(range(size), 2), pairs[None])
    if others := sorted(on for on in coupled if on not in pairs and on[::-1] not in pairs):
        logging.getLogger(__name__).warning(
            "device: the couplers %s have no %s gate, and are left out", shown(others, 200), gate
        )
    readout = errors("measure")
    for name in _PULSED_GATES:
        readout |= {on: 1.0 for on, error in errors(name).items() if (error or 0) >= DEAD}
    fields = {"qubits": size, "edges": list(pairs), "edge_errors": list(pairs.values())}
    rates = [readout.get((q,), readout.get(None)) for q in range(size)]
    times = qiskit_times(target, names[0] if names else gate, list(pairs))
    return fields | {"readout_errors": rates, "gate": gate} | times


def from_cirq(metadata: Any) -> tuple[dict[str, Any], dict[int, Any]]:
    """Return the fields, and each label's row and column or name if it is not a LineQubit."""
    qubits, labels, places = sorted(metadata.qubit_set), {}, dict[int, Any]()
    for index, qubit in enumerate(qubits):
        if hasattr(qubit, "row"):
            labels[qubit], places[index] = index, (qubit.row, qubit.col)
        elif type(qubit).__name__ == "LineQubit":
            labels[qubit] = qubit.x
        elif getattr(qubit, "dimension", 2) == 2 and re.fullmatch(
            r"[\w.-]+", getattr(qubit, "name", "")
        ):
            labels[qubit], places[index] = index, (qubit.name,)
        else:
            raise InputError(
                f"the Cirq device has {qubit!r}, not a grid, line or named qubit; use a device file"
            )
    pairs = (pair for pair in metadata.nx_graph.edges if set(pair) <= labels.keys())
    edges = sorted((labels[a], labels[b]) for a, b in pairs)
    unknown = {"edge_errors": [None] * len(edges), "readout_errors": [None] * len(labels)}
    return {"qubits": list(labels.values()), "edges": edges, **unknown}, places


def _error(fidelities: Any, wanted: str) -> float | None:
    """Return the error of the worst of Braket's fidelities whose kind matches `wanted`."""
    matching = (
        f.fidelity for f in fidelities if re.search(wanted, getattr(f.fidelityType, "name", ""))
    )
    return max((1 - fidelity for fidelity in matching if 0 <= fidelity <= 1), default=None)


def from_braket(properties: Any) -> dict[str, Any]:
    paradigm, calibration = properties.paradigm, getattr(properties, "standardized", None)
    connectivity = getattr(paradigm, "connectivity", None)
    graph = getattr(connectivity, "connectivityGraph", None) or {}
    edges = sorted(
        {(min(ends), max(ends)) for a in graph for b in graph[a] for ends in [(int(a), int(b))]}
    )
    labels = sorted({label for edge in edges for label in edge}) or list(range(paradigm.qubitCount))
    if getattr(connectivity, "fullyConnected", True):
        edges = list(itertools.combinations(labels, 2))
    singles = getattr(calibration, "oneQubitProperties", None) or {}
    pairs = getattr(calibration, "twoQubitProperties", None) or {}
    # Devices with ions state one fidelity for all their qubits, and one for all their pairs.
    usual_readout, usual_gate = (
        _error(getattr(calibration, name, None) or (), "")
        for name in ("readoutFidelity", "twoQubitGateFidelity")
    )

    def readout_error(label: int) -> float | None:
        fidelities = getattr(singles.get(str(label)), "oneQubitFidelity", ())
        if (_error(fidelities, "BENCHMARKING") or 0) >= DEAD:
            return 1.0
        stated = _error(fidelities, "^READOUT$")
        return usual_readout if stated is None else stated

    def edge_error(a: int, b: int) -> float | None:
        pair = pairs.get(f"{a}-{b}") or pairs.get(f"{b}-{a}")
        return _error(getattr(pair, "twoQubitGateFidelity", ()), "") if pairs else usual_gate

    fields = {"qubits": labels, "edges": edges, "edge_errors": [edge_error(*e) for e in edges]}
    fields["readout_errors"] = list(map(readout_error, labels))
    return fields | braket_times(calibration, labels)
