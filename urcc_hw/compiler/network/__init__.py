"""Level 2: Pauli-network synthesis."""
