"""Gate lists to the bytes of their files."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from urcc_hw.compiler.gates import KINDS, Circuits, reduced
from urcc_hw.core.jit import copy_bytes, helper, kernel, signed
from urcc_hw.qasm.dialects import ANGLES, Spelling

# A phrase is copied as one whole slot of this many bytes, the last of which holds its length.
_SLOT = 32
_MOST_BYTES_PER_GATE = 96
_DECIMALS = 16
_REMEMBERED_ANGLES = 256
_MINUS_SIGN, _POINT, _DIGIT_ZERO, _CLOSE, _SPACE, _COMMA = b"-.0) ,"


def _phrases(texts: Sequence[str]) -> np.ndarray:
    padded = b"".join(text.encode().ljust(_SLOT - 1) + bytes([len(text)]) for text in texts)
    return np.frombuffer(padded, np.uint8).reshape(-1, _SLOT).copy()


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8).copy()


@helper
def _put_phrase(text: np.ndarray, size: int, phrase: np.ndarray) -> int:
    copy_bytes(text[size:], phrase, _SLOT)
    return size + signed(phrase[_SLOT - 1])


@helper
def _put_bytes(text: np.ndarray, size: int, source: np.ndarray) -> int:
    target = text[size : size + len(source)]
    for place in range(len(source)):
        target[place] = source[place]
    return size + len(source)


@helper
def _spell_angle(phrase: np.ndarray, angle: float) -> None:
    """Write an angle as `-1.2345678901234567) `, since readers disagree about exponents."""
    angle = reduced(angle)
    digits = np.uint64(np.rint(abs(angle) * 10.0**_DECIMALS))
    start = 1 if angle < 0 else 0
    phrase[0] = _MINUS_SIGN
    for place in range(start + _DECIMALS + 1, start + 1, -1):
        phrase[place] = _DIGIT_ZERO + np.uint8(digits % np.uint64(10))
        digits //= np.uint64(10)
    phrase[start], phrase[start + 1] = _DIGIT_ZERO + np.uint8(digits), _POINT
    phrase[start + _DECIMALS + 2], phrase[start + _DECIMALS + 3] = _CLOSE, _SPACE
    phrase[_SLOT - 1] = start + _DECIMALS + 4


@kernel
def _write(
    circuits: Circuits,
    ends: np.ndarray,
    bounds: np.ndarray,
    names: np.ndarray,
    angle_counts: np.ndarray,
    leading_qubits: np.ndarray,
    final_qubits: np.ndarray,
    barrier: np.ndarray,
    fence: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the offset of each circuit's text, and all the text.

    `ends` holds each circuit's header and then its footer, between `bounds`. Unless the phrase
    `barrier` is empty, it follows each two-qubit gate. `fence` stands wherever one-qubit gates and
    two-qubit gates take turns.
    """
    offsets = np.zeros(len(circuits.offsets), np.int64)
    size, paired = _MOST_BYTES_PER_GATE * len(circuits.gates) + len(ends) + _SLOT, False
    for gate in circuits.gates if len(fence) else circuits.gates[:0]:
        size += len(fence) if paired != (gate["b"] >= 0) else 0
        paired = gate["b"] >= 0
    text, size, paired = np.empty(size, np.uint8), 0, False
    # Most angles recur, so their spellings are kept in a small hash table.
    angles = np.full(_REMEMBERED_ANGLES, np.nan)
    spellings = np.empty((_REMEMBERED_ANGLES, _SLOT), np.uint8)
    for index in range(len(offsets) - 1):
        size = _put_bytes(text, size, ends[bounds[2 * index] : bounds[2 * index + 1]])
        for gate in circuits.gates[circuits.offsets[index] : circuits.offsets[index + 1]]:
            if len(fence) and paired != (gate["b"] >= 0):
                size, paired = _put_bytes(text, size, fence), not paired
            size = _put_phrase(text, size, names[gate["kind"]])
            for argument in range(angle_counts[gate["kind"]]):
                angle = gate["phase"] if argument else gate["angle"]
                slot = int(angle * 1e9) & (_REMEMBERED_ANGLES - 1)
                if angles[slot] != angle:
                    angles[slot] = angle
                    _spell_angle(spellings[slot], angle)
                if argument:
                    text[size - 2] = _COMMA
                size = _put_phrase(text, size, spellings[slot])
            if gate["b"] >= 0:
                size = _put_phrase(text, size, leading_qubits[gate["a"]])
            size = _put_phrase(text, size, final_qubits[gate["a"] if gate["b"] < 0 else gate["b"]])
            if gate["b"] >= 0 and barrier[_SLOT - 1]:
                size = _put_phrase(text, size, barrier)
                size = _put_phrase(text, size, leading_qubits[gate["a"]])
                size = _put_phrase(text, size, final_qubits[gate["b"]])
        size = _put_bytes(text, size, ends[bounds[2 * index + 1] : bounds[2 * index + 2]])
        offsets[index + 1] = size
    return offsets, text


class QasmWriter:
    def __init__(self, spelling: Spelling) -> None:
        dialect, bits = spelling.dialect, len(spelling.labels)
        self._dialect, self._qubits = dialect, [spelling.qubit(index) for index in range(bits)]
        register = (
            dialect.qubit_register.format(size=spelling.register) if spelling.register else ""
        )
        self._declarations = (
            dialect.include + register + dialect.bit_register.format(size=bits) + dialect.opening
        )
        self._plain_footer = self._footer(range(bits))
        names = (
            dialect.gate_names.get(kind, "") + ("(" if kind in ANGLES else " ")
            for kind in range(KINDS)
        )
        fenced = spelling.barriers and spelling.aligned
        self._tables = (
            _phrases(list(names)),
            np.array([ANGLES.get(kind, 0) for kind in range(KINDS)]),
            _phrases([f"{label}, " for label in self._qubits]),
            _phrases([f"{label};\n" for label in self._qubits]),
            _phrases(["barrier " if spelling.barriers and not fenced else ""])[0],
            _bytes(f"barrier {', '.join(self._qubits)};\n" if fenced else ""),
        )

    def _footer(self, places: Iterable[int]) -> str:
        return self._dialect.closing + "".join(
            self._dialect.measurement.format(bit=bit, qubit=self._qubits[place])
            for bit, place in enumerate(places)
        )

    def programs(
        self, circuits: Circuits, ids: Sequence[str], places: np.ndarray | None = None
    ) -> Iterator[memoryview]:
        """Return each file's bytes. Bit j measures qubit `places[circuit, j]`, or else qubit j."""
        ends = [self._plain_footer] * (2 * len(ids))
        ends[::2] = [
            f"{self._dialect.version}// urcc-hw {name}\n{self._declarations}" for name in ids
        ]
        if places is not None:
            ends[1::2] = map(self._footer, places.tolist())
        bounds = np.cumsum([0, *map(len, ends)])
        offsets, text = _write(circuits, _bytes("".join(ends)), bounds, *self._tables)
        return (text.data[start:stop] for start, stop in itertools.pairwise(offsets.tolist()))
