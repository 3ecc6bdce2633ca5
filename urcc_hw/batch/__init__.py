"""The batch folder: its manifest, shot manifest, circuit files and stored results."""
