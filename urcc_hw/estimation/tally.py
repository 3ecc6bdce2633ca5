"""One number for each draw and observable, from the sums of its circuits."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CheckCounts
from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.results import StoredImport
from urcc_hw.estimation.rare_events import Insertions
from urcc_hw.estimation.summing import Sums, summed_results


class Tally(NamedTuple):
    """Each draw's shots, and its mean outcomes times its weight and its stratum's probability.

    Column 0 of `means` is the ancilla's sign alone, and column 1 + j is the sign times its group's
    part j. All the circuits of a draw add into the row of the first, and only that is in a cell.
    With `ratios` or `controls`, column 1 + j is the group's term j, under that term's weight.
    """

    members: list[np.ndarray]  # the rows of each cell, ascending
    listed: np.ndarray  # whether the circuit, or what replaces it, is in the shot manifest
    draws: np.ndarray
    shots: np.ndarray
    means: np.ndarray
    bases: np.ndarray  # with no words unless each circuit drew its own
    checks: CheckCounts
    ratios: np.ndarray | None = None  # [row, term]: its local weight over the circuit's
    controls: np.ndarray | None = None  # [row, term]: its weight, if Paulis are inserted
    insertions: Mapping[int, Insertions] = MappingProxyType({})  # by cell
    # With randomisations: whether each circuit has results, and the row that it adds into.
    randomised: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def by_term(self) -> bool:
        return self.ratios is not None or self.controls is not None

    def term_signs(self, rows: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Return the weights [row, term] whose mean is known."""
        if self.controls is not None:
            return self.controls[rows[:, None], terms]
        assert self.ratios is not None
        return self.means[rows, :1] * self.ratios[rows[:, None], terms]

    @property
    def missing(self) -> np.ndarray:
        """Mark the circuits that are to be run, and have no results."""
        return self.listed & ~(self.randomised[0] if self.randomised else self.shots > 0)

    def by_row(self, marked: np.ndarray) -> np.ndarray:
        """Count the marked circuits of each row."""
        rows = self.randomised[1] if self.randomised else np.arange(len(marked))
        return np.bincount(rows[marked], minlength=len(marked))

    def before(self, circuit: int) -> "Tally":
        """Leave out the results of this circuit and of all later ones."""
        return self._replace(shots=np.where(np.arange(len(self.shots)) < circuit, self.shots, 0))


def members_of(cells: np.ndarray, count: int) -> list[np.ndarray]:
    """List the circuits of each of so many cells. Those with the cell -1 are left out."""
    ends = np.cumsum(np.bincount(cells + 1, minlength=count + 1))
    return np.split(np.argsort(cells, kind="stable"), ends[:-1])[1:]


def pooled_tally(
    batch: Batch, found: Sums, ratios: np.ndarray | None, controls: np.ndarray | None = None
) -> Tally:
    """Pool the circuits of each draw. It overwrites the sums, and any sums of the `controls`."""
    manifest, table, (shots, sums, checks) = manifest_of(batch), table_of(batch), found
    count, originals, units = manifest.written, manifest.originals, manifest.units
    listed, joins = np.zeros(count, bool), units != np.arange(count)
    listed[originals[manifest.drawn]] = True
    randomised = None
    if manifest.options.randomisations > 1:
        randomised = np.bincount(originals, shots, count) > 0, units
    shots = np.bincount(units, shots, count)

    def means_of(totals: np.ndarray, terms: slice) -> np.ndarray:
        np.add.at(totals, units[joins], totals[joins])
        totals[joins] = 0
        totals /= np.where(shots > 0, shots, 1)[:, None]
        if ratios is not None:
            totals = np.asfortranarray(totals)  # Each estimate reads a few whole columns.
            totals[:, terms] *= ratios
        return totals

    cells = np.where(joins | manifest.learns, -1, table.cells[:count])
    return Tally(
        members_of(cells, len(manifest.cells)),
        listed,
        table.draws[:count],
        shots,
        means_of(sums, slice(1, None)),
        np.ascontiguousarray(table.bases),
        checks,
        ratios,
        None if controls is None else means_of(controls, slice(None)),
        randomised=randomised,
    )


def tally_results(
    batch: Batch,
    imports: Sequence[StoredImport],
    misreading: np.ndarray | None = None,
    only_fixed: bool = False,
    ratios: np.ndarray | None = None,
) -> Tally:
    """Tally a batch that has no inserted Paulis. `ratios` are as `local_weights` computes them."""
    found = summed_results(batch, imports, misreading, only_fixed, by_term=ratios is not None)
    return pooled_tally(batch, found, ratios)
