"""Centring: measuring O - c and adding c back, which lowers the variance and adds no bias.

With a = weight x sign x O and b = weight x sign, the mean of b is exactly 1. So a - c (b - 1) has
the mean of a for any c that does not depend on that circuit. Each circuit's c is the regression
slope of a on b over the cell's other circuits.

It is fitted from the results alone. A c from a simulation would let a dead device, whose a and b
both average 0, return the simulation's answer.
"""

import math
from collections.abc import Iterable

import numpy as np

from urcc_hw.estimation.intervals import Sample

# With fewer circuits than this, a fitted slope adds more noise than it removes.
_FEWEST_CIRCUITS = 20


def centred(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Each circuit's centred value; and its influence on their mean, for the standard error."""
    a, b, count = sample.values, sample.signs, len(sample.values)
    one_shot_variance = sample.weight**2 - 1
    if count < _FEWEST_CIRCUITS or one_shot_variance < 1e-9:
        return a, a
    da, db = a - a.mean(), b - b.mean()
    own = count / (count - 1)
    # Where b hardly varies among the others, the slope falls back on their mean of a.
    fallback = a.mean() - da / (count - 1)
    covariance = da @ db - own * da * db + one_shot_variance * fallback
    slopes = np.clip(covariance / (db @ db - own * db * db + one_shot_variance), *sample.limits)
    values = a - slopes * (b - 1)
    # A circuit also moves the others' slopes. That counts once noise has pulled b away from 1.
    return values, values + (b.mean() - 1) * (count - 1) * (slopes - slopes.mean())


def summed_means(samples: Iterable[Sample], centring: bool) -> tuple[float, list[np.ndarray]]:
    """The sum of the cells' means, and each cell's circuits' influences on it."""
    pairs = [centred(sample) if centring else (sample.values, sample.values) for sample in samples]
    return math.fsum(values.mean() for values, _ in pairs), [influences for _, influences in pairs]
