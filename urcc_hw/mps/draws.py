"""A draw as plain gates, built without the compiler."""

import itertools
import math
from collections.abc import Iterator, Sequence

from urcc_hw.core.pauli import Pauli, X, Y, Z, from_words, set_bits
from urcc_hw.core.register import UNCONTROLLED, Register
from urcc_hw.measurement.clifford import ControlledPauli
from urcc_hw.mps.blocks import Gate
from urcc_hw.sampling.draws import Draws

_PREPARATIONS = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}


def _to_z(pauli: Pauli, direction: int) -> list[Gate]:
    changes = {X: ("ry", -direction * math.pi / 2), Y: ("rx", direction * math.pi / 2)}
    return [
        (changes[pauli.axis(q)][0], [changes[pauli.axis(q)][1]], [q]) for q in set_bits(pauli.x)
    ]


def _rotation(pauli: Pauli, angle: float) -> list[Gate]:
    qubits = list(set_bits(pauli.support))
    ladder: list[Gate] = [("cx", [], list(pair)) for pair in itertools.pairwise(qubits[:-1])]
    middle: Gate = ("rz" if len(qubits) == 1 else "rzz", [angle], qubits[-2:])
    return [*_to_z(pauli, 1), *ladder, middle, *ladder[::-1], *_to_z(pauli, -1)]


def drawn_gates(
    draws: Draws,
    index: int,
    initial_state: str,
    register: Register,
    clifford: Sequence[ControlledPauli],
    basis: Pauli,
) -> Iterator[Gate]:
    """Yield a draw's gates, up to a measurement of every qubit along Z.

    `basis` includes any ancilla.
    """
    for qubit, letter in enumerate(register.prepared(initial_state)):
        yield from ((name, [], [qubit]) for name in _PREPARATIONS[letter].split())
    control = Pauli.on([(register.system, Z)])
    rotations = draws.rotations[slice(*draws.offsets[index : index + 2])]
    for row, branch, angle in rotations[["pauli", "branch", "angle"]].tolist():
        pauli = from_words(draws.paulis[row])
        if branch == UNCONTROLLED:
            yield from _rotation(pauli, angle)
        else:
            yield from _rotation(pauli, angle / 2)
            yield from _rotation(pauli.times(control)[0], angle * (0.5 - branch))
    for gate in clifford:
        both = gate.sides[0].times(gate.sides[1])[0]
        yield from [*_to_z(both, 1), ("cz", [], [gate.a, gate.b]), *_to_z(both, -1)]
    yield from _to_z(basis, 1)
