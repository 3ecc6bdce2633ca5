"""The `urcc` command."""
