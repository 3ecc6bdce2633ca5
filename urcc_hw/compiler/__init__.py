"""The compiler, which turns drawn rotations into one-qubit rotations and controlled Paulis."""
