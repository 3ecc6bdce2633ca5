"""The estimator: a sum over cells of the mean over their circuits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.strata import CONTENTS
from urcc_hw.estimation.control_variates import can_centre
from urcc_hw.estimation.damping import Damping, damping_of
from urcc_hw.estimation.error_bars import Quantity, with_error_bars
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample, pooled
from urcc_hw.estimation.rare_events import exposure_of
from urcc_hw.estimation.tally import Tally, unseen_norm
from urcc_hw.measurement.cells import Cell, by_group
from urcc_hw.measurement.groups import possible_values
from urcc_hw.problem.model import observables_of


class Estimator:
    """Of the circuits at one noise scale."""

    def __init__(self, manifest: Manifest, tally: Tally, centring: bool, scale: float = 1) -> None:
        self.manifest, self.tally, self._centring, self.scale = manifest, tally, centring, scale
        ends = np.cumsum(np.bincount(tally.cells, minlength=len(manifest.cells)))
        numbers = np.split(np.argsort(tally.cells, kind="stable"), ends[:-1])
        # For each time, its cells and their circuit numbers, ascending.
        self.members: list[dict[Cell, np.ndarray]] = [{} for _ in manifest.points]
        for cell, own in zip(manifest.cells, numbers, strict=True):
            if cell.noise_scale == scale:
                self.members[cell.point][cell] = own

    def _measured(self, circuits: np.ndarray) -> np.ndarray:
        return circuits[self.tally.shots[circuits] > 0]

    @cached_property
    def group_signs(self) -> list[list[np.ndarray]]:
        """For each time, a sample of weight times sign from each group that lacks no cell."""
        found = []
        for members in self.members:
            cells = {
                cell: self.tally.means[self._measured(own), 0] for cell, own in members.items()
            }
            found.append([pooled(own) for own in by_group(cells) if all(map(len, own))])
        return found

    @cached_property
    def signs(self) -> list[np.ndarray]:
        return [np.concatenate([np.zeros(0), *own]) for own in self.group_signs]

    @cached_property
    def dampings(self) -> list[Damping | None]:
        """At each time, where the register shows it."""
        if not self.manifest.register.measures_damping:
            return [None] * len(self.members)
        return list(map(damping_of, self.signs))

    def _sample(self, name: str, cell: Cell, circuits: np.ndarray) -> Sample:
        manifest, group = self.manifest, self.manifest.groups[cell.group]
        values = self.tally.means[circuits, 1 + list(group.parts).index(name)]
        weight = manifest.points[cell.point].weight * cell.probability
        sign = CONTENTS[cell.stratum].sign * manifest.options.gate_set.exact
        return Sample(values, self.tally.means[circuits, 0], weight, group.shot_limits(name), sign)

    def _exposures(self, name: str, samples: dict[Cell, Sample]) -> np.ndarray:
        manifest = self.manifest
        return np.array(
            [
                exposure_of(
                    manifest.options,
                    manifest.points[cell.point],
                    cell,
                    manifest.groups[cell.group],
                    name,
                    sample.values.mean() if len(sample.values) else 0.0,
                    self._centring and can_centre([sample]),
                )
                for cell, sample in samples.items()
            ]
        )

    def quantity(self, name: str, point: int, below: float = np.inf) -> tuple[Estimate, Quantity]:
        """An estimate with no value yet, and its makings: the circuits `below` a number."""
        manifest, tally, own = self.manifest, self.tally, self.manifest.points[point]
        samples, shots, planned, unseen = {}, [], 0, 0.0
        for cell, circuits in self.members[point].items():
            group = manifest.groups[cell.group]
            if name in group.parts:
                measured = self._measured(circuits[circuits < below])
                samples[cell] = self._sample(name, cell, measured)
                planned += len(circuits)
                shots.append(tally.shots[measured])
                if group.basis is None:  # every stratum has to meet a term for all of it to count
                    unseen += cell.probability * unseen_norm(
                        group.parts[name], tally.bases[measured]
                    )
        possible = possible_values(manifest.groups, name)
        bias = own.method_bias * (possible[1] - possible[0]) / 2
        bias += 2 * own.synthesis_error * sum(sample.radius for sample in samples.values())
        blank = Estimate(
            observable=name,
            time=own.time,
            bias_bound=bias,
            circuits=sum(map(len, shots)),
            shots=round(sum(map(np.sum, shots))),
            missing_circuits=planned - sum(map(len, shots)),
        )
        if damping := self.dampings[point]:
            blank = replace(blank, damping=damping.mean, damping_stderr=damping.stderr)
        return blank, Quantity(
            observables_of(manifest.problem)[name].constant,
            possible,
            samples,
            self._exposures(name, samples),
            np.array([max(len(each), 1) / max(np.sum(1 / each), 1e-300) for each in shots]),
            self._centring,
            unseen,
        )

    def quantities(self) -> Iterator[tuple[Estimate, Quantity]]:
        """Every observable at every time."""
        for name in observables_of(self.manifest.problem):
            for point in range(len(self.members)):
                yield self.quantity(name, point)

    def estimates(self, confidence: float) -> tuple[list[Estimate], list[str]]:
        """The estimates, and the warnings about them."""
        pairs = [with_error_bars(*pair, confidence) for pair in self.quantities()]
        return [estimate for estimate, _ in pairs], [note for _, notes in pairs for note in notes]
