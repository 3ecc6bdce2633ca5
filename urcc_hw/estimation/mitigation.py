"""Readout correction, and normalisation by the damping of the ancilla's sign."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import Estimator
from urcc_hw.estimation.intervals import pooled, student
from urcc_hw.estimation.tally import Tally, tally_results
from urcc_hw.measurement.cells import by_group

# A group this large is divided by its own damping, whose noise then cancels much of its own.
_OWN_DAMPING = 30
_SIGNAL_NEEDED = 4  # standard errors between the damping and 0
_MOST_DIRECTIONS = 24


class Mitigation(NamedTuple):
    readout: bool
    normalise: bool
    centring: bool


class _Value(NamedTuple):
    value: float
    stderr: float
    reach: float


def _normalised(quantity: Quantity, pool: np.ndarray) -> tuple[float, list[np.ndarray]] | None:
    """Ratios of means, and each circuit's influence on their sum to first order.

    `pool` is the weighted signs of all circuits at that time.
    """
    total, influences, on_the_pool = 0.0, [], 0.0
    if pool.mean() < _SIGNAL_NEEDED * pool.std() / math.sqrt(len(pool)) + 1e-9:
        return None
    for cells in by_group(quantity.cells):
        values, signs = pooled([c.values for c in cells]), pooled([c.signs for c in cells])
        own = len(
            signs
        ) >= _OWN_DAMPING and signs.mean() > _SIGNAL_NEEDED * signs.std() / math.sqrt(len(signs))
        damping = signs.mean() if own else pool.mean()
        ratio = values.mean() / damping
        total += ratio
        on_the_pool += 0 if own else ratio
        influences.append((values - own * ratio * signs) / damping)
    # Taking the pool as independent of the small groups overstates the error a little.
    return total, [*influences, on_the_pool * pool / pool.mean()]


def _values(
    batch: Batch, tally: Tally, how: Mitigation, confidence: float
) -> Iterator[_Value | None]:
    estimator = Estimator(manifest_of(batch), tally, how.centring)
    for index, (_, quantity) in enumerate(estimator.quantities()):
        pool = estimator.signs[index % len(estimator.members)]
        found = quantity.has_error_bar and (
            _normalised(quantity, pool) if how.normalise else quantity.mean()
        )
        if not found:
            yield None
            continue
        growth = 1 / pool.mean() if how.normalise else 1
        stderr, reach = student(found[1], confidence, growth * quantity.hidden(confidence))
        yield _Value(quantity.constant + float(found[0]), stderr, reach + growth * quantity.unseen)


def _readout_rates(tally: Tally) -> tuple[np.ndarray, np.ndarray]:
    """[true value, qubit], and shifts of them whose squares add up to their variance."""
    wrong, tried = tally.checks.misreadings()
    if tried.min() == 0:
        raise InputError("readout correction needs the check circuits' results; import those too")
    rates, smoothed = wrong / tried, (wrong + 0.5) / (tried + 1)
    errors = np.sqrt(smoothed * (1 - smoothed) / tried)
    if np.any((rates + errors).sum(axis=0) > 0.9):
        raise InputError(
            f"bit {(rates + errors).sum(axis=0).argmax()} is too unreliable, or too little "
            "measured, to "
            "correct; run the check circuits for more shots, or leave out --correct-readout"
        )
    directions = np.eye(rates.size)
    if rates.size > _MOST_DIRECTIONS:
        directions = np.random.RandomState(0).choice([-1, 1], (_MOST_DIRECTIONS, rates.size))
        directions = directions / math.sqrt(_MOST_DIRECTIONS)
    return rates, directions.reshape(-1, *rates.shape) * errors


def mitigated(
    batch: Batch,
    imports: Sequence[StoredImport],
    tally: Tally,
    estimates: Sequence[Estimate],
    confidence: float,
    how: Mitigation,
) -> list[Estimate]:
    """The estimates, with their mitigated values beside the raw ones."""
    if how.normalise and not manifest_of(batch).register.measures_damping:
        raise InputError("only an ancilla measures the damping; leave out --normalise, or use urcc")
    shifted = []
    if how.readout:
        rates, shifts = _readout_rates(tally)
        tally = tally_results(batch, imports, rates)
        shifted = [
            list(_values(batch, tally_results(batch, imports, rates + shift), how, confidence))
            for shift in shifts
        ]
    finished, rows = (
        [],
        zip(estimates, _values(batch, tally, how, confidence), *shifted, strict=True),
    )
    for estimate, found, *others in rows:
        if found:
            value, stderr, reach = found
            from_rates = math.hypot(*(other.value - value for other in others if other))
            total = math.hypot(stderr, from_rates)
            reach = math.hypot(reach, NormalDist().inv_cdf((1 + confidence) / 2) * from_rates)
            interval = value - reach, value + reach
            estimate = replace(
                estimate, mitigated=value, mitigated_stderr=total, mitigated_interval=interval
            )
        finished.append(estimate)
    return finished
