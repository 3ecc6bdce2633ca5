"""The Clifford circuits from which a batch learns its noise, and those that test the model."""
