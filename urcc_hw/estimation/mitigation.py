"""Mitigated values beside the raw ones: with readout errors undone, normalised or extrapolated."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.extrapolation import extrapolated
from urcc_hw.estimation.intervals import student
from urcc_hw.estimation.normalising import dampings_differ, differ, normalised
from urcc_hw.estimation.readout_rates import readout_rates, shows_errors
from urcc_hw.estimation.tally import Tally, tally_results

_ASSUMPTION = "--normalise assumes that noise damps every observable as it does the ancilla's sign"


class Mitigation(NamedTuple):
    readout: bool
    normalise: bool
    extrapolate: bool
    control_variate: bool
    confidence: float


class _Value(NamedTuple):
    value: float
    stderr: float
    half_width: float
    model_error: float = 0.0
    complaint: str = ""
    scales: tuple[tuple[float, float, float], ...] | None = None


def _value(
    quantity: Quantity,
    how: Mitigation,
    mean: float,
    influences: list[np.ndarray],
    damping: float = 1,
) -> _Value:
    stderr, half_width = student(
        influences, how.confidence, quantity.allowance(how.confidence) / damping
    )
    return _Value(quantity.constant + float(mean), stderr, half_width + quantity.unseen / damping)


def _normalised(
    estimators: Sequence[Estimator], fixed: Sequence[Estimator], key: Key, how: Mitigation
) -> _Value | None:
    quantities, values = [estimator.quantity(key)[1] for estimator in estimators], []
    for quantity, read, unread in zip(quantities, estimators, fixed, strict=True):
        found = quantity.has_error_bar and normalised(
            quantity, unread.quantity(key)[1], read.signs(key.setting), unread.signs(key.setting)
        )
        values.append(_value(quantity, how, *found) if found else None)
    first, *others = values
    if not first:
        return None
    known, (low, high) = [first, *filter(None, others)], quantities[0].possible
    causes = {
        "the normalised values differ between the noise scales": differ(
            [each.value for each in known], [each.stderr for each in known]
        ),
        "the normalised value is an impossible one": not (
            low - 1.5 * first.half_width
            <= first.value - quantities[0].constant
            <= high + 1.5 * first.half_width
        ),
        "the damping differs between the groups": dampings_differ(
            estimators[0].group_signs(key.setting)
        ),
    }
    cause = next((cause for cause, holds in causes.items() if holds), None)
    return first._replace(complaint=f"{_ASSUMPTION}, but {cause}; do not trust it" if cause else "")


def _extrapolated(estimators: Sequence[Estimator], key: Key, how: Mitigation) -> _Value | None:
    """Extrapolate to no noise. The circuits that share a draw are together one statistical unit."""
    quantities = [estimator.quantity(key)[1] for estimator in estimators]
    if not all(quantity.has_error_bar for quantity in quantities):
        return None
    means, influences = zip(*(quantity.mean() for quantity in quantities), strict=True)
    cells = [np.array(by_scale) for by_scale in zip(*influences, strict=True)]
    covariance = np.sum([np.cov(cell) / cell.shape[1] for cell in cells], axis=0)
    scales, first = np.array([estimator.scale for estimator in estimators]), quantities[0]
    value, weights, model_error, complaint = extrapolated(scales, np.array(means), covariance)
    growth = max(abs(weights.sum()), 1)
    stderr, half_width = student(
        [weights @ cell for cell in cells], how.confidence, growth * first.allowance(how.confidence)
    )
    points = np.transpose([scales, first.constant + np.array(means), np.sqrt(np.diag(covariance))])
    listed = tuple((scale, mean, error) for scale, mean, error in points.tolist())
    half_width += growth * first.unseen
    return _Value(first.constant + value, stderr, half_width, model_error, complaint, listed)


def _of_whole_draws(manifest: Manifest, tally: Tally) -> Tally:
    """Leave out the circuits whose draw lacks results at some scale."""
    draws = np.unique(tally.draws, return_inverse=True)[1]
    whole = np.bincount(draws, tally.shots > 0)[draws] == len(manifest.scales)
    return tally._replace(shots=tally.shots * whole)


def _by_scale(manifest: Manifest, tally: Tally, how: Mitigation) -> list[Estimator]:
    return [Estimator(manifest, tally, how.control_variate, scale) for scale in manifest.scales]


def _values(
    manifest: Manifest,
    tally: Tally,
    fixed: Sequence[Estimator],
    keys: Iterable[Key],
    how: Mitigation,
) -> Iterator[_Value | None]:
    estimators = _by_scale(
        manifest, _of_whole_draws(manifest, tally) if how.extrapolate else tally, how
    )
    for key in keys:
        if how.extrapolate:
            yield _extrapolated(estimators, key, how)
        elif how.normalise:
            yield _normalised(estimators, fixed, key, how)
        else:
            quantity = estimators[0].quantity(key)[1]
            yield _value(quantity, how, *quantity.mean()) if quantity.has_error_bar else None


def _require_possible(manifest: Manifest, how: Mitigation) -> None:
    if how.normalise and how.extrapolate:
        raise InputError("--normalise and --extrapolate undo the same noise; give only one of them")
    if how.normalise and not manifest.register.measures_damping:
        raise InputError("only an ancilla measures the damping; leave out --normalise, or use urcc")
    if how.extrapolate and len(manifest.scales) < 2:
        raise InputError("the batch has one noise scale; generate it with --noise-scales 1,3,5")


def _general_warnings(rows: Sequence[Estimate], tally: Tally, how: Mitigation) -> Iterator[str]:
    if any(row.stderr and row.mitigated is None for row in rows):
        cause = "no signal is left to normalise" if how.normalise else "a noise scale lacks results"
        yield f"some mitigated values are left out, where {cause}"
    moves = [
        abs(row.mitigated - row.value) / row.mitigated_stderr
        for row in rows
        if row.mitigated is not None and row.value is not None and row.mitigated_stderr
    ]
    if how.normalise:
        yield (
            f"{_ASSUMPTION}, as plain depolarising noise does. It moved values by up to "
            f"{max(moves, default=0):.1f} standard errors, and other noise can be off by as much, "
            "which no error bar includes; --noise-scales can test it"
        )
    if how.normalise and not how.readout and shows_errors(tally.checks):
        yield f"{_ASSUMPTION}, which readout errors do not; add --correct-readout"
    if how.extrapolate and not tally.checks.shots.all():
        yield "folding does not scale readout errors; import the check circuits, to undo those too"


def mitigated(
    batch: Batch,
    imports: Sequence[StoredImport],
    tally: Tally,
    estimates: Mapping[Key, Estimate],
    how: Mitigation,
) -> tuple[dict[Key, Estimate], list[str]]:
    """Add mitigated values to the estimates, and give the warnings about those."""
    manifest = manifest_of(batch)
    _require_possible(manifest, how)
    tallies: Iterator[Tally] = iter([tally])
    if how.readout or (how.extrapolate and shows_errors(tally.checks)):
        rates, shifts = readout_rates(tally.checks)
        tallies = (tally_results(batch, imports, tried) for tried in [rates, *(rates + shifts)])
    fixed = []
    if how.normalise:
        fixed = _by_scale(manifest, tally_results(batch, imports, only_fixed=True), how)
    values = [list(_values(manifest, each, fixed, estimates, how)) for each in tallies]
    finished, warnings = {}, []
    for (key, estimate), found, *shifted in zip(estimates.items(), *values, strict=True):
        if found:
            moves = (other.value - found.value for other in shifted if other)
            further = math.hypot(found.model_error, *moves)
            half_width = math.hypot(
                found.half_width, NormalDist().inv_cdf((1 + how.confidence) / 2) * further
            )
            estimate = replace(
                estimate,
                mitigated=found.value,
                mitigated_stderr=math.hypot(found.stderr, further),
                mitigated_interval=(found.value - half_width, found.value + half_width),
                scales=found.scales,
            )
            if found.complaint:
                warnings.append(
                    f"{estimate.observable} at t = {estimate.time:g}: {found.complaint}"
                )
        finished[key] = estimate
    return finished, [*_general_warnings(list(finished.values()), tally, how), *warnings]
