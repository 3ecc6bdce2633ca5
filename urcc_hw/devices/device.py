"""A device's coupling graph and error rates: from a file, a Qiskit backend or a Cirq device."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from urcc_hw.core.errors import (
    InputError,
    located,
    require_integer,
    require_known_keys,
    shown,
)
from urcc_hw.core.json_text import read_json

MAX_LABEL = 30_000
_KEYS = ("name", "qubits", "edges", "edge_errors", "readout_errors")
_TYPICAL_ERROR = 0.005
# Calibrations mark a dead coupler or qubit with an error of 1, or near it.
_DEAD = 0.4
_EXAMPLE = '{"qubits": 3, "edges": [[0, 1], [1, 2]]}'


@dataclass(frozen=True)
class Device:
    """Only the parts that work."""

    size: int  # one more than the highest label
    readout_errors: dict[int, float]
    edge_errors: dict[tuple[int, int], float]  # the lower label first
    grid: dict[int, tuple[int, int]] = field(default_factory=dict)  # of Cirq's grid qubits


def _rates(fields: Mapping[str, Any], key: str, count: int, each: str) -> list[float]:
    rates = fields.get(key, [None] * count)
    if not isinstance(rates, list | tuple) or len(rates) != count:
        raise InputError(f"{key} is not a list of {count}; give one rate for each {each}, in order")
    for rate in rates:
        if rate is not None and not (isinstance(rate, int | float) and 0 <= rate <= 1):
            raise InputError(f"{key} has {shown(rate)}; give rates from 0 to 1, not percentages")
    return [_TYPICAL_ERROR if rate is None else float(rate) for rate in rates]


def _from_fields(fields: Any, grid: dict[int, tuple[int, int]] | None = None) -> Device:
    if not isinstance(fields, Mapping):
        raise InputError(f"is not a device; give an object like {_EXAMPLE}")
    require_known_keys(fields, _KEYS)
    if "qubits" not in fields or not isinstance(fields.get("edges"), list | tuple):
        raise InputError(f"needs 'qubits' and a list of 'edges'; write it like {_EXAMPLE}")
    labels = fields["qubits"]
    if not isinstance(labels, list | tuple):
        labels = range(require_integer("qubits", labels, 1, MAX_LABEL))
    labels = [require_integer("a qubit", label, 0, MAX_LABEL) for label in labels]
    readout = dict(zip(labels, _rates(fields, "readout_errors", len(labels), "qubit"), strict=True))
    rates, edges = _rates(fields, "edge_errors", len(fields["edges"]), "edge"), {}
    for number, (edge, rate) in enumerate(zip(fields["edges"], rates, strict=True), 1):
        pair = isinstance(edge, list | tuple) and len(edge) == 2 and edge[0] != edge[1]
        if not pair or not all(type(end) is int and end in readout for end in edge):
            raise InputError(
                f"edge {number} is {shown(edge)}; give two different qubits of the device "
                "(if they do not count from 0, list them in 'qubits')"
            )
        if max(rate, readout[edge[0]], readout[edge[1]]) < _DEAD:
            edges[min(edge), max(edge)] = rate
    working = {label: rate for label, rate in readout.items() if rate < _DEAD}
    return Device(max(labels, default=0) + 1, working, edges, grid or {})


def _from_qiskit(target: Any) -> Device:
    def errors(name: str) -> dict[Any, float | None]:
        return {on: getattr(properties, "error", None) for on, properties in target[name].items()}

    size, names = target.num_qubits, [n for n in ("cz", "ecr", "cx") if n in target.operation_names]
    pairs: dict[Any, Any] = errors(names[0]) if names else {None: None}
    if None in pairs:  # no limit on the pairs
        pairs = {(a, b): None for a in range(size) for b in range(a)}
    readout = errors("measure") if "measure" in target.operation_names else {}
    fields = {"qubits": size, "edges": list(pairs), "edge_errors": list(pairs.values())}
    return _from_fields(fields | {"readout_errors": [readout.get((q,)) for q in range(size)]})


def _from_cirq(metadata: Any) -> Device:
    qubits = sorted(metadata.qubit_set)
    on_grid = all(hasattr(qubit, "row") for qubit in qubits)
    if not on_grid and not all(type(qubit).__name__ == "LineQubit" for qubit in qubits):
        raise InputError("the Cirq device has neither grid nor line qubits; use a device file")
    labels = {qubit: index if on_grid else qubit.x for index, qubit in enumerate(qubits)}
    edges = sorted((labels[a], labels[b]) for a, b in metadata.nx_graph.edges)
    grid = {label: (qubit.row, qubit.col) for qubit, label in labels.items()} if on_grid else {}
    return _from_fields({"qubits": list(labels.values()), "edges": edges}, grid)


def load_device(source: Any) -> Device:
    if isinstance(source, str | os.PathLike):
        with located(source):
            return _from_fields(read_json(Path(source)))
    with located("device"):
        if hasattr(getattr(source, "target", source), "operation_names"):
            return _from_qiskit(getattr(source, "target", source))
        if hasattr(getattr(source, "metadata", None), "nx_graph"):
            return _from_cirq(source.metadata)
        return _from_fields(source)
