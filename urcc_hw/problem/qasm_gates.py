"""The gates of qelib1.inc and stdgates.inc as Pauli rotations, with Qiskit's matrices exactly.

A rotation about the identity is a global phase, which counts once a gate is controlled.
"""

import math
from collections.abc import Callable, Sequence

from urcc_hw.core.pauli import Pauli, X, Y, Z

Rotation = tuple[Pauli, float]  # exp(-i angle P / 2)
Rotations = list[Rotation]
_PI = math.pi


def phase(angle: float) -> Rotations:
    return [(Pauli(), -2 * angle)]


def controlled(rotations: Rotations, controls: Sequence[int], on_one: bool = True) -> Rotations:
    for qubit in controls:
        rotations = [
            half
            for pauli, angle in rotations
            for half in (
                (pauli, angle / 2),
                (Pauli(pauli.x, pauli.z | 1 << qubit), (0.5 - on_one) * angle),
            )
        ]
    return rotations


def inverse(rotations: Rotations) -> Rotations:
    return [(pauli, -angle) for pauli, angle in rotations[::-1]]


def _about(angle: float, *axes: tuple[int, int]) -> Rotations:
    return [(Pauli.on(axes), angle)]


def _power(axis: int, angle: float, qubit: int) -> Rotations:
    """Return the gate that gives the phase `angle` to the axis's eigenstate of -1."""
    return _about(angle, (qubit, axis)) + phase(angle / 2)


def _u(theta: float, phi: float, lam: float, qubit: int) -> Rotations:
    euler = (_about(angle, (qubit, axis))[0] for axis, angle in ((Z, lam), (Y, theta), (Z, phi)))
    return [*euler, *phase((phi + lam) / 2)]


def _h(qubit: int) -> Rotations:
    return _power(Z, _PI, qubit) + _about(_PI / 2, (qubit, Y))


def _exchange(axes: Sequence[int], angle: float, a: int, b: int) -> Rotations:
    return [_about(angle, (a, axis), (b, axis))[0] for axis in axes]


def _word(letters: str, *qubits: int) -> Rotations:
    """Return gates on the last qubit: h, t, T for its inverse, or a digit for a cx from there."""
    target = qubits[-1]
    single = {"h": _h(target), "t": _power(Z, _PI / 4, target), "T": _power(Z, -_PI / 4, target)}
    parts = (
        single.get(letter) or controlled(_power(X, _PI, target), [qubits[int(letter)]])
        for letter in letters
    )
    return [rotation for part in parts for rotation in part]


# A gate takes some angles and then some qubits, and a function of those gives its rotations.
_GateRule = tuple[int, int, Callable[..., Rotations]]


def _fixed(axis: int, angle: float) -> _GateRule:
    return 0, 1, lambda qubit: _power(axis, angle, qubit)


def _rotation(*axes: int) -> _GateRule:
    return 1, len(axes), lambda angle, *qubits: _about(angle, *zip(qubits, axes, strict=True))


def _with_controls(name: str, count: int = 1) -> _GateRule:
    angles, qubits, rotations = GATES[name]

    def build(*given: float) -> Rotations:
        plain = rotations(*given[:angles], *given[angles + count :])
        return controlled(plain, list(map(int, given[angles : angles + count])))

    return angles, qubits + count, build


GATES: dict[str, _GateRule] = {
    **dict.fromkeys(["U", "u", "u3"], (3, 1, _u)),
    **dict.fromkeys(["p", "u1", "phase"], (1, 1, lambda angle, qubit: _power(Z, angle, qubit))),
    "u2": (2, 1, lambda phi, lam, qubit: _u(_PI / 2, phi, lam, qubit)),
    "r": (2, 1, lambda theta, phi, qubit: _u(theta, phi - _PI / 2, _PI / 2 - phi, qubit)),
    "gphase": (1, 0, phase),
    "id": (0, 1, lambda qubit: []),
    "u0": (1, 1, lambda wait, qubit: []),
    "h": (0, 1, _h),
    **{name: _fixed(axis, _PI) for name, axis in zip("xyz", (X, Y, Z), strict=True)},
    **{
        name: _fixed(Z, _PI / part) for name, part in (("s", 2), ("sdg", -2), ("t", 4), ("tdg", -4))
    },
    "sx": _fixed(X, _PI / 2),
    "sxdg": _fixed(X, -_PI / 2),
    **{f"r{name}": _rotation(axis) for name, axis in zip("xyz", (X, Y, Z), strict=True)},
    **{f"r{name * 2}": _rotation(axis, axis) for name, axis in zip("xyz", (X, Y, Z), strict=True)},
    "swap": (0, 2, lambda a, b: _exchange((X, Y, Z), _PI / 2, a, b) + phase(_PI / 4)),
    "iswap": (0, 2, lambda a, b: _exchange((X, Y), -_PI / 2, a, b)),
    "rccx": (0, 3, lambda *qubits: _word("ht1T0t1Th", *qubits)),
    "rc3x": (0, 4, lambda *qubits: _word("ht2Th0t1T0t1Tht2Th", *qubits)),
    "cu": (
        4,
        2,
        lambda theta, phi, lam, gamma, a, b: controlled(_u(theta, phi, lam, b) + phase(gamma), [a]),
    ),
    # h is z between two rotations, which need no control.
    "ch": (
        0,
        2,
        lambda a, b: (
            _about(-_PI / 4, (b, Y)) + controlled(_power(Z, _PI, b), [a]) + _about(_PI / 4, (b, Y))
        ),
    ),
}
_CONTROLLED = ("x", "y", "z", "sx", "rx", "ry", "rz", "p", "phase", "u1", "u3", "swap")
GATES |= {f"c{name}": _with_controls(name) for name in _CONTROLLED}
GATES |= {
    "CX": GATES["cx"],
    "cnot": GATES["cx"],
    "ccx": _with_controls("x", 2),
    "ccz": _with_controls("z", 2),
}
GATES |= {
    "c3x": _with_controls("x", 3),
    "c4x": _with_controls("x", 4),
    "c3sqrtx": _with_controls("sx", 3),
}
