"""What a method is."""

from collections.abc import Callable
from dataclasses import dataclass

from urcc_hw.core.register import Register
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution


@dataclass(frozen=True)
class Method:
    """How circuits are drawn, weighted and read out.

    Attributes:
        sampler: Takes the overhead and the number of segments, of which one at most is given.
        register: The qubits that its circuits need, and how they are read.
        bias_order: Its bias falls as segments to minus this power; 0 if it has none.
        random: Whether its circuits differ from one another.
    """

    sampler: Callable[[Evolution, float | None, int | None], Sampler]
    register: type[Register] = Register
    bias_order: int = 0
    random: bool = True

    @property
    def unbiased(self) -> bool:
        return not self.bias_order
