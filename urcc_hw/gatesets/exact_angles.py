"""What the gate sets with one-qubit rotations by any angle have in common."""

from abc import abstractmethod

from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.native_gates import lower_to_native
from urcc_hw.gatesets.gate_set import Change, GateSet


class ExactAngles(GateSet):
    """A gate set that first lowers the two-qubit gates, and then the rotations between them."""

    @abstractmethod
    def lower_pairs(self, circuits: Circuits, qubits: int) -> Circuits:
        """Replace the controlled Paulis by this set's two-qubit gate and one-qubit rotations."""

    def _lower_rotations(self, circuits: Circuits, qubits: int) -> Circuits:
        return lower_to_native(circuits, qubits, self.dialect.native, False)

    def lower(self, circuits: Circuits, qubits: int) -> Circuits:
        circuits = self._lower_rotations(self.lower_pairs(circuits, qubits), qubits)
        return self._with_no_gaps(circuits, qubits)

    def lower_with(self, change: Change, circuits: Circuits, qubits: int) -> Circuits:
        circuits = change(self.lower_pairs(circuits, qubits))
        circuits = lower_to_native(circuits, qubits, self.dialect.native, True)
        return self._with_no_gaps(circuits, qubits)
