"""Error bars on a sum of independent cell means, with the circuit as the unit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.betting import CELL, lower_bound

# Of a group's circuits, to choose one centre for all its cells; and the fewest that are worth it.
_SPENT_ON_A_CENTRE, _FEWEST_FOR_A_CENTRE = 0.04, 300


class Sample(NamedTuple):
    """One cell's circuits, and limits on them that are known without the data."""

    values: np.ndarray  # weight x mean of (sign x the part's value)
    signs: np.ndarray  # weight x mean sign. Their means over a group's cells add up to 1.
    weight: float  # with the probability of the cell's stratum
    limits: tuple[float, float]  # of the part's value in one shot
    sign: int = 0  # if all of `signs` are the weight with this sign

    @property
    def radius(self) -> float:
        """The sign can flip an outcome, so the values' range is symmetric about zero."""
        return self.weight * max(map(abs, self.limits))


def student(
    cells: Sequence[np.ndarray], confidence: float, hidden: float = 0
) -> tuple[float, float]:
    """The standard error, and the interval's half-width by Welch and Satterthwaite.

    `hidden` is a half-width that needs no estimating. It adds in quadrature.
    """
    from scipy.special import stdtrit

    sizes = np.array([len(values) for values in cells])
    variances = np.array([values.var(ddof=1) for values in cells]) / sizes
    if variances.sum() == 0:
        return 0.0, hidden
    freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (sizes - 1))
    stderr = math.sqrt(variances.sum())
    return stderr, math.hypot(stderr * float(stdtrit(freedom, (1 + confidence) / 2)), hidden)


def pooled(cells: Sequence[np.ndarray]) -> np.ndarray:
    """One group's cells as a single sample, with the same sum of means and its standard error."""
    if len(cells) == 1:
        return cells[0]
    count, total = sum(map(len, cells)), sum(own.mean() for own in cells)
    spreads = (
        (own - own.mean()) * math.sqrt(count * (count - 1) / len(own) / max(len(own) - 1, 1))
        for own in cells
    )
    return total + np.concatenate(list(spreads))


def hoeffding_half_width(samples: Sequence[Sample], confidence: float) -> float:
    """The paper's bound, with each cell's M its number of circuits."""
    spread = sum(sample.radius**2 / len(sample.values) for sample in samples)
    return math.sqrt(2 * math.log(2 / (1 - confidence)) * spread)


def _about_one_centre(samples: Sequence[Sample], centring: bool) -> tuple[float, list[Sample]]:
    """A group's several cells as those of O - c, and c. Their own centres would not add up."""
    (low, high), centre = samples[0].limits, 0.0
    spent = [math.ceil(_SPENT_ON_A_CENTRE * len(sample.values)) for sample in samples]
    sizes = [len(sample.values) for sample in samples]
    if samples[0].sign:
        centre, spent = (low + high) / 2, [0] * len(samples)
    elif centring and sum(sizes) >= _FEWEST_FOR_A_CENTRE and min(sizes) > 1:
        first = [
            (s.values[:n].mean(), s.signs[:n].mean()) for s, n in zip(samples, spent, strict=True)
        ]
        value, sign = np.sum(first, axis=0)
        centre = min(max(value / max(sign, 0.5), low), high)
    else:
        spent = [0] * len(samples)
    return centre, [
        Sample(
            (sample.values - centre * sample.signs)[start:],
            np.ones(len(sample.values) - start),  # which leaves nothing more to centre
            sample.weight,
            (low - centre, high - centre),
        )
        for sample, start in zip(samples, spent, strict=True)
    ]


def betting_bound(
    groups: Sequence[Sequence[Sample]], confidence: float, centring: bool
) -> tuple[float, float]:
    shifted = [_about_one_centre(own, centring) if len(own) > 1 else (0.0, own) for own in groups]
    shift, samples = sum(c for c, _ in shifted), [sample for _, own in shifted for sample in own]
    values = np.concatenate([sample.values for sample in samples])
    signs = np.concatenate([sample.signs for sample in samples])
    cells = np.array([(len(s.values), s.weight, *s.limits) for s in samples], CELL)
    mirrored = cells.copy()
    mirrored["low"], mirrored["high"] = -cells["high"], -cells["low"]
    delta = (1 - confidence) / 2
    return (
        shift + lower_bound(values, signs, cells, centring, delta),
        shift - lower_bound(-values, signs, mirrored, centring, delta),
    )
