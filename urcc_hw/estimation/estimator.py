"""The grouped estimator."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample, betting_bound, hoeffding_half_width, student
from urcc_hw.estimation.tally import Tally
from urcc_hw.measurement.groups import value_range
from urcc_hw.problem.model import observables_of

# Below this many circuits, the skew of their means makes Student's interval too narrow.
_FEW_CIRCUITS = 30


class GroupedEstimator:
    def __init__(self, manifest: Manifest, tally: Tally, confidence: float) -> None:
        self._manifest, self._tally, self._confidence = manifest, tally, confidence
        self.warnings: list[str] = []
        times, groups = len(manifest.points), len(manifest.groups)
        cells = np.arange(manifest.size) % times * groups + manifest.group_of
        ends = np.cumsum(np.bincount(cells, minlength=times * groups))
        self._members = np.split(np.argsort(cells, kind="stable"), ends[:-1])

    def estimates(self) -> Iterator[Estimate]:
        for name in observables_of(self._manifest.problem):
            ranges = {
                number: value_range(group.parts[name])
                for number, group in enumerate(self._manifest.groups)
                if name in group.parts
            }
            for point in range(len(self._manifest.points)):
                yield self._estimate(name, point, ranges)

    def _estimate(self, name: str, point: int, ranges: dict[int, tuple[float, float]]) -> Estimate:
        manifest, tally = self._manifest, self._tally
        samples, planned, shots = {}, 0, 0.0
        for group, extremes in ranges.items():
            members = self._members[point * len(manifest.groups) + group]
            measured = members[tally.shots[members] > 0]
            column = 1 + list(manifest.groups[group].parts).index(name)
            # The ancilla's sign can flip an outcome, so the range is symmetric about zero.
            radius = manifest.points[point].weight * max(map(abs, extremes))
            samples[group] = Sample(tally.means[measured, column], radius)
            planned += len(members)
            shots += tally.shots[measured].sum()
        circuits = sum(len(sample.values) for sample in samples.values())
        estimate = Estimate(
            observable=name,
            time=manifest.points[point].time,
            circuits=circuits,
            shots=round(shots),
            missing_circuits=planned - circuits,
        )
        if empty := [group for group, sample in samples.items() if not len(sample.values)]:
            self._warn(estimate, f"no value, because {_named(empty)} no results; import some")
            return estimate
        constant = observables_of(manifest.problem)[name].constant
        possible = (
            constant + sum(low for low, _ in ranges.values()),
            constant + sum(high for _, high in ranges.values()),
        )
        return self._with_error_bars(estimate, samples, constant, possible)

    def _with_error_bars(
        self,
        estimate: Estimate,
        by_group: dict[int, Sample],
        constant: float,
        possible: tuple[float, float],
    ) -> Estimate:
        samples = list(by_group.values())
        value = constant + math.fsum(sample.values.mean() for sample in samples)
        if not samples:
            known = (value, value)
            return replace(
                estimate, value=value, stderr=0.0, interval=known, bound=known, hoeffding=known
            )
        low, high = betting_bound(samples, self._confidence)
        bound = (
            min(max(constant + low, possible[0]), value),
            max(min(constant + high, possible[1]), value),
        )
        reach = hoeffding_half_width(samples, self._confidence)
        estimate = replace(
            estimate, value=value, bound=bound, hoeffding=(value - reach, value + reach)
        )
        if single := [group for group, sample in by_group.items() if len(sample.values) == 1]:
            self._warn(estimate, f"no standard error, because {_named(single)} only one circuit")
            return estimate
        stderr, reach = student(samples, self._confidence)
        if stderr < 1e-14 * max(sample.radius for sample in samples):
            self._warn(
                estimate, "all circuits agree, which gives no error bar; the interval is the bound"
            )
            return replace(estimate, stderr=0.0, interval=bound)
        if estimate.circuits < _FEW_CIRCUITS:
            self._warn(estimate, "too few circuits to trust the interval; quote the bound")
        return replace(estimate, stderr=stderr, interval=(value - reach, value + reach))

    def _warn(self, estimate: Estimate, message: str) -> None:
        self.warnings.append(f"{estimate.observable} at t = {estimate.time:g}: {message}")


def _named(groups: list[int]) -> str:
    if len(groups) == 1:
        return f"group {groups[0]} has"
    more = f" and {len(groups) - 8} more" if len(groups) > 8 else ""
    return f"groups {', '.join(map(str, groups[:8]))}{more} have"
