"""Dividing an evolution into strides."""

import itertools
from typing import NamedTuple

import numpy as np

from urcc_hw.frames.trotter.formulas import OMELYAN, ProductFormula, Stride, sweep_fractions

# How long a stride of so many steps should be, for errors of like size.
_REACH = {1: 0.42, 2: 1.0, 5: 2.0}

Table = tuple[tuple[float, ...], tuple[float, ...]]  # times, and values to interpolate


class Schedule(NamedTuple):
    """A recipe for strides to any time. `steps` are those to the last."""

    formula: ProductFormula
    size: int  # the steps in a stride, as far as they divide
    steps: int
    clock: Table  # strides are equally long on this clock
    skews: Table = (0.0,), (OMELYAN,)
    at_jumps: bool = True
    corrected: bool = True
    mid_block: bool = False

    def reading(self, time: float) -> float:
        return float(np.interp(time, *self.clock))

    def _sizes(self, steps: int) -> list[int]:
        whole, left = divmod(steps, self.size)
        return [self.size] * whole + [2] * (left // 2) + [1] * (left % 2)

    def _spans(self, end: float, steps: int) -> list[tuple[float, float, int]]:
        """Stretches between the jumps, if each can have a step, and their steps."""
        jumps = self.formula.hamiltonian.jumps
        edges = [0.0, *jumps[jumps < end * (1 - 1e-9)].tolist(), end]
        if not self.at_jumps or len(edges) - 1 > steps:
            return [(0.0, end, steps)]
        lengths, counts = np.diff(np.interp(edges, *self.clock)), np.ones(len(edges) - 1, int)
        for _ in range(steps - len(counts) if len(counts) > 1 else 0):
            counts[np.round(lengths / counts, 9).argmax()] += 1
        return list(
            zip(edges, edges[1:], counts.tolist() if len(counts) > 1 else [steps], strict=False)
        )

    def strides(self, end: float, steps: int) -> list[Stride]:
        strides = []
        for first, last, count in self._spans(end, steps) if end > 0 else ():
            sizes = self._sizes(count)
            reach = np.cumsum([_REACH[size] for size in sizes])
            low, high = self.reading(first), self.reading(last)
            inner = np.interp(low + (high - low) * reach[:-1] / reach[-1], *self.clock[::-1])
            edges = itertools.pairwise([first, *inner.tolist(), last])
            for size, (start, stop) in zip(sizes, edges, strict=True):
                skew = round(float(np.interp((start + stop) / 2, *self.skews)), 4)
                strides.append(Stride(start, stop, sweep_fractions(size, skew)))
        return strides

    def steps_to(self, time: float) -> int:
        """For an earlier time. The events' cost falls faster than the time does."""
        share = self.reading(time) / self.clock[1][-1]
        jumps = self.formula.hamiltonian.jumps
        stretches = 1 + int(np.sum(jumps < time * (1 - 1e-9)))
        fewest = stretches if self.at_jumps and stretches <= self.steps else 1
        return max(round(self.steps * share**1.2), fewest)
