"""Frames: the part of the evolution that is applied exactly, so that only the rest is drawn."""
