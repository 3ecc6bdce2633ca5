"""Swap networks: a device's qubits trade places while layers of rotations run."""
