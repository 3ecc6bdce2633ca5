"""What a gate set is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.native_gates import touch_idle_qubits
from urcc_hw.core.errors import InputError
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.sampling.draws import TimePoint

Change = Callable[[Circuits], Circuits]


class GateCosts(NamedTuple):
    """The mean gate counts of a circuit."""

    two_qubit: float
    one_qubit: float
    depth: float
    rotations: float  # those that are not Clifford gates


class Synthesis(Protocol):
    """Circuits whose rotations were replaced by words that only approximate them."""

    @property
    def circuits(self) -> Circuits: ...

    @property
    def factors(self) -> np.ndarray:
        """Return the words' signed factors on the circuits' weights, as FACTOR records."""

    def faults(self, tolerance: float) -> Iterator[str]:
        """Say what is wrong with the words of a single circuit, by plain matrices."""

    def as_matrices(self, with_words: bool) -> Any:
        """Return a single circuit as Cirq's matrix gates, with its rotations or their words."""


class GateSet(ABC):
    """It lowers, counts and checks circuits. The defaults are those of a set with exact angles."""

    exact: ClassVar[bool] = True  # or else it has a `synthesise`
    cost_columns: ClassVar[tuple[str, ...]] = ("two_qubit_gates",)  # of the shot manifest
    gates_in_a_rotation: ClassVar[int] = 1
    gates_in_a_pair_rotation: ClassVar[int] = 2  # two-qubit ones

    def __init__(self, dialect: str, level: int, synthesis_bias: float) -> None:
        """Refuse the options that it cannot serve."""
        if synthesis_bias and self.exact:
            raise InputError("a synthesis bias is only for Clifford+T; add --gateset clifford+t")
        self.dialect, self._level, self._bias = DIALECTS[dialect], level, synthesis_bias

    def require_installed(self) -> None:  # noqa: B027 (most need nothing)
        """Refuse to go on without an extra that `synthesise` or `lower` needs."""

    def budgeted(self, points: Sequence[TimePoint], norm: float) -> list[TimePoint]:
        """Add what synthesis does to the points' weights and errors. `norm` limits any outcome."""
        return list(points)

    def synthesise(
        self, circuits: Circuits, tolerances: np.ndarray, seed: int, numbers: np.ndarray
    ) -> Synthesis | None:
        return None

    def _with_no_gaps(self, circuits: Circuits, qubits: int) -> Circuits:
        """Give every qubit a gate, where the provider refuses one that has none."""
        idle_gate = self.dialect.idle_gate
        return circuits if idle_gate is None else touch_idle_qubits(circuits, qubits, idle_gate)

    @abstractmethod
    def lower(self, circuits: Circuits, qubits: int) -> Circuits:
        """Turn rotations and controlled Paulis, after any synthesis, into the files' gates."""

    @abstractmethod
    def lower_with(self, change: Change, circuits: Circuits, qubits: int) -> Circuits:
        """Lower, with a `change` that adds rotations once the two-qubit gates are final."""

    @abstractmethod
    def counts(self, circuits: Circuits, qubits: int) -> np.ndarray:
        """Count [circuit, field of GateCosts] before synthesis, whatever the dialect and level."""

    def expense(self, gates: GateCosts) -> float:
        """Return the cost that the choice of a frame minimises."""
        return 1 + gates.two_qubit + gates.one_qubit / 20

    def text_bytes(self, gates: GateCosts, synthesis_error: float) -> float:
        """Estimate how many bytes of a file its gates take."""
        return 15 * gates.two_qubit + 29 * gates.one_qubit
