"""A device's coupling graph and error rates: from a file, or from an SDK's object."""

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
from urcc_hw.core.json_text import parse_json
from urcc_hw.core.spreadsheets import Lines, say_what_was_read, uncommented_lines
from urcc_hw.core.text_files import read_text
from urcc_hw.devices.from_sdks import (
    DEAD,
    PAIR_GATES,
    braket_properties,
    from_braket,
    from_cirq,
    from_qiskit,
    qiskit_target,
)

MAX_LABEL, _MAX_FILE_CHARACTERS = 30_000, 50_000_000
_DEVICE_KEYS = ("name", "qubits", "edges", "edge_errors", "readout_errors", "gate")
_END = r"([0-9]{1,9}(?:\.[0-9]*)?(?:[Ee]\+?0?[0-9])?)"  # a label, even from numpy.savetxt
_EDGE = re.compile(rf"""[\s"(\[]*{_END}[\s",;|-]+{_END}[\s",;)\]]*""")
_TYPICAL_ERROR = 0.005
_EXAMPLE = '{"qubits": 3, "edges": [[0, 1], [1, 2]]}'


@dataclass(frozen=True)
class Device:
    """The qubits and couplers of a device that work, with their error rates."""

    size: int  # one more than the highest label
    readout_errors: dict[int, float]
    edge_errors: dict[tuple[int, int], float]  # the lower label first
    grid: dict[int, Any] = field(default_factory=dict)  # each Cirq qubit's row and column, or name
    gate: str = "cz"
    directions: frozenset[tuple[int, int]] = frozenset()  # (control, target) pairs; none for cz


def _rates(fields: Mapping[str, Any], key: str, count: int, each: str) -> list[float]:
    rates = fields.get(key, [None] * count)
    if not isinstance(rates, list | tuple) or len(rates) != count:
        raise InputError(f"{key} is not a list of {count}; give one rate for each {each}, in order")
    for rate in rates:
        if rate is not None and not (
            isinstance(rate, int | float | np.floating)
            and not isinstance(rate, bool)
            and 0 <= rate <= 1
        ):
            raise InputError(f"{key} has {shown(rate)}; give rates from 0 to 1, not percentages")
    return [_TYPICAL_ERROR if rate is None else float(rate) for rate in rates]


def _as_fields(given: Any) -> Any:
    """Return a device file's fields from a list of edges, a graph, or an IBM configuration."""
    if isinstance(given, Mapping) and "coupling_map" in given and "n_qubits" in given:
        gate = next((kind for kind in PAIR_GATES if kind in (given.get("basis_gates") or ())), "cz")
        return {"qubits": given["n_qubits"], "edges": given["coupling_map"], "gate": gate}
    if isinstance(given, Mapping):
        return given
    for name in ("get_edges", "edge_list", "edges", "tolist"):
        if callable(getattr(given, name, None)):
            return {"edges": list(getattr(given, name)())}
    return {"edges": given} if isinstance(given, list | tuple) else given


def _edges_in(text: str) -> tuple[list[list[int]], Lines]:
    """Return the pair of labels on each line, and the titles above them."""
    lines, edges = uncommented_lines(text), list[list[int]]()
    for number, line in lines:
        match = _EDGE.fullmatch(line)
        if match and all(float(end) % 1 == 0 for end in match.groups()):
            edges.append([int(float(end)) for end in match.groups()])
        elif edges or re.search(r"\b[0-9]", re.sub(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", "", line)):
            raise InputError(
                f"line {number}: {shown(line)} is not an edge; give two qubits, or JSON "
                f"like {_EXAMPLE}"
            )
    return edges, lines[: len(lines) - len(edges)]


def _from_fields(fields: Any, grid: dict[int, Any] | None = None) -> Device:
    fields = _as_fields(fields)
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
    if not isinstance(labels, list | tuple):
        labels = range(require_integer("qubits", labels, 1, MAX_LABEL))
    labels = [require_integer("a qubit", label, 0, MAX_LABEL) for label in labels]
    if len(set(labels)) < len(labels):
        raise InputError("a qubit is listed twice; remove one")
    readout = dict(zip(labels, _rates(fields, "readout_errors", len(labels), "qubit"), strict=True))
    rates, edges = _rates(fields, "edge_errors", len(fields["edges"]), "edge"), {}
    for number, (edge, rate) in enumerate(zip(fields["edges"], rates, strict=True), 1):
        pair = isinstance(edge, list | tuple) and len(edge) == 2 and edge[0] != edge[1]
        if not pair or not all(type(end) is int and end in readout for end in edge):
            raise InputError(
                f"edge {number} is {shown(edge)}; give two different qubits of the device "
                "(if they do not count from 0, list them in 'qubits')"
            )
        if max(rate, readout[edge[0]], readout[edge[1]]) < DEAD:
            edges[min(edge), max(edge)] = rate
    working = {label: rate for label, rate in readout.items() if rate < DEAD}
    gate = require_choice("gate", fields.get("gate", "cz"), PAIR_GATES)
    listed = zip(fields["edges"], rates, strict=True) if gate != "cz" else ()
    directions = frozenset((a, b) for (a, b), rate in listed if rate < DEAD)
    return Device(max(labels, default=0) + 1, working, edges, grid or {}, gate, directions)


def load_device(source: Any) -> Device:
    if isinstance(source, str | os.PathLike):
        with located(source):
            text = read_text(Path(source), _MAX_FILE_CHARACTERS)
            if re.fullmatch(r"\s*\[\s*\([0-9\s,()]*\]\s*", text):  # a printed list of pairs
                text = text.replace("(", "[").replace(")", "]")
            in_json = re.match(r"\s*(\{|\[\s*[\[\]])", text)
            fields, titles = (parse_json(text), Lines()) if in_json else _edges_in(text)
            device = _from_fields(fields)
        qubits, couplers = len(device.readout_errors), len(device.edge_errors)
        say_what_was_read(source, f"{qubits:,} working qubits and {couplers:,} couplers", titles)
        return device
    with located("device"):
        if (target := qiskit_target(source)) is not None:
            return _from_fields(from_qiskit(target))
        if hasattr(getattr(source, "metadata", None), "nx_graph"):
            return _from_fields(*from_cirq(source.metadata))
        if (properties := braket_properties(source)) is not None:
            return _from_fields(from_braket(properties))
        if hasattr(source, "paradigm"):
            return _from_fields(from_braket(source))
        if type(source).__module__.startswith("braket"):
            raise InputError(
                "has no properties; give the AwsDevice that it emulates, or its properties"
            )
        return _from_fields(source)
