"""The Clifford circuit that makes a group's terms commute qubit by qubit."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from urcc_hw.core.pauli import LETTERS, Pauli, X, Z, set_bits
from urcc_hw.measurement.elimination import dependencies


class ControlledPauli(NamedTuple):
    """The gate that applies the axis `second` to qubit `b` where `first` is -1 on qubit `a`."""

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
        """Spell the gate's two sides, such as `Z0 X1` for a CNOT."""
        return f"{LETTERS[self.first]}{self.a} {LETTERS[self.second]}{self.b}"

    @property
    def sides(self) -> tuple[Pauli, Pauli]:
        return Pauli.on([(self.a, self.first)]), Pauli.on([(self.b, self.second)])


def conjugated(pauli: Pauli, gates: Iterable[ControlledPauli]) -> tuple[Pauli, int]:
    """Return C P C^dagger as a string and a sign, for the circuit C.

    Each gate is its columns inverse, so the same gates backwards undo this.
    """
    (x, z), sign = pauli, 1
    for first, a, second, b in gates:
        on_a, on_b = (x >> a & 1) | (z >> a & 1) << 1, (x >> b & 1) | (z >> b & 1) << 1
        against_a, against_b = on_a not in (0, first), on_b not in (0, second)
        if against_a:
            x, z = x ^ (second & 1) << b, z ^ (second >> 1) << b
        if against_b:
            x, z = x ^ (first & 1) << a, z ^ (first >> 1) << a
        # The difference of two axes modulo 3 tells their cyclic order.
        if against_a and against_b and (on_a - first) % 3 != (on_b - second) % 3:
            sign = -sign
    return Pauli(x, z), sign


def _joined(strings: Iterable[Pauli]) -> Pauli:
    """Return the string that has every x bit and every z bit of these."""
    x = z = 0
    for string in strings:
        x, z = x | string.x, z | string.z
    return Pauli(x, z)


def _clashes(strings: Sequence[Pauli]) -> dict[Pauli, int]:
    """Map X and Z, on each qubit where the strings differ, to those that anticommute with it."""
    xs, zs = defaultdict[int, int](int), defaultdict[int, int](int)
    for row, string in enumerate(strings):
        for mask, columns in ((string.x, zs), (string.z, xs)):
            for qubit in set_bits(mask):
                columns[qubit] |= 1 << row
    mixed = sorted(qubit for qubit in xs.keys() & zs.keys() if xs[qubit] != zs[qubit])
    return {
        Pauli.on([(qubit, axis)]): columns[qubit]
        for qubit in mixed
        for axis, columns in ((X, xs), (Z, zs))
    }


def _short_symmetry(clashes: dict[Pauli, int]) -> Pauli:
    """Return a short string that commutes with them all, on nearby qubits if possible."""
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
    if not found:
        for members in dependencies(list(clashes.values())):
            found.append(_joined(single[number][0] for number in set_bits(members)))
    return min(found, key=lambda p: (p.support.bit_count(), p.support // (p.support & -p.support)))


def diagonalised(commuting: Iterable[Pauli]) -> tuple[list[ControlledPauli], Pauli]:
    """Return gates after which the strings commute qubit by qubit, and their basis then.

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
        strings, gates = [conjugated(string, added)[0] for string in strings], gates + added
    return gates, _joined(strings)
