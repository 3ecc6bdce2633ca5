"""A quick reader for the programs that this package writes: one statement a line."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import GATE, KINDS, PRX, RZZ, add_gate
from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import helper, kernel, signed
from urcc_hw.qasm.dialects import Spelling

_NEWLINE, _MINUS, _POINT, _OPEN, _CLOSE, _COMMA, _SEMICOLON, _SPACE = b"\n-.(),; "
_FIRST_DIGIT, _LAST_DIGIT, _FIRST_LETTER, _LAST_LETTER = b"09az"
_IGNORED, _BIT_FIRST, _QUBIT_FIRST, _UNREADABLE = range(KINDS, KINDS + 4)


class Program(NamedTuple):
    gates: np.ndarray
    measured: np.ndarray  # the qubit behind each bit of c


def _word(text: str) -> int:
    """Pack a name's last seven letters into an integer, as `_read` does."""
    return int.from_bytes(text.encode()[-7:], "big")


@helper
def _is_digit(letter: int) -> bool:
    return _FIRST_DIGIT <= letter <= _LAST_DIGIT


@helper
def _next_integer(text: np.ndarray, place: int) -> tuple[int, int]:
    """Return the next whole number of the statement, or -1, and the place after it."""
    while not _is_digit(text[place]):
        if text[place] == _SEMICOLON or text[place] == _NEWLINE:
            return -1, place
        place += 1
    value = 0
    while _is_digit(text[place]):
        value = min(10 * value + signed(text[place]) - _FIRST_DIGIT, 1 << 40)
        place += 1
    return value, place


@helper
def _angle(text: np.ndarray, place: int, before: int, after: int) -> tuple[float, int]:
    """Return the number between two given characters, or NaN, and the place of the second."""
    if text[place] != before:
        return np.nan, place
    sign = -1.0 if text[place + 1] == _MINUS else 1.0
    whole, place = _next_integer(text, place)
    if whole < 0 or text[place] != _POINT:
        return np.nan, place
    digits, scale = 0, 1.0
    place += 1
    while _is_digit(text[place]):
        if scale < 1e18:
            digits, scale = 10 * digits + signed(text[place]) - _FIRST_DIGIT, 10 * scale
        place += 1
    return (sign * (whole + digits / scale) if text[place] == after else np.nan), place


@kernel
def _read(
    text: np.ndarray, words: np.ndarray, meanings: np.ndarray, qubit_of: np.ndarray, bits: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the gates, the measured qubits, and the number of the first bad line, or 0.

    `qubit_of` maps labels to qubits, with -1 for the others and in its last place.
    """
    gates, size = np.empty(len(text) // 5, GATE), 0
    measured = np.full(bits, -1)
    place = line = 0
    while place < len(text):
        line += 1
        word = 0
        while _FIRST_LETTER <= text[place] <= _LAST_LETTER:
            word = (word << 8 | signed(text[place])) & (1 << 56) - 1
            place += 1
        kind = _UNREADABLE
        for entry in range(len(words)):
            if words[entry] == word:
                kind = meanings[entry]
                break
        if kind != _IGNORED:
            angle = phase = 0.0
            if kind == PRX:
                angle, place = _angle(text, place, _OPEN, _COMMA)
                phase, place = _angle(text, min(place + 1, len(text) - 1), _SPACE, _CLOSE)
            elif kind < 4 or kind == RZZ:
                angle, place = _angle(text, place, _OPEN, _CLOSE)
            first, place = _next_integer(text, place)
            second, place = _next_integer(text, place)
            if kind == _BIT_FIRST:
                first, second = second, first
            a, b = qubit_of[min(first, len(qubit_of) - 1)], qubit_of[min(second, len(qubit_of) - 1)]
            if kind in (_BIT_FIRST, _QUBIT_FIRST) and a >= 0 and 0 <= second < bits:
                measured[second] = a
            elif (
                kind < KINDS
                and a >= 0
                and (b >= 0 if 4 < kind < 16 or kind >= RZZ else second < 0)
                and angle + phase < np.inf
            ):
                size = add_gate(gates, size, kind, a, b, angle)
                gates[size - 1]["phase"] = phase
            else:
                return gates[:0], measured, line
        while text[place] != _NEWLINE:
            place += 1
        place += 1
    return gates[:size], measured, 0


class QasmReader:
    def __init__(self, spelling: Spelling) -> None:
        meanings = {name: kind for kind, name in spelling.dialect.gate_names.items()}
        meanings |= {"c": _BIT_FIRST, "measure": _QUBIT_FIRST}
        meanings |= dict.fromkeys(
            ["", "include", "qubit", "bit", "qreg", "creg", "box", "gate", "barrier"], _IGNORED
        )
        self._words = np.array([_word(name) for name in meanings])
        self._meanings = np.array(list(meanings.values()))
        self._bits, self._qubit_of = len(spelling.labels), np.full(max(spelling.labels) + 2, -1)
        self._qubit_of[spelling.labels] = np.arange(self._bits)

    def read(self, program: bytes) -> Program:
        text = np.frombuffer(program + b"\n", np.uint8)
        gates, measured, bad_line = _read(
            text, self._words, self._meanings, self._qubit_of, self._bits
        )
        if bad_line:
            raise InputError(
                f"line {bad_line} is not in the form that urcc writes; use --engine cirq"
            )
        if measured.min() < 0:
            raise InputError(f"c[{measured.argmin()}] is never measured; generate the file again")
        return Program(gates, measured)
