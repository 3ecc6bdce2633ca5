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
# That widens few cones, and spares most of the work. It is no round number, so that none ties.
_LEAST_SHARE = 0.021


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


class PatchTable(NamedTuple):
    by_setting: list[Patches]
    rows: np.ndarray  # of the patch that each `source` of an event lies in

    def events_of(self, draws: Draws) -> Events:
        places = np.flatnonzero(draws.rotations["source"])
        sources, flips = (draws.rotations[name][places] for name in ("source", "flips"))
        return Events(np.searchsorted(places, draws.offsets), self.rows[sources], flips)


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
    """Sort strings into patches by their first and last qubits, and give each one's patch."""
    lowest, highest = (
        strings.factors[ends].astype(np.int64) >> 2
        for ends in (strings.first[:-1], strings.first[1:] - 1)
    )
    span = 2 + int(highest.max(initial=0))
    _, owners = np.unique((2 * lowest + dressed) * span + highest, return_inverse=True)
    least = _LEAST_SHARE * np.bincount(lowest, strengths)[lowest]
    weak = np.bincount(owners, strengths)[owners] < least
    keys = (2 * lowest + dressed) * span + np.where(weak, span - 1, highest)
    keys, owners = np.unique(keys, return_inverse=True)
    covering, window = unions(strings, owners, len(keys)), np.array([[0, len(keys)]])
    return Patches(*covering, np.bincount(owners, strengths), keys // span % 2 == 1, window), owners
