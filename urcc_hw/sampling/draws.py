"""What every method produces and every compiler reads."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from urcc_hw.core.jit import helper

# exp(-i angle P / 2), where P is row `pauli` of the draws' strings. It acts when the ancilla is
# in the state `branch`, or always. `time` is NaN where the order did not depend on it.
ROTATION = np.dtype([("pauli", "i4"), ("branch", "i4"), ("angle", "f8"), ("time", "f8")])


class Draws(NamedTuple):
    """Circuit i is `rotations[offsets[i]:offsets[i + 1]]`, earliest first.

    A factor -iP of the Dyson series is a rotation by exactly pi, which carries its phase.
    """

    paulis: np.ndarray
    offsets: np.ndarray
    rotations: np.ndarray
    weights: np.ndarray


class TimePoint(NamedTuple):
    """What a method does for one of the problem's times."""

    time: float
    strength: float  # Lambda
    segments: int
    weight: float  # no circuit's weight is larger in size
    rotations: float  # about how many a circuit has
    method_bias: float = 0.0  # bounds the bias, for an observable of norm 1
    synthesis_error: float = 0.0  # what a circuit's gates may be off by in all, in operator norm


class Sampler(Protocol):
    """A method, set up for one problem."""

    points: list[TimePoint]
    lengths: list[float]  # about how many rotations each time's draws have, the frame's included

    def classes(self, point: int) -> dict[str, float]:
        """The classes that a time's draws fall into, and their chances."""

    def draw(
        self, seed: int, circuits: np.ndarray, points: np.ndarray, classes: Sequence[str] = ()
    ) -> Draws:
        """Circuit number `circuits[i]` for time point `points[i]`, whatever else is drawn.

        It is drawn from within `classes[i]`, if those are given, which its weight ignores.
        """


@helper
def set_rotation(rotation: np.void, pauli: int, branch: int, angle: float, time: float) -> None:
    rotation["pauli"], rotation["branch"] = pauli, branch
    rotation["angle"], rotation["time"] = angle, time


@helper
def sort_by_time(rotations: np.ndarray, start: int, stop: int) -> None:
    """A stable insertion sort, for runs that are short or nearly in order."""
    for index in range(start + 1, stop):
        moving = rotations[index]
        pauli, branch = moving["pauli"], moving["branch"]
        angle, time = moving["angle"], moving["time"]
        place = index
        while place > start and rotations[place - 1]["time"] > time:
            rotations[place] = rotations[place - 1]
            place -= 1
        set_rotation(rotations[place], pauli, branch, angle, time)
