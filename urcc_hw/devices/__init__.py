"""What is known about hardware: coupling graphs, qubit choice, and providers."""
