"""Gate lists to the bytes of their files."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from urcc_hw.compiler.gates import KINDS, Circuits, reduced
from urcc_hw.core.jit import helper, kernel, signed
from urcc_hw.qasm.dialects import ROTATION_KINDS, Dialect

_SLOT = 32  # bytes; a phrase is copied as one whole slot, and its length is kept in the last byte
_DECIMALS = 16
_REMEMBERED_ANGLES = 256
_MINUS, _POINT, _ZERO, _CLOSE, _SPACE = b"-.0) "


def _phrases(texts: Sequence[str]) -> np.ndarray:
    padded = b"".join(text.encode().ljust(_SLOT - 1) + bytes([len(text)]) for text in texts)
    return np.frombuffer(padded, np.uint8).reshape(-1, _SLOT).copy()


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8).copy()


def _emit_slot_copy(context: Any, target: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, start = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memcpy(builder, to, start, context.get_constant(types.intp, _SLOT), 1)

    return types.void(target, source), emit


# One vector move. LLVM will not make one of a loop, for fear that the arrays overlap.
_copy_slot: Any = intrinsic(_emit_slot_copy)


@helper
def _put_phrase(text: np.ndarray, size: int, phrase: np.ndarray) -> int:
    _copy_slot(text[size:], phrase)
    return size + signed(phrase[_SLOT - 1])


@helper
def _put_bytes(text: np.ndarray, size: int, source: np.ndarray) -> int:
    target = text[size : size + len(source)]
    for place in range(len(source)):
        target[place] = source[place]
    return size + len(source)


@helper
def _spell_angle(phrase: np.ndarray, angle: float) -> None:
    """`-1.2345678901234567) `: fixed point, since readers disagree about exponents."""
    angle = reduced(angle)
    digits = np.uint64(np.rint(abs(angle) * 10.0**_DECIMALS))
    start = 1 if angle < 0 else 0
    phrase[0] = _MINUS
    for place in range(start + _DECIMALS + 1, start + 1, -1):
        phrase[place] = _ZERO + np.uint8(digits % np.uint64(10))
        digits //= np.uint64(10)
    phrase[start], phrase[start + 1] = _ZERO + np.uint8(digits), _POINT
    phrase[start + _DECIMALS + 2], phrase[start + _DECIMALS + 3] = _CLOSE, _SPACE
    phrase[_SLOT - 1] = start + _DECIMALS + 4


@kernel
def _write(
    circuits: Circuits,
    headers: np.ndarray,
    header_offsets: np.ndarray,
    names: np.ndarray,
    has_angle: np.ndarray,
    leading_qubits: np.ndarray,
    final_qubits: np.ndarray,
    footer: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.zeros(len(circuits.offsets), np.int64)
    room = 48 * len(circuits.gates) + len(headers) + len(footer) * len(offsets) + _SLOT
    text, size = np.empty(room, np.uint8), 0
    # Most angles recur, so their spellings are kept in a small hash table.
    angles = np.full(_REMEMBERED_ANGLES, np.nan)
    spellings = np.empty((_REMEMBERED_ANGLES, _SLOT), np.uint8)
    for index in range(len(offsets) - 1):
        size = _put_bytes(text, size, headers[header_offsets[index] : header_offsets[index + 1]])
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            size = _put_phrase(text, size, names[gate["kind"]])
            if has_angle[gate["kind"]]:
                slot = int(gate["angle"] * 1e9) & (_REMEMBERED_ANGLES - 1)
                if angles[slot] != gate["angle"]:
                    angles[slot] = gate["angle"]
                    _spell_angle(spellings[slot], gate["angle"])
                size = _put_phrase(text, size, spellings[slot])
            if gate["b"] >= 0:
                size = _put_phrase(text, size, leading_qubits[gate["a"]])
            size = _put_phrase(text, size, final_qubits[gate["a"] if gate["b"] < 0 else gate["b"]])
        size = offsets[index + 1] = _put_bytes(text, size, footer)
    return offsets, text


class QasmWriter:
    """Writes circuits on a fixed number of qubits, measuring qubit i into c[i]."""

    def __init__(self, dialect: Dialect, qubits: int) -> None:
        labels = [dialect.qubit.format(index=index) for index in range(qubits)]
        has_angle = np.isin(np.arange(KINDS), ROTATION_KINDS)
        names = [
            dialect.gate_names.get(kind, "") + ("(" if has_angle[kind] else " ")
            for kind in range(KINDS)
        ]
        footer = "".join(
            dialect.measurement.format(bit=bit, qubit=label) for bit, label in enumerate(labels)
        )
        self._version = dialect.version
        self._declarations = dialect.declarations.format(qubits=qubits)
        self._tables = (
            _phrases(names),
            has_angle,
            _phrases([f"{label}, " for label in labels]),
            _phrases([f"{label};\n" for label in labels]),
            _bytes(footer),
        )

    def programs(self, circuits: Circuits, ids: Sequence[str]) -> Iterator[memoryview]:
        headers = [f"{self._version}// urcc-hw {name}\n{self._declarations}" for name in ids]
        header_offsets = np.cumsum([0, *map(len, headers)])
        offsets, text = _write(circuits, _bytes("".join(headers)), header_offsets, *self._tables)
        view, bounds = text.data, offsets.tolist()
        return (view[bounds[index] : bounds[index + 1]] for index in range(len(ids)))
