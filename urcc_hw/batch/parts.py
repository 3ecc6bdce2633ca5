"""Designs, which say how circuits are drawn, and parts, which record the circuits that were."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.frames.frame import Frame
from urcc_hw.sampling.draws import TimePoint

# A part holds fresh draws, lost circuits' draws compiled anew, the check circuits, or circuits that
# learn the noise. The last two kinds are in no cell, and have these numbers in place of one.
KINDS_OF_PART = "fresh", "replacements", "checks", "learning"
FRESH, REPLACEMENTS, CHECK_CIRCUITS, LEARNING = KINDS_OF_PART
CHECK_CELL, LEARNING_CELL = -1, -2

Ranges = tuple[tuple[int, int], ...]  # each from its first number up to, but not with, its second


class Design(NamedTuple):
    """The law of the draws. Only circuits of one design may share a cell."""

    frame: Frame
    overhead: float | None
    segments: int | None
    points: list[TimePoint]  # for each setting
    region: list[int] | None = (
        None  # the qubits whose terms of H are simulated, unless those are all
    )

    @property
    def local(self) -> bool:
        """Say whether its parts record what a weight for each term needs."""
        return self.points[0].local_weight is not None


class Part(NamedTuple):
    """Circuits with consecutive numbers that one command wrote. They never change."""

    kind: str
    release: str
    first: int
    size: int
    design: int = 0  # in the manifest's `designs`, or else in its `learning`
    passes: tuple[str, ...] = ()  # of the compiler, at level 2
    retires: Ranges = ()  # the circuits whose rows in the shot manifest it takes, in order
    # The SHA-256 of its two files. Formats 1 and 2 kept no draws, and circuits.csv was their table.
    table: str | None = None
    draws: str | None = None

    @property
    def numbers(self) -> np.ndarray:
        return np.arange(self.first, self.first + self.size)

    @property
    def retired(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *(np.arange(*ends) for ends in self.retires)])


def as_ranges(numbers: np.ndarray | Sequence[int]) -> Ranges:
    runs = np.split(np.asarray(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
    return tuple((int(run[0]), int(run[-1]) + 1) for run in runs if len(run))


def table_file(part: int) -> str:
    return f"parts/{part:04d}.npz"


def draws_file(part: int) -> str:
    return f"parts/{part:04d}.draws"
