"""Exact classical answers, which results and circuits are compared with."""
