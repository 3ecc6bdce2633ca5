"""A sparse Pauli model of a chip's noise (van den Berg et al., arXiv:2201.09866).

An error with the rate l applies its Pauli with the probability (1 - exp(-2 l)) / 2, independently
of every other. Paulis are numbered as in `core.pauli`, and a pair as `first + 4 * second`.
"""

from dataclasses import dataclass, field

import numpy as np

from urcc_hw.devices.error_rates import Pair


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """Rates by the labels that the files give their qubits. A part that is not known is left out.

    The first axis of every array counts versions of the model. Version 0 is the model itself. Any
    others are what it might have been, and scatter about it by its covariance.

    Attributes:
        gate: The two-qubit gate that the couplers' errors follow: "cz", "cx" or "ecr".
        couplers: [version, pair of Paulis], by the gate's first and second qubit.
        waits: [version, Pauli], for a qubit that has no gate in a layer of two-qubit gates.
        preparations: [version], of an X at the start.
        readouts: [version], of an X before the measurement.
    """

    gate: str = "cz"
    couplers: dict[Pair, np.ndarray] = field(default_factory=dict)
    waits: dict[int, np.ndarray] = field(default_factory=dict)
    preparations: dict[int, np.ndarray] = field(default_factory=dict)
    readouts: dict[int, np.ndarray] = field(default_factory=dict)

    def coupler(self, first: int, second: int) -> np.ndarray | None:
        """Return the rates after a gate. Only a cz is the same gate either way round."""
        if (first, second) in self.couplers:
            return self.couplers[first, second]
        if self.gate != "cz" or (second, first) not in self.couplers:
            return None
        return self.couplers[second, first].reshape(-1, 4, 4).swapaxes(1, 2).reshape(-1, 16)


def probability_of(rates: np.ndarray) -> np.ndarray:
    return -np.expm1(-2 * rates) / 2
