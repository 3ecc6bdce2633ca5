"""Deciding what a batch will be: its frame, its allotment, and its size for a target error."""
