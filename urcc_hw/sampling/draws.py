"""What every method produces and every compiler reads."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from urcc_hw.core.factors import EVENT, located_factors
from urcc_hw.core.jit import helper

if TYPE_CHECKING:
    from urcc_hw.sampling.patches import PatchTable

# exp(-i angle P / 2), where P is row `pauli` of the draws' strings. It acts when the ancilla is
# in the state `branch`, or always. `time` is NaN where the order did not depend on it. One that
# `flips` changes the sign of its circuit's weight. An event's `source` is its evolution's number
# for what it was drawn from, and any other rotation's is 0.
ROTATION = np.dtype(
    [("pauli", "i4"), ("branch", "i1"), ("flips", "?"), ("layer", "i2"), ("angle", "f8"),
     ("time", "f8"), ("source", "i8")]
)  # fmt: skip
# A rotation that depends on the draw has the layer DRAWN. All the others are the same in every
# circuit of a time: those of a product formula count its layers from 1, and the rest have NO_LAYER.
DRAWN, NO_LAYER = -1, 0


class Draws(NamedTuple):
    """Circuit i is `rotations[offsets[i]:offsets[i + 1]]`, earliest first.

    A factor -iP of the Dyson series is a rotation by exactly pi, which carries its phase.
    """

    paulis: np.ndarray
    offsets: np.ndarray
    rotations: np.ndarray
    weights: np.ndarray

    def take(self, circuits: np.ndarray) -> "Draws":
        """Return the draws of some of the circuits, which are given in rising order."""
        if len(circuits) == len(self.weights):
            return self
        sizes = np.diff(self.offsets)
        kept = np.repeat(np.isin(np.arange(len(sizes)), circuits), sizes)
        offsets = np.concatenate([[0], np.cumsum(sizes[circuits])])
        return Draws(self.paulis, offsets, self.rotations[kept], self.weights[circuits])


def flips_of(draws: Draws) -> np.ndarray:
    """Return the factors that the draws' events put on their weights."""
    places = np.flatnonzero(draws.rotations["flips"])
    circuits = np.searchsorted(draws.offsets, places, side="right") - 1
    return located_factors(EVENT, circuits, places - draws.offsets[circuits], -1.0)


class TimePoint(NamedTuple):
    """What a method does for one of the problem's times."""

    time: float
    strength: float  # Lambda
    segments: int
    weight: float  # no circuit's weight is larger in size
    rotations: float  # about how many a circuit has
    method_bias: float = 0.0  # bounds the bias, for an observable of norm 1
    synthesis_error: float = 0.0  # what a circuit's gates may be off by in all, in operator norm
    angle: float = math.pi  # of an ordinary event
    factor_limit: float = 1.0  # the part of `weight` from signed factors other than the events'
    local_weight: float | None = None  # the typical weight of a term, if each has its own


class Sampler(Protocol):
    """A method, set up for one problem."""

    points: list[TimePoint]
    lengths: list[float]  # about how many rotations each time's draws have, the frame's included

    def strata(self, point: int) -> dict[str, float]:
        """Return the strata that a time's draws fall into, and their probabilities."""

    def patches(self) -> "PatchTable | None":
        """Return the patches that its events fall into, if they can be weighed apart."""

    def draw(
        self, seed: int, circuits: np.ndarray, points: np.ndarray, strata: Sequence[str] = ()
    ) -> Draws:
        """Draw number `circuits[i]` for time point `points[i]`, whatever else is drawn.

        It is drawn from within `strata[i]`, if those are given, which its weight ignores.
        """


@helper
def set_rotation(
    rotation: np.void, pauli: int, branch: int, angle: float, time: float, flips: bool
) -> None:
    """Fill in a rotation that depends on the draw."""
    rotation["pauli"], rotation["branch"], rotation["layer"] = pauli, branch, DRAWN
    rotation["angle"], rotation["time"], rotation["flips"] = angle, time, flips
    rotation["source"] = 0


@helper
def sort_by_time(rotations: np.ndarray, start: int, stop: int) -> None:
    """Sort drawn rotations stably, by insertion, which suits runs that are nearly in order."""
    for index in range(start + 1, stop):
        moving = rotations[index]
        pauli, branch, flips = moving["pauli"], moving["branch"], moving["flips"]
        angle, time, source = moving["angle"], moving["time"], moving["source"]
        place = index
        while place > start and rotations[place - 1]["time"] > time:
            rotations[place] = rotations[place - 1]
            place -= 1
        set_rotation(rotations[place], pauli, branch, angle, time, flips)
        rotations[place]["source"] = source
