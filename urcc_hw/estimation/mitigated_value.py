"""What is asked of a mitigation, and what it gives for one estimate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.extrapolation import extrapolated
from urcc_hw.estimation.intervals import student


class Mitigation(NamedTuple):
    readout: bool
    normalise: bool
    extrapolate: bool
    control_variate: bool
    confidence: float


class MitigatedValue(NamedTuple):
    """A value with its sampling error and half-width, and the errors of what it assumes."""

    value: float
    stderr: float
    half_width: float
    model_error: float = 0.0
    unfolded_error: float = 0.0
    complaint: str = ""
    scales: tuple[tuple[float, float, float], ...] | None = None
    learning_error: float | None = None


def with_sampling_error(
    quantity: Quantity,
    how: Mitigation,
    mean: float,
    influences: list[np.ndarray],
    growth: float = 1,
) -> MitigatedValue:
    """Give a mean its error bar. The mitigation has multiplied what was not seen by `growth`."""
    allowance = growth * quantity.allowance(how.confidence)
    stderr, half_width = student(influences, how.confidence, allowance)
    value = quantity.constant + float(mean)
    return MitigatedValue(value, stderr, half_width + growth * quantity.unseen)


def extrapolated_value(
    quantities: Sequence[Quantity], scales: Sequence[float], how: Mitigation, folded: bool
) -> tuple[MitigatedValue, np.ndarray]:
    """Return the value at no noise, and its slope in each scale's mean.

    All that a draw gives, at all the scales, is one statistical unit.
    """
    means, influences = zip(*(quantity.mean() for quantity in quantities), strict=True)
    cells, first = [np.array(by_scale) for by_scale in zip(*influences, strict=True)], quantities[0]
    covariance = np.sum([np.cov(cell) / cell.shape[1] for cell in cells], axis=0)
    fit = extrapolated(np.array(scales, float), np.array(means), covariance, folded)
    growth, on_the_fit = max(abs(fit.weights.sum()), 1), [fit.weights @ cell for cell in cells]
    points = np.transpose([scales, first.constant + np.array(means), np.sqrt(np.diag(covariance))])
    found = with_sampling_error(first, how, fit.value, on_the_fit, growth)._replace(
        model_error=fit.model_error,
        unfolded_error=fit.unfolded_error,
        complaint=fit.complaint,
        scales=tuple((scale, mean, error) for scale, mean, error in points.tolist()),
    )
    return found, fit.weights


def with_mitigated(
    estimate: Estimate,
    found: MitigatedValue,
    shifted: Sequence[MitigatedValue | None],
    confidence: float,
) -> Estimate:
    """Fill in a mitigated value. The `shifted` ones have readout rates one error away."""
    further = {
        "readout_rates": math.hypot(*(other.value - found.value for other in shifted if other)),
        "model": found.model_error,
        "unfolded_noise": found.unfolded_error,
    }
    if found.learning_error is not None:
        further["learning"] = found.learning_error
    error = math.hypot(*further.values())
    half_width = math.hypot(found.half_width, NormalDist().inv_cdf((1 + confidence) / 2) * error)
    return replace(
        estimate,
        mitigated=found.value,
        mitigated_stderr=math.hypot(found.stderr, error),
        mitigated_interval=(found.value - half_width, found.value + half_width),
        mitigated_errors={"sampling": found.stderr, **further},
        scales=found.scales,
    )
