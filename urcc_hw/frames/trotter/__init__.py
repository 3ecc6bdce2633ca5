"""The Trotter frame: a product formula is applied exactly, and only its residual is drawn."""
