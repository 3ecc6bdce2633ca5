"""Writing the parts of a batch, and repairing them. Nothing here chooses a design."""
