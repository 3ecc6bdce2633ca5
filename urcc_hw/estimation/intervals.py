"""Error bars on a sum of independent cell means, with the circuit as the unit."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.estimation.betting import CELL, lower_bound

# This share of a group's circuits chooses one c for all its cells, if it has at least so many.
_SPENT_ON_A_CENTRE, _FEWEST_FOR_A_CENTRE = 0.04, 300


# Under a larger weight a bound says nothing, and its arithmetic would overflow.
_LARGEST_RADIUS = 1e100


class TermSamples(NamedTuple):
    """A sample's values and signs by [circuit, term], where each term has its own weight."""

    values: np.ndarray
    signs: np.ndarray
    sizes: np.ndarray  # the largest size of each term's mean
    weight: float  # a typical one that is known without the data, with the stratum's probability


class Sample(NamedTuple):
    """One cell's circuits, and limits on them that are known without the data."""

    values: np.ndarray  # weight x mean of (sign x the part's value)
    signs: np.ndarray  # weight x mean sign. Their means over a group's cells add up to 1.
    weight: float  # with the probability of the cell's stratum
    limits: tuple[float, float]  # of the part's value in one shot
    sign: int = 0  # if all of `signs` are the weight with this sign
    terms: TermSamples | None = None
    unbounded: bool = False  # Inserted Paulis leave the weights with no limit that is known.
    slopes_from: Any = None  # another Sample of these circuits, to fit the control variate on

    @property
    def typical_weight(self) -> float:
        return self.terms.weight if self.terms else self.weight

    @property
    def radius(self) -> float:
        """Return the largest size of a value, which a sign can put on either side of zero."""
        return self.weight * max(map(abs, self.limits))


def student(
    cells: Sequence[np.ndarray], confidence: float, allowance: float = 0
) -> tuple[float, float]:
    """Return the standard error, and the interval's half-width by Welch and Satterthwaite.

    The `allowance` is a half-width that needs no estimating. It adds in quadrature.
    """
    from scipy.special import stdtrit

    sizes = np.array([len(values) for values in cells])
    variances = np.array([values.var(ddof=1) for values in cells]) / sizes
    if variances.sum() == 0:
        return 0.0, allowance
    freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (sizes - 1))
    stderr = math.sqrt(variances.sum())
    return stderr, math.hypot(stderr * float(stdtrit(freedom, (1 + confidence) / 2)), allowance)


def uniform_error(limit: float) -> float:
    """Return the standard deviation of an error that lies anywhere within plus or minus a limit."""
    return limit / math.sqrt(3)


def pooled(cells: Sequence[np.ndarray]) -> np.ndarray:
    """Turn one group's cells into a single sample with the same sum of means and its error."""
    if len(cells) == 1:
        return cells[0]
    count, total = sum(map(len, cells)), sum(cell.mean() for cell in cells)
    spreads = (
        (cell - cell.mean()) * math.sqrt(count * (count - 1) / len(cell) / max(len(cell) - 1, 1))
        for cell in cells
    )
    return total + np.concatenate(list(spreads))


def hoeffding_half_width(samples: Sequence[Sample], confidence: float) -> float:
    """Return the paper's bound, with each cell's M its number of circuits."""
    spread = math.hypot(*(sample.radius / math.sqrt(len(sample.values)) for sample in samples))
    return math.sqrt(2 * math.log(2 / (1 - confidence))) * spread


def _about_one_centre(
    samples: Sequence[Sample], control_variate: bool
) -> tuple[float, list[Sample]]:
    """Return one c for a group, and its cells as those of O - c. A c for each would not add up."""
    (low, high), centre = samples[0].limits, 0.0
    spent = [math.ceil(_SPENT_ON_A_CENTRE * len(sample.values)) for sample in samples]
    sizes = [len(sample.values) for sample in samples]
    if samples[0].sign:
        centre, spent = (low + high) / 2, [0] * len(samples)
    elif control_variate and sum(sizes) >= _FEWEST_FOR_A_CENTRE and min(sizes) > 1:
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
            np.ones(len(sample.values) - start),  # That leaves no control variate.
            sample.weight,
            (low - centre, high - centre),
        )
        for sample, start in zip(samples, spent, strict=True)
    ]


def betting_bound(
    groups: Sequence[Sequence[Sample]], confidence: float, control_variate: bool
) -> tuple[float, float]:
    if max(sample.radius for group in groups for sample in group) > _LARGEST_RADIUS:
        return -math.inf, math.inf
    shifted = [
        _about_one_centre(group, control_variate) if len(group) > 1 else (0.0, group)
        for group in groups
    ]
    shift, samples = (
        sum(c for c, _ in shifted),
        [sample for _, group in shifted for sample in group],
    )
    values = np.concatenate([sample.values for sample in samples])
    signs = np.concatenate([sample.signs for sample in samples])
    cells = np.array([(len(s.values), s.weight, *s.limits) for s in samples], CELL)
    mirrored = cells.copy()
    mirrored["low"], mirrored["high"] = -cells["high"], -cells["low"]
    delta = (1 - confidence) / 2
    return (
        shift + lower_bound(values, signs, cells, control_variate, delta),
        shift - lower_bound(-values, signs, mirrored, control_variate, delta),
    )
