"""Which circuits of a batch can be one parameterised circuit."""

import functools
import hashlib
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program, table_of
from urcc_hw.qasm.templates import gate_list

Key = Callable[[int], Hashable]  # It takes a circuit's number.


def is_randomised(batch: Batch) -> bool:
    return manifest_of(batch).options.randomisations > 1


def draws_among(batch: Batch, numbers: np.ndarray) -> list[list[int]]:
    """Split drawn circuits, which are in order, into the randomisations of each draw."""
    if not is_randomised(batch):
        return numbers[:, None].tolist()
    table = table_of(batch)
    ends = np.flatnonzero(np.diff(table.draws[numbers]) | np.diff(table.cells[numbers])) + 1
    return [draw.tolist() for draw in np.split(numbers, ends) if len(draw)]


def template_key(batch: Batch) -> Key:
    """Return a key that a draw's randomisations share, as do learning circuits that are alike."""
    manifest, table = manifest_of(batch), table_of(batch)

    @functools.cache
    def key(number: int) -> Hashable:
        if manifest.learns[number]:
            gates = gate_list(parsed_program(batch, number))
            return table.shots[number], hashlib.sha256(gates).digest()
        return table.cells[number], table.draws[number]

    return lambda number: key(number) if number >= 0 and is_randomised(batch) else number


def gathered(numbers: Iterable[int], key: Key) -> list[list[int]]:
    """Group the circuits that have one key, in the order in which the keys first appear."""
    groups: dict[Hashable, list[int]] = {}
    for number in numbers:
        groups.setdefault(key(number), []).append(number)
    return list(groups.values())
