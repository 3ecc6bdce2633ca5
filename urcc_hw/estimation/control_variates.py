"""The weighted sign as a control variate, which lowers the variance and adds no bias.

With a = weight x sign x O and b = weight x sign, the means of b over a group's cells add up to
exactly 1. So a - c (b - 1) has the mean of a for any c that does not depend on that circuit. Each
circuit's c is the regression slope of a on b over the group's other circuits.

It is fitted from the results alone. A c from a simulation would let a dead device, whose a and b
both average 0, return the simulation's answer.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import StoredImport, may_be_noisy
from urcc_hw.estimation.intervals import Sample

# With fewer circuits than this, a fitted slope adds more noise than it removes.
FEWEST_CIRCUITS = 20


def allows_control_variate(manifest: Manifest, imports: Iterable[StoredImport]) -> bool:
    """Say whether the weighted sign is known to have the mean 1 in these results.

    Noise damps an ancilla's sign, which would shift the value by c times the loss. A loss too small
    to detect can still be several standard errors.
    """
    return manifest.options.allows_control_variate and not (
        may_be_noisy(imports) and manifest.register.measures_damping
    )


def can_fit_slope(samples: Sequence[Sample]) -> bool:
    """Say whether one group's cells have enough circuits, and a sign that varies."""
    sizes = [len(sample.values) for sample in samples]
    weight = sum(sample.weight for sample in samples)
    return sum(sizes) >= FEWEST_CIRCUITS and min(sizes) > 1 and weight**2 - 1 >= 1e-9


def _left_out(sample: Sample, scale: float) -> np.ndarray:
    """Return the scatters of a b and of b b, and the mean of a, without each circuit in turn."""
    a, b, count = sample.values, sample.signs, len(sample.values)
    da, db, leverage = a - a.mean(), b - b.mean(), count / (count - 1)
    scatters = scale * (da @ db - leverage * da * db), scale * (db @ db - leverage * db * db)
    return np.array([*scatters, a.mean() - da / (count - 1)])


def _slopes(samples: Sequence[Sample]) -> list[np.ndarray]:
    """Return each circuit's c, with the same mean in every cell.

    Each cell's circuits share the interval from 0 to 1 equally. Every point of it has a slope that
    leaves out its circuit of each cell, and a circuit takes the mean over its own stretch.
    """
    sizes = [len(sample.values) for sample in samples]
    edges = np.unique(np.concatenate([np.arange(size + 1) / size for size in sizes]))
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    owners = [(middles * size).astype(int) for size in sizes]
    ab, bb, mean = np.sum(
        [
            _left_out(sample, (sum(sizes) / len(sample.values)) ** 2)[:, circuits]
            for sample, circuits in zip(samples, owners, strict=True)
        ],
        axis=0,
    )
    # Where b hardly varies among the others, the slope falls back on their mean of a.
    one_shot_variance = sum(sample.weight for sample in samples) ** 2 - 1
    slopes = (ab + one_shot_variance * mean) / (bb + one_shot_variance)
    slopes = np.clip(slopes, *samples[0].limits)
    return [np.bincount(rows, slopes * widths) / np.bincount(rows, widths) for rows in owners]


def with_control_variate(samples: Sequence[Sample]) -> tuple[float, list[np.ndarray]]:
    """Return the sum of one group's cell means, and each circuit's influence on it."""
    if not can_fit_slope(samples):
        return plain(samples)
    excess = sum(sample.signs.mean() for sample in samples) - 1
    total, influences = 0.0, []
    for sample, slopes in zip(samples, _slopes(samples), strict=True):
        due = sample.signs.mean() - excess / len(samples)  # These add up to 1.
        values = sample.values - slopes * (sample.signs - due)
        total += values.mean()
        # A circuit also moves the others' slopes.
        influences.append(values + excess * (len(values) - 1) * (slopes - slopes.mean()))
    return total, influences


def plain(samples: Sequence[Sample]) -> tuple[float, list[np.ndarray]]:
    return math.fsum(s.values.mean() for s in samples), [sample.values for sample in samples]


def summed_means(
    groups: Iterable[Sequence[Sample]], control_variate: bool
) -> tuple[float, list[np.ndarray]]:
    """Return the sum of all the cells' means, and each cell's circuits' influences on it."""
    pairs = list(map(with_control_variate if control_variate else plain, groups))
    return math.fsum(total for total, _ in pairs), [cell for _, cells in pairs for cell in cells]
