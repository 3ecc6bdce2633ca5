"""Chebyshev nodes, and interpolation at them."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev


class ChebyshevGrid(NamedTuple):
    """Values at the `nodes` in [-1, 1], times the matrix `to_series`, give a Chebyshev series."""

    nodes: np.ndarray
    to_series: np.ndarray

    @classmethod
    def of(cls, degree: int, with_ends: bool) -> "ChebyshevGrid":
        """Return a grid for one degree. Without the ends, a jump there is never ambiguous."""
        nodes = (chebyshev.chebpts2 if with_ends else chebyshev.chebpts1)(degree + 1)
        return cls(nodes, np.linalg.inv(chebyshev.chebvander(nodes, degree)).T)

    def between(self, start: np.ndarray | float, end: np.ndarray | float) -> np.ndarray:
        """Return the nodes moved into an interval, or a row of them for each of several."""
        return (start + np.multiply.outer((self.nodes + 1) / 2, end - start)).T
