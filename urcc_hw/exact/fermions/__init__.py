"""Spin chains that are free fermions, such as the Ising chain, solved at any length."""
