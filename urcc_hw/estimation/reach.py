"""How many qubits one event can move, from the couplings of H.

A string with the coefficient h turns what anticommutes with it by the angle 2 x integral of |h| dt.
An event's effect travels along a path of such strings. If k of them share the time, each passes on
the part min(1, angle / k) of it. The reach adds up each qubit's best path, for the best k and the
event that gets furthest. It is an estimate, and no bound.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from urcc_hw.core.cones import on_other_axes
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.problem.model import Problem, blocks_of

# About this many factors are followed at once. In a larger H, only the likeliest events are tried.
_FACTORS_FOLLOWED = 30_000
_SETTLED = 1e-3  # of a qubit


def _path_lengths(longest: float) -> Iterator[int]:
    length = 1
    while length <= longest:
        yield length
        length = math.ceil(1.25 * length)


class Reach:
    """It maps a time to the reach in qubits. Arrays have a row 4 x qubit + axis, as factors do."""

    def __init__(self, problem: Problem) -> None:
        self._qubits, self._blocks = problem.qubits, blocks_of(problem)
        self.at = functools.cache(self._at)

    @functools.cached_property
    def _strings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[np.ndarray]]:
        """Return each string's first factor, the factors, their strings, and each block's rows."""
        numbers: dict[Pauli, int] = {}
        terms = [block.terms.traceless.terms for block in self._blocks]
        rows = [np.array([numbers.setdefault(p, len(numbers)) for p in t], int) for t in terms]
        first, factors = sparse_strings(numbers)
        return first[:-1], factors, np.repeat(np.arange(len(numbers)), np.diff(first)), rows

    def _angles(self, time: float) -> np.ndarray:
        first, _, _, rows = self._strings
        angles = np.zeros(len(first))
        for block, numbers in zip(self._blocks, rows, strict=True):
            ends = block.curve.until(np.minimum(block.curve.edges, time))
            sizes = np.abs(np.fromiter(block.terms.traceless.terms.values(), float))
            angles[numbers] += 2 * np.abs(np.diff(ends)).sum() * sizes
        return angles

    def _likeliest(self, parts: np.ndarray, length: int) -> np.ndarray:
        """Return the strings with the most weight on paths of this length, as many as fit."""
        first, factors, owners, _ = self._strings
        weights = np.ones(4 * self._qubits)
        for _ in range(length):
            passed = parts * np.add.reduceat(weights[factors], first)
            gathered = np.bincount(factors, passed[owners], len(weights))
            weights += on_other_axes(gathered, np.add)
            weights /= weights.max()
        order = np.argsort(-np.add.reduceat(weights[factors], first), kind="stable")
        return order[: 1 + _FACTORS_FOLLOWED // len(factors)]

    def _spread(self, parts: np.ndarray, length: int) -> float:
        """Return the largest reach by paths of up to `length` strings, which pass on `parts`."""
        first, factors, owners, _ = self._strings
        by_factor = np.argsort(factors, kind="stable")
        used, starts = np.unique(factors[by_factor], return_index=True)
        events = self._likeliest(parts, length)
        effects = np.zeros((4 * self._qubits, len(events)))
        passed = 1.0 * (np.arange(len(first))[:, None] == events)
        for _ in range(length + 1):
            gained = np.maximum(
                np.maximum.reduceat(passed[owners[by_factor]], starts), effects[used]
            )
            if (gained - effects[used]).sum(axis=0).max() < _SETTLED:
                break
            effects[used] = gained
            met = on_other_axes(effects, np.maximum)[factors]
            passed = parts[:, None] * np.maximum.reduceat(met, first)
        return float(effects.reshape(self._qubits, 4, -1).max(axis=1).sum(axis=0).max())

    def _at(self, time: float) -> float:
        angles, reach = self._angles(time), 0.0
        if not len(angles):
            return reach
        # Past the largest angle, a longer path only weakens every string. A qubit takes two steps.
        for length in _path_lengths(min(2 * angles.max() + 1, 2 * self._qubits)):
            reach = max(reach, self._spread(np.minimum(angles / length, 1), length))
            if reach >= self._qubits:
                break
        return reach


@functools.lru_cache(maxsize=1)
def reach_of(problem: Problem) -> Reach:
    """Share one `Reach` among the many estimators and plans of a problem."""
    return Reach(problem)
