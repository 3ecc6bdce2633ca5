"""The tally of a batch with inserted Paulis, at any scales of its noise."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.results import StoredImport
from urcc_hw.estimation.cancelling.rates import SiteRates
from urcc_hw.estimation.cancelling.weights import (
    INSERTED,
    MOVED,
    MOVED_SQUARED,
    SQUARE,
    UNDOING,
    UNKNOWN,
    DrawWeights,
    NoiseScale,
    weights_of,
)
from urcc_hw.estimation.rare_events import Insertions
from urcc_hw.estimation.summing import Sums, summed_results
from urcc_hw.estimation.tally import Tally, members_of, pooled_tally


class ScaledTally:
    """The results at one scale, and how the model's versions would move their means."""

    def __init__(self, batch: Batch, found: Sums, ratios: np.ndarray | None) -> None:
        self._batch, self._found, self._ratios = batch, found, ratios
        self._sums, self._controls = found.sums.copy(), np.zeros_like(found.sums)
        # These are sums over circuits: by cell, and by cell and half of its draws.
        self._in_cones: dict[int, Any] = defaultdict(float)
        self._moments: dict[tuple[int, int], Any] = defaultdict(float)
        self._counts: dict[tuple[int, int], int] = defaultdict(int)

    def add(self, circuits: slice, cell: int, half: int, draw: DrawWeights) -> None:
        """Weigh the circuits of one draw."""
        manifest, shots = manifest_of(self._batch), self._found.shots[circuits, None]
        columns = circuits, slice(len(draw.sums))
        # Noise damps an ancilla's sign, so there only the insertions' weight has a known mean.
        known = shots * manifest.cells[cell].probability
        signs = known if manifest.register.measures_damping else self._found.sums[circuits, :1]
        self._sums[columns] *= draw.weights * np.exp(draw.sums[:, UNDOING])
        self._controls[columns] = signs * draw.weights
        scale = np.ones(draw.weights.shape) / np.where(shots > 0, shots, 1)
        if self._ratios is not None:
            scale[:, 1:] *= self._ratios[manifest.units[circuits], : scale.shape[1] - 1]
        values, controls = self._sums[columns] * scale, self._controls[columns] * scale
        totals = values.sum(axis=0)[:, None]
        changes = draw.moved(values), draw.moved(controls), totals * draw.of_undoing
        self._moments[cell, half] += np.hstack([totals, *changes])
        self._counts[cell, half] += (measured := int(np.count_nonzero(shots)))
        self._in_cones[cell] += measured * draw.sums

    def _circuits(self, cell: int) -> int:
        return self._counts.get((cell, 0), 0) + self._counts.get((cell, 1), 0)

    @property
    def is_known(self) -> bool:
        """Say whether the model has every error in the cones."""
        return not any(sums[:, UNKNOWN].any() for sums in self._in_cones.values())

    def _insertions(self, cell: int) -> Insertions:
        sums = self._in_cones[cell][1:] / self._circuits(cell)
        ratio = sums[:, MOVED_SQUARED].sum() / max(sums[:, MOVED].sum(), 1e-300)
        return Insertions(
            np.exp(sums[:, SQUARE] / 2), sums[:, INSERTED], ratio, self._circuits(cell)
        )

    def tally(self) -> Tally:
        found = self._found._replace(sums=self._sums)
        tally = pooled_tally(self._batch, found, self._ratios, self._controls[:, 1:])
        return tally._replace(insertions={cell: self._insertions(cell) for cell in self._in_cones})

    def changes(self, cell: int) -> np.ndarray:
        """Return [estimate, term, version]: how each version would move each term's mean.

        The first two are from the two halves of the draws, and the third is the readout's part.
        """
        halves = np.array([self._moments[cell, n][1:] / self._counts[cell, n] for n in range(2)])
        probability = manifest_of(self._batch).cells[cell].probability
        slopes = halves[:, :, :1].mean(axis=0) / probability
        values, controls, by_readout = np.split(halves[:, :, 1:], 3, axis=2)
        return np.array([*(values - slopes * controls + by_readout), by_readout.mean(axis=0)])


def scaled_tallies(
    batch: Batch,
    imports: Sequence[StoredImport],
    ratios: np.ndarray | None,
    rates: SiteRates,
    scales: Sequence[NoiseScale],
) -> list[ScaledTally]:
    """Tally the results at each scale. `ratios` are the draws' local weights, if they have any."""
    manifest, found = manifest_of(batch), summed_results(batch, imports, by_term=True)
    cells, halves = table_of(batch).cells[: manifest.written], np.zeros(manifest.written, int)
    has_results = np.bincount(manifest.units, found.shots, manifest.written) > 0
    for rows in members_of(np.where(has_results, cells, -1), len(manifest.cells)):
        halves[rows[1::2]] = 1
    scaled = [ScaledTally(batch, found, ratios) for _ in scales]
    for circuits, by_scale in weights_of(batch, rates, scales, found.shots > 0):
        cell, half = int(cells[circuits.start]), int(halves[manifest.units[circuits.start]])
        for each, draw in zip(scaled, by_scale, strict=True):
            each.add(circuits, cell, half, draw)
    return scaled
