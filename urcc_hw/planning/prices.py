"""What circuits cost."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.jobs import capacity
from urcc_hw.devices.providers import PROVIDERS, Limits, Tariff
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.generation.learning.sizing import Effort
from urcc_hw.planning.request import MAX_SHOTS, Request

_NOMINAL = Tariff(circuit=100, shot=1)
# A circuit is compiled, stored and loaded in a time that grows with its gates, even those outside
# every light cone. Where no prices are given, this many two-qubit gates cost as much as a shot.
GATES_FOR_A_SHOT = 10
_SHOT_COUNTS = np.unique(np.round(1.15 ** np.arange(120))).astype(int).tolist()


class Prices(NamedTuple):
    """Fees and limits. The defaults are nominal: only what they make cheapest matters."""

    tariff: Tariff = _NOMINAL
    limits: Limits | None = None
    second: float = 0.0  # the price of the device's time, if shots are billed by that
    parameter_set: float = PROVIDERS["ibm"].parameter_set  # as a `Provider` has it

    @property
    def nominal(self) -> bool:
        return self.tariff is _NOMINAL

    def by_time(self, seconds: float | None) -> "Prices":
        """Price a shot that takes so many seconds, if they are known and billed."""
        if not (seconds and self.second):
            return self
        return self._replace(tariff=self.tariff._replace(shot=self.second * seconds))

    def of(
        self, circuits: float, shots: int, gates: GateCosts, qubits: int, together: int = 1
    ) -> float:
        """Price some circuits, and with a provider's limits the jobs and their checks too.

        Where it takes parameter sets, so many go `together` as one circuit.
        """
        tariff, together = self.tariff, together if self.parameter_set < 1 else 1
        each = tariff.of_circuit(shots, qubits, gates.two_qubit, gates.one_qubit)
        each += gates.two_qubit / GATES_FOR_A_SHOT if self.nominal else 0
        jobs = 0
        if limits := self.limits:
            room = capacity(limits._replace(circuits=limits.circuits * together), shots)
            jobs = math.ceil(circuits / (room - CHECKS))
        each -= tariff.circuit * (1 - self.parameter_set) * (together - 1) / together
        return circuits * each + jobs * (tariff.job + CHECKS * tariff.of_circuit(shots, qubits))

    def of_draws(self, draws: float, request: Request, gates: GateCosts, qubits: int) -> float:
        """Price so many draws, each at all its noise scales and with all its randomisations."""
        mean, together = fmean(request.scales), request.randomisations
        folded = gates._replace(two_qubit=mean * gates.two_qubit, one_qubit=mean * gates.one_qubit)
        circuits = draws * request.circuits_of_a_draw
        return self.of(circuits, request.shots or 1, folded, qubits, together)

    def of_learning(self, effort: Effort, qubits: int) -> float:
        """Price the circuits that learn the noise. They average half of the full depth."""
        learning = effort.learning
        depth, width = max(learning.depths) / 2, fmean(map(len, learning.layers or [[]]))
        gates = GateCosts(depth * width, 2 * depth * qubits, depth, 0)
        return self.of(effort.circuits, learning.shots, gates, qubits)

    def shot_counts(self) -> list[int]:
        limits = self.limits or Limits()
        most = min(limits.most_shots, limits.total_shots // (2 * CHECKS), MAX_SHOTS)
        return np.unique(np.clip(_SHOT_COUNTS, limits.fewest_shots, most)).tolist()
