"""Filling in an estimate from its cells' samples, or saying why that cannot be done."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urcc_hw.core.strata import ANY
from urcc_hw.estimation.control_variates import summed_means
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample, betting_bound, hoeffding_half_width, student
from urcc_hw.estimation.rare_events import allowances
from urcc_hw.measurement.cells import Cell, by_group

# Below this many circuits, the skew of their means makes Student's interval too narrow.
_FEW_CIRCUITS = 30
# With an allowance for rare events of this many standard errors, stderr alone would mislead.
_LARGE_ALLOWANCE = 4


class Quantity(NamedTuple):
    """A `constant` plus the sum of the cells' means, which is known to lie within `possible`."""

    constant: float
    possible: tuple[float, float]
    cells: dict[Cell, Sample]  # those of a group stand together
    risks: np.ndarray  # for each cell, as in `rare_events`
    shots: np.ndarray  # for each cell, of one circuit
    control_variate: bool = False
    unseen: float = 0.0  # the 1-norm of the terms that no circuit happened to measure

    @property
    def has_error_bar(self) -> bool:
        return bool(self.cells) and all(len(sample.values) > 1 for sample in self.cells.values())

    @property
    def bounded(self) -> bool:
        return not any(sample.unbounded for sample in self.cells.values())

    def mean(self) -> tuple[float, list[np.ndarray]]:
        """Return the value less the constant, and each cell's circuits' influences on it."""
        return summed_means(by_group(self.cells), self.control_variate)

    def allowance(self, confidence: float) -> float:
        sizes = np.array([len(sample.values) for sample in self.cells.values()])
        return float(allowances(self.risks, sizes, self.shots, confidence)[0])

    def errors(self, influences: list[np.ndarray], confidence: float) -> tuple[float, float]:
        """Return the standard error, and the interval's half-width."""
        stderr, half_width = student(influences, confidence, self.allowance(confidence))
        return stderr, half_width + self.unseen


def _named(cells: list[Cell]) -> str:
    names = [f"{c.group}" if c.stratum == ANY else f"{c.group} ({c.stratum})" for c in cells]
    if len(names) == 1:
        return f"group {names[0]} has"
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return f"groups {', '.join(names[:8])}{more} have"


def _with_bounds(
    estimate: Estimate, quantity: Quantity, mean: float, confidence: float
) -> Estimate:
    samples, bias = list(quantity.cells.values()), estimate.bias_bound
    low, high = betting_bound(by_group(quantity.cells), confidence, quantity.control_variate)
    low = min(max(low - bias, quantity.possible[0]), mean)
    high = max(min(high + bias, quantity.possible[1]), mean)
    plain = quantity.constant + math.fsum(sample.values.mean() for sample in samples)
    half_width = hoeffding_half_width(samples, confidence) + bias
    return replace(
        estimate,
        bound=(quantity.constant + low, quantity.constant + high),
        hoeffding=(plain - half_width, plain + half_width),
    )


def _filled(estimate: Estimate, quantity: Quantity, confidence: float) -> tuple[Estimate, str]:
    samples = list(quantity.cells.values())
    if not samples:
        known = (quantity.constant, quantity.constant)
        exact = replace(estimate, value=known[0], stderr=0.0, interval=known, bound=known)
        return replace(exact, hoeffding=known), ""
    if empty := [cell for cell, sample in quantity.cells.items() if not len(sample.values)]:
        return estimate, f"no value, because {_named(empty)} no results; import some"
    mean, influences = quantity.mean()
    estimate = replace(estimate, value=quantity.constant + mean)
    estimate = _with_bounds(estimate, quantity, mean, confidence) if quantity.bounded else estimate
    if single := [cell for cell, sample in quantity.cells.items() if len(sample.values) == 1]:
        return estimate, f"no standard error, because {_named(single)} only one circuit"
    stderr, half_width = quantity.errors(influences, confidence)
    if quantity.bounded and stderr < 1e-12 * max(
        sample.typical_weight * max(map(abs, sample.limits)) for sample in samples
    ):
        note = "all circuits agree, which gives no error bar; the interval is the bound"
        return replace(estimate, stderr=0.0, interval=estimate.bound), note
    value, allowance = quantity.constant + mean, quantity.allowance(confidence)
    interval = value - half_width, value + half_width
    estimate = replace(estimate, stderr=stderr, interval=interval, allowance=allowance)
    if quantity.unseen > stderr / 10:
        return estimate, (
            f"terms of 1-norm {quantity.unseen:.3g} fell in no circuit's basis, which stderr "
            "cannot show; the interval is wider by that much, and --grouping overlapped avoids it"
        )
    if (draws := sum(len(sample.values) for sample in samples)) < _FEW_CIRCUITS:
        few = "circuits" if draws == estimate.circuits else "draws"
        remedy = "quote the bound" if quantity.bounded else f"run {_FEW_CIRCUITS} or more"
        return estimate, f"too few {few} to trust the interval; {remedy}"
    if quantity.allowance(0.95) > _LARGE_ALLOWANCE * stderr:
        return estimate, (
            "too few circuits to trust stderr, since they may hold none of some rare draws; "
            "quote the interval, which allows for those"
        )
    return estimate, ""


def with_error_bars(
    estimate: Estimate, quantity: Quantity, confidence: float
) -> tuple[Estimate, list[str]]:
    """Fill in an estimate, and give any warning about it."""
    estimate, note = _filled(estimate, quantity, confidence)
    return estimate, [f"{estimate.observable} at t = {estimate.time:g}: {note}"] if note else []
