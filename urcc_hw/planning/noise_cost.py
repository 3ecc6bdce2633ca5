"""What cancelling the noise costs: in variance, and in the circuits that learn it.

An error with the rate l, inserted with the probability q, adds (p - q)^2 / q to the logarithm of
the weight's mean square, where p = (s - 1) l at the scale s. The guess is taken to be right in its
total, and the errors to be spread unevenly over their Paulis.
"""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.estimation.extrapolation import amplified_scales, extrapolation_weights
from urcc_hw.generation.learning.sizing import Effort, learning_effort
from urcc_hw.planning.deepest import Deepest

# The mean of l^2 over the square of its mean, with what the fit's scatter adds.
_UNEVENNESS = 1.5
# Of what the forecast takes a cone's errors to damp, this share is usually lost.
_REAL_DAMPING = 0.4
# An extrapolation leaves an error of its model, so it must save this factor of the variance.
WORTH_EXTRAPOLATING = 4
_LARGEST_EXPONENT = 60


class NoiseCost(NamedTuple):
    """The mean square weight of the term that keeps the least, by either way to no noise."""

    cancelled: float
    extrapolated: float
    readout: float  # the factor that undoing the readout puts on the variance
    lost: float  # the share of a term's square that the noise takes

    @classmethod
    def of(cls, deepest: Deepest) -> "NoiseCost":
        damping = deepest.damping
        errors = damping.log_readout - damping.log

        def mean_products(scales: np.ndarray) -> np.ndarray:
            added = scales[:, None] - 1
            exponents = errors * (_UNEVENNESS * added * added.T - added - added.T + 1)
            return np.exp(np.minimum(exponents, _LARGEST_EXPONENT))

        scales = np.array(amplified_scales(1 / _UNEVENNESS))
        factors = extrapolation_weights(scales, _REAL_DAMPING * errors)
        return cls(
            float(mean_products(np.zeros(1))[0, 0]),
            float(factors @ mean_products(scales) @ factors),
            math.exp(min(-2 * damping.log_readout, _LARGEST_EXPONENT)),
            -math.expm1(2 * damping.log),
        )

    @property
    def extrapolates(self) -> bool:
        return self.cancelled > WORTH_EXTRAPOLATING * self.extrapolated

    @property
    def square(self) -> float:
        return max(self.extrapolated if self.extrapolates else self.cancelled, 1)


def learning_for_plan(deepest: Deepest, qubits: int, circuits: int, shots: int) -> Effort:
    """Size the learning as `generate` will, for so many circuits of each time."""
    gates = 2 * deepest.gates.two_qubit / qubits
    return learning_effort(deepest.layers, deepest.damping.gate_error, gates, circuits, shots)
