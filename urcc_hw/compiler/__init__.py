"""From drawn rotations to one-qubit rotations and controlled Paulis."""
