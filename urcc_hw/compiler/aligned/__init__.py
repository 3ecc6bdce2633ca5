"""Circuits as layers of two-qubit gates, with one run of one-qubit gates a qubit between them."""
