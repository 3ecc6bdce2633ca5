"""The Trotter frame: a product formula is applied exactly, and only its residual is drawn.

This package is the exact mathematics, and chooses nothing. `trotter_search` makes the choices.
"""
