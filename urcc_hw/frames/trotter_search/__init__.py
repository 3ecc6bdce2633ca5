"""The heuristic search for a cheap Trotter frame. It affects the gates, and never a mean."""
