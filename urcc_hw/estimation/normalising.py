"""Dividing by the damping of the ancilla's sign, and testing what that assumes."""

import math
from collections.abc import Sequence

import numpy as np

from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.intervals import pooled
from urcc_hw.measurement.cells import by_group

# A group this large is divided by its own damping, whose noise then cancels much of its own.
_SEPARATE_DAMPING = 30
_SIGNAL_NEEDED = 4  # standard errors between the damping and 0
_FALSE_ALARM = 1e-3


def _has_signal(signs: np.ndarray) -> bool:
    return bool(signs.mean() > _SIGNAL_NEEDED * signs.std() / math.sqrt(len(signs)) + 1e-9)


def normalised(
    quantity: Quantity, fixed: Quantity, pool: np.ndarray, fixed_pool: np.ndarray
) -> tuple[float, list[np.ndarray], float] | None:
    """Return the sum of ratios of means, each circuit's first-order influence, and the damping.

    `pool` is the weighted signs of all circuits at that time. What is `fixed` is the part that the
    compiler worked out, and that no bit is read for. No noise damps that, so it is kept apart.
    """
    total, influences, on_the_pool, pool = 0.0, [], 0.0, pool - fixed_pool
    if not _has_signal(pool) or fixed_pool.mean() >= 1:
        return None
    for cells, known in zip(by_group(quantity.cells), by_group(fixed.cells), strict=True):
        fixed_values, fixed_signs = (
            pooled([c.values for c in known]),
            pooled([c.signs for c in known]),
        )
        values = pooled([c.values for c in cells]) - fixed_values
        signs = pooled([c.signs for c in cells]) - fixed_signs
        apart = len(signs) >= _SEPARATE_DAMPING and _has_signal(signs)
        found = (signs if apart else pool).mean()
        due = 1 - (fixed_signs if apart else fixed_pool).mean()
        ratio = values.mean() / found
        total += fixed_values.mean() + ratio * due
        on_the_pool += 0 if apart else ratio
        influences.append(
            fixed_values
            + (values - apart * ratio * signs) * due / found
            - apart * ratio * fixed_signs
        )
    # Taking the pool as independent of the small groups overstates the error a little.
    damping = pool.mean() / (1 - fixed_pool.mean())
    return total, [*influences, on_the_pool * (pool / damping + fixed_pool)], float(damping)


def differ(means: Sequence[float], errors: Sequence[float]) -> bool:
    """Say whether these cannot all be one value."""
    from scipy.special import chdtrc

    if len(means) < 2 or min(errors) <= 0:
        return False
    weights = np.array(errors) ** -2.0
    scatter = weights @ (np.array(means) - np.average(means, weights=weights)) ** 2
    return bool(chdtrc(len(means) - 1, scatter) < _FALSE_ALARM)


def dampings_differ(groups: Sequence[np.ndarray]) -> bool:
    """Compare the groups' weighted signs, which have the same mean unless their noise differs."""
    large = [signs for signs in groups if len(signs) >= 2 * _SEPARATE_DAMPING]
    errors = [signs.std(ddof=1) / math.sqrt(len(signs)) for signs in large]
    return differ([signs.mean() for signs in large], errors)
