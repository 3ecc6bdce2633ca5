"""Rebuilding what acts on one pair of qubits with the fewest two-qubit gates."""
