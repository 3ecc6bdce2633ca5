"""What a manifest says of cancelling noise: the guess behind the insertions, and the learning."""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.randomising import InsertionRates
from urcc_hw.devices.layers import Layers


class Guess(NamedTuple):
    """The probabilities of an error with which Paulis are inserted. They set only the variance."""

    gate: float  # on any pair that is not among the `couplers`
    couplers: list[tuple[int, int, float]]
    waits: list[float]
    preparation: float

    @property
    def rates(self) -> InsertionRates:
        qubits = len(self.waits)
        gates = np.full((qubits, qubits), self.gate)
        for a, b, error in self.couplers:
            gates[a, b] = gates[b, a] = error
        return InsertionRates(
            gates / 15, np.array(self.waits) / 3, np.full(qubits, self.preparation)
        )


class Learning(NamedTuple):
    """The design of a part of circuits that learn the noise, and that test what was learned."""

    layers: Layers
    depths: list[int]
    rounds: int  # through all the layers, depths and bases
    tests: list[int]  # the drawn circuits whose angles are rounded to Clifford gates
    shots: int
