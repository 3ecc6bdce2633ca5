"""Dividing by the damping of the ancilla's sign, with the error of what that assumes.

The ratio is right for noise that damps every circuit's sign and observable alike. Noise in the
gates does not: it damps deep circuits more, and some of it misses the sign.
"""

import math
from collections.abc import Sequence

import numpy as np

from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.intervals import pooled, uniform_error
from urcc_hw.estimation.mitigated_value import MitigatedValue, Mitigation, with_sampling_error
from urcc_hw.estimation.tally import Tally
from urcc_hw.measurement.cells import by_group

ASSUMPTION = "--normalise assumes that noise damps every observable as it does the ancilla's sign"
# With less of the noise seen than missed, the bias that is left can exceed the correction.
LEAST_SEEN = 1 / 2
# A group this large is divided by its own damping, whose noise then cancels much of its own.
_SEPARATE_DAMPING = 30
_SIGNAL_NEEDED = 4  # standard errors between the damping and 0
_FALSE_ALARM = 1e-3


def _has_signal(signs: np.ndarray) -> bool:
    return bool(signs.mean() > _SIGNAL_NEEDED * signs.std() / math.sqrt(len(signs)) + 1e-9)


def _ratio(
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


def _differ(means: Sequence[float], errors: Sequence[float]) -> bool:
    """Say whether these cannot all be one value."""
    from scipy.special import chdtrc

    if len(means) < 2 or min(errors) <= 0:
        return False
    weights = np.array(errors) ** -2.0
    scatter = weights @ (np.array(means) - np.average(means, weights=weights)) ** 2
    return bool(chdtrc(len(means) - 1, scatter) < _FALSE_ALARM)


def _dampings_differ(groups: Sequence[np.ndarray]) -> bool:
    """Compare the groups' weighted signs, which have the same mean unless their noise differs."""
    large = [signs for signs in groups if len(signs) >= 2 * _SEPARATE_DAMPING]
    errors = [signs.std(ddof=1) / math.sqrt(len(signs)) for signs in large]
    return _differ([signs.mean() for signs in large], errors)


def _normalised(
    read: Estimator, fixed: Estimator, key: Key, how: Mitigation
) -> MitigatedValue | None:
    quantity, setting = read.quantity(key)[1], key.setting
    found = quantity.has_error_bar and _ratio(
        quantity, fixed.quantity(key)[1], read.signs(setting), fixed.signs(setting)
    )
    if not found:
        return None
    mean, influences, damping = found
    return with_sampling_error(quantity, how, mean, influences, 1 / damping)


def _with_gate_noise_undone(
    read: Estimator, fixed: Estimator, gates: np.ndarray, seen: Sequence[float]
) -> Tally:
    """Undo an equal damping by each gate, of which the sign has shown the share `seen[setting]`."""
    measured = read.tally.means - fixed.tally.means
    for setting, share in enumerate(seen):
        rows, signs, known = read.circuits_of(setting), read.signs(setting), fixed.signs(setting)
        depths = gates[rows][measured[rows, 0] != 0]
        if share and depths.any() and known.mean() < signs.mean() < 1:
            damping = (signs.mean() - known.mean()) / (1 - known.mean())
            exponents = gates[rows, None] / depths.mean()
            measured[rows, :1] /= damping**exponents
            measured[rows, 1:] /= damping ** (exponents / share)
    return read.tally._replace(means=fixed.tally.means + measured)


def under_gate_noise(
    read: Estimator, fixed: Estimator, gates: np.ndarray, seen: Sequence[float]
) -> list[Estimator]:
    """Return the two extremes: the gates that miss the sign damp no observable, or else all."""
    tallies = (
        _with_gate_noise_undone(read, fixed, gates, shares) for shares in ([1.0] * len(seen), seen)
    )
    return [Estimator(read.manifest, tally, read.control_variate) for tally in tallies]


def normalised(
    by_scale: Sequence[Estimator],
    fixed: Sequence[Estimator],
    extremes: Sequence[Estimator],
    key: Key,
    how: Mitigation,
) -> MitigatedValue | None:
    """Normalise at the scale 1. Its model's error reaches to the values of the `extremes`."""
    first, *others = (_normalised(*pair, key, how) for pair in zip(by_scale, fixed, strict=True))
    limits = [_normalised(extreme, fixed[0], key, how) for extreme in extremes]
    if not (first and all(limits)):
        return None
    error = uniform_error(max((abs(v.value - first.value) for v in limits if v), default=0))
    known, quantity = [first, *filter(None, others)], by_scale[0].quantity(key)[1]
    (low, high), margin = quantity.possible, 1.5 * first.half_width
    causes = {
        "the normalised values differ between the noise scales": _differ(
            [each.value for each in known], [each.stderr for each in known]
        ),
        "the normalised value is an impossible one": not (
            low - margin <= first.value - quantity.constant <= high + margin
        ),
        "the damping differs between the groups": _dampings_differ(
            by_scale[0].group_signs(key.setting)
        ),
    }
    cause = next((cause for cause, holds in causes.items() if holds), None)
    complaint = f"{ASSUMPTION}, but {cause}; do not trust it" if cause else ""
    return first._replace(model_error=error, complaint=complaint)
