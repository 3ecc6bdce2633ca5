"""The grouped estimator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.estimation.damping import damping_of
from urcc_hw.estimation.error_bars import Quantity, with_error_bars
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample
from urcc_hw.estimation.tally import Tally, unseen_norm
from urcc_hw.measurement.groups import possible_values
from urcc_hw.problem.model import observables_of


def members_of(manifest: Manifest) -> list[list[np.ndarray]]:
    """The circuit numbers of each time point and group, ascending."""
    times, groups = len(manifest.points), len(manifest.groups)
    cells = manifest.cell_of(np.arange(manifest.size))
    ends = np.cumsum(np.bincount(cells, minlength=times * groups))
    members = np.split(np.argsort(cells, kind="stable"), ends[:-1])
    return [members[start : start + groups] for start in range(0, len(members), groups)]


def quantity_of(
    manifest: Manifest, tally: Tally, name: str, number: int, members: list[np.ndarray]
) -> tuple[Estimate, Quantity]:
    point, samples = manifest.points[number], {}
    planned, shots, unseen = 0, 0.0, 0.0
    for index, group in enumerate(manifest.groups):
        if name in group.parts:
            measured = members[index][tally.shots[members[index]] > 0]
            values = tally.means[measured, 1 + list(group.parts).index(name)]
            signs = tally.means[measured, 0]
            samples[index] = Sample(values, signs, point.weight, group.shot_limits(name))
            planned += len(members[index])
            shots += tally.shots[measured].sum()
            if group.basis is None:
                unseen += unseen_norm(group.parts[name], tally.bases[measured])
    possible = possible_values(manifest.groups, name)
    bias = point.method_bias * (possible[1] - possible[0]) / 2
    bias += 2 * point.synthesis_error * sum(sample.radius for sample in samples.values())
    circuits = sum(len(sample.values) for sample in samples.values())
    blank = Estimate(
        observable=name,
        time=point.time,
        bias_bound=bias,
        circuits=circuits,
        shots=round(shots),
        missing_circuits=planned - circuits,
    )
    return blank, Quantity(
        observables_of(manifest.problem)[name].constant, possible, samples, unseen
    )


def quantities(manifest: Manifest, tally: Tally) -> Iterator[tuple[Estimate, Quantity]]:
    """Every observable at every time: an estimate with no value yet, and what it is made from."""
    members = members_of(manifest)
    dampings = [damping_of(tally, own) if manifest.ancilla else None for own in members]
    for name in observables_of(manifest.problem):
        for number, (own, damping) in enumerate(zip(members, dampings, strict=True)):
            blank, quantity = quantity_of(manifest, tally, name, number, own)
            if damping:
                blank = replace(blank, damping=damping.mean, damping_stderr=damping.stderr)
            yield blank, quantity._replace(damped=bool(damping and damping.shows_noise))


def grouped_estimates(
    manifest: Manifest, tally: Tally, confidence: float, centring: bool
) -> tuple[list[Estimate], list[str]]:
    """The estimates, and the warnings about them."""
    pairs = [with_error_bars(*pair, confidence, centring) for pair in quantities(manifest, tally)]
    return [estimate for estimate, _ in pairs], [note for _, notes in pairs for note in notes]
