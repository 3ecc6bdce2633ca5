"""Readers of result files; one file a format."""
