"""What each cell's circuits are expected to give, and the intervals that follow from that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.core.strata import ANY, CONTENTS
from urcc_hw.estimation.control_variates import FEWEST_CIRCUITS
from urcc_hw.estimation.rare_events import (
    EFFECT,
    EVENTS,
    KINDS,
    OUTCOMES,
    PAULI_EVENTS,
    PROBABILITY,
    exposure_of,
    hidden_shifts,
)
from urcc_hw.measurement.cells import Cell, group_numbers
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import Pilot, variances_about
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.table import METHODS

CONFIDENCE = 0.95
_TYPICAL_EFFECT = 0.12  # of the most that an event or a Pauli event can do


class Variances(NamedTuple):
    """[cell, observable]. A circuit of S shots has the variance between + within / S."""

    between: np.ndarray
    within: np.ndarray

    def at(self, shots: float) -> np.ndarray:
        return self.between + self.within / shots


class Spreads:
    """From a pilot; or else `cautious`ly from bounds, or from the forecast."""

    def __init__(
        self,
        study: Study,
        options: Options,
        sampler: Sampler,
        cells: Sequence[Cell],
        pilot: Pilot | None,
        cautious: bool,
    ) -> None:
        self._study, self._options, self._cells = study, options, cells
        self._names, self._owners = list(observables_of(study.problem)), group_numbers(cells)
        self._starts = np.flatnonzero(np.diff([-1, *(cell.point for cell in cells)]))
        self._points = options.gate_set.budgeted(sampler.points, study.outcome_limit)
        self._synthesis = (self._points[0].weight / sampler.points[0].weight) ** 2
        self._moments = pilot.of_cells(cells, sampler) if pilot else None
        self._probabilities = np.array([[cell.probability] for cell in cells])
        self.exposures = np.zeros((len(cells), KINDS, 2, len(self._names)))
        self._rough = np.zeros((2, 2, len(cells), len(self._names)))  # [centred, field]
        self._fill(cautious)

    def _fill(self, cautious: bool) -> None:
        columns = {name: column for column, name in enumerate(self._names)}
        for row, cell in enumerate(self._cells):
            group, point = self._study.groups[cell.group], self._points[cell.point]
            for name, (mean, variance) in self._study.forecasts[cell.group].items():
                own = cell.probability * (point.weight if CONTENTS[cell.stratum].sign else 1) * mean
                if self._moments is not None:
                    own = self._moments[0, row, columns[name]]
                elif cautious:
                    own = cell.probability * point.weight * max(map(abs, group.ranges[name])) / 2
                exposure = exposure_of(self._options, point, cell, group, name, own, False)
                self.exposures[row, :, :, columns[name]] = exposure
                if self._moments is None:
                    self._rough[:, :, row, columns[name]] = (
                        self._bounded(cell, point, name)
                        if cautious
                        else self._forecast(cell, point, exposure, mean, variance)
                    )

    def _bounded(self, cell: Cell, point: TimePoint, name: str) -> tuple[float, float]:
        """Every outcome is extreme, unless the stratum fixes the sign: then events act locally."""
        group, method = self._study.groups[cell.group], METHODS[self._options.method]
        square, worst = (cell.probability * point.weight) ** 2, group.second_moment_limit(name)
        if not method.random and group.basis:
            return 0.0, square * worst
        contents, local = CONTENTS[cell.stratum], group.local_norms[name]
        if not (contents.sign and group.basis and self._options.gate_set.exact):
            return square * worst, 0.0
        # An event moves the value by about its angle's sine, and they number 2 Lambda over that.
        moves = point.strength * math.sin(method.angle(point) / 2) * contents.events
        between = min((moves + contents.pauli_events) * local**2, worst)
        return square * between, square * min(math.sqrt(worst) * local, worst - between)

    def _forecast(
        self, cell: Cell, point: TimePoint, exposure: np.ndarray, mean: float, variance: float
    ) -> list[tuple[float, float]]:
        """Uncentred, and centred."""
        square = (cell.probability * point.weight) ** 2
        effects, probabilities = exposure[[PAULI_EVENTS, EVENTS]].T
        between = float(probabilities @ (_TYPICAL_EFFECT * effects) ** 2)
        from_signs = 0 if CONTENTS[cell.stratum].sign else (square - cell.probability**2) * mean**2
        if METHODS[self._options.method].register.ancillas or cell.stratum != ANY:
            return [(between, square * variance + from_signs), (between, square * variance)]
        return [(between + from_signs, square * variance), (between, square * variance)]

    def variances(self, shots: int, centred: bool) -> Variances:
        if self._moments is None:
            return Variances(*self._rough[int(centred)])
        centres = np.zeros_like(self._moments[0])
        if centred:  # as is best for about this many shots
            a, _, ab, b, bb, ww, first, _ = self._moments
            scatters = ab - a * b + (first - ab) / shots, bb - b * b + (ww - bb) / shots
            starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
            both, own = (
                np.add.reduceat(s / self._probabilities, starts)[self._owners] for s in scatters
            )
            np.divide(both, own, out=centres, where=own > 1e-9)
        between, within = variances_about(self._moments, centres)
        return Variances(self._synthesis * between, self._synthesis * within)

    def at(self, shots: int, centring: bool, growth: float = 1) -> "Outlook":
        """`growth` multiplies the variance within circuits. Noise scales share their draws."""
        plain, centred = (
            self.variances(shots, own).at(shots / growth) for own in (False, centring)
        )
        return Outlook(plain, centred, self.exposures, shots, self._owners, self._starts)


class Outlook(NamedTuple):
    """The spreads for one number of shots."""

    plain: np.ndarray  # [cell, observable]: a circuit's variance in a group too small to centre
    centred: np.ndarray
    exposures: np.ndarray
    shots: int
    owners: np.ndarray  # as `group_numbers`
    starts: np.ndarray  # each time's first cell

    def by_time(self, values: np.ndarray) -> np.ndarray:
        """For each cell, the sum over the cells of its time."""
        sizes = np.diff(self.starts, append=len(values))
        return np.repeat(np.add.reduceat(values, self.starts), sizes, axis=0)

    def risks(self) -> np.ndarray:
        """For each cell: the most that one circuit too few can hide."""
        effects = self.exposures[:, :, EFFECT] * np.sqrt(self.exposures[:, :, PROBABILITY])
        effects[:, OUTCOMES] /= self.shots
        return effects.max(axis=(1, 2))

    def half_widths(self, circuits: np.ndarray) -> np.ndarray:
        """[point, observable], as `estimate` would give them for each cell's circuits."""
        from scipy.special import stdtrit

        large = np.bincount(self.owners, circuits)[self.owners] >= FEWEST_CIRCUITS
        each = np.where(large[:, None], self.centred, self.plain) / circuits[:, None]
        hidden = hidden_shifts(self.exposures, circuits, self.shots, CONFIDENCE, self.starts)
        total = np.add.reduceat(each, self.starts)
        doubt = np.add.reduceat(each**2 / (circuits[:, None] - 1), self.starts)
        freedom = (total**2 + 1e-300) / (doubt + 1e-300)
        return np.hypot(
            stdtrit(np.clip(freedom, 1, 1e6), (1 + CONFIDENCE) / 2) * np.sqrt(total), hidden
        )
