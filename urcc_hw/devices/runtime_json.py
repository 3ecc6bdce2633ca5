"""What IBM's `RuntimeEncoder` saved of learned noise, read as data alone and with no SDK."""

import base64
import io
import re
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError, shown

_MOST_BYTES = 2**26
_DEEPEST = 20
# In QPY this comes before an instruction's name, which its label and its qubits follow.
_INSTRUCTION = struct.Struct("!HHHIIBHqII")
_TWO_QUBITS = struct.Struct("!cIcI")


class SavedCircuit(NamedTuple):
    gates: list[tuple[str, int, int]]  # the names and qubits of its two-qubit gates


def _unpacked(text: Any) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)


def _circuit(qpy: bytes) -> SavedCircuit | None:
    """Find the two-qubit gates in QPY, or return None if it has none that can be read.

    Qiskit's loader is not used, since it builds whatever the file describes.
    """
    gates = []
    for name in re.finditer(rb"([A-Z][A-Za-z0-9]{0,30}?)Gate", qpy):
        size, label, _, qubits, _, _, condition, *_ = _INSTRUCTION.unpack_from(
            qpy, name.start() - _INSTRUCTION.size
        )
        if size == len(name[0]) and qubits == 2:
            kind, a, other, b = _TWO_QUBITS.unpack_from(qpy, name.end() + label + condition)
            if kind != b"q" or other != b"q":
                return None
            gates.append((name[1].decode().lower(), a, b))
    return SavedCircuit(gates) if gates and b"BoxOp" not in qpy else None


def _unwrapped(wrapper: dict[str, Any]) -> Any:
    kind, value = wrapper.get("__class__", wrapper["__type__"]), wrapper.get("__value__")
    try:
        if kind == "ndarray" and isinstance(value, str):
            return np.load(io.BytesIO(_unpacked(value)), allow_pickle=False).tolist()
        if kind == "QuantumCircuit":
            return _circuit(_unpacked(value))
        if kind in ("NoiseLearnerResult", "PauliList"):
            return wrapper["__value__"]["data"]
    except Exception:  # Damaged bytes can fail in any way.
        raise InputError(f"a saved {kind} is damaged; save it again") from None
    if kind not in ("ndarray", "set", "LayerError", "PauliLindbladError", "PauliLindbladMap"):
        raise InputError(f"holds a {shown(kind)}; save only the learned maps and their layers")
    return value


def decoded(value: Any, depth: int = 0) -> Any:
    """Return a value with the encoder's wrappers taken off, and its objects as their members."""
    if depth > _DEEPEST:
        raise InputError("is nested too deeply for a noise model; check that it is the right file")
    if isinstance(value, list):
        return [decoded(each, depth + 1) for each in value]
    if not isinstance(value, dict):
        return value
    if "__type__" in value:
        return decoded(_unwrapped(value), depth + 1)
    return {key: decoded(each, depth + 1) for key, each in value.items()}
