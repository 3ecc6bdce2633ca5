"""A device's coupling graph and error rates: from a file, or from an SDK's object."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from urcc_hw.core.errors import (
    InputError,
    located,
    require_choice,
    require_integer,
    require_known_keys,
    shown,
)
from urcc_hw.core.json_text import json_in, parse_json
from urcc_hw.core.spreadsheets import Lines, say_what_was_read
from urcc_hw.core.text_files import read_text
from urcc_hw.devices.calibration import CALIBRATION_KEYS, Calibration, calibration_of
from urcc_hw.devices.edge_lists import note_possible_counts, read_edge_list
from urcc_hw.devices.error_rates import (
    DEAD,
    RATE_KEYS,
    TYPICAL_ERROR,
    coupler_rates,
    listed_rates,
    note_missing_rates,
)
from urcc_hw.devices.from_sdks import (
    PAIR_GATES,
    braket_properties,
    from_braket,
    from_cirq,
    from_qiskit,
    qiskit_target,
)
from urcc_hw.devices.sdk_calibrations import ibm_calibration

MAX_LABEL, _MAX_FILE_CHARACTERS = 30_000, 50_000_000
_DEVICE_KEYS = ("name", "qubits", "edges", *RATE_KEYS, "gate", *CALIBRATION_KEYS)
_EXAMPLE = '{"qubits": 3, "edges": [[0, 1], [1, 2]]}'


@dataclass(frozen=True)
class Device:
    """The qubits and couplers of a device that work, with stated or typical error rates."""

    size: int  # one more than the highest label
    readout_errors: dict[int, float]
    edge_errors: dict[tuple[int, int], float]  # the lower label first
    grid: dict[int, Any] = field(default_factory=dict)  # each Cirq qubit's row and column, or name
    gate: str = "cz"
    directions: frozenset[tuple[int, int]] = frozenset()  # (control, target) pairs; none for cz
    calibration: Calibration = field(default_factory=Calibration)


def _from_graph(graph: Any, edges: list[Any]) -> dict[str, Any]:
    """Return the fields of a graph object, and warn of its nodes that have no edge."""
    ends = {end for edge in edges for end in edge}
    inner = getattr(graph, "graph", None) if hasattr(graph, "get_edges") else graph
    nodes = getattr(inner, "node_indices", None) or getattr(inner, "nodes", list)
    if alone := [node for node in nodes() if node not in ends]:
        logging.getLogger(__name__).warning(
            "the graph's nodes %s have no edge, and are left out", shown(alone, 200)
        )
    whole = ends and all(isinstance(end, int | np.integer) for end in ends)
    return {"edges": edges} | ({"qubits": sorted(ends)} if whole else {})


def _as_fields(given: Any) -> Any:
    """Return a device file's fields from a list of edges, a graph, or an IBM configuration."""
    if isinstance(given, Mapping) and "coupling_map" in given and "n_qubits" in given:
        gate = next((kind for kind in PAIR_GATES if kind in (given.get("basis_gates") or ())), "cz")
        fields = {"qubits": given["n_qubits"], "edges": given["coupling_map"], "gate": gate}
        return fields | {key: given[key] for key in RATE_KEYS + CALIBRATION_KEYS if key in given}
    if isinstance(given, Mapping):
        return given
    for name in ("get_edges", "edge_list", "edges"):
        if callable(getattr(given, name, None)):
            return _from_graph(given, list(getattr(given, name)()))
    given = given.tolist() if hasattr(given, "tolist") else given
    return {"edges": given} if isinstance(given, list | tuple) else given


def _checked_fields(fields: Any) -> dict[str, Any]:
    """Return the fields with plain lists in them, and with `qubits` as a list of labels."""
    if not isinstance(fields, Mapping):
        raise InputError(f"is not a device; give an object like {_EXAMPLE}")
    require_known_keys(fields, _DEVICE_KEYS)
    fields = {
        name: value.tolist() if hasattr(value, "tolist") else value
        for name, value in fields.items()
    }
    if not isinstance(fields.get("edges"), list | tuple) or not (
        fields["edges"] or "qubits" in fields
    ):
        raise InputError(f"needs a list of 'edges'; write it like {_EXAMPLE}")
    fields["edges"] = [
        [int(end) if isinstance(end, np.integer) else end for end in edge]
        if isinstance(edge, list | tuple | np.ndarray)
        else edge
        for edge in fields["edges"]
    ]
    ends = (end for edge in fields["edges"] if isinstance(edge, list) for end in edge)
    labels = fields.get("qubits", sorted({end for end in ends if type(end) is int}))
    if not isinstance(labels, list | tuple | range):
        labels = range(require_integer("qubits", labels, 1, MAX_LABEL))
    labels = [require_integer("a qubit", label, 0, MAX_LABEL) for label in labels]
    if len(known := set(labels)) < len(labels):
        raise InputError("a qubit is listed twice; remove one")
    for number, edge in enumerate(fields["edges"], 1):
        pair = isinstance(edge, list) and len(edge) == 2 and edge[0] != edge[1]
        if not pair or not all(type(end) is int and end in known for end in edge):
            raise InputError(
                f"edge {number} is {shown(edge)}; give two different qubits of the device "
                "(if they do not count from 0, list them in 'qubits')"
            )
    return fields | {"qubits": labels}


def _working(rates: Mapping[Any, float | None]) -> dict[Any, float]:
    filled = ((part, TYPICAL_ERROR if rate is None else rate) for part, rate in rates.items())
    return {part: rate for part, rate in filled if rate < DEAD}


def _from_fields(source: object, given: Any, grid: dict[int, Any], for_placing: bool) -> Device:
    fields = _checked_fields(given := _as_fields(given))
    labels, edges = fields["qubits"], fields["edges"]
    gate = require_choice("gate", fields.get("gate", "cz"), PAIR_GATES)
    rates = listed_rates(fields, "readout_errors", len(labels), "qubit")
    readout = dict(zip(labels, rates, strict=True))
    listed = list(zip(edges, listed_rates(fields, "edge_errors", len(edges), "edge"), strict=True))
    qubits = _working(readout)
    between = [(edge, rate) for edge, rate in listed if all(end in qubits for end in edge)]
    couplers = coupler_rates(source, between, directed=gate != "cz")
    if not given.keys() & {"qubits", "edge_errors"}:
        note_possible_counts(f"{source}: the first pair", edges)
    by_key = {"edge_errors": couplers, "readout_errors": readout}
    note_missing_rates(source, fields, by_key, only_gaps=not for_placing)
    directions = frozenset((a, b) for (a, b), rate in listed if gate != "cz" and (rate or 0) < DEAD)
    size, stated = max(labels, default=0) + 1, calibration_of(fields, couplers, readout)
    return Device(size, qubits, _working(couplers), grid, gate, directions, stated)


def _file_fields(source: str | os.PathLike[str]) -> tuple[Any, Lines]:
    """Return what a device file holds, and the titles above it."""
    text = read_text(Path(source), _MAX_FILE_CHARACTERS)
    if re.fullmatch(r"\s*\[\s*\([0-9\s,()]*\]\s*", text):  # a printed list of pairs
        text = text.replace("(", "[").replace(")", "]")
    in_json = json_in(text)
    if not in_json:
        return read_edge_list(source, text)
    if in_json != text:
        line = 1 + text.count("\n", 0, len(text) - len(text.lstrip()))
        logging.getLogger(__name__).info("%s: the comment on line %d is passed over", source, line)
    return parse_json(in_json), Lines()


def _object_fields(source: Any) -> tuple[Any, dict[int, Any]]:
    """Return what a Python object holds, and the places of any Cirq qubits."""
    if (target := qiskit_target(source)) is not None:
        return from_qiskit(target) | ibm_calibration(source), {}
    if hasattr(getattr(source, "metadata", None), "nx_graph"):
        return from_cirq(source.metadata)
    if (properties := braket_properties(source)) is not None:
        return from_braket(properties), {}
    if hasattr(source, "paradigm"):
        return from_braket(source), {}
    if type(source).__module__.startswith("braket"):
        raise InputError(
            "has no properties; give the AwsDevice that it emulates, or its properties"
        )
    return source, {}


def load_device(source: Any, *, for_placing: bool = True) -> Device:
    """Return the device in a file or an object.

    Unless it is `for_placing` qubits, rates only mark dead parts, and a device may have none.
    """
    if not isinstance(source, str | os.PathLike):
        with located("device"):
            return _from_fields("device", *_object_fields(source), for_placing)
    with located(source):
        fields, titles = _file_fields(source)
        device = _from_fields(source, fields, {}, for_placing)
    qubits, couplers = len(device.readout_errors), len(device.edge_errors)
    say_what_was_read(source, f"{qubits:,} working qubits and {couplers:,} couplers", titles)
    return device
