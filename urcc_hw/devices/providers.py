"""Providers' limits and list prices, from their own documentation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from urcc_hw.core.errors import require_at_least

PRICES_DATED = "2026-05"
UNLIMITED = 10**15


class Limits(NamedTuple):
    """The limits on one job, which is the tasks sent together if each task takes one circuit."""

    circuits: int = 300
    total_shots: int = UNLIMITED
    fewest_shots: int = 1
    most_shots: int = UNLIMITED

    def within(self, other: "Limits") -> "Limits":
        tighter = Limits(*map(min, self, other))
        return tighter._replace(fewest_shots=max(self.fewest_shots, other.fewest_shots))


class Tariff(NamedTuple):
    """A provider's prices. Those of gates and qubits are charged for every shot."""

    job: float = 0.0
    circuit: float = 0.0
    shot: float = 0.0
    two_qubit_gate: float = 0.0
    one_qubit_gate: float = 0.0
    qubit: float = 0.0

    def of_circuit(
        self, shots: int, qubits: int, two_qubit_gates: float = 0, one_qubit_gates: float = 0
    ) -> float:
        gates = self.two_qubit_gate * two_qubit_gates + self.one_qubit_gate * one_qubit_gates
        return self.circuit + shots * (self.shot + self.qubit * qubits) + shots * gates


def with_fees(listed: Tariff | None, given: Mapping[str, float | None]) -> Tariff | None:
    """Return a tariff with the fees that a user has given in place of the listed ones."""
    fees = {
        name: require_at_least(f"{name} price", fee, 0)
        for name, fee in given.items()
        if fee is not None
    }
    return (listed or Tariff())._replace(**fees) if fees else listed


@dataclass(frozen=True)
class Provider:
    """A provider's dialect, limits and prices.

    Attributes:
        keeps_folds: What keeps the folds of a noise scale from its compiler: the "files" as they
            are in its dialect, an "option" that the user must set, only "execute", or "never".
        second: The price of a second of the device's time, if that is what it bills.
        parameter_set: The share of a circuit's fee that a further set of angles for it costs.
    """

    dialect: str
    limits: Limits
    tariff: Tariff | None = None
    currency: str = "USD"
    keeps_folds: Literal["files", "option", "execute", "never"] = "files"
    second: float = 0.0
    parameter_set: float = 1.0


BRAKET_TASK_FEE = 0.30
_IBM_SECOND = 1.60
_PROGRAM_SET = Limits(100, 200_000, 1, 20_000)

PROVIDERS = {
    # IBM caps only the shots. The 36 ms a circuit is a user's fit to bills, not IBM's formula.
    "ibm": Provider(
        "ibm",
        Limits(1000, 10**7),
        Tariff(*(_IBM_SECOND * time for time in (2, 0.036, 0.00035))),
        second=_IBM_SECOND,
        parameter_set=0.0034 / 0.036,  # The first is derived from one published run.
    ),
    "braket-garnet": Provider(
        "braket-iqm", _PROGRAM_SET, Tariff(job=BRAKET_TASK_FEE, shot=0.00145)
    ),
    "braket-emerald": Provider(
        "braket-iqm", _PROGRAM_SET, Tariff(job=BRAKET_TASK_FEE, shot=0.0016)
    ),
    "braket-rigetti": Provider(
        "braket",
        Limits(100, 200_000, 10, 50_000),
        Tariff(job=BRAKET_TASK_FEE, shot=0.000425),
        keeps_folds="execute",
    ),
    "braket-ionq": Provider(
        "braket-ionq",
        Limits(100, fewest_shots=100, most_shots=5000),
        Tariff(circuit=BRAKET_TASK_FEE, shot=0.08),
        keeps_folds="execute",
    ),
    # A qubit is prepared and measured, at 5 / 5000 each.
    "quantinuum": Provider(
        "qasm2",
        Limits(100, most_shots=10_000),
        Tariff(circuit=5, two_qubit_gate=10 / 5000, one_qubit_gate=1 / 5000, qubit=10 / 5000),
        "HQC",
        keeps_folds="option",
    ),
    "ionq": Provider("qasm3", Limits(100, most_shots=10_000), keeps_folds="never"),
    "iqm": Provider("iqm", Limits(100)),
}
