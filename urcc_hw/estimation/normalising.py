"""Dividing by the damping of the ancilla's sign, and testing what that assumes."""

import math
from collections.abc import Sequence

import numpy as np

from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.intervals import pooled
from urcc_hw.measurement.cells import by_group

# A group this large is divided by its own damping, whose noise then cancels much of its own.
_OWN_DAMPING = 30
_SIGNAL_NEEDED = 4  # standard errors between the damping and 0
_FALSE_ALARM = 1e-3


def normalised(quantity: Quantity, pool: np.ndarray) -> tuple[float, list[np.ndarray]] | None:
    """Ratios of means, and each circuit's influence on their sum to first order.

    `pool` is the weighted signs of all circuits at that time.
    """
    total, influences, on_the_pool = 0.0, [], 0.0
    if pool.mean() < _SIGNAL_NEEDED * pool.std() / math.sqrt(len(pool)) + 1e-9:
        return None
    for cells in by_group(quantity.cells):
        values, signs = pooled([c.values for c in cells]), pooled([c.signs for c in cells])
        clear = signs.mean() > _SIGNAL_NEEDED * signs.std() / math.sqrt(len(signs))
        own = len(signs) >= _OWN_DAMPING and clear
        damping = signs.mean() if own else pool.mean()
        ratio = values.mean() / damping
        total += ratio
        on_the_pool += 0 if own else ratio
        influences.append((values - own * ratio * signs) / damping)
    # Taking the pool as independent of the small groups overstates the error a little.
    return total, [*influences, on_the_pool * pool / pool.mean()]


def differ(means: Sequence[float], errors: Sequence[float]) -> bool:
    """Whether these cannot all be one value."""
    from scipy.special import chdtrc

    if len(means) < 2 or min(errors) <= 0:
        return False
    weights = np.array(errors) ** -2.0
    scatter = weights @ (np.array(means) - np.average(means, weights=weights)) ** 2
    return bool(chdtrc(len(means) - 1, scatter) < _FALSE_ALARM)


def dampings_differ(groups: Sequence[np.ndarray]) -> bool:
    """From each group's weighted signs. Their draws follow one law, so only noise can differ."""
    large = [signs for signs in groups if len(signs) >= 2 * _OWN_DAMPING]
    errors = [signs.std(ddof=1) / math.sqrt(len(signs)) for signs in large]
    return differ([signs.mean() for signs in large], errors)
