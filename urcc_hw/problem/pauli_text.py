"""Pauli sums as text: `0.5 X0 Y1 - Z2 + 3 I`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.pauli import LETTERS, Pauli, PauliSum
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.formula_syntax import NUMBER, number_value

MAX_FILE_CHARACTERS = 200_000_000

_TERM = re.compile(
    rf"(?P<signs>(?:[-+]\s*+){{0,2}})(?:(?P<size>{NUMBER})\s*+(?:\*\s*+)?)?"
    r"(?P<factors>[IXYZ][0-9]{1,9}(?:[ \t]*+(?:\*[ \t]*+)?[IXYZ][0-9]{1,9})*+|I)\s*+",
    re.IGNORECASE,
)
_FACTOR = re.compile(r"([IXYZ])([0-9]+)")


def _pauli(factors: str, qubits: int) -> Pauli:
    axes: dict[int, int] = {}
    for letter, digits in _FACTOR.findall(factors.upper()):
        qubit = int(digits)
        if qubit >= qubits:
            raise InputError(
                f"{letter}{qubit} is outside the {qubits} qubits, which count from 0; "
                "correct the index or the number of qubits"
            )
        if qubit in axes:
            raise InputError(
                f"qubit {qubit} is named twice in {shown(factors)}; is a '+' missing between terms?"
            )
        axes[qubit] = LETTERS.index(letter)
    return Pauli.on(axes.items())


def _terms(text: str, qubits: int) -> Iterator[tuple[Pauli, float]]:
    position = 0
    while position < len(text):
        match = _TERM.match(text, position)
        if not match or (position and not match["signs"]):
            raise InputError(
                f"cannot read {shown(text[position : position + 30])}; write terms like "
                "'0.5 X0 Y1 - Z2 + 3 I', with a sign between them, plain numbers and decimal points"
            )
        size = number_value(match["size"] or "1")
        if not math.isfinite(size):
            raise InputError(f"the coefficient {shown(match['size'])} is too large; rescale it")
        yield _pauli(match["factors"], qubits), (-1) ** match["signs"].count("-") * size
        position = match.end()


def _collect(terms: list[tuple[Pauli, float]]) -> PauliSum:
    if not terms:
        raise InputError("there are no terms; write some, like '0.5 X0 Y1 - Z2'")
    return PauliSum.of(terms)


def parse_pauli_sum(text: str, qubits: int) -> PauliSum:
    return _collect(list(_terms(plain_symbols(text).strip(), qubits)))


def read_pauli_sum(path: Path, qubits: int) -> PauliSum:
    """A file with one term or more a line. `#` starts a comment."""
    terms: list[tuple[Pauli, float]] = []
    with located(path):
        lines = plain_symbols(read_text(path, MAX_FILE_CHARACTERS)).split("\n")
        for number, line in enumerate(lines, 1):
            with located(f"line {number}"):
                terms.extend(_terms(line.partition("#")[0].strip(), qubits))
        return _collect(terms)
