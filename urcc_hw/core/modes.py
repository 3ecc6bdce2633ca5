"""Pauli strings as fermionic operators, by the Jordan-Wigner map, and other orders of the modes.

Two orders differ by a Clifford circuit: a CZ for each pair of modes that they have the other way
round, and a permutation. So any string can be reordered exactly, whatever it stands for.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from urcc_hw.core.pauli import Pauli, set_bits

Rounds = tuple[tuple[int, ...], ...]


def modes_of(pauli: Pauli) -> int | None:
    """Return the mask of the modes that a string acts on, or None if it changes the parity."""
    flipped = list(set_bits(pauli.x))
    if len(flipped) % 2:
        return None
    pairs = zip(flipped[::2], flipped[1::2], strict=True)
    return pauli.x | pauli.z ^ sum((1 << high) - (1 << low) for low, high in pairs)


class Reordering:
    """The change to an order, which lists the mode at each place.

    Attributes:
        crossed: For each mode, the mask of those that it changes sides with.
    """

    def __init__(self, order: Sequence[int]) -> None:
        self._places, self.crossed, before = [0] * len(order), [0] * len(order), 0
        for place, mode in enumerate(order):
            self._places[mode], self.crossed[mode] = place, before ^ ((1 << mode) - 1)
            before |= 1 << mode

    def moved(self, mask: int) -> int:
        return sum(1 << self._places[mode] for mode in set_bits(mask))

    def __call__(self, pauli: Pauli) -> tuple[Pauli, int]:
        """Return the same operator in the new order, as a string and its sign."""
        (x, z), power = pauli, (pauli.x & pauli.z).bit_count()
        for mode in set_bits(x):
            z ^= self.crossed[mode]
            power += (self.crossed[mode] & x).bit_count()
        return Pauli(self.moved(x), self.moved(z)), 1 - (power - (x & z).bit_count()) % 4


class SwapNetwork(NamedTuple):
    """An order of the modes, and rounds of fermionic swaps that start from it.

    A round lists the places that swap with the next one. Stage s is the order after s rounds.
    """

    order: tuple[int, ...] = ()
    rounds: Rounds = ()

    def orders(self) -> Iterator[tuple[int, ...]]:
        """Yield the order at each stage."""
        order = list(self.order)
        yield self.order
        for places in self.rounds:
            for place in places:
                order[place], order[place + 1] = order[place + 1], order[place]
            yield tuple(order)

    def meetings(self) -> dict[int, tuple[int, int]]:
        """Return for each mask of two modes the stage and the place where they first meet."""
        found: dict[int, tuple[int, int]] = {}
        for stage, order in enumerate(self.orders()):
            for place, (left, right) in enumerate(itertools.pairwise(order)):
                found.setdefault(1 << left | 1 << right, (stage, place))
        return found


AS_NUMBERED = SwapNetwork()
