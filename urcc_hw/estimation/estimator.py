"""The estimator: a sum over cells of the mean over their circuits."""

import functools
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.estimation.control_variates import can_fit_slope
from urcc_hw.estimation.damping import Damping, damping_of
from urcc_hw.estimation.error_bars import Quantity, with_error_bars
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample, TermSamples, pooled
from urcc_hw.estimation.rare_events import Insertions, known_sign, risks_of
from urcc_hw.estimation.reach import reach_of
from urcc_hw.estimation.summing import unseen_norm
from urcc_hw.estimation.tally import Tally
from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell, by_group
from urcc_hw.measurement.groups import possible_values
from urcc_hw.problem.model import observables_of


class Key(NamedTuple):
    """What one estimate is of."""

    observable: str
    setting: int


class Measured(NamedTuple):
    """The circuits of one cell that have results."""

    circuits: np.ndarray
    share: float  # of its group's value that its design stands for


def _design_shares(sizes: dict[int, list[int]]) -> dict[int, float]:
    """Weigh the designs of one group by their circuits with results, from those of each cell.

    Each design is unbiased by itself, so any weights that do not depend on the outcomes will do.
    Its strata cannot be pooled with another's, whose probabilities differ; so it counts only once
    all its cells give a variance.
    """
    usable = [design for design, counts in sizes.items() if min(counts) >= MIN_CIRCUITS]
    if len(usable) < 2:
        best = usable or [max(sizes, key=lambda d: (min(sizes[d]) > 0, sum(sizes[d])))]
        return {best[0]: 1.0}
    total = sum(sum(sizes[design]) for design in usable)
    return {design: sum(sizes[design]) / total for design in usable}


class Estimator:
    """Estimates from the circuits at one noise scale."""

    def __init__(
        self, manifest: Manifest, tally: Tally, control_variate: bool, scale: float = 1
    ) -> None:
        self.manifest, self.tally, self.scale = manifest, tally, scale
        self.control_variate = control_variate
        self._cell_numbers: list[list[int]] = [[] for _ in manifest.settings]
        for number, cell in enumerate(manifest.cells):
            if cell.noise_scale == scale:
                self._cell_numbers[cell.setting].append(number)
        self.cells = functools.cache(self._cells)
        self.damping = functools.cache(self._damping)
        self.group_signs = functools.cache(self._group_signs)
        self._missing = functools.cache(self._missing_by_group)

    def _cells(self, setting: int) -> dict[Cell, Measured]:
        """Return the cells that a setting's estimates are made from, a group at a time."""
        cells, tally, found = self.manifest.cells, self.tally, {}
        ordered = sorted(self._cell_numbers[setting], key=lambda number: cells[number].group)
        for _, numbers in itertools.groupby(ordered, lambda number: cells[number].group):
            members = {cells[number]: tally.members[number] for number in numbers}
            measured = {cell: rows[tally.shots[rows] > 0] for cell, rows in members.items()}
            sizes: dict[int, list[int]] = {}
            for cell, rows in measured.items():
                sizes.setdefault(cell.design, []).append(len(rows))
            shares = _design_shares(sizes)
            for cell, rows in measured.items():
                if cell.design in shares:
                    found[cell] = Measured(rows, shares[cell.design])
        return found

    def _missing_by_group(self, setting: int) -> np.ndarray:
        missing = np.zeros(len(self.manifest.groups), int)
        for number in self._cell_numbers[setting]:
            rows = self.tally.members[number]
            missing[self.manifest.cells[number].group] += self._missing_by_row[rows].sum()
        return missing

    @functools.cached_property
    def _missing_by_row(self) -> np.ndarray:
        return self.tally.by_row(self.tally.missing)

    @functools.cached_property
    def _circuits_by_row(self) -> np.ndarray:
        tally = self.tally
        return tally.by_row(tally.randomised[0] if tally.randomised else tally.shots > 0)

    @functools.cached_property
    def _insertions(self) -> dict[Cell, Insertions]:
        return {self.manifest.cells[n]: each for n, each in self.tally.insertions.items()}

    def insertions(self, name: str, cell: Cell) -> Insertions | None:
        """Describe the Paulis that are inserted into the cones of an observable's terms."""
        found, terms = self._insertions.get(cell), self.manifest.groups[cell.group].term_columns
        return found.of_terms(terms[name][0]) if found and name in terms else None

    def circuits_of(self, setting: int) -> np.ndarray:
        """Return a setting's circuits in rising order, whether or not they have results."""
        return np.sort(np.concatenate([self.tally.members[n] for n in self._cell_numbers[setting]]))

    def _group_signs(self, setting: int) -> list[np.ndarray]:
        """Return a sample of weight times sign from each group that lacks no cell."""
        signs = {
            cell: share * self.tally.means[circuits, 0]
            for cell, (circuits, share) in self.cells(setting).items()
        }
        return [pooled(cells) for cells in by_group(signs) if all(map(len, cells))]

    def signs(self, setting: int) -> np.ndarray:
        return np.concatenate([np.zeros(0), *self.group_signs(setting)])

    def _damping(self, setting: int) -> Damping | None:
        return damping_of(self.signs(setting)) if self.manifest.register.measures_damping else None

    def _local_sample(self, name: str, cell: Cell, measured: Measured) -> Sample:
        """Return a sample whose terms each have their own weight. Its signs are their mean."""
        group, point = self.manifest.groups[cell.group], self.manifest.point_of(cell)
        (circuits, share), means = measured, self.tally.means
        (columns, coefficients), terms = group.term_columns[name], group.parts[name].terms
        sizes = np.abs([group.reweighted_coefficient(*term) for term in terms.items()])
        values = share * coefficients * means[circuits[:, None], 1 + columns]
        signs = share * self.tally.term_signs(circuits, columns)
        local_weight = point.local_weight if self.tally.ratios is not None else None
        typical = share * cell.probability * (local_weight or point.weight)
        if inserted := self.insertions(name, cell):
            typical *= float(np.median(inserted.weights))
        return Sample(
            values.sum(axis=1),
            signs @ sizes / sizes.sum(),
            share * point.weight * cell.probability,
            (-float(sizes.sum()), float(sizes.sum())),
            terms=TermSamples(values, signs, np.abs(coefficients), typical),
            unbounded=self.tally.controls is not None,
        )

    def _sample(self, name: str, cell: Cell, measured: Measured) -> Sample:
        if self.tally.by_term:
            return self._local_sample(name, cell, measured)
        group, point = self.manifest.groups[cell.group], self.manifest.point_of(cell)
        (circuits, share), means = measured, self.tally.means
        return Sample(
            share * means[circuits, 1 + list(group.parts).index(name)],
            share * means[circuits, 0],
            share * point.weight * cell.probability,
            group.shot_limits(name),
            known_sign(point, cell),
        )

    def _risks(self, name: str, cell: Cell, share: float, sample: Sample) -> np.ndarray:
        manifest, weight = self.manifest, None
        if sample.terms and len(sample.values):
            squares = np.mean(sample.terms.signs**2, axis=0)
            weight = math.sqrt(np.average(squares, weights=sample.terms.sizes))
            # An ancilla's sign is no control variate here, so the draw's weight is not among them.
            weight *= manifest.point_of(cell).weight if manifest.register.ancillas else 1
        return risks_of(
            manifest.register,
            reach_of(manifest.problem),
            manifest.point_of(cell),
            cell._replace(probability=share * cell.probability),
            manifest.groups[cell.group],
            name,
            sample.values.mean() if len(sample.values) else 0.0,
            self.control_variate and can_fit_slope([sample]),
            weight,
            self.insertions(name, cell),
            manifest.options.randomisations,
        )

    def quantity(self, key: Key) -> tuple[Estimate, Quantity]:
        """Return an estimate that has no value yet, and the samples that will give it one."""
        manifest, tally, (name, setting) = self.manifest, self.tally, key
        samples, risks, shots, circuits, unseen = {}, [], [], 0, 0.0
        for cell, measured in self.cells(setting).items():
            group = manifest.groups[cell.group]
            if name in group.parts:
                samples[cell] = self._sample(name, cell, measured)
                risks.append(self._risks(name, cell, measured.share, samples[cell]))
                shots.append(tally.shots[measured.circuits])
                circuits += int(self._circuits_by_row[measured.circuits].sum())
                if group.basis is None:  # Every cell has to meet a term for all of it to count.
                    norm = unseen_norm(group.parts[name], tally.bases[measured.circuits])
                    unseen += measured.share * cell.probability * norm
        possible, points = (
            possible_values(manifest.groups, name),
            list(map(manifest.point_of, samples)),
        )
        bias = max((p.method_bias for p in points), default=0) * (possible[1] - possible[0]) / 2
        bias += 2 * sum(
            p.synthesis_error * s.radius for p, s in zip(points, samples.values(), strict=True)
        )
        blank = Estimate(
            observable=name,
            time=manifest.settings[setting].time,
            bias_bound=bias,
            circuits=circuits,
            shots=round(sum(map(np.sum, shots))),
            missing_circuits=int(self._missing(setting)[list({c.group for c in samples})].sum()),
        )
        if damping := self.damping(setting):
            blank = replace(blank, damping=damping.mean, damping_stderr=damping.stderr)
        return blank, Quantity(
            manifest.constant_of(name),
            possible,
            samples,
            np.array(risks),
            np.array([max(len(each), 1) / max(np.sum(1 / each), 1e-300) for each in shots]),
            self.control_variate,
            unseen,
        )

    def estimates(self, confidence: float) -> tuple[dict[Key, Estimate], list[str]]:
        """Estimate every observable at every setting, and give the warnings about them."""
        estimates, warnings = {}, []
        names, settings = observables_of(self.manifest.problem), range(len(self.manifest.settings))
        for key in itertools.starmap(Key, itertools.product(names, settings)):
            estimates[key], notes = with_error_bars(*self.quantity(key), confidence)
            warnings += notes
        return estimates, warnings
