"""Which errors of an aligned circuit can reach a measured term (Tran et al., arXiv:2303.06496).

Carried back through the circuit, a term is a sum of strings from a group. Clifford gates map the
group, and any other rotation joins it if it anticommutes with a member. An error that commutes
with every member leaves the term as it is.

A list of the group's generators would grow. So 63 random members stand for it, one in each bit of
the words [qubit, X or Z], and they miss an error with the probability 2^-63.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.pair_gates import PAULI_PAIRS, PairGate
from urcc_hw.compiler.aligned.randomising import INSERTION, InsertionRates
from urcc_hw.compiler.aligned.skeletons import ANY_AXIS, UNCHANGED, Skeleton
from urcc_hw.core.jit import helper, kernel, signed, with_room
from urcc_hw.core.pauli import X, Z

if TYPE_CHECKING:
    from scipy.sparse import csr_array

WAIT, PREPARATION, READOUT, COUPLER = range(4)
NO_INSERTIONS = np.zeros(0, INSERTION)


def _exposures() -> tuple[np.ndarray, np.ndarray]:
    """List the sets of Paulis that can count at one place, and number them by their masks.

    The Paulis that do not count form a subgroup.
    """
    subgroups = {frozenset([0])}
    for pauli in range(PAULI_PAIRS):
        subgroups |= {group | {pauli ^ member for member in group} for group in subgroups}
    counted = np.array(sorted([p not in group for p in range(PAULI_PAIRS)] for group in subgroups))
    numbers = np.zeros(1 << PAULI_PAIRS, np.uint8)
    numbers[counted @ (1 << np.arange(PAULI_PAIRS))] = np.arange(len(counted))
    return counted, numbers


EXPOSURES, _EXPOSURE_OF_MASK = _exposures()
_KINDS_OF_EXPOSURE = len(EXPOSURES)


class NoiseSites(NamedTuple):
    """Where errors arise: each qubit's waits, preparation and readout, and then each coupler.

    Arrays over the errors are indexed [site, Pauli], where a coupler's Pauli is a pair.
    """

    qubits: int
    couplers: np.ndarray  # [coupler, first or second qubit]
    numbers: np.ndarray  # [first qubit, second qubit]: the site, or -1

    @classmethod
    def of(cls, pairs: Sequence[Sequence[int]], pair: PairGate) -> "NoiseSites":
        qubits = len(pair.leads)
        used = np.zeros((qubits, qubits), bool)
        used[*np.reshape(pairs, (-1, 2)).T.astype(int)] = True
        couplers, numbers = np.argwhere((used | used.T) & pair.leads), np.full(used.shape, -1)
        numbers[*couplers.T] = COUPLER * qubits + np.arange(len(couplers))
        return cls(qubits, couplers, numbers)

    @property
    def size(self) -> int:
        return COUPLER * self.qubits + len(self.couplers)

    def span(self, kind: int) -> slice:
        return slice(kind * self.qubits, None if kind == COUPLER else (kind + 1) * self.qubits)

    @property
    def modelled(self) -> np.ndarray:
        """Mark the errors that the model has."""
        marks = np.zeros((self.size, PAULI_PAIRS), bool)
        marks[:, X] = marks[self.span(WAIT), 1:4] = marks[self.span(COUPLER), 1:] = True
        return marks

    def probabilities(self, rates: InsertionRates) -> np.ndarray:
        """Return the probability with which each error is inserted. No readout has any."""
        by_site = rates.waits, rates.preparations, 0 * rates.waits, rates.gates[*self.couplers.T]
        return self.modelled * np.concatenate(by_site)[:, None]


class Cones(NamedTuple):
    """The places in the cones of some terms, and the insertions that fall into them."""

    sizes: np.ndarray  # [term]: how many of the next two it has
    columns: np.ndarray  # each a site times the number of EXPOSURES, plus one of those
    counts: np.ndarray  # the places of that column
    hits: np.ndarray  # [hit]: an insertion's number, the term, and the site


def exposure_matrix(cones: Sequence[Cones], sites: NoiseSites) -> "csr_array":
    """Return the counts [term, column] of several circuits' terms, one circuit after another."""
    from scipy.sparse import csr_array

    sizes, columns, counts = (np.concatenate([each[n] for each in cones]) for n in range(3))
    parts = counts.astype(float), columns, np.concatenate([[0], np.cumsum(sizes)])
    return csr_array(parts, shape=(len(sizes), sites.size * _KINDS_OF_EXPOSURE))


def by_exposure(values: np.ndarray) -> np.ndarray:
    """Sum `values[site, Pauli, k]` over the Paulis that count, into [column, k]."""
    return (EXPOSURES.astype(float) @ values).reshape(-1, values.shape[-1])


@helper
def _through_run(members: np.ndarray, code: int, coins: np.ndarray) -> None:
    x, z, turn = members[0], members[1], code >> 4
    if turn == ANY_AXIS and x | z:
        x, z = x ^ coins[0], z ^ coins[1]
    elif (z if turn & X else 0) ^ (x if turn & Z else 0):
        x, z = x ^ (coins[0] if turn & X else 0), z ^ (coins[0] if turn & Z else 0)
    members[0] = (x if code & X else 0) ^ (z if code >> 2 & X else 0)
    members[1] = (x if code & Z else 0) ^ (z if code >> 2 & Z else 0)


@helper
def _through_gate(first: np.ndarray, second: np.ndarray, before: np.ndarray) -> None:
    planes = first[0], first[1], second[0], second[1]
    first[0] = first[1] = second[0] = second[1] = 0
    for plane in range(4):
        image, members = before[1 << plane], planes[plane]
        first[0] ^= members if image & 1 else 0
        first[1] ^= members if image & 2 else 0
        second[0] ^= members if image & 4 else 0
        second[1] ^= members if image & 8 else 0


@helper
def _counted(first: np.ndarray, second: np.ndarray) -> int:
    """Return the mask of the pairs of Paulis that anticommute with some member."""
    on_first, mask = (0, first[1], first[0], first[0] ^ first[1]), 0
    on_second = 0, second[1], second[0], second[0] ^ second[1]
    for pauli in range(PAULI_PAIRS):
        mask |= (1 if on_first[pauli & 3] != on_second[pauli >> 2] else 0) << pauli
    return mask


@kernel
def _walk(
    skeleton: Skeleton,
    read: np.ndarray,
    pair: PairGate,
    sites: NoiseSites,
    inserted: np.ndarray,
    coins: np.ndarray,
    exposure_of: np.ndarray,
) -> Cones:
    partners, codes, qubits = skeleton.partners, skeleton.codes, sites.qubits
    # The insertions at one place form a chain, from `latest` through `earlier`.
    latest, earlier = np.full((len(codes), qubits), -1, np.int32), np.empty(len(inserted), np.int32)
    for number in range(len(inserted)):
        entry = inserted[number]
        earlier[number] = latest[entry["row"], entry["qubit"]]
        latest[entry["row"], entry["qubit"]] = number
    kinds = (COUPLER * qubits + len(sites.couplers)) * _KINDS_OF_EXPOSURE
    sizes, tallies = np.zeros(len(read), np.int64), np.zeros(kinds, np.int32)
    columns, counts, size = np.empty(0, np.int32), np.empty(0, np.int32), 0
    hits, hit = np.empty(0, np.int32), 0
    members, reached = np.zeros((qubits + 1, 2), np.int64), np.empty(qubits, np.int64)
    passed = np.full(qubits, -1)  # the last row whose place was taken, or -1 outside the cone
    for term in range(len(read)):
        columns, counts = with_room(columns, size + kinds), with_room(counts, size + kinds)
        hits, start, width = with_room(hits, hit + 3 * len(inserted)), size, 0
        for qubit in range(qubits):
            if read[term, qubit]:
                members[qubit, 1], passed[qubit], reached[width] = coins[-1], len(codes), qubit
                exposure = exposure_of[_counted(members[qubit], members[-1])]
                columns[size] = (READOUT * qubits + qubit) * _KINDS_OF_EXPOSURE + signed(exposure)
                tallies[columns[size]], width, size = 1, width + 1, size + 1
        for row in range(len(codes) - 1, -1, -1):
            for qubit in reached[:width]:
                if codes[row, qubit] != UNCHANGED:
                    for_run = coins[2 * (row * qubits + qubit) :]
                    _through_run(members[qubit], signed(codes[row, qubit]), for_run)
            for qubit in reached[:width]:
                if passed[qubit] == row or not members[qubit, 0] | members[qubit, 1]:
                    continue
                partner = qubit + signed(partners[row - 1, qubit]) if row else qubit
                if passed[partner] < 0:
                    reached[width] = partner
                    width += 1
                passed[qubit] = passed[partner] = row
                first, second, site = qubit, -1, (WAIT if row else PREPARATION) * qubits + qubit
                if partner != qubit:
                    first = qubit if pair.leads[qubit, partner] else partner
                    second = qubit + partner - first
                    site = sites.numbers[first, second]
                if site < 0:
                    return Cones(sizes[:0], columns[:0], counts[:0], hits[:0].reshape(0, 3))
                mask, number = _counted(members[first], members[second]), latest[row, first]
                column = site * _KINDS_OF_EXPOSURE + signed(exposure_of[mask])
                if not tallies[column]:
                    columns[size] = column
                    size += 1
                tallies[column] += 1
                while number >= 0:
                    if mask >> signed(inserted[number]["pauli"]) & 1:
                        hits[hit], hits[hit + 1], hits[hit + 2] = number, term, site
                        hit += 3
                    number = earlier[number]
                if second >= 0:
                    _through_gate(members[first], members[second], pair.before)
        for qubit in reached[:width]:
            members[qubit, 0], members[qubit, 1], passed[qubit] = 0, 0, -1
        for place in range(start, size):
            counts[place], tallies[columns[place]] = tallies[columns[place]], 0
        sizes[term] = size - start
    return Cones(sizes, columns[:size].copy(), counts[:size].copy(), hits[:hit].reshape(-1, 3))


@functools.cache
def _coins(doublings: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**63, size=2**doublings)


def cones_of(
    skeleton: Skeleton,
    read: np.ndarray,
    pair: PairGate,
    sites: NoiseSites,
    inserted: np.ndarray = NO_INSERTIONS,
) -> Cones | None:
    """Walk the cones of Z on the qubits `read[term]`. It gives None if a coupler has no site."""
    coins = _coins((2 * skeleton.codes.size).bit_length())
    cones = _walk(
        skeleton, np.ascontiguousarray(read), pair, sites, inserted, coins, _EXPOSURE_OF_MASK
    )
    return cones if len(cones.sizes) == len(read) else None
