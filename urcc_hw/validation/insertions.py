"""Undoing the Paulis that a file inserts, on its text, so that it can be compared with its draw."""

import itertools
import re
from collections import defaultdict

import numpy as np

from urcc_hw.qasm.dialects import Spelling

_PAULIS = {1: "x", 2: "z", 3: "y"}
_QUBIT = re.compile(r"q\[\d+\]|\$\d+")
_GATE = re.compile(r"(?!barrier|measure|qreg|gate)[a-z]+[ (].*(\]|\$\d+);")


def _qubits_of(line: str) -> list[str]:
    return _QUBIT.findall(line) if _GATE.fullmatch(line) else []


def without_insertions(program: bytes, inserted: np.ndarray, spelling: Spelling) -> bytes:
    """Apply each recorded Pauli again, where the record says that it stands."""
    by_row = defaultdict(list)
    for row, qubit, pauli in inserted[["row", "qubit", "pauli"]].tolist():
        by_row[row].append((spelling.qubit(qubit), pauli))
    lines, row, partners = [], 0, dict[str, str]()
    statements = program.decode().splitlines()
    for width, run in itertools.groupby(statements, lambda line: len(_qubits_of(line))):
        listed = list(run)
        if width == 2:
            row, partners = row + 1, {on[0]: on[1] for on in map(_qubits_of, listed)}
        for first, pauli in by_row.pop(row, ()) if width == 1 else ():
            pair = (pauli & 3, first), (pauli >> 2, partners.get(first, first))
            lines += [f"{_PAULIS[axis]} {qubit};" for axis, qubit in pair if axis]
        lines += listed
    return "\n".join([*lines, ""]).encode()
