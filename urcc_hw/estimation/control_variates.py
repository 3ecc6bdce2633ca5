"""The weighted sign as a control variate, which lowers the variance and adds no bias.

With a = weight x sign x O and b = weight x sign, the means of b over a group's cells add up to
exactly 1. So a - c (b - 1) has the mean of a for any c that does not depend on that circuit. Each
circuit's c is the regression slope of a on b over the group's other circuits. With local weights,
each term has an a, a b and a c of its own.

It is fitted from the results alone. A c from a simulation would let a dead device, whose a and b
both average 0, return the simulation's answer.
"""

import functools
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
    to detect can still be several standard errors. With inserted Paulis, their weight alone then
    takes the sign's place.
    """
    damped = may_be_noisy(imports) and manifest.register.measures_damping
    return manifest.options.allows_control_variate and (bool(manifest.guess) or not damped)


def can_fit_slope(samples: Sequence[Sample]) -> bool:
    """Say whether one group's cells have enough circuits, and a sign that varies."""
    sizes = [len(sample.values) for sample in samples]
    weight = sum(sample.typical_weight for sample in samples)
    return sum(sizes) >= FEWEST_CIRCUITS and min(sizes) > 1 and weight - 1 >= 5e-10


def _by_term(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return a and b by [circuit, term]. Under one weight, the whole part is one term."""
    return sample.terms[:2] if sample.terms else (sample.values[:, None], sample.signs[:, None])


def _left_out(a: np.ndarray, b: np.ndarray, scale: float) -> np.ndarray:
    """Return the scatters of a b and of b b, and the mean of a, without each circuit in turn."""
    da, db, count = a - a.mean(axis=0), b - b.mean(axis=0), len(a)
    scatters = (scale * (p.sum(axis=0) - count / (count - 1) * p) for p in (da * db, db * db))
    return np.array([*scatters, a.mean(axis=0) - da / (count - 1)])


def _slopes(samples: Sequence[Sample]) -> list[np.ndarray]:
    """Return each circuit's c for each term, with the same mean in every cell.

    Each cell's circuits share the interval from 0 to 1 equally. Every point of it has a slope that
    leaves out its circuit of each cell, and a circuit takes the mean over its own stretch.
    """
    sizes, first = [len(sample.values) for sample in samples], samples[0]
    limits = (-first.terms.sizes, first.terms.sizes) if first.terms else first.limits
    # Where b hardly varies among the others, the slope falls back on their mean of a.
    one_shot_variance = sum(sample.typical_weight for sample in samples) ** 2 - 1

    def slopes_from(ab: np.ndarray, bb: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return np.clip((ab + one_shot_variance * mean) / (bb + one_shot_variance), *limits)

    if len(samples) == 1:
        return [slopes_from(*_left_out(*_by_term(first), 1))]
    edges = np.unique(np.concatenate([np.arange(size + 1) / size for size in sizes]))
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)[:, None]
    owners = [(middles * size).astype(int) for size in sizes]
    sums = (
        _left_out(*_by_term(sample), (sum(sizes) / len(sample.values)) ** 2)[:, circuits]
        for sample, circuits in zip(samples, owners, strict=True)
    )
    slopes = slopes_from(*functools.reduce(np.add, sums)) * widths
    starts = (
        np.searchsorted(rows, np.arange(size)) for rows, size in zip(owners, sizes, strict=True)
    )
    return [np.add.reduceat(slopes, each) / np.add.reduceat(widths, each) for each in starts]


def with_control_variate(samples: Sequence[Sample]) -> tuple[float, list[np.ndarray]]:
    """Return the sum of one group's cell means, and each circuit's influence on it."""
    fitted_on = [sample.slopes_from or sample for sample in samples]
    if not can_fit_slope(fitted_on):
        return plain(samples)
    signs = [_by_term(sample)[1] for sample in samples]
    excess = np.sum([b.mean(axis=0) for b in signs], axis=0) - 1
    total, influences = 0.0, []
    for sample, b, slopes in zip(samples, signs, _slopes(fitted_on), strict=True):
        due = b.mean(axis=0) - excess / len(samples)  # These add up to 1.
        values = sample.values - np.sum(slopes * (b - due), axis=1)
        total += values.mean()
        # A circuit also moves the others' slopes.
        moves = slopes - slopes.mean(axis=0)
        influences.append(values + (len(values) - 1) * moves @ excess)
        if sample.unbounded:  # One large weight may be all of the excess, and none of the others'.
            influences[-1] -= np.sum(moves * (b - b.mean(axis=0)), axis=1)
    return total, influences


def plain(samples: Sequence[Sample]) -> tuple[float, list[np.ndarray]]:
    return math.fsum(s.values.mean() for s in samples), [sample.values for sample in samples]


def summed_means(
    groups: Iterable[Sequence[Sample]], control_variate: bool
) -> tuple[float, list[np.ndarray]]:
    """Return the sum of all the cells' means, and each cell's circuits' influences on it."""
    pairs = list(map(with_control_variate if control_variate else plain, groups))
    return math.fsum(total for total, _ in pairs), [cell for _, cells in pairs for cell in cells]
