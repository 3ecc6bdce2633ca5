"""What each circuit must measure, and how its bits are then to be read."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import Circuits, quarter_turns
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli_kernels import axis_of, cyclic, multiply_axis


class Targets(NamedTuple):
    """Circuit i measures in `bases[i]`, but only `strings[offsets[i]:offsets[i + 1]]` are used.

    Those are independent products of the basis's factors; the ancilla's X is one of them.
    """

    bases: np.ndarray
    offsets: np.ndarray
    strings: np.ndarray


class TargetBits(NamedTuple):
    """Target string j is the parity of the bits in `masks[j]`, negated if `flips[j]`.

    For a circuit that is `plain`, bit q is simply qubit q in the basis.
    """

    plain: np.ndarray
    masks: np.ndarray
    flips: np.ndarray


@helper
def pull_back(string: np.ndarray, gate: np.void) -> bool:
    """Replace the string P by G^dagger P G, for a Clifford gate G, and say if it is negated."""
    a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, gate["kind"] >> 2
    on_a = axis_of(string, a)
    against_a = on_a not in (0, first)
    if not second:
        turns = quarter_turns(gate["angle"])
        if against_a and turns & 1:
            multiply_axis(string, a, first)
            return (cyclic(on_a, first) < 0) != (turns == 3)
        return against_a and turns == 2
    on_b = axis_of(string, b)
    against_b = on_b not in (0, second)
    multiply_axis(string, a, first if against_b else 0)
    multiply_axis(string, b, second if against_a else 0)
    return against_a and against_b and cyclic(on_a, first) != cyclic(on_b, second)


@kernel
def before_tails(targets: Targets, tails: Circuits) -> tuple[Targets, np.ndarray]:
    """The strings whose measurement makes the tails needless, and which of them are negated."""
    strings, flips = targets.strings.copy(), np.zeros(len(targets.strings), np.bool_)
    for index in range(len(targets.bases)):
        for row in range(targets.offsets[index], targets.offsets[index + 1]):
            for place in range(tails.offsets[index + 1] - 1, tails.offsets[index] - 1, -1):
                flips[row] ^= pull_back(strings[row], tails.gates[place])
    return Targets(targets.bases, targets.offsets, strings), flips
