"""Readout correction, and normalisation by the damping of the ancilla's sign."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.centring import summed_means
from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import measured_signs, members_of, quantities
from urcc_hw.estimation.intervals import student
from urcc_hw.estimation.tally import Tally, tally_results

# A cell this large is divided by its own damping, whose noise then cancels much of its own.
_OWN_DAMPING = 30
_SIGNAL_NEEDED = 4  # standard errors between the damping and 0
_MOST_DIRECTIONS = 24


class Mitigation(NamedTuple):
    readout: bool
    normalise: bool
    centring: bool


def _normalised(quantity: Quantity, pool: np.ndarray) -> tuple[float, list[np.ndarray]] | None:
    """Ratios of means, and each circuit's influence on their sum to first order.

    `pool` is the weighted signs of all circuits at that time.
    """
    total, influences, pooled = 0.0, [], 0.0
    if pool.mean() < _SIGNAL_NEEDED * pool.std() / math.sqrt(len(pool)) + 1e-9:
        return None
    for values, signs, _, _ in quantity.cells.values():
        own = len(
            signs
        ) >= _OWN_DAMPING and signs.mean() > _SIGNAL_NEEDED * signs.std() / math.sqrt(len(signs))
        damping = signs.mean() if own else pool.mean()
        ratio = values.mean() / damping
        total += ratio
        pooled += 0 if own else ratio
        influences.append((values - own * ratio * signs) / damping)
    # Taking the pool as independent of the small cells overstates the error a little.
    return total, [*influences, pooled * pool / pool.mean()]


def _values(
    batch: Batch, tally: Tally, how: Mitigation
) -> Iterator[tuple[float, list[np.ndarray]] | None]:
    manifest = manifest_of(batch)
    pools = [measured_signs(tally, own) for own in members_of(manifest, tally)]
    for index, (_, quantity) in enumerate(quantities(manifest, tally)):
        if not quantity.has_error_bar:
            yield None
        elif how.normalise:
            found = _normalised(quantity, pools[index % len(pools)])
            yield found and (quantity.constant + found[0], found[1])
        else:
            mean, influences = summed_means(
                quantity.cells.values(), how.centring and not quantity.damped
            )
            yield quantity.constant + mean, influences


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
            [
                found and found[0]
                for found in _values(batch, tally_results(batch, imports, rates + shift), how)
            ]
            for shift in shifts
        ]
    finished = []
    for row, (estimate, found) in enumerate(
        zip(estimates, _values(batch, tally, how), strict=True)
    ):
        if found:
            value, (stderr, reach) = float(found[0]), student(found[1], confidence)
            total = math.hypot(stderr, *((values[row] or value) - value for values in shifted))
            reach = reach * total / stderr if stderr else 2 * total
            interval = value - reach, value + reach
            estimate = replace(
                estimate, mitigated=value, mitigated_stderr=total, mitigated_interval=interval
            )
        finished.append(estimate)
    return finished
