"""Readout error rates, from the check circuits."""

import math

import numpy as np

from urcc_hw.batch.checks import CheckCounts
from urcc_hw.core.errors import InputError

_MOST_DIRECTIONS = 24


def shows_errors(checks: CheckCounts) -> bool:
    wrong, tried = checks.misreadings()
    return bool(tried.min() > 0 and wrong.sum() > 1e-6)


def readout_rates(checks: CheckCounts) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates [true value, qubit], and shifts whose squares add up to their variance."""
    wrong, tried = checks.misreadings()
    if tried.min() == 0:
        raise InputError("readout correction needs the check circuits' results; import those too")
    rates, smoothed = wrong / tried, (wrong + 0.5) / (tried + 1)
    errors = np.sqrt(smoothed * (1 - smoothed) / tried)
    if np.any((rates + errors).sum(axis=0) > 0.9):
        raise InputError(
            f"bit {(rates + errors).sum(axis=0).argmax()} is too unreliable, or too little "
            "measured, to correct; run the check circuits for more shots, or leave out "
            "--correct-readout, --normalise and --extrapolate"
        )
    directions = np.eye(rates.size)
    if rates.size > _MOST_DIRECTIONS:
        directions = np.random.RandomState(0).choice([-1, 1], (_MOST_DIRECTIONS, rates.size))
        directions = directions / math.sqrt(_MOST_DIRECTIONS)
    return rates, directions.reshape(-1, *rates.shape) * errors
