"""Error bars on a sum of independent cell means, with the circuit as the unit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.betting import CELL, lower_bound


class Sample(NamedTuple):
    """One cell's circuits, and limits on them that are known without the data."""

    values: np.ndarray  # weight x mean of (sign x the part's value)
    signs: np.ndarray  # weight x mean sign, whose own mean is 1
    weight: float
    limits: tuple[float, float]  # of the part's value in one shot

    @property
    def radius(self) -> float:
        """The sign can flip an outcome, so the values' range is symmetric about zero."""
        return self.weight * max(map(abs, self.limits))


def student(cells: Sequence[np.ndarray], confidence: float) -> tuple[float, float]:
    """The standard error, and the interval's half-width by Welch and Satterthwaite."""
    from scipy.special import stdtrit

    sizes = np.array([len(values) for values in cells])
    variances = np.array([values.var(ddof=1) for values in cells]) / sizes
    if variances.sum() == 0:
        return 0.0, 0.0
    freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (sizes - 1))
    stderr = math.sqrt(variances.sum())
    return stderr, stderr * float(stdtrit(freedom, (1 + confidence) / 2))


def hoeffding_half_width(samples: Sequence[Sample], confidence: float) -> float:
    """The paper's bound, with each cell's M its number of circuits."""
    spread = sum(sample.radius**2 / len(sample.values) for sample in samples)
    return math.sqrt(2 * math.log(2 / (1 - confidence)) * spread)


def betting_bound(
    samples: Sequence[Sample], confidence: float, centring: bool
) -> tuple[float, float]:
    values = np.concatenate([sample.values for sample in samples])
    signs = np.concatenate([sample.signs for sample in samples])
    cells = np.array([(len(s.values), s.weight, *s.limits) for s in samples], CELL)
    mirrored = cells.copy()
    mirrored["low"], mirrored["high"] = -cells["high"], -cells["low"]
    delta = (1 - confidence) / 2
    return (
        lower_bound(values, signs, cells, centring, delta),
        -lower_bound(-values, signs, mirrored, centring, delta),
    )
