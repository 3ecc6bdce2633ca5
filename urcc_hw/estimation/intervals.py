"""Error bars on a sum of independent group means, with the circuit as the unit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.betting import lower_bound


class Sample(NamedTuple):
    """One group's circuit means, and a limit on their size that is known without the data."""

    values: np.ndarray
    radius: float


def student(samples: Sequence[Sample], confidence: float) -> tuple[float, float]:
    """The standard error, and the interval's half-width by Welch and Satterthwaite."""
    from scipy.special import stdtrit

    sizes = np.array([len(sample.values) for sample in samples])
    variances = np.array([sample.values.var(ddof=1) for sample in samples]) / sizes
    if variances.sum() == 0:
        return 0.0, 0.0
    freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (sizes - 1))
    stderr = math.sqrt(variances.sum())
    return stderr, stderr * float(stdtrit(freedom, (1 + confidence) / 2))


def hoeffding_half_width(samples: Sequence[Sample], confidence: float) -> float:
    """The paper's bound, with each group's M its number of circuits."""
    spread = sum(sample.radius**2 / len(sample.values) for sample in samples)
    return math.sqrt(2 * math.log(2 / (1 - confidence)) * spread)


def betting_bound(samples: Sequence[Sample], confidence: float) -> tuple[float, float]:
    values = np.concatenate([sample.values for sample in samples])
    sizes = np.array([len(sample.values) for sample in samples])
    radii = np.array([sample.radius for sample in samples])
    delta = (1 - confidence) / 2
    return lower_bound(values, sizes, radii, delta), -lower_bound(-values, sizes, radii, delta)
