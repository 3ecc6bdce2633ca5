"""Deciding what a batch will be: its frame, its allocation, and its size for a target error."""
