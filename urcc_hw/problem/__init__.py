"""H(t), the initial state and the observables, from a file or from Python."""
