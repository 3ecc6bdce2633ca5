"""The Clifford circuit that makes a group's terms commute qubit by qubit."""

from collections.abc import Iterable
from typing import NamedTuple

from urcc_hw.core.pauli import LETTERS, Pauli


class ControlledPauli(NamedTuple):
    """Applies the axis `second` to qubit `b` where the axis `first` is -1 on qubit `a`."""

    first: int
    a: int
    second: int
    b: int

    @classmethod
    def from_label(cls, label: str) -> "ControlledPauli":
        one, other = label.split()
        return cls(LETTERS.index(one[0]), int(one[1:]), LETTERS.index(other[0]), int(other[1:]))

    @property
    def label(self) -> str:
        """Such as `Z0 X1`, which is a CNOT."""
        return f"{LETTERS[self.first]}{self.a} {LETTERS[self.second]}{self.b}"

    @property
    def sides(self) -> tuple[Pauli, Pauli]:
        return Pauli.on([(self.a, self.first)]), Pauli.on([(self.b, self.second)])


def conjugated(pauli: Pauli, gates: Iterable[ControlledPauli]) -> tuple[Pauli, int]:
    """C P C^dagger as a string and a sign, for the circuit C. Each gate is its own inverse."""
    power = 0
    for gate in gates:
        one, other = gate.sides
        against_one, against_other = not pauli.commutes(one), not pauli.commutes(other)
        power += 2 * (against_one and against_other)
        for factor in [other] * against_one + [one] * against_other:
            pauli, gained = pauli.times(factor)
            power += gained
    return pauli, 1 - power % 4
