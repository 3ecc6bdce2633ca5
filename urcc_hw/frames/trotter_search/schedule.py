"""Dividing an evolution into strides."""

import itertools
from typing import NamedTuple

import numpy as np

from urcc_hw.frames.trotter.formulas import FormulaPath, ProductFormula, Stride, paths_of
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.smoothing import smoothed
from urcc_hw.problem.curve import distinct

OMELYAN = 0.19318  # Omelyan's parameter for two commutators of equal norm
# How long a stride of so many steps should be, for errors of like size.
_RELATIVE_WIDTHS = {1: 0.42, 2: 1.0}
# A jump of this share of a coefficient's mean magnitude is worth ending a step at.
_LARGE_JUMP = 0.2001
_SAME_JUMP = 1e-9  # the share of the time within which two jumps are one

Samples = tuple[tuple[float, ...], tuple[float, ...]]  # times, and values to interpolate


def sweep_fractions(steps: int, omelyan: float = OMELYAN) -> tuple[float, ...]:
    """Return the fractions of Strang's formula for one step, or of Omelyan's for two."""
    return (0.0, 0.5, 1.0) if steps == 1 else (0.0, omelyan, 0.5, 1 - omelyan, 1.0)


def large_jumps(hamiltonian: Hamiltonian, end: float) -> tuple[float, ...]:
    """Return the times at which a coefficient jumps so far that a step should end there."""
    found = [np.zeros(0)]
    for component in hamiltonian.components:
        curve = smoothed(component.curve)[0]
        found.append(curve.edges[1:-1][curve.jumps > _LARGE_JUMP * component.curve.strength / end])
    return tuple(distinct(np.concatenate([[0.0], *found]), _SAME_JUMP * end)[1:].tolist())


class StrideSchedule(NamedTuple):
    """A recipe for the strides to any time."""

    formula: ProductFormula
    size: int  # the steps in a stride, as far as they divide
    steps: int  # the steps to the last time
    clock: Samples  # a clock on which the strides are equally long
    jumps: tuple[float, ...]  # times at which a stride ends, if there are enough steps
    equal_steps: bool = False
    omelyan: Samples = (0.0,), (OMELYAN,)
    corrected: bool = True
    mid_block: bool = True

    def _reading(self, time: float) -> float:
        return float(np.interp(time, *self.clock))

    def _jumps_before(self, time: float) -> list[float]:
        return [jump for jump in self.jumps if jump < time * (1 - _SAME_JUMP)]

    def _stretches(self, end: float, steps: int) -> list[tuple[float, float, int]]:
        """Return the stretches between the jumps, if each can have a step, with their steps."""
        edges = [0.0, *self._jumps_before(end), end]
        if not 1 < len(edges) - 1 <= steps:
            return [(0.0, end, steps)]
        lengths, counts = np.diff(np.interp(edges, *self.clock)), np.ones(len(edges) - 1, int)
        for _ in range(steps - len(counts)):
            counts[np.round(lengths / counts, 9).argmax()] += 1
        return list(zip(edges, edges[1:], counts.tolist(), strict=False))

    def strides(self, end: float, steps: int) -> list[Stride]:
        strides = []
        for first, last, count in self._stretches(end, steps) if end > 0 else ():
            sizes = [self.size] * (count // self.size) + [1] * (count % self.size)
            running = np.cumsum(sizes if self.equal_steps else [_RELATIVE_WIDTHS[n] for n in sizes])
            low, high = self._reading(first), self._reading(last)
            inner = np.interp(low + (high - low) * running[:-1] / running[-1], *self.clock[::-1])
            edges = itertools.pairwise([first, *inner.tolist(), last])
            for size, (start, stop) in zip(sizes, edges, strict=True):
                omelyan = round(float(np.interp((start + stop) / 2, *self.omelyan)), 4)
                strides.append(Stride(start, stop, sweep_fractions(size, omelyan)))
        return strides

    def paths(self) -> list[FormulaPath]:
        """Return the paths of the strides to the last time."""
        return paths_of(self.formula, self.strides(self.clock[0][-1], self.steps))

    def share(self, time: float) -> float:
        """Return the share of the clock's run that has passed at a time."""
        return self._reading(time) / self.clock[1][-1]

    def fewest_steps(self, time: float) -> int:
        """Return the number of stretches before a time, if the last time has a step for each."""
        stretches = 1 + len(self._jumps_before(time))
        return stretches if stretches <= self.steps else 1

    def length(self, steps: int) -> float:
        """Return how many whole strides so many steps are worth."""
        return steps // self.size + steps % self.size * _RELATIVE_WIDTHS[1] / _RELATIVE_WIDTHS[2]
