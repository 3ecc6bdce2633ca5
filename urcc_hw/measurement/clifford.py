"""The Clifford circuit that makes a group's terms commute qubit by qubit."""

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from urcc_hw.core.pauli import LETTERS, Pauli, X, Z, set_bits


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


def _clashes(strings: Sequence[Pauli]) -> dict[Pauli, int]:
    """For X and Z on each qubit where the strings differ: the strings that anticommute with it."""
    xs, zs = defaultdict[int, int](int), defaultdict[int, int](int)
    for row, string in enumerate(strings):
        for mask, columns in ((string.x, zs), (string.z, xs)):
            for qubit in set_bits(mask):
                columns[qubit] |= 1 << row
    mixed = sorted(qubit for qubit in xs.keys() & zs.keys() if xs[qubit] != zs[qubit])
    return {
        Pauli.on([(qubit, axis)]): own[qubit] for qubit in mixed for axis, own in ((X, xs), (Z, zs))
    }


def _short_symmetry(clashes: dict[Pauli, int]) -> Pauli:
    """A string that commutes with them all: on two qubits if there is one, and near each other."""
    single = list(clashes.items())
    factors = single + [
        (Pauli(x.x, z.z), one ^ other)
        for (x, one), (z, other) in zip(single[::2], single[1::2], strict=True)
    ]
    found, latest = [], dict[int, Pauli]()
    for factor, clash in sorted(factors, key=lambda pair: pair[0].support):
        if clash in latest:
            found.append(latest[clash].times(factor)[0])
        latest[clash] = factor
    reduced: dict[int, tuple[int, int, int]] = {}
    for (x, z), clash in single if not found else ():
        while clash and (row := reduced.get(clash.bit_length())):
            clash, x, z = clash ^ row[0], x ^ row[1], z ^ row[2]
        if clash:
            reduced[clash.bit_length()] = clash, x, z
        else:
            found.append(Pauli(x, z))
    return min(found, key=lambda p: (p.support.bit_count(), p.support // (p.support & -p.support)))


def diagonalised(commuting: Iterable[Pauli]) -> tuple[list[ControlledPauli], Pauli]:
    """Gates after which the strings commute qubit by qubit, and their basis then.

    Once a string that commutes with them all is brought onto one qubit, they all have its axis
    there, or none (Murairi and Kreshchuk, arXiv:2306.00170).
    """
    strings, gates = list(dict.fromkeys(commuting)), list[ControlledPauli]()
    while clashes := _clashes(strings):
        symmetry = _short_symmetry(clashes)
        added = [
            ControlledPauli(symmetry.axis(a), a, X if symmetry.axis(b) == Z else Z, b)
            for a, b in itertools.pairwise(set_bits(symmetry.support))
        ]
        strings, gates = [_turned(string, added) for string in strings], gates + added
    return gates, Pauli(
        *(functools.reduce(operator.or_, own, 0) for own in zip(*strings, strict=True))
    )


def _turned(pauli: Pauli, gates: Iterable[ControlledPauli]) -> Pauli:
    """As `conjugated`, with no sign, which is much quicker."""
    x, z = pauli
    for first, a, second, b in gates:
        on_a, on_b = (x >> a & 1) | (z >> a & 1) << 1, (x >> b & 1) | (z >> b & 1) << 1
        if on_a not in (0, first):
            x, z = x ^ (second & 1) << b, z ^ (second >> 1) << b
        if on_b not in (0, second):
            x, z = x ^ (first & 1) << a, z ^ (first >> 1) << a
    return Pauli(x, z)
