"""From means at several noise scales to the mean at none.

Pauli noise makes the traceless part of an observable a sum of decaying exponentials in the scale.
The fit is one exponential times a polynomial, which stands for the spread of their rates.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from urcc_hw.estimation.intervals import uniform_error

SIGNAL = 3  # standard errors
_RATES = np.linspace(0, 2, 2001)
# The share of the noise that folding is assumed to miss, such as that of the one-qubit gates. No
# result can show it, so its part of the error is reported apart.
_UNFOLDED = 0.04
_POOR = 0.25  # of the correction
_STEPS = 0.25, 2  # the least and the most by which the middle one of amplified scales is above 1


class Fit(NamedTuple):
    scales: np.ndarray  # those that it used, which are the first
    rate: float
    to_polynomial: np.ndarray  # from the means

    def at(self, scale: np.ndarray | float, means: np.ndarray) -> np.ndarray:
        series = self.to_polynomial @ means[: len(self.scales)]
        return np.exp(-self.rate * scale) * polynomial.polyval(scale, series)


def _best_rate(scales: np.ndarray, means: np.ndarray, errors: np.ndarray) -> float:
    errors = errors / errors.max()
    curves = np.exp(-np.outer(_RATES, scales - scales[0])) / errors
    return float(_RATES[np.argmax((curves @ (means / errors)) ** 2 / np.sum(curves**2, axis=1))])


def _with_rate(scales: np.ndarray, errors: np.ndarray, rate: float, degree: int) -> Fit:
    design = polynomial.polyvander(scales, degree) * (np.exp(-rate * scales) / errors)[:, None]
    return Fit(scales, rate, np.linalg.pinv(design) / errors)


def fits(scales: np.ndarray, means: np.ndarray, errors: np.ndarray) -> tuple[Fit, Fit]:
    """Return the fit, and a simpler one to judge it by. Scales past any signal are left out."""
    errors = np.maximum(errors, 1e-6 * errors.max() + 1e-100)
    with_signal = int(np.argmin([*(np.abs(means) > SIGNAL * errors), False]))
    used = max(with_signal, 2) if with_signal else len(scales)
    scales, means, errors = scales[:used], means[:used], errors[:used]
    rate = _best_rate(scales, means, errors) if with_signal else 0.0
    fit = _with_rate(scales, errors, rate, min(used - 1, 2))
    if rate and used > 2:
        return fit, _with_rate(scales, errors, rate, 0)
    return fit, _with_rate(scales, errors, 0.0, 1 if rate or used > 2 else 0)


class Extrapolated(NamedTuple):
    value: float
    weights: np.ndarray  # its slope in each scale's mean
    model_error: float
    unfolded_error: float
    complaint: str


def amplified_scales(cheapest_step: float) -> list[float]:
    """Return the scales to extrapolate from, if weights give them. The middle one is cheapest."""
    step = round(float(np.clip(cheapest_step, *_STEPS)), 2)
    return [1 + step * share for share in (0.5, 1, 1.5)]


def extrapolated(
    scales: np.ndarray, means: np.ndarray, covariance: np.ndarray, folded: bool = True
) -> Extrapolated:
    """Extrapolate to no noise. Scales that are not `folded` amplify all the noise that is known."""
    errors = np.sqrt(np.diag(covariance))
    weights, simpler = (
        np.pad(fit.to_polynomial[0], (0, len(scales) - len(fit.scales)))
        for fit in fits(scales, means, errors)
    )
    value, change = float(weights @ means), weights - simpler
    refinement, correction = abs(change @ means), abs(value - means[0])
    doubt = math.sqrt(max(change @ covariance @ change, 0))
    steps = np.diff(np.abs(means)) - SIGNAL * np.hypot(errors[1:], errors[:-1])
    complaint = ""
    if abs(means[-1]) <= SIGNAL * errors[-1]:
        complaint = (
            f"no signal is left at the noise scale {scales[-1]:g}, so the extrapolation is weak; "
            f"use {'lower scales' if folded else 'shorter circuits'}, or more circuits"
        )
    elif steps.max() > 0 or (len(scales) > 2 and refinement > _POOR * correction + SIGNAL * doubt):
        remedy = "use --twirl, and check that the provider kept the folds"
        complaint = (
            "the means at the noise scales fit one decay poorly, so do not trust the "
            f"extrapolation; {remedy if folded else 'leave out --extrapolate'}"
        )
    # The terms that a converging series leaves out are within its last one, either way.
    return Extrapolated(
        value, weights, uniform_error(refinement), folded * _UNFOLDED * correction, complaint
    )


def extrapolation_weights(scales: np.ndarray, rate: float) -> np.ndarray:
    """Return the slope of the extrapolated value in each scale's mean, at this rate of decay."""
    degree, errors = min(len(scales) - 1, 2), np.ones(len(scales))
    return _with_rate(scales, errors, min(rate, _RATES[-1]), degree).to_polynomial[0]


def noise_growth(scales: Sequence[float], log_damping: float) -> float:
    """Return the factor that extrapolation puts on the variance of the shots of one scale."""
    if len(scales) == 1:
        return 1.0
    return float(np.sum(extrapolation_weights(np.array(scales, float), -log_damping) ** 2))
