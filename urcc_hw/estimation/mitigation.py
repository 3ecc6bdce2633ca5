"""Mitigated values beside the raw ones: with readout errors undone, normalised or extrapolated."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import StoredImport, may_be_noisy
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.folds import means_stay_level
from urcc_hw.estimation.mitigated_value import (
    MitigatedValue,
    Mitigation,
    extrapolated_value,
    with_mitigated,
    with_sampling_error,
)
from urcc_hw.estimation.normalising import ASSUMPTION, LEAST_SEEN, normalised, under_gate_noise
from urcc_hw.estimation.readout_rates import readout_rates, shows_errors
from urcc_hw.estimation.seen_gates import seen_shares
from urcc_hw.estimation.tally import Tally, tally_results

# It takes a tally, and gives the function from a key to its mitigated value.
_Mitigator = Callable[[Tally], Callable[[Key], MitigatedValue | None]]
_INSTEAD = "generate with --twirl --noise-scales 1,3,5 --barriers, and estimate with --extrapolate"


def _extrapolated(
    estimators: Sequence[Estimator], key: Key, how: Mitigation
) -> MitigatedValue | None:
    quantities = [estimator.quantity(key)[1] for estimator in estimators]
    if not all(quantity.has_error_bar for quantity in quantities):
        return None
    return extrapolated_value(quantities, [each.scale for each in estimators], how, folded=True)[0]


def _of_whole_draws(manifest: Manifest, tally: Tally) -> Tally:
    """Leave out the circuits whose draw lacks results at some scale."""
    draws = np.unique(tally.draws, return_inverse=True)[1]
    whole = np.bincount(draws, tally.shots > 0)[draws] == len(manifest.scales)
    return tally._replace(shots=tally.shots * whole)


def _by_scale(manifest: Manifest, tally: Tally, how: Mitigation) -> list[Estimator]:
    return [Estimator(manifest, tally, how.control_variate, scale) for scale in manifest.scales]


def _correcting_readout(manifest: Manifest, how: Mitigation) -> _Mitigator:
    def value(estimator: Estimator, key: Key) -> MitigatedValue | None:
        quantity = estimator.quantity(key)[1]
        if not quantity.has_error_bar:
            return None
        return with_sampling_error(quantity, how, *quantity.mean())

    return lambda tally: functools.partial(value, Estimator(manifest, tally, how.control_variate))


def _extrapolating(manifest: Manifest, how: Mitigation) -> _Mitigator:
    return lambda tally: functools.partial(
        _extrapolated, _by_scale(manifest, _of_whole_draws(manifest, tally), how), how=how
    )


def _normalising(
    batch: Batch, imports: Sequence[StoredImport], how: Mitigation
) -> tuple[_Mitigator, dict[int, str]]:
    """Return the mitigator, and for each setting that cannot be normalised, the reason."""
    manifest, gates = manifest_of(batch), table_of(batch).two_qubit_gates
    fixed = _by_scale(manifest, tally_results(batch, imports, only_fixed=True), how)
    noisy, share_of, seen, refusals = may_be_noisy(imports), seen_shares(batch), [], {}
    for setting in range(len(manifest.settings)):
        share = share_of(fixed[0].circuits_of(setting)) if noisy else 1.0
        if share is None:
            refusals[setting] = "the batch has no stored draws to check that with"
        elif share < LEAST_SEEN:
            refusals[setting] = (
                f"only {share:.0%} of these two-qubit gates can damp the sign, and the others "
                "damp the observable unseen"
            )
        seen.append(share if share and setting not in refusals else 0.0)

    def mitigator(tally: Tally) -> Callable[[Key], MitigatedValue | None]:
        read = _by_scale(manifest, tally, how)
        extremes = under_gate_noise(read[0], fixed[0], gates, seen) if noisy else []
        return lambda key: (
            None if key.setting in refusals else normalised(read, fixed, extremes, key, how)
        )

    return mitigator, refusals


def _require_possible(manifest: Manifest, how: Mitigation) -> None:
    if how.normalise and how.extrapolate:
        raise InputError("--normalise and --extrapolate undo the same noise; give only one of them")
    if how.normalise and not manifest.register.measures_damping:
        raise InputError("only an ancilla measures the damping; leave out --normalise, or use urcc")
    if how.extrapolate and len(manifest.scales) < 2:
        raise InputError(
            "the batch has one noise scale; generate it with --noise-scales 1,3,5 or --cancel-noise"
        )


def _on_normalising(rows: Sequence[Estimate], tally: Tally) -> Iterator[str]:
    if any(row.mitigated is not None for row in rows):
        yield (
            f"{ASSUMPTION}. The error bar allows for depolarising noise in the two-qubit gates, "
            "and for no other kind; --noise-scales can test it"
        )
        if not tally.checks.shots.all():
            yield f"{ASSUMPTION}, which readout errors do not; import the check circuits"


def _on_extrapolating(
    manifest: Manifest, tally: Tally, keys: Sequence[Key], how: Mitigation, noisy: bool
) -> Iterator[str]:
    if noisy and means_stay_level(_by_scale(manifest, _of_whole_draws(manifest, tally), how), keys):
        remedy = "" if manifest.options.barriers else "generate with --barriers, and "
        yield (
            "the means do not fall with the noise scale, so a compiler may have removed the "
            "folds, and the extrapolated values would then keep all their noise; unless the noise "
            f"is too weak to see, {remedy}turn the provider's optimisation off"
        )
    if noisy and len(manifest.scales) == 2:
        yield "two noise scales cannot test the decay's shape, so its error may be low; use three"
    if not tally.checks.shots.all():
        yield "folding does not scale readout errors; import the check circuits, to undo those too"


def mitigated(
    batch: Batch,
    imports: Sequence[StoredImport],
    tally: Tally,
    estimates: Mapping[Key, Estimate],
    how: Mitigation,
) -> tuple[dict[Key, Estimate], list[str]]:
    """Add mitigated values to the estimates, and give the warnings about those."""
    manifest, keys = manifest_of(batch), list(estimates)
    _require_possible(manifest, how)
    tallies: Iterator[Tally] = iter([tally])
    if how.readout or shows_errors(tally.checks):
        rates, shifts = readout_rates(tally.checks)
        tallies = (
            tally_results(batch, imports, tried, ratios=tally.ratios)
            for tried in [rates, *(rates + shifts)]
        )
    refusals: dict[int, str] = {}
    if how.normalise:
        mitigator, refusals = _normalising(batch, imports, how)
    else:
        mitigator = (_extrapolating if how.extrapolate else _correcting_readout)(manifest, how)
    values = [list(map(mitigator(each), keys)) for each in tallies]
    finished, notes = dict(estimates), []
    for key, found, *shifted in zip(keys, *values, strict=True):
        row, note = estimates[key], found.complaint if found else ""
        if found:
            finished[key] = with_mitigated(row, found, shifted, how.confidence)
        elif key.setting in refusals:
            note = f"no normalised value. {ASSUMPTION}, but {refusals[key.setting]}; {_INSTEAD}"
        elif row.stderr:
            cause = "no signal is left to normalise" if how.normalise else "a scale lacks results"
            note = f"no mitigated value, because {cause}"
        if note:
            notes.append(f"{row.observable} at t = {row.time:g}: {note}")
    if how.normalise:
        notes[:0] = _on_normalising(list(finished.values()), tally)
    if how.extrapolate:
        notes[:0] = _on_extrapolating(manifest, tally, keys, how, may_be_noisy(imports))
    return finished, notes
