"""Pauli sums from text, from files and from other libraries."""
