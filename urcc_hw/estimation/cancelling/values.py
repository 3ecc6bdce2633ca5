"""Cancelled values, or ones that are extrapolated from amplified noise, with their warnings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import StoredImport
from urcc_hw.compiler.aligned.cones import COUPLER
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.cancelling.learning import Learned, learned_noise
from urcc_hw.estimation.cancelling.rates import SiteRates
from urcc_hw.estimation.cancelling.tallies import ScaledTally, scaled_tallies
from urcc_hw.estimation.cancelling.weights import CANCELLED, RAW, NoiseScale
from urcc_hw.estimation.error_bars import Quantity
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.extrapolation import amplified_scales
from urcc_hw.estimation.intervals import Sample
from urcc_hw.estimation.mitigated_value import (
    MitigatedValue,
    Mitigation,
    extrapolated_value,
    with_mitigated,
    with_sampling_error,
)
from urcc_hw.estimation.rare_events import circuits_for_weight
from urcc_hw.estimation.tally import Tally
from urcc_hw.measurement.cells import Cell

_WORTH_EXTRAPOLATING = 10  # Under this weight, amplified scales cost about as much.


def raw_tally(batch: Batch, imports: Sequence[StoredImport], ratios: np.ndarray | None) -> Tally:
    """Tally what the device would give with nothing inserted, which needs no model."""
    unknown = SiteRates.unknown(manifest_of(batch))
    return scaled_tallies(batch, imports, ratios, unknown, [RAW])[0].tally()


def _amplified(batch: Batch, rates: SiteRates) -> list[NoiseScale]:
    guess, couplers = manifest_of(batch).guess, rates.sites.span(COUPLER)
    assert guess
    values = rates.values[couplers, 1:]
    guessed = rates.sites.probabilities(guess.rates)[couplers, 1:]
    # The weights vary least where the insertions are most like the noise that is to be added.
    cheapest = values.sum() / max(np.sum(values**2 / guessed), 1e-300)
    return [NoiseScale(scale, True) for scale in amplified_scales(cheapest)]


def _with_common_slopes(quantities: list[Quantity], scales: list[float]) -> list[Quantity]:
    """Give all scales the control variate that suits their extrapolation.

    That takes differences between nearly equal means, and would magnify any between their slopes.
    """
    factors = np.linalg.inv(np.vander(scales))[-1]

    def extrapolated(cell: Cell) -> Sample:
        last = quantities[-1].cells[cell]
        assert last.terms
        by_scale: list[Any] = [quantity.cells[cell].terms for quantity in quantities]
        values, signs = np.tensordot(factors, [terms[:2] for terms in by_scale], 1)
        return last._replace(terms=last.terms._replace(values=values, signs=signs))

    common = {cell: extrapolated(cell) for cell in quantities[0].cells}
    return [
        each._replace(cells={c: s._replace(slopes_from=common[c]) for c, s in each.cells.items()})
        for each in quantities
    ]


class Cancelling:
    """The raw and the mitigated values of a batch that has inserted Paulis."""

    def __init__(
        self,
        batch: Batch,
        imports: Sequence[StoredImport],
        ratios: np.ndarray | None,
        noise_model: Any,
        how: Mitigation,
    ) -> None:
        self._manifest, self._how = manifest_of(batch), how
        self.learned: Learned = learned_noise(batch, imports, noise_model)
        if how.normalise:
            raise InputError("this batch's noise is cancelled by itself; leave out --normalise")
        self._scales = _amplified(batch, self.learned.rates) if how.extrapolate else [CANCELLED]
        scales = [RAW, *self._scales]
        raw, *self._scaled = scaled_tallies(batch, imports, ratios, self.learned.rates, scales)
        self.raw = raw.tally()
        self._estimators = [
            Estimator(self._manifest, each.tally(), how.control_variate) for each in self._scaled
        ]
        self._numbers = {cell: number for number, cell in enumerate(self._manifest.cells)}
        self._changes: dict[tuple[ScaledTally, int], np.ndarray] = {}

    def _learning_error(self, key: Key, slopes: Sequence[float]) -> float:
        """Return the error from the model's, for a value with these slopes in the scales' means."""
        changes: Any = np.zeros((3, 1))
        for cell, (_, share) in self._estimators[0].cells(key.setting).items():
            group = self._manifest.groups[cell.group]
            if key.observable not in group.parts:
                continue
            columns, coefficients = group.term_columns[key.observable]
            for scaled, slope in zip(self._scaled, slopes, strict=True):
                if (place := (scaled, self._numbers[cell])) not in self._changes:
                    self._changes[place] = scaled.changes(place[1])
                changes = changes + slope * share * coefficients @ self._changes[place][:, columns]
        first, second, by_readout = changes
        # The halves are independent, so their product gains nothing from their own scatter. Where
        # that hides it, the readout's part is still seen.
        return math.sqrt(max(np.mean(first * second), np.mean(by_readout**2)))

    def _value(self, key: Key) -> MitigatedValue | None:
        quantities = [estimator.quantity(key)[1] for estimator in self._estimators]
        if not quantities[0].cells:
            return MitigatedValue(quantities[0].constant, 0.0, 0.0, learning_error=0.0)
        if not quantities[0].has_error_bar:
            return None
        if self._how.extrapolate:
            scales = [each.scale for each in self._scales]
            quantities = _with_common_slopes(quantities, scales)
            found, slopes = extrapolated_value(quantities, scales, self._how, folded=False)
        else:
            found = with_sampling_error(quantities[0], self._how, *quantities[0].mean())
            slopes = np.ones(1)
        return found._replace(learning_error=self._learning_error(key, slopes.tolist()))

    def _largest_weight(self, key: Key) -> float:
        """Return the root mean square weight of the observable's most costly term."""
        found = (
            estimator.insertions(key.observable, cell)
            for estimator in self._estimators
            for cell in estimator.cells(key.setting)
        )
        return max((float(each.weights.max()) for each in found if each), default=1.0)

    def _notes(self, key: Key, row: Estimate, found: MitigatedValue) -> Iterator[str]:
        constant = self._manifest.constant_of(key.observable)
        if found.complaint:
            yield found.complaint
        weight = self._largest_weight(key)
        if (needed := circuits_for_weight(weight**2)) > row.circuits:
            pays = weight > _WORTH_EXTRAPOLATING and not self._how.extrapolate
            yield (
                f"the noise gives a term the weight {weight:.3g}, which is too much for "
                f"{row.circuits:,} circuits, so do not trust the mitigated error bar; run "
                f"{math.ceil(needed):,} or more{', or use --extrapolate' * pays}"
            )
        if failed := self.learned.tests.failed(key.observable):
            yield (
                f"the noise model fails its test: circuits with known values give "
                f"{failed.share:.3f} +- {failed.stderr:.3f} of them once cancelled. That implies a "
                f"bias of about {failed.shortfall * abs(found.value - constant):.2g} in the "
                "mitigated value, which its error bar leaves out; see urcc noise"
            )
        correction = 0.0 if row.value is None else abs(found.value - row.value)
        if (crosstalk := self.learned.crosstalk) and crosstalk.fails:
            yield (
                f"{crosstalk.share:.1%} of the errors are crosstalk between neighbours, which the "
                f"model lacks. That implies a bias of up to {crosstalk.share * correction:.2g} in "
                "the mitigated value, which its error bar leaves out; see urcc noise"
            )
        if (drift := self.learned.drift) and drift.fails:
            low, high = min(drift.scales), max(drift.scales)
            bias = max(1 - low, high - 1) * correction
            yield (
                f"the noise drifted between {low:.2f} and {high:.2f} times its mean. That implies "
                f"a bias of up to {bias:.2g} in the mitigated value, unless the circuits that "
                "learn it ran among the others, as jobs and circuits.csv order them"
            )

    def mitigated(self, estimates: Mapping[Key, Estimate]) -> tuple[dict[Key, Estimate], list[str]]:
        """Add mitigated values to the estimates, and give the warnings about those."""
        finished, notes = dict(estimates), [*self.learned.doubts]
        if not all(scaled.is_known for scaled in self._scaled):
            return finished, [
                "no mitigated values, because too few of the circuits that learn the noise have "
                "results; run the rows of the group learn, and import them too"
            ]
        for key, row in estimates.items():
            if found := self._value(key):
                finished[key] = with_mitigated(row, found, (), self._how.confidence)
                where = f"{row.observable} at t = {row.time:g}"
                notes += [f"{where}: {note}" for note in self._notes(key, row, found)]
        if not self.learned.tests.overall:
            notes.append(
                "the noise model is not tested, because too few of its tests have results; run "
                "all the rows of the group learn"
            )
        return finished, notes
