"""Filling in an estimate from its cells' samples, or saying why that cannot be done."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.centring import summed_means
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample, betting_bound, hoeffding_half_width, student
from urcc_hw.measurement.cells import Cell

# Below this many circuits, the skew of their means makes Student's interval too narrow.
_FEW_CIRCUITS, _FEW_RARE_DRAWS = 30, 5


class Quantity(NamedTuple):
    """`constant` plus the sum of the cells' means, which is known to lie within `possible`."""

    constant: float
    possible: tuple[float, float]
    cells: dict[Cell, Sample]
    unseen: float = 0.0  # the 1-norm of the terms that no circuit happened to measure
    # Centring takes the mean sign to be 1. Where it is not, centring would be a silent correction.
    damped: bool = False

    @property
    def has_error_bar(self) -> bool:
        return bool(self.cells) and all(len(sample.values) > 1 for sample in self.cells.values())


def _named(cells: list[Cell]) -> str:
    groups = sorted({cell.group for cell in cells})
    if len(groups) == 1:
        return f"group {groups[0]} has"
    more = f" and {len(groups) - 8} more" if len(groups) > 8 else ""
    return f"groups {', '.join(map(str, groups[:8]))}{more} have"


def _misses_rare_draws(samples: list[Sample], stderr: float) -> bool:
    """Whether they matter, and the circuits are too few to hold some.

    A weight W makes up for draws that have the chance ln(W) / 2, and that can flip a value.
    """
    chances = np.log([sample.weight for sample in samples]) / 2
    expected = chances @ [len(sample.values) for sample in samples]
    effect = 2 * chances @ [sample.radius for sample in samples]
    return bool(expected < _FEW_RARE_DRAWS and effect > stderr / 2)


def _with_value(
    estimate: Estimate, quantity: Quantity, confidence: float, centring: bool
) -> tuple[Estimate, list[np.ndarray]]:
    """The estimate with its value and bounds, and the circuits' influences on that value."""
    samples, bias = list(quantity.cells.values()), estimate.bias_bound
    mean, influences = summed_means(samples, centring)
    low, high = betting_bound(samples, confidence, centring)
    low = min(max(low - bias, quantity.possible[0]), mean)
    high = max(min(high + bias, quantity.possible[1]), mean)
    plain = quantity.constant + math.fsum(sample.values.mean() for sample in samples)
    reach = hoeffding_half_width(samples, confidence) + bias
    estimate = replace(
        estimate,
        value=quantity.constant + mean,
        bound=(quantity.constant + low, quantity.constant + high),
        hoeffding=(plain - reach, plain + reach),
    )
    return estimate, influences


def _filled(
    estimate: Estimate, quantity: Quantity, confidence: float, centring: bool
) -> tuple[Estimate, str]:
    samples = list(quantity.cells.values())
    if not samples:
        known = (quantity.constant, quantity.constant)
        exact = replace(estimate, value=known[0], stderr=0.0, interval=known, bound=known)
        return replace(exact, hoeffding=known), ""
    if empty := [cell for cell, sample in quantity.cells.items() if not len(sample.values)]:
        return estimate, f"no value, because {_named(empty)} no results; import some"
    estimate, influences = _with_value(estimate, quantity, confidence, centring)
    if single := [cell for cell, sample in quantity.cells.items() if len(sample.values) == 1]:
        return estimate, f"no standard error, because {_named(single)} only one circuit"
    stderr, reach = student(influences, confidence)
    if stderr < 1e-12 * max(sample.radius for sample in samples):
        note = "all circuits agree, which gives no error bar; the interval is the bound"
        return replace(estimate, stderr=0.0, interval=estimate.bound), note
    assert estimate.value is not None
    reach += quantity.unseen
    interval = estimate.value - reach, estimate.value + reach
    estimate = replace(estimate, stderr=stderr, interval=interval)
    if quantity.unseen > stderr / 10:
        return estimate, (
            f"terms of 1-norm {quantity.unseen:.3g} fell in no circuit's basis, which stderr "
            "cannot show; the interval is wider by that much, and --grouping overlapped avoids it"
        )
    if estimate.circuits < _FEW_CIRCUITS or _misses_rare_draws(samples, stderr):
        return estimate, "too few circuits to trust the interval; quote the bound"
    return estimate, ""


def with_error_bars(
    estimate: Estimate, quantity: Quantity, confidence: float, centring: bool
) -> tuple[Estimate, list[str]]:
    """The finished estimate, and any warning about it."""
    estimate, note = _filled(estimate, quantity, confidence, centring and not quantity.damped)
    return estimate, [f"{estimate.observable} at t = {estimate.time:g}: {note}"] if note else []
