"""What circuits cost, in money and in signal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.jobs import capacity
from urcc_hw.devices.providers import Limits, Tariff
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.planning.request import MAX_SHOTS

# Of the gate error. It is nominal, as the other defaults are.
IDLE_SHARE = 0.05
_SHOT_COUNTS = np.unique(np.round(1.15 ** np.arange(120))).astype(int).tolist()


class Prices(NamedTuple):
    """Fees and error rates. The defaults are nominal: only what they make cheapest matters."""

    tariff: Tariff = Tariff(circuit=100, shot=1)
    limits: Limits | None = None
    gate_error: float = 1e-3
    idle_error: float | None = None  # of a qubit that waits through a layer of two-qubit gates

    def of(self, circuits: float, shots: int, gates: GateCosts, qubits: int) -> float:
        """Price some circuits, and with a provider's limits the jobs and their checks too."""
        tariff = self.tariff
        each = tariff.of_circuit(shots, qubits, gates.two_qubit, gates.one_qubit)
        jobs = math.ceil(circuits / (capacity(self.limits, shots) - CHECKS)) if self.limits else 0
        return circuits * each + jobs * (tariff.job + CHECKS * tariff.of_circuit(shots, qubits))

    def of_scales(
        self, circuits: float, shots: int, gates: GateCosts, qubits: int, scales: Sequence[float]
    ) -> float:
        """Price so many circuits at each noise scale."""
        mean = sum(scales) / len(scales)
        folded = gates._replace(two_qubit=mean * gates.two_qubit, one_qubit=mean * gates.one_qubit)
        return self.of(circuits * len(scales), shots, folded, qubits)

    def shot_counts(self) -> list[int]:
        limits = self.limits or Limits()
        most = min(limits.most_shots, limits.total_shots // (2 * CHECKS), MAX_SHOTS)
        return np.unique(np.clip(_SHOT_COUNTS, limits.fewest_shots, most)).tolist()

    def log_damping(self, gates: GateCosts, qubits: int) -> float:
        idle_error = IDLE_SHARE * self.gate_error if self.idle_error is None else self.idle_error
        waits = max(qubits * gates.depth - 2 * gates.two_qubit, 0)
        return gates.two_qubit * math.log1p(-self.gate_error) + waits * math.log1p(-idle_error)
