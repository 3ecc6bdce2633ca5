"""The fields of a device file, from a Qiskit backend, a Cirq device or a Braket device."""

import itertools
import re
from typing import Any

from urcc_hw.core.errors import InputError

PAIR_GATES = ("cz", "ecr", "cx")
_PULSED_GATES = ("sx", "x", "r", "rx")
# Calibrations mark a dead coupler or qubit with an error of 1, or near it.
DEAD = 0.4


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
        listed = target[name].items() if name in target.operation_names else ()
        return {on: getattr(properties, "error", None) for on, properties in listed}

    size, names = target.num_qubits, [n for n in PAIR_GATES if n in target.operation_names]
    pairs: dict[Any, Any] = errors(names[0]) if names else {None: None}
    gate = "cz" if None in pairs else names[0]
    if None in pairs:  # Any two qubits are coupled.
        pairs = dict.fromkeys(itertools.combinations(range(size), 2))
    readout = errors("measure")
    for name in _PULSED_GATES:
        readout |= {on: 1.0 for on, error in errors(name).items() if (error or 0) >= DEAD}
    fields = {"qubits": size, "edges": list(pairs), "edge_errors": list(pairs.values())}
    return fields | {"readout_errors": [readout.get((q,)) for q in range(size)], "gate": gate}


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
    return {"qubits": list(labels.values()), "edges": edges}, places


def _error(fidelities: Any, wanted: str) -> float | None:
    """Return the error of the worst of Braket's fidelities whose kind matches `wanted`."""
    matching = (f.fidelity for f in fidelities if re.search(wanted, f.fidelityType.name))
    fidelity = min(matching, default=None)
    return None if fidelity is None else min(max(1 - fidelity, 0.0), 1.0)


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

    def readout_error(label: int) -> float | None:
        fidelities = getattr(singles.get(str(label)), "oneQubitFidelity", ())
        return (
            1.0
            if (_error(fidelities, "BENCHMARKING") or 0) >= DEAD
            else _error(fidelities, "^READOUT$")
        )

    def edge_error(a: int, b: int) -> float | None:
        pair = pairs.get(f"{a}-{b}") or pairs.get(f"{b}-{a}")
        return _error(getattr(pair, "twoQubitGateFidelity", ()), "")

    fields = {"qubits": labels, "edges": edges, "edge_errors": [edge_error(*e) for e in edges]}
    return fields | {"readout_errors": list(map(readout_error, labels))}
