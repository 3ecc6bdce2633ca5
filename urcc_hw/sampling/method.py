"""What a method is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from urcc_hw.core.register import Register
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.evolution import Evolution


@dataclass(frozen=True)
class Method:
    """How circuits are drawn, weighted and read out.

    Attributes:
        sampler: Takes the overhead and the number of segments, of which one at most is given.
        register: The qubits that its circuits need, and how they are read.
        events: Estimates a circuit's events from Lambda and the overhead, for choosing a frame.
        frame: The kind of frame that it always takes, if the user has no choice.
        bias_order: Its bias falls as segments to minus this power; 0 if it has none.
        angle: That of an ordinary event, at a time. By default it allows for any.
        random: Whether its circuits differ from one another.
        local_weights: Whether its events are a Poisson process with no ancilla, whose weight is
            an exponential in Lambda. Each term then needs only the events in its light cone.
    """

    sampler: Callable[[Evolution, float | None, int | None], Sampler]
    register: type[Register] = Register
    events: Callable[[float, float], float] | None = None
    frame: str | None = None
    bias_order: int = 0
    angle: Callable[[TimePoint], float] = lambda point: math.pi
    random: bool = True
    local_weights: bool = False

    @property
    def unbiased(self) -> bool:
        return not self.bias_order
