"""What each circuit must measure, and how its bits are then to be read."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import Circuits, quarter_turns
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli_kernels import axis_of, cyclic, multiply_axis
from urcc_hw.measurement.conjugation import conjugate


class Targets(NamedTuple):
    """The strings that circuits must measure: `strings[offsets[i]:offsets[i + 1]]` for circuit i.

    They commute and are independent, and an ancilla's X is one of them.
    """

    offsets: np.ndarray
    strings: np.ndarray
    negated: np.ndarray  # [string]: whether the value that is wanted is minus the string's


class TargetBits(NamedTuple):
    """How targets are read: target j is the parity of the bits in `masks[j]`, perhaps `negated`.

    In a circuit that is `plain`, bit q is simply the outcome of qubit q in the basis.
    """

    plain: np.ndarray
    masks: np.ndarray
    negated: np.ndarray

    @classmethod
    def all_plain(cls, targets: Targets) -> "TargetBits":
        plain = np.ones(len(targets.offsets) - 1, bool)
        return cls(plain, np.zeros_like(targets.strings[:, 0]), np.zeros_like(targets.negated))


@helper
def pull_back(string: np.ndarray, gate: np.void) -> bool:
    """Replace the string P by G^dagger P G for a Clifford gate G, and return if it is negated."""
    a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, gate["kind"] >> 2
    if second:
        return conjugate(string, first, a, second, b)
    on_a, quarters = axis_of(string, a), quarter_turns(gate["angle"])
    against = on_a not in (0, first)
    if against and quarters & 1:
        multiply_axis(string, a, first)
        return (cyclic(on_a, first) < 0) != (quarters == 3)
    return against and quarters == 2


@kernel
def before_tails(targets: Targets, tails: Circuits) -> Targets:
    """Return the targets whose measurement makes the tails needless."""
    strings, negated = targets.strings.copy(), targets.negated.copy()
    for index in range(len(targets.offsets) - 1):
        for row in range(targets.offsets[index], targets.offsets[index + 1]):
            for place in range(tails.offsets[index + 1] - 1, tails.offsets[index] - 1, -1):
                negated[row] ^= pull_back(strings[row], tails.gates[place])
    return Targets(targets.offsets, strings, negated)
