"""What each cell's circuits are expected to give, and the intervals that follow from that."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from urcc_hw.core.choices import MAX_WEIGHT
from urcc_hw.core.strata import ANY, CONTENTS
from urcc_hw.estimation.control_variates import FEWEST_CIRCUITS
from urcc_hw.estimation.rare_events import (
    EFFECT,
    EVENTS,
    KINDS_OF_RISK,
    OUTCOMES,
    PAULI_EVENTS,
    PROBABILITY,
    allowances,
    known_sign,
    risks_of,
)
from urcc_hw.estimation.reach import reach_of
from urcc_hw.measurement.cells import Cell, group_numbers
from urcc_hw.measurement.groups import Group
from urcc_hw.planning.cone_pilot import cone_sizes, typical_weights
from urcc_hw.planning.noise_cost import NoiseCost
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import Pilot, variances_about
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.table import METHODS

CONFIDENCE = 0.95
_TYPICAL_EFFECT = 0.12  # of the most that an event of either kind can do
_USUAL_SQUARE, _LEAST_SQUARE = 0.4, 0.15  # of a term's value: with no pilot, and at the least


def recorded_points(study: Study, request: Request, sampler: Sampler) -> list[TimePoint]:
    """Complete a sampler's points with all that an error bar needs of the method and gate set."""
    points = request.gate_set.budgeted(sampler.points, study.outcome_limit)
    points = [point._replace(angle=METHODS[request.method].angle(point)) for point in points]
    for setting, sizes in enumerate(cone_sizes(study, request, sampler) or ()):
        points[setting] = points[setting]._replace(local_weight=median(sizes.weights.values()))
    return points


class Variances(NamedTuple):
    """A circuit of S shots has the variance between + within / S, for each [cell, observable]."""

    between: np.ndarray
    within: np.ndarray


class Spreads:
    """Each cell's variances: from a pilot, or else from bounds if `cautious`, or a forecast."""

    def __init__(
        self,
        study: Study,
        request: Request,
        sampler: Sampler,
        cells: Sequence[Cell],
        pilot: Pilot | None,
        cautious: bool,
    ) -> None:
        self._study, self._request, self._cells = study, request, cells
        self._names, self._owners = list(observables_of(study.problem)), group_numbers(cells)
        self._starts = np.flatnonzero(np.diff([-1, *(cell.setting for cell in cells)]))
        self._points = recorded_points(study, request, sampler)
        self._register = request.register(study.problem)
        self._reach = reach_of(study.problem)
        self._synthesis = self._points[0].factor_limit ** 2
        self._local = pilot.local if pilot else bool(cone_sizes(study, request, sampler))
        self._typical = typical_weights(study, request, sampler)
        if pilot and not self._local:
            self._typical[:] = [[min(point.weight, MAX_WEIGHT)] for point in sampler.points]
        self._moments = pilot.of_cells(cells, sampler, self._typical) if pilot else None
        self._probabilities = np.array([[cell.probability] for cell in cells])
        self.risks = np.zeros((len(cells), KINDS_OF_RISK, 2, len(self._names)))
        self._rough = np.zeros((2, 2, len(cells), len(self._names)))  # [control variate, field]
        # [cell, observable]: how much an error that the weights do not cancel changes a value.
        self._sensitivities = np.zeros((len(cells), len(self._names)))
        self._fill(cautious)

    def _fill(self, cautious: bool) -> None:
        columns = {name: column for column, name in enumerate(self._names)}
        for row, cell in enumerate(self._cells):
            group, point = self._study.groups[cell.group], self._points[cell.setting]
            point = point._replace(weight=min(point.weight, MAX_WEIGHT))
            for name, (mean, variance) in self._study.forecasts[cell.group].items():
                column, weight = columns[name], point.weight
                if self._local:
                    weight = self._typical[cell.setting, column] * point.factor_limit
                expected = cell.probability * (weight if CONTENTS[cell.stratum].sign else 1) * mean
                if self._moments is not None:
                    expected = self._moments[0, row, column]
                elif cautious:
                    expected = cell.probability * weight * max(map(abs, group.ranges[name])) / 2
                local = self._local, cell.probability * weight
                risks = risks_of(
                    self._register, self._reach, point, cell, group, name, expected, *local
                )
                self.risks[row, :, :, column] = risks
                if self._request.cancel_noise:
                    known = expected if self._moments is not None else None
                    self._sensitivities[row, column] = weight**2 * self._sensitivity(
                        group, name, known
                    )
                if self._moments is None:
                    weighted = point._replace(weight=weight)
                    self._rough[:, :, row, column] = (
                        self._bounded(cell, weighted, name)
                        if cautious
                        else self._forecast(cell, weighted, risks, mean, variance)
                    )

    def _sensitivity(self, group: Group, name: str, mean: float | None) -> float:
        """Forecast the mean square of what one error does to a part, which has this mean.

        It takes about all of a few terms' values, or of every term's if it meets an ancilla.
        """
        part = group.parts[name]
        sizes = np.array(
            [group.reweighted_coefficient(*term) * term[1] for term in part.terms.items()]
        )
        square = _USUAL_SQUARE if mean is None else max((mean / part.norm) ** 2, _LEAST_SQUARE)
        return square * max(sizes.sum(), part.norm**2 / 2 * self._register.ancillas)

    def _bounded(self, cell: Cell, point: TimePoint, name: str) -> tuple[float, float]:
        """Bound the variances. Any outcome may be extreme, unless the stratum fixes the sign."""
        group, method = self._study.groups[cell.group], METHODS[self._request.method]
        square, worst = (cell.probability * point.weight) ** 2, group.second_moment_limit(name)
        if not method.random and group.basis:
            return 0.0, square * worst
        contents, local = CONTENTS[cell.stratum], group.local_norm(name, self._reach.at(point.time))
        if self._local or not (known_sign(point, cell) and group.basis):
            return square * worst, 0.0
        # An event moves the value by about its angle's sine, and they number 2 Lambda over that.
        moves = point.strength * math.sin(point.angle / 2) * contents.events
        between = min((moves + contents.pauli_events) * local**2, worst)
        return square * between, square * min(math.sqrt(worst) * local, worst - between)

    def _forecast(
        self, cell: Cell, point: TimePoint, risks: np.ndarray, mean: float, variance: float
    ) -> list[tuple[float, float]]:
        """Forecast the variances without a control variate, and with one."""
        square = (cell.probability * point.weight) ** 2
        effects, probabilities = risks[[PAULI_EVENTS, EVENTS]].T
        between = float(probabilities @ (_TYPICAL_EFFECT * effects) ** 2)
        from_signs = 0 if CONTENTS[cell.stratum].sign else (square - cell.probability**2) * mean**2
        if self._register.ancillas or cell.stratum != ANY:
            return [(between, square * variance + from_signs), (between, square * variance)]
        return [(between + from_signs, square * variance), (between, square * variance)]

    def variances(self, shots: int, control_variate: bool) -> Variances:
        if self._moments is None:
            return Variances(*self._rough[int(control_variate)])
        slopes = np.zeros_like(self._moments[0])
        if control_variate and self._local:
            slopes += 1
        elif control_variate:  # The slopes are those that are best for this many shots.
            a, _, ab, b, bb, ww, first, _ = self._moments
            scatters = ab - a * b + (first - ab) / shots, bb - b * b + (ww - bb) / shots
            starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
            both, signs = (
                np.add.reduceat(s / self._probabilities, starts)[self._owners] for s in scatters
            )
            np.divide(both, signs, out=slopes, where=signs > 1e-9)
        between, within = variances_about(self._moments, slopes)
        return Variances(self._synthesis * between, self._synthesis * within)

    def at(
        self,
        shots: int,
        control_variate: bool,
        growth: float = 1,
        randomisations: int = 1,
        noise: NoiseCost | None = None,
    ) -> "Outlook":
        """Give the outlook for a draw of so many circuits, which have so many shots each.

        The variance within circuits is multiplied by `growth`, or else by cancelling the `noise`.
        """

        def of_a_draw(used: bool) -> np.ndarray:
            between, within = self.variances(shots * randomisations, used)
            if noise:
                inserted = (noise.square - 1) * self._sensitivities
                within = within + noise.lost * self._sensitivities
                within = noise.readout * noise.square * within + shots * inserted
            return between + within * growth / shots / randomisations

        plain, reduced, tries = of_a_draw(False), of_a_draw(control_variate), shots * randomisations
        return Outlook(plain, reduced, self.risks, tries, self._owners, self._starts)


class Outlook(NamedTuple):
    """The spreads for one number of shots."""

    plain: np.ndarray  # [cell, observable]: a circuit's variance with no control variate
    reduced: np.ndarray  # the same with one, which a group needs enough circuits for
    risks: np.ndarray
    shots: int
    owners: np.ndarray  # as `group_numbers`
    starts: np.ndarray  # each setting's first cell

    def by_setting(self, values: np.ndarray) -> np.ndarray:
        """Give each cell the sum of the values over the cells of its setting."""
        sizes = np.diff(self.starts, append=len(values))
        return np.repeat(np.add.reduceat(values, self.starts), sizes, axis=0)

    def largest_risks(self) -> np.ndarray:
        """Return for each cell the most that one circuit too few could miss."""
        effects = self.risks[:, :, EFFECT] * np.sqrt(self.risks[:, :, PROBABILITY])
        effects[:, OUTCOMES] /= self.shots
        return effects.max(axis=(1, 2))

    def half_widths(self, circuits: np.ndarray) -> np.ndarray:
        """Return [setting, observable] as `estimate` would, for so many circuits in each cell."""
        from scipy.special import stdtrit

        large = np.bincount(self.owners, circuits)[self.owners] >= FEWEST_CIRCUITS
        each = np.where(large[:, None], self.reduced, self.plain) / circuits[:, None]
        allowance = allowances(self.risks, circuits, self.shots, CONFIDENCE, self.starts)
        total = np.add.reduceat(each, self.starts)
        doubt = np.add.reduceat(each**2 / (circuits[:, None] - 1), self.starts)
        freedom = (total**2 + 1e-300) / (doubt + 1e-300)
        return np.hypot(
            stdtrit(np.clip(freedom, 1, 1e6), (1 + CONFIDENCE) / 2) * np.sqrt(total), allowance
        )
