"""Whether the noise grew with the scale, as it does unless a compiler removed the folds."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.extrapolation import SIGNAL
from urcc_hw.measurement.cells import Cell


def means_stay_level(estimators: Sequence[Estimator], keys: Iterable[Key]) -> bool:
    """Say whether there is a signal, and no evidence that it falls between the outer scales.

    All the estimates are judged together, since each may fall by less than its own error.
    """
    fall = 0.0
    influences: dict[Cell, np.ndarray] = {}
    for key in keys:
        low, high = (estimator.quantity(key)[1] for estimator in (estimators[0], estimators[-1]))
        if not (low.has_error_bar and high.has_error_bar):
            continue
        (first, on_first), (last, on_last) = low.mean(), high.mean()
        variance = sum(np.var(cell, ddof=1) / len(cell) for cell in on_first)
        # This is a least-squares weight for one rate of decay. It is taken from the sum of the two
        # means, whose error is independent of their difference's if the folds are gone.
        if abs(first) > SIGNAL * math.sqrt(variance):
            weight = (first + last) / (variance + 1e-12 * first**2)
            fall += weight * (first - last)
            for cell, a, b in zip(low.cells, on_first, on_last, strict=True):
                influences[cell] = influences.get(cell, 0) + weight * (a - b)
    error = math.sqrt(sum(np.var(cell, ddof=1) / len(cell) for cell in influences.values()))
    return bool(influences) and fall <= SIGNAL * error
