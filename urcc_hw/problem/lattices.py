"""The sites and bonds that terms and observables are summed over."""

import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from urcc_hw.core.errors import InputError, require_integer, require_known_keys, shown
from urcc_hw.devices.device import load_device
from urcc_hw.devices.edge_lists import note_possible_counts
from urcc_hw.problem.initial_state import MAX_QUBITS

Bond = tuple[int, int]
EACH = {"each_site": "sites", "each_bond": "bonds"}
_LATTICE_KINDS = ("chain", "ring", "square", "heavy_hex", "edges", "device")
# Each of IBM's chips has a number of rows, their length, the column of an even row's first bridge,
# and whether bridges hang below the last row.
_CHIPS = {133: (7, 15, 0, True), 156: (8, 16, 3, False)}


class Lattice(NamedTuple):
    sites: int
    bonds: list[Bond]

    def places(self, kind: str) -> Iterator[dict[str, int]]:
        """Return the values of i for each site, or of i, j and b for each bond."""
        if kind == "sites":
            return ({"i": site} for site in range(self.sites))
        return ({"i": i, "j": j, "b": number} for number, (i, j) in enumerate(self.bonds))

    @property
    def counts(self) -> dict[str, int]:
        return {"i": self.sites, "j": self.sites, "b": len(self.bonds)}


def _line(length: int, closed: bool) -> list[Bond]:
    """Return the bonds of a chain or a ring. Two sites have one bond, even in a ring."""
    closing = [(length - 1, 0)] if closed and length > 2 else []
    return [*itertools.pairwise(range(length)), *closing]


def _shape(kind: str, given: Any) -> tuple[int, int]:
    sides = list(given) if isinstance(given, list | tuple) else []
    if len(sides) != 2:
        raise InputError(f"{kind} is {shown(given)}; give its rows and their length, like [4, 4]")
    rows, length = (require_integer("a side", side, 1, MAX_QUBITS) for side in sides)
    require_integer("the number of sites", math.prod(sides), 1, MAX_QUBITS)
    return rows, length


def _note_short_sides(sides: Iterable[int]) -> None:
    """Warn of periodic sides that are too short to close, since libraries differ on those."""
    remarks = {
        1: "has no bond, where some libraries join each site to itself; write any such term "
        "under sites",
        2: "has one bond between its two sites, where some libraries have two; for two, double "
        "that coupling, or write the terms under sites, as in X[i] X[(i+1) % 2] for a ring",
    }
    for side in sorted(remarks.keys() & sides):
        logging.getLogger(__name__).warning("a periodic side of length %d %s", side, remarks[side])


def _square(rows: int, length: int, closed: bool) -> Lattice:
    along = [
        (r * length + a, r * length + b) for r in range(rows) for a, b in _line(length, closed)
    ]
    across = [
        (a * length + c, b * length + c) for a, b in _line(rows, closed) for c in range(length)
    ]
    return Lattice(rows * length, along + across)


def _heavy_hex(rows: int, length: int, offset: int = 0, trailing: bool = False) -> Lattice:
    """Return a heavy-hex lattice whose sites count along each row, and then its bridges."""
    bonds, start = list[Bond](), 0
    for row in range(rows):
        last = row == rows - 1
        columns = range((offset + 2 * row) % 4, length if trailing or not last else 0, 4)
        bonds += [(start + a, start + b) for a, b in _line(length, False)]
        below = start + length + len(columns)
        for bridge, column in enumerate(columns, start + length):
            bonds.append((start + column, bridge))
            if not last:
                bonds.append((bridge, below + column))
        start = below
    return Lattice(start, sorted(bonds))


def _from_edges(given: Any) -> Lattice:
    if isinstance(given, str):
        raise InputError(f"edges is {shown(given)}; list them, or give a file as device instead")
    if isinstance(given, Mapping) and not hasattr(given, "data"):  # NetworkX's view has `data`.
        logging.getLogger(__name__).warning(
            "the lattice's edges are a dict, whose values are not used; give couplings as a list "
            "under parameters, and write J[b]"
        )
    bonds: dict[frozenset[int], Bond] = {}
    for number, edge in enumerate(given if hasattr(given, "__iter__") else [given], 1):
        ends = list(edge) if hasattr(edge, "__iter__") else []
        ends = [require_integer(f"a site of edge {number}", end, 0, MAX_QUBITS - 1) for end in ends]
        if len(set(ends)) != 2 or len(ends) != 2 or frozenset(ends) in bonds:
            raise InputError(
                f"edge {number} is {shown(edge)}; give two different sites, and each bond once"
            )
        bonds[frozenset(ends)] = ends[0], ends[1]
    if not bonds:
        raise InputError("there are no edges; give some, like [[0, 1], [1, 2]]")
    note_possible_counts("the lattice's first pair", list(bonds.values()))
    sites = 1 + max(map(max, bonds))
    if alone := sorted(set(range(sites)).difference(*bonds)):
        logging.getLogger(__name__).warning(
            "the lattice's sites count from 0, so it has %d, of which %s have no bond",
            sites,
            shown(alone, 200),
        )
    return Lattice(sites, list(bonds.values()))


def _from_device(given: Any) -> Lattice:
    """Return a device's largest connected set of working qubits, in the order of their labels."""
    import rustworkx

    device, graph = load_device(given, for_placing=False), rustworkx.PyGraph()
    graph.extend_from_edge_list(list(device.edge_errors))
    if not device.edge_errors:
        raise InputError("the device has no working coupler; give another")
    labels = sorted(
        max(rustworkx.connected_components(graph), key=lambda part: (len(part), -min(part)))
    )
    if cut_off := sorted(device.readout_errors.keys() - set(labels)):
        logging.getLogger(__name__).warning(
            "the lattice has %d sites; the qubits %s are cut off from those, and left out",
            len(labels),
            shown(cut_off, 200),
        )
    # Qubit 0 is not missed, since many devices count from 1.
    if dropped := sorted(set(range(1, device.size)) - device.readout_errors.keys()):
        logging.getLogger(__name__).warning(
            "the lattice has %d sites, numbered from 0 with no gaps; the qubits %s are dead or "
            "not listed, and left out",
            len(labels),
            shown(dropped, 200),
        )
    sites = {label: site for site, label in enumerate(labels)}
    return Lattice(
        len(sites), sorted((sites[a], sites[b]) for a, b in device.edge_errors if a in sites)
    )


def read_lattice(given: Any) -> Lattice:
    keys = list(given) if isinstance(given, Mapping) else []
    require_known_keys(keys, (*_LATTICE_KINDS, "periodic"))
    if len(kinds := [key for key in keys if key != "periodic"]) != 1:
        raise InputError(
            f"{shown(given)} is not a lattice; give one of {', '.join(_LATTICE_KINDS)}, like "
            "{ chain = 10 }"
        )
    kind, size, closed = kinds[0], given[kinds[0]], given.get("periodic", False)
    if not isinstance(closed, bool) or ("periodic" in keys and kind not in ("chain", "square")):
        raise InputError("periodic is true or false, for a chain or a square; correct or remove it")
    if kind in ("chain", "ring"):
        length, closed = require_integer(kind, size, 1, MAX_QUBITS), closed or kind == "ring"
        _note_short_sides([length] if closed else [])
        return _square(1, length, closed)
    if kind == "square":
        sides = _shape(kind, size)
        _note_short_sides(sides if closed else [])
        return _square(*sides, closed)
    if kind == "heavy_hex":
        chip = _CHIPS.get(size) if isinstance(size, int) else None
        return (
            _heavy_hex(*chip)
            if chip
            else _heavy_hex(*_shape("heavy_hex, unless 133 or 156,", size))
        )
    return _from_edges(size) if kind == "edges" else _from_device(size)
