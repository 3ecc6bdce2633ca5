"""Matrix product states, by Qiskit Aer, for circuits too wide for a state vector."""
