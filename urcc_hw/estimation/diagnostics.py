"""Checks of the results as a whole."""

import math

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.estimation.tally import Tally

_SUSPICIOUS_DEVIATIONS = 5
_FEWEST_CIRCUITS = 50


def missing_circuits(tally: Tally) -> list[str]:
    missing = int(np.sum(tally.shots == 0))
    if not missing:
        return []
    return [
        f"{missing:,} of {len(tally.shots):,} circuits have no results; the estimates stay "
        "unbiased only if those were not chosen by their content or outcome"
    ]


def ancilla_sign(manifest: Manifest, tally: Tally) -> list[str]:
    """The mean of weight times sign is exactly 1, whatever the problem."""
    signs = tally.means[tally.shots > 0, 0]
    if not manifest.ancilla or len(signs) < _FEWEST_CIRCUITS:
        return []
    stderr = signs.std(ddof=1) / math.sqrt(len(signs))
    if abs(signs.mean() - 1) <= _SUSPICIOUS_DEVIATIONS * stderr + 1e-3:
        return []
    return [
        f"the ancilla's weighted sign averages {signs.mean():.3f} +- {stderr:.3f} and not 1, so "
        "the estimates are biased; suspect device noise, or results in the wrong bit order"
    ]


def method_bias(manifest: Manifest) -> list[str]:
    if not any(point.method_bias for point in manifest.points):
        return []
    return [
        f"{manifest.options.method} is biased: stderr and the interval leave the bias out, and "
        "the bound includes its worst case"
    ]
