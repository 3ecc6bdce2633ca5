"""Random draws of time-ordered Pauli rotations; one file a method."""
