"""Qiskit's descriptions of a layer's noise, as objects or as JSON, in one form.

Qiskit's rates mean what ours do. Its dense labels put qubit 0 last, and its sparse ones list their
qubits. samplomatic and the runtime's simulator put a map after its layer's gates, unless a box's
annotation says before. A `LayerError` is taken to act before them, as in arXiv:2201.09866.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from urcc_hw.core.errors import (
    InputError,
    located,
    require_choice,
    require_integer,
    require_known_keys,
    shown,
)
from urcc_hw.devices.pauli_labels import require_list, require_qubits, require_rate
from urcc_hw.devices.runtime_json import SavedCircuit

_LAYER_KEYS = "pairs", "qubits", "site", "map"
_FORMS = (
    "give a file that `urcc noise` wrote, or Qiskit's PauliLindbladMaps with their layers, as "
    '[{"pairs": [[0, 1]], "qubits": [0, 1, 2], "map": ...}, ...]'
)


@dataclass(frozen=True)
class LayerMap:
    """A map, and as much as is known of its layer."""

    terms: list[tuple[str, tuple[int, ...], float]]  # letters, their indices and a rate
    width: int | None = None  # how many indices it has
    qubits: tuple[int, ...] | None = None  # the label behind each index
    pairs: list[tuple[int, ...]] | None = None  # the layer's gates, by label
    measures: bool = False
    before: bool = False  # whether it acts before the gates
    side_is_stated: bool = False
    place: str = "the map"
    position: tuple[int, int] | None = None  # in a list, and the length of that


def _is_term(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 3 and isinstance(value[0], str)


def _sparse_map(listed: Any, width: int | None) -> LayerMap:
    terms, seen = [], set()
    for number, term in enumerate(require_list("the list of generators", listed)):
        with located(f"generator {number}"):
            if not _is_term(term) or not set(term[0]) <= set("IXYZ"):
                raise InputError(f'is {shown(term)}; give one like ["XZ", [0, 1], 0.001]')
            indices = require_qubits(term[1], len(term[0]))
            if width is not None and max(indices, default=0) >= width:
                raise InputError(f"acts outside the map's {width} qubits; correct its qubits")
            acting = sorted((q, p) for q, p in zip(indices, term[0], strict=True) if p != "I")
            letters, indices = "".join(p for _, p in acting), tuple(q for q, _ in acting)
            # Qiskit's composed maps repeat generators, but in a bare list that may be a slip.
            if width is None and (letters, indices) in seen:
                raise InputError("is listed twice; add up its rates, as `simplify()` does")
            seen.add((letters, indices))
            terms.append((letters, indices, require_rate(term[2])))
    return LayerMap(terms, width)


def _dense_map(generators: Any, rates: Any) -> LayerMap:
    labels, rates = require_list("generators", generators), require_list("rates", rates)
    widths = {len(label) if isinstance(label, str) else 0 for label in labels}
    if len(widths) != 1 or not (width := widths.pop()) or len(labels) != len(rates):
        raise InputError("its labels and rates do not match; give a rate for each, and one length")
    indices = range(width)[::-1]
    return _sparse_map([(p, indices, rate) for p, rate in zip(labels, rates, strict=True)], width)


def _bare_map(given: Any) -> LayerMap | None:
    """Read a map that does not name its layer, or return None for anything else."""
    if hasattr(given, "to_pauli_lindblad_map"):
        given = given.to_pauli_lindblad_map()
    if hasattr(given, "rates") and hasattr(given, "to_sparse_list"):
        return _sparse_map(given.to_sparse_list(), given.num_qubits)
    if hasattr(given, "rates") and hasattr(given, "generators"):
        return _dense_map(given.generators.to_labels(), given.rates)
    if isinstance(given, dict) and "paulis" in given:
        require_known_keys(given, ["paulis", "num_qubits"])
        width = require_integer("num_qubits", given.get("num_qubits"), 1, 10**6)
        return _sparse_map(given["paulis"], width)
    if isinstance(given, dict) and "generators" in given:
        require_known_keys(given, ["generators", "rates"])
        return _dense_map(given["generators"], given.get("rates"))
    if isinstance(given, list | tuple) and any(map(_is_term, given)):
        return _sparse_map(given, None)
    return None


def _required_map(given: Any) -> LayerMap:
    if (found := _bare_map(given)) is None:
        raise InputError(f"{shown(given)} is not a PauliLindbladMap; {_FORMS}")
    return found


def _in_circuit(found: LayerMap, circuit: Any, labels: tuple[int, ...], gate: str) -> LayerMap:
    """Give a map the gates of a circuit, whose qubits have these labels."""
    if isinstance(circuit, SavedCircuit):
        operations = [(name, on) for name, *on in circuit.gates]
    elif hasattr(circuit, "find_bit"):
        operations = [
            (each.operation.name, [circuit.find_bit(qubit).index for qubit in each.qubits])
            for each in circuit.data
            if each.operation.name != "barrier"
        ]
    else:
        return found
    for name, on in operations:
        if len(on) > 1 and name != gate:
            raise InputError(
                f"its layer has a {name}, and this batch has {gate}; give one layer of that gate"
            )
        if max(on, default=0) >= len(labels):
            raise InputError("its circuit has more qubits than it lists; list them all")
    pairs = [tuple(labels[index] for index in on) for _, on in operations if len(on) == 2]
    return replace(found, pairs=pairs, measures=any(name == "measure" for name, _ in operations))


def _in_box(found: LayerMap, box: Any, indices: list[Any], gate: str) -> LayerMap:
    """Give a map its box. samplomatic numbers a box's qubits in the order of their labels."""
    if None in indices:
        raise InputError("its box's qubits have no numbers; take it from a transpiled circuit")
    found = replace(_in_circuit(found, box.body, tuple(indices), gate), qubits=(*sorted(indices),))
    for annotation in box.annotations:
        if hasattr(annotation, "site"):
            found = replace(found, before=annotation.site == "before", side_is_stated=True)
    return found


def _in_layer(found: LayerMap, layer: Any, gate: str) -> LayerMap:
    """Give a map its layer: a circuit, a box's instruction, pairs, or a name that says nothing."""
    if hasattr(layer, "find_bit"):
        if len(layer.data) == 1 and hasattr(box := layer.data[0].operation, "body"):
            indices = [layer.find_bit(qubit).index for qubit in layer.data[0].qubits]
            return _in_box(found, box, indices, gate)
        return _in_circuit(found, layer, tuple(range(layer.num_qubits)), gate)
    if hasattr(getattr(layer, "operation", None), "body"):
        return _in_box(found, layer.operation, [qubit._index for qubit in layer.qubits], gate)
    if isinstance(layer, str):
        if not re.fullmatch(r"[(\[][\d\s,()\[\]]*", layer):
            return found
        try:  # JSON's keys are text, so pairs arrive as Python printed them.
            layer = json.loads(re.sub(r",?\s*[)\]]", "]", layer).replace("(", "["))
        except (ValueError, RecursionError):
            raise InputError("is no list of pairs; write it like [[0, 1], [2, 3]]") from None
    pairs = require_list(
        "the layer", sorted(layer) if isinstance(layer, set | frozenset) else layer
    )
    if pairs and not isinstance(pairs[0], Iterable):
        pairs = [pairs]
    return replace(found, pairs=[require_qubits(pair, 2) for pair in pairs])


def _entry(given: Any, gate: str) -> LayerMap | None:
    """Read one layer's noise, or return None for anything else."""
    if hasattr(given, "circuit") and hasattr(given, "error"):
        given = {"circuit": given.circuit, "qubits": given.qubits, "error": given.error}
    if isinstance(given, dict) and "error" in given:
        require_known_keys(given, ["circuit", "qubits", "error"])
        if given["error"] is None:
            raise InputError("its noise was not learned; learn it, or leave the layer out")
        qubits = require_qubits(given.get("qubits"))
        found = replace(_required_map(given["error"]), qubits=qubits, before=True)
        return _in_circuit(found, given.get("circuit"), qubits, gate)
    if isinstance(given, dict) and given.keys() & set(_LAYER_KEYS):
        require_known_keys(given, _LAYER_KEYS)
        found = _in_layer(_required_map(given.get("map")), given.get("pairs", ""), gate)
        if "site" in given:
            site = require_choice("site", given["site"], ["before", "after"])
            found = replace(found, before=site == "before", side_is_stated=True)
        return (
            replace(found, qubits=require_qubits(given["qubits"])) if "qubits" in given else found
        )
    return _bare_map(given)


def layer_maps(given: Any, gate: str) -> list[LayerMap]:
    """Read the noise of one layer, a list of layers, or a mapping from layers to their maps.

    A map is a `PauliLindbladMap`, its `to_sparse_list()`, a `PauliLindbladError` or a result of
    `NoiseLearnerV3`. A list holds maps, `LayerError`s, (layer, map) pairs, or dictionaries with a
    "map" and any of "pairs", "qubits" and "site". A layer is its pairs, its circuit or its box.
    """
    if lone := _entry(given, gate):
        return [lone]
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{shown(given)} is not a noise model; {_FORMS}")
    maps, entries = [], list(given.items() if isinstance(given, Mapping) else given)
    for number, entry in enumerate(entries):
        place = f"layer {shown(entry[0]) if isinstance(given, Mapping) else number}"
        with located(place):
            if found := _entry(entry, gate):
                found = replace(found, position=(number, len(entries)))
            elif isinstance(entry, list | tuple) and len(entry) == 2:
                found = _in_layer(_required_map(entry[1]), entry[0], gate)
            maps.append(replace(found or _required_map(entry), place=place))
    if not maps:
        raise InputError(f"the noise model is empty; {_FORMS}")
    return maps
