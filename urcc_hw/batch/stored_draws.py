"""A part's draws on disk: each setting's fixed rotations once, and each circuit's drawn ones."""

import bisect
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from urcc_hw.batch.blocks import Arrays, StoredBlock, blocks_in, narrowed, packed_block
from urcc_hw.batch.circuit_table import CircuitTable
from urcc_hw.batch.stored_layers import randomisations_in
from urcc_hw.batch.stored_patches import event_arrays, events_in, patches_in
from urcc_hw.core.factors import EVENT, FACTOR
from urcc_hw.core.jit import kernel, signed, wrapping
from urcc_hw.sampling.draws import DRAWN, ROTATION, Draws
from urcc_hw.sampling.patches import Events

_TABLE, _FACTORS = "table.", "factors."
_BYTES_AT_ONCE = 2**22
_KEPT_FIELDS = ("branch", "layer", "angle")


@kernel
@wrapping
def _coded(
    rotations: np.ndarray, offsets: np.ndarray, drawn: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Number the distinct rotations among the `drawn` ones, or else among the fixed ones.

    Return how many each circuit has, each one's number, how many of the other kind come just before
    it, and where each distinct rotation first stands.
    """
    wanted, room = 0, 16
    for rotation in rotations:
        wanted += 1 if (rotation["layer"] == DRAWN) == drawn else 0
    while room < 2 * wanted:
        room *= 2
    sizes, slots = np.zeros(len(offsets) - 1, np.int64), np.full(room, -1, np.int32)
    codes, gaps = np.empty(wanted, np.int32), np.empty(wanted, np.int32)
    firsts, distinct, count = np.empty(wanted, np.int64), 0, 0
    for index in range(len(sizes)):
        gap = 0
        for place in range(offsets[index], offsets[index + 1]):
            rotation = rotations[place]
            if (rotation["layer"] == DRAWN) != drawn:
                gap += 1
                continue
            key = np.uint64(rotation["angle"] % 8 * 2.0**50) + np.uint64(rotation["pauli"])
            slot = signed((key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & (room - 1)
            while slots[slot] >= 0:
                known = rotations[firsts[slots[slot]]]
                if (
                    known["pauli"] == rotation["pauli"]
                    and known["angle"] == rotation["angle"]
                    and known["branch"] == rotation["branch"]
                    and known["layer"] == rotation["layer"]
                ):
                    break
                slot = (slot + 1) & (room - 1)
            if slots[slot] < 0:
                slots[slot], firsts[distinct] = distinct, place
                distinct += 1
            codes[count], gaps[count], gap = slots[slot], gap, 0
            count += 1
            sizes[index] += 1
    return sizes, codes, gaps, firsts[:distinct]


def _encoded(draws: Draws, drawn: bool) -> dict[str, np.ndarray]:
    sizes, codes, gaps, firsts = _coded(draws.rotations, draws.offsets, drawn)
    distinct = draws.rotations[firsts]
    used, rows = np.unique(distinct["pauli"], return_inverse=True)
    counts = {"sizes": sizes, "codes": codes, "gaps": gaps, "pauli": rows}
    return (
        {name: narrowed(column) for name, column in counts.items()}
        | {name: distinct[name] for name in _KEPT_FIELDS}
        | {"strings": draws.paulis[used]}
    )


def fixed_block(setting: int, draw: Draws) -> bytes:
    """Pack what one draw has in common with every other of its setting, or nothing if empty."""
    arrays = _encoded(draw, drawn=False)
    return packed_block({"setting": setting}, arrays) if len(arrays["codes"]) else b""


def draw_arrays(draws: Draws, factors: np.ndarray, events: Events | None) -> dict[str, np.ndarray]:
    arrays = event_arrays(events) if events else {}
    arrays |= _encoded(draws, drawn=True) | {"norms": np.abs(draws.weights)}
    return arrays | {_FACTORS + name: factors[name] for name in FACTOR.names or ()}


def table_block(first: int, table: CircuitTable, arrays: Arrays) -> bytes:
    """Pack the record of some circuits with consecutive numbers."""
    columns = {_TABLE + name: column for name, column in table._asdict().items()}
    return packed_block({"first": first, "circuits": len(table.cells)}, {**arrays, **columns})


def table_in(arrays: Arrays) -> CircuitTable:
    return CircuitTable(*(arrays[_TABLE + name] for name in CircuitTable._fields))


def _decoded(arrays: Arrays, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Return one circuit's rotations, and how many of the other kind come before each."""
    start = int(arrays["sizes"][:index].sum())
    span = slice(start, start + int(arrays["sizes"][index]))
    codes = arrays["codes"][span]
    rotations = np.zeros(len(codes), ROTATION)
    for name in ("pauli", *_KEPT_FIELDS):
        rotations[name] = arrays[name][codes]
    rotations["time"] = np.nan
    return rotations, np.cumsum(arrays["gaps"][span], dtype=np.int64)


def joined_draws(listed: Sequence[Draws]) -> Draws:
    """Put draws together. Equal strings get one row, since the compiler merges by rows."""
    rows: dict[bytes, int] = {}
    rotations = []
    for draws in listed:
        used, places = np.unique(draws.rotations["pauli"], return_inverse=True)
        numbers = [rows.setdefault(string.tobytes(), len(rows)) for string in draws.paulis[used]]
        rotations.append(draws.rotations.copy())
        rotations[-1]["pauli"] = np.array(numbers, int)[places]
    paulis = np.frombuffer(b"".join(rows), np.uint64).reshape(-1, *listed[0].paulis.shape[1:])
    sizes = itertools.chain.from_iterable(np.diff(draws.offsets) for draws in listed)
    weights = np.concatenate([draws.weights for draws in listed])
    return Draws(paulis.copy(), np.cumsum([0, *sizes]), np.concatenate(rotations), weights)


class StoredDraws:
    """The draws file of one part."""

    def __init__(self, path: Path) -> None:
        self._blocks = list(blocks_in(path))
        headers = list(enumerate(block.header for block in self._blocks))
        self._fixed = {header["setting"]: n for n, header in headers if "setting" in header}
        self._firsts = [(header["first"], n) for n, header in headers if "first" in header]
        patches = {header["patches"]: n for n, header in headers if "patches" in header}
        self.patches = functools.cache(lambda setting: patches_in(self._blocks[patches[setting]]))
        self._arrays = functools.lru_cache(16)(lambda block: self._blocks[block].arrays())

    def table(self) -> CircuitTable:
        return CircuitTable.joined([table_in(self._arrays(block)) for _, block in self._firsts])

    @property
    def blocks(self) -> list[StoredBlock]:
        """List the blocks that hold circuits. Each header has the number of its `first`."""
        return [self._blocks[number] for _, number in self._firsts]

    def events(self) -> Iterator[tuple[int, Events]]:
        """Yield the events of some circuits at a time, with the number of the first."""
        for _, near in itertools.groupby(self.blocks, lambda block: block.end // _BYTES_AT_ONCE):
            listed = list(near)
            yield listed[0].header["first"], events_in(listed)

    def _find(self, circuit: int) -> tuple[Arrays, int]:
        first, block = self._firsts[bisect.bisect(self._firsts, (circuit + 1, -1)) - 1]
        return self._arrays(block), circuit - first

    def insertions(self, circuit: int) -> np.ndarray:
        """Return the Paulis that one circuit inserts."""
        arrays, index = self._find(circuit)
        listed = list(randomisations_in(arrays))
        firsts = [0, *itertools.accumulate(each.circuits for each in listed)]
        inserted = listed[place := bisect.bisect(firsts, index) - 1].inserted
        return inserted[inserted["circuit"] == index - firsts[place]]

    def factors(self, circuit: int) -> np.ndarray:
        """Return the signed factors on one circuit's weight."""
        arrays, index = self._find(circuit)
        rows = np.flatnonzero(arrays[_FACTORS + "circuit"] == index)
        factors = np.zeros(len(rows), FACTOR)
        for name in (FACTOR.names or ())[1:]:
            factors[name] = arrays[_FACTORS + name][rows]
        return factors

    def draw(self, circuit: int, setting: int) -> Draws:
        """Return one circuit's draw as its sampler gave it, but for the events' times."""
        arrays, index = self._find(circuit)
        (rotations, places), strings = _decoded(arrays, index), arrays["strings"]
        if setting in self._fixed:
            shared = self._arrays(self._fixed[setting])
            rotations["pauli"] += len(shared["strings"])
            rotations = np.insert(_decoded(shared, 0)[0], places, rotations)
            strings = np.concatenate([shared["strings"], strings])
        flips = (factors := self.factors(circuit))[factors["source"] == EVENT]
        rotations["flips"][flips["place"]] = True
        weights = arrays["norms"][index : index + 1] * flips["value"].prod()
        return Draws(strings, np.array([0, len(rotations)]), rotations, weights)
