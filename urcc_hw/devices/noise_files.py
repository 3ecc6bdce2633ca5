"""Noise models as files, and taking one in whichever form a user has it."""

import base64
import json
import os
from contextlib import nullcontext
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
from urcc_hw.core.json_text import read_json
from urcc_hw.devices.error_rates import Pair
from urcc_hw.devices.layer_noise import model_of_layers
from urcc_hw.devices.noise_model import NoiseModel
from urcc_hw.devices.pauli_labels import (
    LETTERS,
    MODEL_GATES,
    PAIR_LABELS,
    require_list,
    require_qubits,
    require_rate,
)
from urcc_hw.devices.qiskit_noise import layer_maps
from urcc_hw.devices.runtime_json import decoded

FORMAT, FORMAT_VERSION = "urcc-hw noise model", 1
_ABOUT = [
    "An error with the rate l applies its Pauli with the probability (1 - exp(-2 l)) / 2.",
    "A coupler's errors follow its gate. A label's first letter acts on the first of its qubits.",
    "A Pauli that is not listed has the rate 0. A preparation's or a readout's error is an X.",
    "A scatter is the other versions less these rates, as little-endian float32 in base64.",
]
_MOST_VERSIONS = 100_000
_SHAPES = {"couplers": (16,), "waits": (4,), "preparations": (), "readouts": ()}
_QUBIT_KEYS = {"wait": "waits", "preparation": "preparations", "readout": "readouts"}


def _checked(model: NoiseModel) -> NoiseModel:
    """Return a model whose arrays are sound, and all have the same number of versions."""
    parts: dict[str, dict[Any, np.ndarray]] = {name: {} for name in _SHAPES}
    for name, shape in _SHAPES.items():
        for key, given in getattr(model, name).items():
            with located(f"{name}[{key}]"):
                rates = np.array(given, float)
                if not rates.ndim or rates.shape[1:] != shape or not rates.size:
                    wanted = ", ".join(map(str, ("versions", *shape)))
                    raise InputError(f"has the shape {rates.shape}; give an array [{wanted}]")
                if shape:
                    rates[:, 0] = 0  # The identity is no error.
                if not np.isfinite(rates).all():
                    raise InputError("has a rate that is not finite; give numbers")
                qubits = require_qubits(key, 2) if name == "couplers" else require_qubits([key], 1)
                parts[name][qubits if name == "couplers" else qubits[0]] = rates
    counts = {len(rates) for part in parts.values() for rates in part.values()}
    if len(counts - {1}) > 1:
        raise InputError(f"its arrays have {sorted(counts)} versions; give them all one number")
    if not counts:
        raise InputError("the model has no rates; give at least one coupler or qubit")
    for part in parts.values():
        part |= {key: np.repeat(r, max(counts), axis=0) for key, r in part.items() if len(r) == 1}
    return NoiseModel(gate=model.gate, **parts)


def _labels(size: int) -> list[str]:
    return PAIR_LABELS if size == 16 else list(LETTERS)


def _site_entry(name: str, rates: np.ndarray) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a site's rates by their labels, and its scatter if it has any."""
    value, scatter = rates[0].tolist(), (rates[1:] - rates[0]).astype("<f4")
    if rates.ndim > 1:
        value = dict(sorted(zip(_labels(len(value))[1:], value[1:], strict=True)))
    packed = base64.b64encode(scatter.tobytes()).decode()
    return {name: value}, {f"{name}_scatter": packed} if scatter.any() else {}


def noise_model_text(model: NoiseModel) -> str:
    """Return a model as JSON, with a line for each coupler and each qubit."""
    model = _checked(model)
    parts = {name: getattr(model, part) for name, part in _QUBIT_KEYS.items()}

    def line(head: dict[str, Any], sites: dict[str, np.ndarray]) -> str:
        values, scatters = zip(*(_site_entry(*site) for site in sites.items()), strict=True)
        return json.dumps({k: v for each in (head, *values, *scatters) for k, v in each.items()})

    lists = {
        "about": list(map(json.dumps, _ABOUT)),
        "couplers": [line({"qubits": p}, {"rates": r}) for p, r in sorted(model.couplers.items())],
        "qubits": [
            line({"qubit": q}, {name: part[q] for name, part in parts.items() if q in part})
            for q in sorted(set().union(*parts.values()))
        ],
    }
    versions = max(len(r) for part in (model.couplers, *parts.values()) for r in part.values())
    head = {"format": FORMAT, "version": FORMAT_VERSION, "gate": model.gate}
    members = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
    members.append(f'"model_versions": {versions}')
    members += [
        f'"{key}": [' + ",".join(f"\n    {each}" for each in lines) + "\n  ]"
        for key, lines in lists.items()
    ]
    return "{\n  " + ",\n  ".join(members) + "\n}\n"


def _read_site(
    entry: dict[str, Any], name: str, shape: tuple[int, ...], versions: int
) -> np.ndarray:
    # A fit may find any rate on a dead qubit, but a large one that was typed is a percentage.
    value, fitted = entry[name], f"{name}_scatter" in entry
    rates = np.zeros((versions if fitted else 1, *shape))
    with located(name):
        if not shape:
            rates[:] = require_rate(value, fitted)
        elif not isinstance(value, dict):
            raise InputError(f"is {shown(value)}; give rates by their Paulis' labels")
        for label in value if shape else ():
            labels = _labels(shape[0])
            if label not in labels[1:]:
                raise InputError(f"{shown(label)} is no label; use {', '.join(sorted(labels[1:]))}")
            with located(label):
                rates[:, labels.index(label)] = require_rate(value[label], fitted)
    if fitted:
        try:
            packed = base64.b64decode(entry[f"{name}_scatter"], validate=True)
            rates[1:] += np.frombuffer(packed, "<f4").reshape(rates[1:].shape)
        except (TypeError, ValueError):
            raise InputError(
                f"{name}_scatter does not hold {versions - 1} other versions; save the model again"
            ) from None
    return rates


def _require_members(entry: Any, needed: list[str], optional: list[str]) -> None:
    if not isinstance(entry, dict):
        raise InputError(f"is {shown(entry)}; give an object with {' and '.join(needed)}")
    require_known_keys(entry, needed + optional)
    for key in needed:
        if key not in entry:
            raise InputError(f"has no {key!r}; add it")


def _from_json(content: dict[str, Any]) -> NoiseModel:
    optional = ["about", "model_versions", "couplers", "qubits"]
    _require_members(content, ["format", "version", "gate"], optional)
    require_choice("format", content["format"], [FORMAT])
    if require_integer("version", content["version"], 1, 10**6) > FORMAT_VERSION:
        raise InputError(f"has the format version {content['version']}; upgrade urcc-hw to read it")
    gate = require_choice("gate", content["gate"], MODEL_GATES)
    versions = content.get("model_versions", 1)
    versions = require_integer("model_versions", versions, 1, _MOST_VERSIONS)
    model, seen = NoiseModel(gate=gate), set()
    for number, entry in enumerate(require_list("couplers", content.get("couplers", []))):
        with located(f"couplers[{number}]"):
            _require_members(entry, ["qubits", "rates"], ["rates_scatter"])
            a, b = require_qubits(entry["qubits"], 2)
            if model.coupler(a, b) is not None:
                raise InputError(f"the coupler of {a} and {b} is listed twice; keep one")
            model.couplers[a, b] = _read_site(entry, "rates", (16,), versions)
    for number, entry in enumerate(require_list("qubits", content.get("qubits", []))):
        with located(f"qubits[{number}]"):
            optional = [*_QUBIT_KEYS, *(f"{name}_scatter" for name in _QUBIT_KEYS)]
            _require_members(entry, ["qubit"], optional)
            (qubit,) = require_qubits([entry["qubit"]], 1)
            if qubit in seen:
                raise InputError(f"the qubit {qubit} is listed twice; keep one")
            seen.add(qubit)
            for name, part in _QUBIT_KEYS.items():
                if name in entry:
                    getattr(model, part)[qubit] = _read_site(entry, name, _SHAPES[part], versions)
    return model


def load_noise_model(given: Any, layers: list[list[Pair]] | None, gate: str) -> NoiseModel:
    """Return the model that a user gave. What it does not describe is left out.

    Args:
        given: A file, a `NoiseModel`, a result that has one as its `model`, or Qiskit's noise in
            any form that `qiskit_noise.layer_maps` takes.
        layers: The couplers of each of the batch's layers, by label and in the gate's order.
        gate: The batch's two-qubit gate.

    Raises:
        InputError: If the model is unsound or ambiguous, or is that of another gate.
    """
    if gate not in MODEL_GATES:
        raise InputError(
            f"a noise model describes cz, cx or ecr gates, and this batch has {gate}; "
            "generate it with another gate set"
        )
    is_file = isinstance(given, str | os.PathLike)
    with located(given) if is_file else nullcontext():
        content = read_json(Path(given)) if is_file else getattr(given, "model", given)
        if isinstance(content, dict) and content.keys() & {"format", "couplers", "gate"}:
            content = _from_json(content)
        elif not isinstance(content, NoiseModel):
            content = model_of_layers(layer_maps(decoded(content), gate), layers or [], gate)
        if content.gate != gate:
            raise InputError(
                f"the noise model is that of {content.gate} gates, and this batch has {gate}; "
                "use a model of the same gate"
            )
        return _checked(content)
