"""Matrix product states, for circuits too wide for a state vector."""
