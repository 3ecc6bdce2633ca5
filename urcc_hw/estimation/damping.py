"""The mean of weight times ancilla's sign, which is exactly 1 without noise."""

import math
from typing import NamedTuple

import numpy as np

_DEVIATIONS = 4
_FEWEST_CIRCUITS = 25


class Damping(NamedTuple):
    mean: float
    stderr: float
    shows_noise: bool


def damping_of(signs: np.ndarray) -> Damping | None:
    """Estimate the damping from the weighted signs of one setting's circuits, if there are two."""
    if len(signs) < 2:
        return None
    mean, stderr = float(signs.mean()), float(signs.std(ddof=1)) / math.sqrt(len(signs))
    # Only a loss counts. A sample that misses the rare negative signs is high, with little scatter.
    return Damping(
        mean, stderr, len(signs) >= _FEWEST_CIRCUITS and mean < 1 - _DEVIATIONS * stderr - 1e-3
    )
