"""The choice of the bases to measure in, and of how many circuits each one gets."""
