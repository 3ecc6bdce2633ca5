"""Clifford+T synthesis of one circuit, redone with plain matrices for validation."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from urcc_hw.compiler.gates import Circuits, split_angles
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.gatesets.clifford_t.synthesis import Replacements

_PAULIS = {X: np.array([[0, 1], [1, 0]]), Y: np.array([[0, -1j], [1j, 0]]), Z: np.diag([1, -1])}
_LETTER_MATRICES = {
    "H": (_PAULIS[X] + _PAULIS[Z]) / math.sqrt(2),
    "S": np.diag([1, 1j]),
    "T": np.diag([1, 1j**0.5]),
    "X": _PAULIS[X],
}
_CYCLE = _LETTER_MATRICES["H"] @ _LETTER_MATRICES["S"].conj()  # It takes Z to X, X to Y and Y to Z.
_WORD_ROUNDING, _MIXTURE_ROUNDING = 1e-13, 1e-11


def _rotation(axis: int, angle: float) -> np.ndarray:
    return math.cos(angle / 2) * np.eye(2) - 1j * math.sin(angle / 2) * _PAULIS[axis]


def _stand_in(axis: int, angle: float, word: str, twirl: int) -> np.ndarray:
    """Return the unitary that replaces a rotation, when this word and twirl are drawn."""
    quarters, rest = split_angles(np.array(angle))
    matrix = reduce(lambda product, letter: _LETTER_MATRICES[letter] @ product, word, np.eye(2))
    twirling = _rotation(Z, twirl * math.pi / 2)
    frame = np.linalg.matrix_power(_CYCLE, (Z, X, Y).index(axis))
    frame = frame @ (_PAULIS[X] if rest < 0 else np.eye(2)) @ twirling.conj().T
    return _rotation(axis, float(quarters) * math.pi / 2) @ frame @ matrix @ frame.conj().T


def _channel(unitary: np.ndarray) -> np.ndarray:
    return np.kron(unitary, unitary.conj())


def synthesis_faults(compiled: Circuits, drawn: Replacements, tolerance: float) -> Iterator[str]:
    """Describe each mixture that is not its rotation, and any fault in the budget or weight."""
    spent, factor, checked = 0.0, 1.0, set()
    for place, row, option in zip(drawn.places, drawn.rows, drawn.options, strict=True):
        angle, axis = compiled.gates[["angle", "kind"]][place].tolist()
        mixture, exact = drawn.mixtures[row], _rotation(axis, angle)
        factor *= math.copysign(mixture.norm, mixture.weights[option])
        if not mixture.twirled:
            error = exact.conj().T @ _stand_in(axis, angle, mixture.words[0], 0)
            spent += np.abs(np.subtract(*np.linalg.eigvals(error))) / 2 - _WORD_ROUNDING
        elif (axis, angle) not in checked:
            checked.add((axis, angle))
            mean = sum(
                weight / 4 * _channel(_stand_in(axis, angle, word, twirl))
                for word, weight in zip(mixture.words, mixture.weights, strict=True)
                for twirl in range(4)
            )
            if np.abs(mean - _channel(exact)).max() > _MIXTURE_ROUNDING:
                yield f"the mixture for the angle {angle:g} is not its rotation"
    if spent > tolerance:
        yield f"its words are off by {spent:.3g}, over their budget of {tolerance:.3g}"
    if not math.isclose(factor, drawn.factors[0]):
        yield f"its words multiply the weight by {factor:g}, not {drawn.factors[0]:g}"


def circuit_with_words(compiled: Circuits, drawn: Replacements | None = None) -> Any:
    """Return the compiled circuit as Cirq matrix gates, with any drawn words in place."""
    import cirq

    words = {}
    if drawn:
        picks = zip(drawn.places.tolist(), drawn.rows, drawn.options, drawn.twirls, strict=True)
        words = {at: (drawn.mixtures[row].words[pick], twirl) for at, row, pick, twirl in picks}
    operations = []
    for place, (angle, a, b, kind) in enumerate(
        compiled.gates[["angle", "a", "b", "kind"]].tolist()
    ):
        if b >= 0:
            first, second = (np.eye(2) - _PAULIS[axis] for axis in (kind & 3, kind >> 2))
            matrix = np.eye(4) - np.kron(first, second) / 2
        else:
            matrix = (
                _stand_in(kind, angle, *words[place]) if place in words else _rotation(kind, angle)
            )
        operations.append(
            cirq.MatrixGate(matrix).on(*(cirq.LineQubit(q) for q in (a, b) if q >= 0))
        )
    return cirq.Circuit(operations)
