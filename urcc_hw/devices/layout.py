"""Choosing a device's qubits for a problem."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, set_bits
from urcc_hw.core.register import Register
from urcc_hw.devices.device import Device
from urcc_hw.devices.embedding import Bonds, embeddings

# The errors of this many gates are weighed against one readout of every qubit.
_NOMINAL_GATES, _GATES_ON_A_BOND = 100, 10
_PATH_STEPS = 3000
_MOST_STARTS, _FINALISTS, _MOST_REARRANGED = 150, 8, 40
_FINALISTS_IF_SMALL = 200
_EXCHANGES_PER_QUBIT = 4
_BACKGROUND_SHARE = 1e-4  # of the interactions, which is spread over all pairs
_PERFECT_EDGE_LENGTH = 1e-6
# Errors and gains are rounded before they are compared, so that every machine breaks ties alike.
_ERROR_DECIMALS, _GAIN_DECIMALS = 9, 12

_Neighbours = Mapping[int, Sequence[int]]


@dataclass(frozen=True)
class Layout:
    """The device's qubits that a batch uses. Qubit i, or the ancilla, starts on `labels[i]`."""

    size: int  # the length of the device's register
    labels: list[int]
    edges: list[list[int]]  # couplings, between the circuit's qubits
    tree: list[list[int]]  # the busiest couplings that connect all the qubits
    grid: list[list[Any]]  # each qubit's row and column, or its name, on a Cirq device
    gate: str = "cz"
    directions: list[list[int]] = field(default_factory=list)  # (control, target); none for cz

    @classmethod
    def of_lattice(cls, qubits: int, bonds: Iterable[Sequence[int]]) -> "Layout":
        """Return the layout of a chip whose couplers are a connected lattice's bonds."""
        from scipy.sparse.csgraph import breadth_first_tree

        edges, graph = sorted(map(sorted, bonds)), np.zeros((qubits, qubits))
        graph[*np.transpose(edges)] = 1
        tree = np.transpose(breadth_first_tree(graph, 0, directed=False).nonzero())
        return cls(qubits, list(range(qubits)), edges, sorted(map(sorted, tree.tolist())), [])

    def to_json(self) -> dict[str, Any]:
        """Return the fields, less the gate and its directions where that is cz."""
        return {
            k: v
            for k, v in asdict(self).items()
            if self.directions or k not in ("gate", "directions")
        }

    def with_cz(self) -> "Layout":
        """Return this layout with cz as its gate, for files that a provider is to transpile."""
        return replace(self, gate="cz", directions=[])

    @property
    def complete(self) -> bool:
        return 2 * len(self.edges) == len(self.labels) * (len(self.labels) - 1)

    def couples(self, bonds: Iterable[tuple[int, int]]) -> bool:
        return set(bonds) <= {(min(edge), max(edge)) for edge in self.edges}

    def fits(self, device: Device) -> bool:
        """Return whether the device has all of these qubits and couplers, and they work."""
        pairs = (sorted(self.labels[end] for end in edge) for edge in self.edges)
        places = [list(device.grid.get(label, ())) for label in self.labels] if device.grid else []
        return (
            (self.size, self.grid) == (device.size, places)
            and all(label in device.readout_errors for label in self.labels)
            and all((a, b) in device.edge_errors for a, b in pairs)
            and all(
                (self.labels[a], self.labels[b]) in device.directions for a, b in self.directions
            )
            and self.gate in ("cz", device.gate)
        )


def _links(support: int, partners: Mapping[int, int]) -> Iterator[tuple[int, int]]:
    """Yield pairs that join some qubits: those that are partners, and else a chain of the rest."""
    left, last = support, None
    while left:
        reached = [next(set_bits(left))]
        left ^= 1 << reached[0]
        if last is not None:
            yield min(last, reached[0]), max(last, reached[0])
        for qubit in reached:
            for other in set_bits(left & partners.get(qubit, 0)):
                yield min(qubit, other), max(qubit, other)
                reached.append(other)
                left ^= 1 << other
        last = max(reached)


def bonds_of(strengths: Mapping[Pauli, float]) -> Bonds:
    """Return each bond's share of the strength.

    A term on many qubits uses the bonds of those on two where it can, as it closes a ring.
    """
    partners: dict[int, int] = defaultdict(int)
    for support in (pauli.support for pauli in strengths if pauli.support.bit_count() == 2):
        for qubit in set_bits(support):
            partners[qubit] |= support
    bonds: dict[tuple[int, int], float] = {}
    for pauli, strength in strengths.items():
        for pair in _links(pauli.support, partners):
            bonds[pair] = bonds.get(pair, 0.0) + strength
    total = sum(bonds.values())
    return {pair: strength / total for pair, strength in bonds.items()}


def interactions(strengths: Mapping[Pauli, float], register: Register) -> np.ndarray:
    """Return the matrix of the share of two-qubit gates that each pair of qubits can expect."""
    weights = np.zeros((register.size,) * 2)
    for pauli, strength in strengths.items():
        support = list(set_bits(pauli.support))
        for a, b in itertools.pairwise(support):
            weights[a, b] += strength
        weights[support, register.system :] += strength / len(support) / 2
    # A trace of weight on every pair keeps qubits close that only a measurement brings together.
    weights += (weights.sum() or 1) * _BACKGROUND_SHARE / weights.size
    return (weights + weights.T) / weights.sum() / 2


def _path(neighbours: _Neighbours, start: int, length: int) -> list[int] | None:
    path, choices = {start: None}, [iter(neighbours[start])]
    for _ in range(_PATH_STEPS + length):
        if len(path) in (0, length):
            return list(path) or None
        step = next(itertools.filterfalse(path.__contains__, choices[-1]), None)
        if step is None:
            path.popitem()
            choices.pop()
        else:
            path[step] = None
            choices.append(iter(neighbours[step]))
    return None


def _grown(neighbours: _Neighbours, start: int, size: int, end: int) -> list[int] | None:
    """Grow a region of `size` qubits, breadth first if `end` is 0 and depth first if it is -1."""
    region: dict[int, None] = {}
    waiting = [start]
    while waiting and len(region) < size:
        if (qubit := waiting.pop(end)) not in region:
            region[qubit] = None
            waiting.extend(neighbours[qubit][:: end or 1])
    return list(region) if len(region) == size else None


def _regions(device: Device, register: Register) -> Iterator[list[int]]:
    """Yield connected sets of qubits: lines, lines with the ancilla beside them, and clusters."""
    if (size := register.size) > len(device.readout_errors):
        return
    neighbours: dict[int, list[int]] = {qubit: [] for qubit in device.readout_errors}
    for a, b in sorted(device.edge_errors, key=device.edge_errors.__getitem__):
        neighbours[a].append(b)
        neighbours[b].append(a)
    for start in sorted(neighbours, key=device.readout_errors.__getitem__)[:_MOST_STARTS]:
        grown = (_grown(neighbours, start, size, end) for end in (0, -1))
        yield from filter(None, (_path(neighbours, start, size), *grown))
        if register.ancillas and (line := _path(neighbours, start, size - 1)):
            inward = sorted(line, key=lambda qubit: abs(2 * line.index(qubit) + 2 - size))
            beside = (other for qubit in inward for other in neighbours[qubit] if other not in line)
            yield from ([*line, qubit] for qubit in itertools.islice(beside, 1))


def _lengths(device: Device, region: Sequence[int]) -> np.ndarray:
    """Return the matrix of the edges' errors, which is 0 only where there is no edge."""
    places, lengths = {label: i for i, label in enumerate(region)}, np.zeros((len(region),) * 2)
    for (a, b), error in device.edge_errors.items():
        if a in places and b in places:
            length = error + _PERFECT_EDGE_LENGTH
            lengths[places[a], places[b]] = lengths[places[b], places[a]] = length
    return lengths


def _rearranged(weights: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return the region's order after exchanging pairs of qubits for as long as that helps."""
    order = np.arange(len(weights))
    for _ in range(_EXCHANGES_PER_QUBIT * len(order)):
        apart = distances[np.ix_(order, order)]
        moved = weights @ apart
        staying = np.diag(moved)
        gains = staying[:, None] + staying - moved - moved.T - 2 * weights * apart
        a, b = np.unravel_index(np.round(gains, _GAIN_DECIMALS).argmax(), gains.shape)
        if gains[a, b] <= 10.0**-_GAIN_DECIMALS:
            break
        order[[a, b]] = order[[b, a]]
    return order


def _with_the_rest(device: Device, placed: Mapping[int, int], size: int) -> list[int] | None:
    """Place the qubits with no bond, and any ancilla, beside the others and near their middle."""
    from scipy.sparse.csgraph import shortest_path

    labels = dict(placed)
    for qubit in (qubit for qubit in range(size) if qubit not in placed):
        used = list(labels.values())
        places = {label: place for place, label in enumerate(used)}
        apart = np.minimum(shortest_path(_lengths(device, used)), 1).sum(axis=1)
        beside = [
            (round(apart[places[near]] + len(used) * error, _ERROR_DECIMALS), free)
            for edge, error in device.edge_errors.items()
            for near, free in (edge, edge[::-1])
            if near in places and free not in places
        ]
        if not beside:
            return None
        labels[qubit] = min(beside)[1]
    region = [labels[qubit] for qubit in range(size)]
    return region if np.isfinite(shortest_path(_lengths(device, region), indices=0)).all() else None


def _embedded(device: Device, bonds: Bonds, size: int) -> list[int] | None:
    """Return the connected exact embedding with the least expected error."""
    gates = _NOMINAL_GATES + _GATES_ON_A_BOND * len(bonds)

    def error(placed: Mapping[int, int]) -> float:
        pairs = ((placed[a], placed[b]) for a, b in bonds)
        rates = [device.edge_errors[min(pair), max(pair)] for pair in pairs]
        readout = sum(map(device.readout_errors.__getitem__, placed.values()))
        return round(gates * float(np.dot(rates, list(bonds.values()))) + readout, _ERROR_DECIMALS)

    best = heapq.nsmallest(_MOST_REARRANGED, embeddings(device, bonds), key=error)
    return next(filter(None, (_with_the_rest(device, placed, size) for placed in best)), None)


def choose_layout(
    device: Device, weights: np.ndarray, bonds: Bonds, register: Register, keep_bonds: bool = False
) -> Layout:
    """Return an exact embedding, or else the connected qubits with the least expected error."""
    from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

    weights = weights - np.diag(np.diag(weights))

    def error(region: Sequence[int]) -> float:
        gates = _NOMINAL_GATES * np.sum(weights * shortest_path(_lengths(device, region)))
        return round(gates + sum(device.readout_errors[label] for label in region), _ERROR_DECIMALS)

    def improved(region: Sequence[int]) -> list[int]:
        return [region[i] for i in _rearranged(weights, shortest_path(_lengths(device, region)))]

    exact = _embedded(device, bonds, register.size)
    choices = [exact] if exact else []
    # An ancilla meets every qubit, so its place may matter more than an exact embedding.
    if not exact or (register.ancillas and not keep_bonds):
        regions = sorted(dict.fromkeys(map(tuple, _regions(device, register))), key=error)
        finalists = _FINALISTS if len(weights) > _MOST_REARRANGED else _FINALISTS_IF_SMALL
        choices += map(improved, regions[:finalists])
    if not choices:
        raise InputError(
            f"the device has no {len(weights)} connected working qubits; use a larger one"
            + (", or --method te-pai, which needs no ancilla" if register.ancillas else "")
        )
    labels = min(choices, key=error)
    lengths = _lengths(device, labels)
    tree = minimum_spanning_tree(np.divide(lengths, weights, out=0 * lengths, where=lengths > 0))
    pairs = np.argwhere(lengths).tolist()
    directions = [[a, b] for a, b in pairs if (labels[a], labels[b]) in device.directions]
    return Layout(
        size=device.size,
        labels=labels,
        edges=np.argwhere(np.triu(lengths)).tolist(),
        tree=np.transpose(tree.nonzero()).tolist(),
        grid=[list(device.grid[label]) for label in labels] if device.grid else [],
        gate=device.gate if directions else "cz",
        directions=directions,
    )
