"""Recognising the SDKs' simulators and fake backends, whose results are not a device's."""

import re
import zlib
from collections.abc import Iterator
from typing import Any

_SIMULATING = re.compile(
    r"Simulat|Emulat|Fake|^(Statevector|Zeros|Stabilizer)Sampler|^GenericBackend"
)
_SDKS = ("cirq", "qiskit", "braket", "iqm", "qsim")
_MOST_LAYERS = 3
# Samplers keep what they run on in these attributes.
_INNER = ("_backend", "backend", "_sampler", "_processor", "_delegate")


def _sdk_classes(target: Any) -> list[type]:
    """Return the SDK classes that an object extends, since a user's class name means nothing."""
    return [kind for kind in type(target).__mro__ if kind.__module__.startswith(_SDKS)]


def layers(target: Any, depth: int = 0) -> Iterator[Any]:
    """Yield a sampler or backend, and whatever it runs on."""
    yield target
    for name in _INNER if depth < _MOST_LAYERS and _sdk_classes(target) else ():
        if (inner := getattr(target, "__dict__", {}).get(name)) is not None:
            yield from layers(inner, depth + 1)


def _is_simulator(layer: Any) -> bool:
    in_the_cloud = "/quantum-simulator/" in str(getattr(layer, "__dict__", {}).get("_arn"))
    return in_the_cloud or any(_SIMULATING.search(kind.__name__) for kind in _sdk_classes(layer))


def _noise_of(layer: Any) -> str:
    attributes = getattr(layer, "__dict__", {})
    model: Any = (
        attributes.get("_noise")
        or attributes.get("_noise_model")
        or getattr(attributes.get("_options"), "noise_model", None)
    )
    # Aer's model prints no rates, and its full form has a random id for each error.
    is_aers = type(model).__module__.startswith("qiskit_aer") and not model.is_ideal()
    text = re.sub(r" at 0x\w+|'id': '\w+'", "", str(model.to_dict() if is_aers else model or ""))
    return f", model {zlib.crc32(text.encode()):08x}" if text not in ("", "(no noise)") else ""


def simulator_name(target: Any) -> str | None:
    """Return a simulator's name with a hash of any noise model, or None if it may be a device."""
    found = next(filter(_is_simulator, layers(target)), None)
    return None if found is None else type(found).__name__ + max(map(_noise_of, layers(found)))
