"""What a frame is wanted for, which lets it estimate its cost before anything is compiled."""

import math
from enum import Enum, auto
from typing import NamedTuple

from urcc_hw.core.choices import DEFAULT_OVERHEAD
from urcc_hw.sampling.method import Method


class GatePrices(NamedTuple):
    """A gate set's expense for an empty circuit, for a two-qubit gate and for a rotation."""

    circuit: float = 0.0
    two_qubit: float = 1.0
    rotation: float = 0.0
    gates_in_a_pair_rotation: int = 2

    def expense(self, two_qubit: float, rotations: float) -> float:
        return self.circuit + self.two_qubit * two_qubit + self.rotation * rotations


class Coupling(Enum):
    """What a device means for the order of fermionic modes."""

    ALL_PAIRS = auto()  # Any order will do, and the shortest strings are best.
    LINE = auto()  # The terms do not fit the couplers, and the modes are swapped along a line.
    AS_NUMBERED = auto()


class Goal(NamedTuple):
    method: Method
    overhead: float = DEFAULT_OVERHEAD
    prices: GatePrices = GatePrices()
    steps: tuple[int, ...] | None = None  # the steps to each time, where they are not free
    equal_steps: bool = False  # whether those must all have one length
    ceiling: float = math.inf  # the expense of a frame that is already known
    coupling: Coupling = Coupling.ALL_PAIRS
    rough: bool = False  # whether time matters more than the last few gates

    @property
    def draws_events(self) -> bool:
        """Return whether the method draws what the frame leaves out, or keeps it as a bias."""
        return self.method.events is not None

    @property
    def controlled(self) -> bool:
        """Return whether the events are controlled by an ancilla."""
        return len(self.method.register.branches) > 1

    def events(self, strength: float) -> float:
        """Return about how many events a circuit has for this Lambda."""
        return self.method.events(strength, self.overhead) if self.method.events else 0.0
