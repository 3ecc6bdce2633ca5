"""What every stage needs: errors, Pauli algebra, kernels, random streams and files."""
