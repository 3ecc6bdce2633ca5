"""The Jordan-Wigner map of a chain, with its fields along any axis and its qubits in any order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from urcc_hw.compiler.endpoints import signed_axes
from urcc_hw.core.pauli import Pauli, X, Y, Z, set_bits


class Majoranas:
    """The Majorana modes of a chain, where B and C are the two axes other than `axis`.

    Mode 2j is the string of `axis` before site j times B_j, and mode 2j + 1 the same with C_j.
    Site 0 is a spare qubit that stays along B. With its B, a string of an odd number of modes
    becomes an even one that has the same mean, and every product state is Gaussian.
    """

    def __init__(self, order: Sequence[int], axis: int) -> None:
        self._order, self._axis = [len(order), *order], axis
        self._site_of = {qubit: site for site, qubit in enumerate(self._order)}
        self._across = [other for other in (X, Y, Z) if other != axis]
        self.modes: list[Pauli] = []
        before = Pauli()
        for qubit in self._order:
            self.modes += [before.times(Pauli.on([(qubit, across)]))[0] for across in self._across]
            before = before.times(Pauli.on([(qubit, axis)]))[0]

    def spelt(self, pauli: Pauli) -> tuple[list[int], int]:
        """Return the ascending modes m and the sign s in string = s i^(len(m) / 2) prod(m)."""
        modes, power = [], 0
        left = pauli.times(self.modes[0])[0] if self._is_odd(pauli) else pauli
        while left != Pauli():
            site = max(map(self._site_of.__getitem__, set_bits(left.support)))
            axis = left.axis(self._order[site])
            modes.append(2 * site + (axis != self._across[0]))
            left, gained = left.times(self.modes[modes[-1]])
            power += gained
        return modes[::-1], 1 - (power - len(modes) // 2) % 4

    def pair(self, pauli: Pauli) -> tuple[int, int, int] | None:
        """Return (a, b, s) in string = s i mode_a mode_b, if it has that form."""
        sites = sorted(map(self._site_of.__getitem__, set_bits(pauli.support)))
        if sites[-1] - sites[0] >= len(sites) or (sites[0] > 1 and self._is_odd(pauli)):
            return None
        modes, sign = self.spelt(pauli)
        return (modes[0], modes[1], sign) if len(modes) == 2 else None

    def _is_odd(self, pauli: Pauli) -> bool:
        return sum(pauli.axis(qubit) != self._axis for qubit in set_bits(pauli.support)) % 2 == 1

    def stabilisers(self, state: str) -> Iterator[tuple[int, int, int]]:
        """Yield (a, b, the mean of i mode_a mode_b) wherever a product state's is not 0."""
        axes = signed_axes(state).tolist()
        link, link_sign = self.modes[0], 1  # The link starts at the last qubit across the axis.
        for qubit in self._order[1:]:
            axis = axes[qubit]
            factor, sign = Pauli.on([(qubit, abs(axis))]), 1 if axis > 0 else -1
            link, link_sign = link.times(factor)[0], link_sign * sign
            along = abs(axis) == self._axis
            (a, b), spelt_sign = self.spelt(factor if along else link)
            yield a, b, spelt_sign * (sign if along else link_sign)
            if not along:
                link, link_sign = factor, sign


def _along_the_bonds(terms: Sequence[Pauli], qubits: int) -> list[int]:
    """Return an order in which two-qubit terms join neighbours, if they form open chains."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for a, b in (set_bits(p.support) for p in terms if p.support.bit_count() == 2):
        neighbours[a].add(b)
        neighbours[b].add(a)
    order: dict[int, None] = {}
    for qubit in sorted(range(qubits), key=lambda qubit: len(neighbours[qubit])):
        while qubit >= 0 and qubit not in order:
            order[qubit] = None
            qubit = max((other for other in neighbours[qubit] if other not in order), default=-1)
    return list(order)


def majoranas_for(terms: Sequence[Pauli], qubits: int) -> Majoranas | None:
    """Return a map under which every term is a product of two modes, if one is found."""
    for order in (_along_the_bonds(terms, qubits), list(range(qubits))):
        for axis in (X, Z, Y):
            found = Majoranas(order, axis)
            if all(map(found.pair, terms)):
                return found
    return None
