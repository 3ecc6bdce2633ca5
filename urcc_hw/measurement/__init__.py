"""Which bases to measure in, and how many circuits each one gets."""
