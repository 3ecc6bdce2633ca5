"""Patches: the parts into which what is drawn is split, so that each can be weighed apart.

Each drawn string belongs to one patch, whose factors cover all that its events can touch. A factor
is 4 x qubit + axis, as in `SparseStrings`, and the axis 0 stands for all three.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.sparse_strings import SparseStrings
from urcc_hw.sampling.draws import Draws

# Patches with less than this share of the strength that starts on their first qubit are joined.
# That adds little to any cone, and spares most of the work. No round number, it makes no ties.
_LEAST_SHARE = 0.021
# An event's `source` is twice the row of its string, plus one of these for what it was drawn from,
# plus WINDOW times the number of its window, counted on through all the times.
USUAL, LEFTOVER, WINDOW = 1, 2, 1 << 32


class Patches(NamedTuple):
    """One time's fixed gates and patches, as rows in the order of the circuit.

    The patches are the rows from `windows[k, 0]` to before `windows[k, 1]`. Their events all fall
    at that place among the gates, in any order.
    """

    first: np.ndarray
    factors: np.ndarray
    strengths: np.ndarray  # each row's part of Lambda
    dressed: np.ndarray  # whether gates surround its events, so that even a flip is no Pauli string
    windows: np.ndarray

    @classmethod
    def of_gates(cls, strings: SparseStrings) -> "Patches":
        count = len(strings.first) - 1
        return cls(*strings, np.zeros(count), np.zeros(count, bool), np.zeros((0, 2), np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Patches"]) -> "Patches":
        lengths = np.concatenate([np.diff(part.first) for part in parts])
        starts = np.cumsum([0, *(len(part.strengths) for part in parts)])
        return cls(
            np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64),
            np.concatenate([part.factors for part in parts]).astype(np.int32),
            np.concatenate([part.strengths for part in parts]),
            np.concatenate([part.dressed for part in parts]),
            np.concatenate([p.windows + start for p, start in zip(parts, starts, strict=False)]),
        )


class Events(NamedTuple):
    """Circuit i has the events from `offsets[i]`, earliest first."""

    offsets: np.ndarray
    patches: np.ndarray  # rows of its time's `Patches`
    flips: np.ndarray
    strings: SparseStrings  # Only a dressed event can touch more than its string.


class PatchTable(NamedTuple):
    by_setting: list[Patches]
    rows: np.ndarray  # of the patch that each `source` of an event lies in, within its window
    strings: SparseStrings
    starts: np.ndarray = np.zeros(1, np.int32)  # each window's first row in its time's `Patches`

    def events_of(self, draws: Draws) -> Events:
        places = np.flatnonzero(draws.rotations["source"])
        windows, sources = np.divmod(draws.rotations["source"][places], WINDOW)
        return Events(
            np.searchsorted(places, draws.offsets),
            self.starts[windows] + self.rows[sources],
            draws.rotations["flips"][places],
            taken(self.strings, (sources - 1) >> 1),
        )


def taken(strings: SparseStrings, rows: np.ndarray) -> SparseStrings:
    """Return the strings in some rows."""
    lengths = strings.first[rows + 1] - strings.first[rows]
    first = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
    places = np.arange(first[-1]) + np.repeat(strings.first[rows] - first[:-1], lengths)
    return SparseStrings(first, strings.factors[places])


def unions(strings: SparseStrings, owners: np.ndarray, count: int) -> SparseStrings:
    """Return for each of so many owners the factors that cover those of all its strings."""
    span = 4 * (1 + (int(strings.factors.max(initial=0)) >> 2))
    keys = np.unique(np.repeat(owners, np.diff(strings.first)) * span + strings.factors)
    places, starts, axes = np.unique(keys >> 2, return_index=True, return_counts=True)
    keys = np.where(axes == 1, keys[starts], 4 * places)
    first = np.searchsorted(keys, span * np.arange(count + 1))
    return SparseStrings(first, (keys % span).astype(np.int32))


def window_of(
    strings: SparseStrings, strengths: np.ndarray, dressed: np.ndarray
) -> tuple[Patches, np.ndarray]:
    """Sort strings into patches by their qubits, and give each one's patch.

    Weak patches join those with the same first and last qubits, or else with the same first one.
    """
    qubits = strings.factors.astype(np.int64) >> 2
    lowest, highest = qubits[strings.first[:-1]], qubits[strings.first[1:] - 1]
    least, span = _LEAST_SHARE * np.bincount(lowest, strengths)[lowest], 1 + qubits.max(initial=0)
    # Two supports with one hash would only share a patch, which covers both.
    hashes = np.random.RandomState(0).randint(2**31, size=span, dtype=np.int64)
    supports = np.diff(np.concatenate([[0], np.cumsum(hashes[qubits])])[strings.first])
    labels = 1 + span + supports % 2**31
    for coarser in (1 + highest, 0, None):
        keys, owners = np.unique((2 * lowest + dressed) << 32 | labels, return_inverse=True)
        if coarser is not None:
            labels = np.where(np.bincount(owners, strengths)[owners] < least, coarser, labels)
    covering, window = unions(strings, owners, len(keys)), np.array([[0, len(keys)]])
    return Patches(*covering, np.bincount(owners, strengths), keys >> 32 & 1 == 1, window), owners
