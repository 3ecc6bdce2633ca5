"""What is asked of a mitigation, and what it gives for one estimate."""

from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.error_bars import Quantity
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
